//! The values of a card as dual numbers, seeded by one target.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use tfha_netlist::models::{self, Spec, Table, find, find_in};
use tfha_netlist::{Diagnostic, Dialect, Dual, ElementId, Expr, ModelId, Netlist, ParamId, Target};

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

    /// The dialect of its model, or else of the deck.
    pub fn dialect(self, netlist: &Netlist) -> Dialect {
        let model = match self {
            Self::Element(id) => netlist.elements[id].model,
            Self::Model(id) => Some(id),
        };
        model.map_or(netlist.dialect, |id| netlist.models[id].dialect)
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
pub struct Varied {
    targets: HashSet<Target>,
    params: HashSet<ParamId>,
    everything: bool,
}

impl Varied {
    pub fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }

    pub fn new(netlist: &Netlist, targets: &[Target]) -> Self {
        let mut varied = Self { targets: targets.iter().cloned().collect(), ..Self::default() };
        for (id, param) in netlist.params.iter_enumerated() {
            if varied.targets.contains(&Target::Param(id)) || varied.moves(&param.expr) {
                varied.params.insert(id);
            }
        }
        varied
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
    varied: Option<&'a Varied>,
    seeded_key: Option<(Owner, &'a str)>,
    seeded_params: HashMap<ParamId, Dual>,
    /// A key that the target moves away from zero, though the equations leave its effect out.
    pub lost: Cell<Option<&'static str>>,
    /// The first lookup that failed. Its value was NaN, and what was built from it must not be used.
    failure: Cell<Option<Diagnostic>>,
}

impl<'a> Scope<'a> {
    pub fn nominal(netlist: &'a Netlist) -> Self {
        Self {
            netlist,
            varied: None,
            seeded_key: None,
            seeded_params: HashMap::new(),
            lost: Cell::new(None),
            failure: Cell::new(None),
        }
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

    pub fn keeping(self, varied: &'a Varied) -> Self {
        Self { varied: Some(varied), ..self }
    }

    pub fn param(&self, id: ParamId) -> Dual {
        self.seeded_params.get(&id).copied().unwrap_or_else(|| self.netlist.params[id].value.into())
    }

    pub fn constant(&self, expr: &Expr) -> Option<Dual> {
        expr.constant(&|id| self.param(id))
    }

    /// The value of an expression that the netlist promises to be constant.
    pub fn value(&self, expr: &Expr) -> Dual {
        self.constant(expr)
            .unwrap_or_else(|| self.fail("has a value that must be constant and is not".to_owned()).into())
    }

    fn fail(&self, message: String) -> f64 {
        self.failure.set(self.failure.take().or(Some(Diagnostic::new(message).help("this is a defect of tfha"))));
        f64::NAN
    }

    /// Reports a lookup that has failed since the last call. The message continues a part's name.
    pub fn checked(&self) -> Result<(), Diagnostic> {
        self.failure.take().map_or(Ok(()), Err)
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

    /// A key's row in the card's dialect. One of another dialect has the default that turns its effect off.
    fn spec(&self, key: &str) -> Option<&'static Spec> {
        let own = self.owner.and_then(|owner| find_in(self.table, key, owner.dialect(self.scope.netlist)));
        own.or_else(|| find(self.table, key))
    }

    /// The value, if the card gives one, held within its range.
    pub fn given(&self, key: &str) -> Option<Dual> {
        let value = self.seed(key, self.scope.value(self.expr(key)?));
        Some(self.spec(key).map_or(value, |spec| value.max(spec.range[0]).min(spec.range[1])))
    }

    /// The value, or the table's default.
    pub fn get(&self, key: &str) -> Dual {
        let missing = || self.scope.fail(format!("reads `{key}`, which its parameter table lacks"));
        let default = || self.spec(key).map_or_else(missing, |spec| spec.default);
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
    pub fn is_varied(&self, key: &str) -> bool {
        self.scope.varied.zip(self.owner).is_some_and(|(varied, owner)| {
            varied.everything
                || (!varied.targets.is_empty() && varied.targets.contains(&owner.target(key)))
                || self.expr(key).is_some_and(|expr| varied.moves(expr))
        })
    }

    /// Whether a term with this factor belongs in the equations. The answer does not depend on the seed.
    pub fn matters(&self, key: &'static str) -> bool {
        self.is_varied(key) || self.nonzero(key).is_some()
    }
}

impl models::Card for Card<'_> {
    type Real = Dual;

    fn given(&self, key: &str) -> Option<Dual> {
        Card::given(self, key)
    }

    fn get(&self, key: &str) -> Dual {
        Card::get(self, key)
    }

    fn nonzero(&self, key: &'static str) -> Option<Dual> {
        Card::nonzero(self, key)
    }

    fn number(&self, key: &str) -> f64 {
        Card::get(self, key).value
    }
}
