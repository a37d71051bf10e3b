//! Parameter tables: each key with its default, its unit, its role and the simulators that know it.

use crate::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};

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
    /// It chooses among equations, and has no derivative.
    Selector,
    /// A flag, a starting value, a rating or a noise figure: it has no effect on the steady state.
    Inert,
    /// Xyce knows it and we do not: a device that sets it away from its default is foreign.
    Unsupported,
    /// Another simulator knows it, and neither we nor Xyce do: a model that sets it gets a warning.
    Omitted,
}

/// One row of a parameter table.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub key: &'static str,
    pub default: f64,
    pub unit: &'static str,
    pub role: Role,
    /// The least and the greatest value, within which its simulators hold it.
    pub range: [f64; 2],
    pub dialects: &'static [Dialect],
}

/// A parameter table, in sections so that models can share them. A key may have a row for each dialect.
pub type Table = &'static [&'static [Spec]];

pub const ALL: &[Dialect] = &[Xyce, Ngspice, Ltspice, Pspice];
pub const XYCE: &[Dialect] = &[Xyce];
pub const NGSPICE: &[Dialect] = &[Ngspice];
pub const LTSPICE: &[Dialect] = &[Ltspice];
/// LTspice follows PSpice's extensions of SPICE.
pub const PSPICE: &[Dialect] = &[Ltspice, Pspice];
pub const NOT_XYCE: &[Dialect] = &[Ngspice, Ltspice, Pspice];
pub const NOT_NGSPICE: &[Dialect] = &[Xyce, Ltspice, Pspice];
pub const NOT_PSPICE: &[Dialect] = &[Xyce, Ngspice];

pub fn specs(table: Table) -> impl Iterator<Item = &'static Spec> {
    table.iter().copied().flatten()
}

/// A key's row in any dialect.
pub fn find(table: Table, key: &str) -> Option<&'static Spec> {
    specs(table).find(|spec| spec.key == key)
}

pub fn find_in(table: Table, key: &str, dialect: Dialect) -> Option<&'static Spec> {
    specs(table).find(|spec| spec.key == key && spec.dialects.contains(&dialect))
}

/// Writes a section of a table as `KEY default "unit" [least, most] Role;`. The range may be left out, and so may the
/// role `Smooth`. A section that not every simulator knows starts with `@DIALECTS:`.
#[macro_export]
macro_rules! section {
    (@role) => { $crate::models::Role::Smooth };
    (@role $($role:tt)+) => { $crate::models::Role::$($role)+ };
    (@range) => { [f64::NEG_INFINITY, f64::INFINITY] };
    (@range $least:literal $most:literal) => { [$least, $most] };
    (@rows $dialects:expr;
        $($key:ident $default:literal $unit:literal $([$least:literal, $most:literal])? $($role:ident $(($other:literal))?)?;)*
    ) => {
        &[$($crate::models::Spec {
            key: stringify!($key),
            default: $default,
            unit: $unit,
            role: $crate::section!(@role $($role $(($other))?)?),
            range: $crate::section!(@range $($least $most)?),
            dialects: $dialects,
        }),*]
    };
    (@$dialects:ident: $($rows:tt)*) => { $crate::section!(@rows $dialects; $($rows)*) };
    ($($rows:tt)*) => { $crate::section!(@rows $crate::models::ALL; $($rows)*) };
}

pub const MULTIPLIER: &[Spec] = section! { M 1.0 ""; };
pub const TEMPERATURE: &[Spec] = section! { TEMP 27.0 "°C" Presence; DTEMP 0.0 "K" DerivedFrom("TEMP"); };
/// The temperature at which a model was measured, and those at which PSpice and ngspice let it put its devices.
pub const NOMINAL_TEMPERATURE: &[Spec] = section! {
    TNOM 27.0 "°C" Presence; T_ABS 27.0 "°C" Presence; T_REL_GLOBAL 0.0 "K" Presence; T_REL_LOCAL 0.0 "K" Presence;
    TEMP 27.0 "°C" Presence; DTEMP 0.0 "K" Presence;
};
