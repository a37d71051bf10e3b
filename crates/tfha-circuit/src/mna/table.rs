//! Parameter tables: each key with its default, its unit and its role.

/// What may be done with a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has a derivative, given or not.
    Smooth,
    /// Its mere presence changes the model, so it has a derivative only where it is given.
    Presence,
    /// Like `Presence` on a card that gives this other key, from which it is then derived; else `Smooth`.
    DerivedFrom(&'static str),
    /// Zero stands for infinity or turns an effect off, so it has a derivative only elsewhere.
    OffAtZero,
    /// It decides whether and with what period a source repeats.
    Period,
    /// A flag, a starting value or a noise figure: it has no derivative in the steady state.
    Inert,
    /// Xyce knows it and we do not: a device that sets it away from its default is foreign.
    Unsupported,
}

/// One row of a parameter table.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub key: &'static str,
    pub default: f64,
    pub unit: &'static str,
    pub role: Role,
}

/// A parameter table, in sections so that models can share them.
pub type Table = &'static [&'static [Spec]];

pub fn specs(table: Table) -> impl Iterator<Item = &'static Spec> {
    table.iter().copied().flatten()
}

pub fn find(table: Table, key: &str) -> Option<&'static Spec> {
    specs(table).find(|spec| spec.key == key)
}

/// Writes a section of a table as `KEY default "unit" Role;`, where the role is `Smooth` if left out.
macro_rules! section {
    ($($key:ident $default:literal $unit:literal $($role:ident $(($other:literal))?)?;)*) => {
        &[$($crate::mna::Spec {
            key: stringify!($key),
            default: $default,
            unit: $unit,
            role: $crate::mna::section!(@role $($role $(($other))?)?),
        }),*]
    };
    (@role) => { $crate::mna::Role::Smooth };
    (@role $($role:tt)+) => { $crate::mna::Role::$($role)+ };
}
pub(crate) use section;
