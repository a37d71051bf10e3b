//! Parameter tables, and the values of a card as dual numbers seeded by one target.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use tfha_netlist::{Dual, ElementId, Expr, ModelId, Netlist, ParamId, Target};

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
        &[$($crate::card::Spec {
            key: stringify!($key),
            default: $default,
            unit: $unit,
            role: $crate::card::section!(@role $($role $(($other))?)?),
        }),*]
    };
    (@role) => { $crate::card::Role::Smooth };
    (@role $($role:tt)+) => { $crate::card::Role::$($role)+ };
}
pub(crate) use section;

/// Whose values a card holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Element(ElementId),
    Model(ModelId),
}

impl Owner {
    pub fn target(self, key: &str) -> Target {
        match self {
            Self::Element(id) => Target::Instance(id, key.to_owned()),
            Self::Model(id) => Target::Model(id, key.to_owned()),
        }
    }

    pub fn of(target: &Target) -> Option<(Self, &str)> {
        match target {
            Target::Param(_) => None,
            Target::Instance(id, key) => Some((Self::Element(*id), key)),
            Target::Model(id, key) => Some((Self::Model(*id), key)),
        }
    }

    pub fn values(self, netlist: &Netlist) -> &[(String, Expr)] {
        match self {
            Self::Element(id) => &netlist.elements[id].values,
            Self::Model(id) => &netlist.models[id].values,
        }
    }

    pub fn given<'a>(self, netlist: &'a Netlist, key: &str) -> Option<&'a Expr> {
        self.values(netlist).iter().find(|(name, _)| name == key).map(|(_, expr)| expr)
    }
}

/// The values that some target moves. They keep their place in the equations even where they are zero.
#[derive(Default)]
pub struct Live {
    targets: HashSet<Target>,
    params: HashSet<ParamId>,
    everything: bool,
}

impl Live {
    pub fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }

    pub fn new(netlist: &Netlist, targets: &[Target]) -> Self {
        let mut live = Self { targets: targets.iter().cloned().collect(), ..Self::default() };
        for (id, param) in netlist.params.iter_enumerated() {
            if live.targets.contains(&Target::Param(id)) || live.moves(&param.expr) {
                live.params.insert(id);
            }
        }
        live
    }

    fn moves(&self, expr: &Expr) -> bool {
        contains(expr, |inner| matches!(inner, Expr::Param(id) if self.params.contains(id)))
    }
}

/// Whether `expr` or anything inside it passes the test.
pub fn contains(expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |inner| found = found || test(inner));
    found
}

/// A netlist's numbers, with their derivatives by at most one target in lane 0.
pub struct Scope<'a> {
    pub netlist: &'a Netlist,
    live: Option<&'a Live>,
    seeded_key: Option<(Owner, &'a str)>,
    seeded_params: HashMap<ParamId, Dual>,
    /// A key that the target moves away from zero, though the equations leave its effect out.
    pub lost: Cell<Option<&'static str>>,
}

impl<'a> Scope<'a> {
    pub fn nominal(netlist: &'a Netlist) -> Self {
        Self { netlist, live: None, seeded_key: None, seeded_params: HashMap::new(), lost: Cell::new(None) }
    }

    /// `params` are those that `target` moves, in rising order.
    pub fn seeded(netlist: &'a Netlist, target: &'a Target, params: &[ParamId]) -> Self {
        let mut scope = Self { seeded_key: Owner::of(target), ..Self::nominal(netlist) };
        for &id in params {
            let param = &netlist.params[id];
            let value =
                if *target == Target::Param(id) { Dual::variable(param.value, 0) } else { scope.value(&param.expr) };
            scope.seeded_params.insert(id, value);
        }
        scope
    }

    pub fn keeping(self, live: &'a Live) -> Self {
        Self { live: Some(live), ..self }
    }

    pub fn param(&self, id: ParamId) -> Dual {
        self.seeded_params.get(&id).copied().unwrap_or_else(|| self.netlist.params[id].value.into())
    }

    pub fn constant(&self, expr: &Expr) -> Option<Dual> {
        expr.constant(&|id| self.param(id))
    }

    /// The value of an expression that the netlist promises to be constant.
    pub fn value(&self, expr: &Expr) -> Dual {
        self.constant(expr).unwrap_or(f64::NAN.into())
    }

    pub fn card(&'a self, owner: Option<Owner>, table: Table) -> Card<'a> {
        Card { scope: self, owner, table }
    }
}

/// The values of an element or a model. One without an owner has only defaults.
#[derive(Clone, Copy)]
pub struct Card<'a> {
    scope: &'a Scope<'a>,
    owner: Option<Owner>,
    table: Table,
}

impl Card<'_> {
    fn expr(&self, key: &str) -> Option<&Expr> {
        self.owner?.given(self.scope.netlist, key)
    }

    fn seed(&self, key: &str, value: Dual) -> Dual {
        let seeded = self.owner.is_some_and(|owner| self.scope.seeded_key == Some((owner, key)));
        if seeded { Dual::variable(value.value, 0) } else { value }
    }

    /// The value, if the card gives one.
    pub fn given(&self, key: &str) -> Option<Dual> {
        self.expr(key).map(|expr| self.seed(key, self.scope.value(expr)))
    }

    /// The value, or the table's default.
    pub fn get(&self, key: &str) -> Dual {
        let default = || find(self.table, key).map_or(f64::NAN, |spec| spec.default);
        self.given(key).unwrap_or_else(|| self.seed(key, default().into()))
    }

    /// The value, unless it is the zero that turns its effect off.
    pub fn nonzero(&self, key: &'static str) -> Option<Dual> {
        let value = self.get(key);
        if value.value == 0.0 && !value.is_zero() {
            self.scope.lost.set(Some(key));
        }
        (value.value != 0.0).then_some(value)
    }

    /// One over the value, where zero stands for infinity.
    pub fn inverse(&self, key: &'static str) -> Dual {
        self.nonzero(key).map_or(Dual::ZERO, Dual::recip)
    }

    /// Whether any target of the circuit moves the value.
    pub fn is_live(&self, key: &str) -> bool {
        self.scope.live.zip(self.owner).is_some_and(|(live, owner)| {
            live.everything
                || (!live.targets.is_empty() && live.targets.contains(&owner.target(key)))
                || self.expr(key).is_some_and(|expr| live.moves(expr))
        })
    }

    /// Whether a term with this factor belongs in the equations. The answer does not depend on the seed.
    pub fn matters(&self, key: &'static str) -> bool {
        self.is_live(key) || self.nonzero(key).is_some()
    }
}
