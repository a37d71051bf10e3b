//! What a device is given to write its equations with.

use tfha_netlist::{Diagnostic, Dual, ElementId, Expr, GROUND, IndexVec, NodeId};
use tfha_periodic::{ModeKind, UnknownKind};

use crate::card::Scope;
use crate::part::{Fixed, Law, Linear, NOWHERE, Output, Pair, Part, Primitive, Side, Smooth};
use crate::period::Timing;

/// Where an unknown comes from, and so what a simulator calls it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Node(NodeId),
    /// The current through an element, from its first node to its second.
    Branch(ElementId),
    /// A node behind a series resistance. The suffixes lack the separator (`_` in Xyce, `#` in ngspice).
    /// `beside` is the unknown at the resistance's other end, or `None` where that is ground.
    Internal {
        element: ElementId,
        xyce_suffix: &'static str,
        ngspice_suffix: &'static str,
        beside: Option<usize>,
    },
    /// A helper of ours, which no simulator has.
    Derived,
}

/// How a derived unknown u follows from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// Its row is u − expression = 0.
    Value,
    /// Its row is d/dt q − u = 0.
    Rate,
    /// Its row is d/dt (period·u) − expression = 0.
    Integral,
    /// Only a solver can find it.
    Solved,
}

/// One unknown of a circuit.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// For messages: `V(OUT)`, `I(L1)`, `D1 internal anode`.
    pub name: String,
    pub origin: Origin,
    pub(crate) kind: UnknownKind,
    pub(crate) recipe: Recipe,
}

impl Unknown {
    pub(crate) fn new(name: String, origin: Origin, kind: UnknownKind) -> Self {
        Self { name, origin, kind, recipe: Recipe::Solved }
    }

    pub(crate) fn branch(element: ElementId, name: &str) -> Self {
        Self::new(format!("I({name})"), Origin::Branch(element), UnknownKind::Current)
    }
}

/// The names of an internal node: ours, Xyce's and ngspice's.
pub type InternalNames = [&'static str; 3];

pub fn node(id: NodeId) -> usize {
    if id == GROUND { NOWHERE } else { id.index() - 1 }
}

/// Where a part's own unknowns and latches begin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    pub unknown: usize,
    pub discrete_mode: usize,
}

/// Collects one part. Building it again with another seed yields the same unknowns and latches.
pub struct Builder<'a> {
    pub scope: &'a Scope<'a>,
    pub timing: &'a Timing,
    /// The unknown of each element's current, where it has one.
    pub branches: &'a IndexVec<ElementId, Option<usize>>,
    /// The part's number, which for an element is its id.
    pub id: usize,
    pub name: &'a str,
    pub start: Start,
    pub made: Made,
}

/// What building a part yields.
#[derive(Default)]
pub struct Made {
    pub part: Part,
    pub unknowns: Vec<Unknown>,
    pub discrete_modes: Vec<ModeKind>,
    /// Times in one period at which a source changes its slope.
    pub corners: Vec<f64>,
}

impl Builder<'_> {
    pub fn add_unknown(&mut self, unknown: Unknown) -> usize {
        self.made.unknowns.push(unknown);
        self.start.unknown + self.made.unknowns.len() - 1
    }

    pub fn derived(&mut self, what: &str, kind: UnknownKind, recipe: Recipe) -> usize {
        let unknown = Unknown::new(format!("{} {what}", self.name), Origin::Derived, kind);
        self.add_unknown(Unknown { recipe, ..unknown })
    }

    pub fn internal(&mut self, beside: usize, [what, xyce_suffix, ngspice_suffix]: InternalNames) -> usize {
        let beside = (beside != NOWHERE).then_some(beside);
        let origin = Origin::Internal { element: self.id.into(), xyce_suffix, ngspice_suffix, beside };
        self.add_unknown(Unknown::new(format!("{} internal {what}", self.name), origin, UnknownKind::Voltage))
    }

    pub fn branch(&self, element: ElementId) -> Result<Pair, Diagnostic> {
        self.branches[element].map(Pair::single).ok_or_else(|| {
            let name = &self.scope.netlist.elements[element].name;
            Diagnostic::new(format!("needs the current of `{name}`, which is no voltage source or inductor"))
                .help("put a source of zero volts in series, and use its current")
        })
    }

    /// The input that a voltage or a current in an expression stands for.
    pub fn probe(&self, expr: &Expr) -> Result<Option<Pair>, Diagnostic> {
        Ok(match expr {
            Expr::Voltage(plus, minus) => Some(Pair(node(*plus), node(*minus))),
            Expr::Current(element) => Some(self.branch(*element)?),
            _ => None,
        })
    }

    pub fn linear(&mut self, side: Side, rows: Pair, input: Pair, factor: impl Into<Dual>) {
        self.made.part.linear.push(Linear { side, rows, input, factor: factor.into() });
    }

    pub fn smooth<const INPUTS: usize, const OUTPUTS: usize>(
        &mut self,
        inputs: [Pair; INPUTS],
        outputs: impl IntoIterator<Item = Output>,
        law: impl Smooth<INPUTS, OUTPUTS> + 'static,
    ) {
        self.primitive(inputs.to_vec(), outputs.into_iter().collect(), Fixed(law));
    }

    pub fn primitive(&mut self, inputs: Vec<Pair>, outputs: Vec<Output>, law: impl Law + 'static) {
        self.latched(inputs, outputs, &[], law);
    }

    pub fn latched(
        &mut self,
        inputs: Vec<Pair>,
        outputs: Vec<Output>,
        discrete_modes: &[ModeKind],
        law: impl Law + 'static,
    ) {
        let first = self.start.discrete_mode + self.made.discrete_modes.len();
        self.made.discrete_modes.extend(discrete_modes);
        let discrete_modes = first..first + discrete_modes.len();
        self.made.part.primitives.push(Primitive { inputs, outputs, discrete_modes, law: Box::new(law) });
    }

    /// Lets the current `branch` flow through `across`, and starts its row with the voltage there.
    pub fn connect(&mut self, across: Pair, branch: Pair) {
        self.linear(Side::Current, across, branch, 1.0);
        self.linear(Side::Current, branch, across, 1.0);
    }

    /// A resistance. At zero it takes the form v − R·i, which still has a derivative by R.
    pub fn resistance(&mut self, across: Pair, ohms: Dual, current: impl FnOnce(&mut Self) -> usize) {
        if ohms.value == 0.0 {
            let branch = Pair::single(current(self));
            self.connect(across, branch);
            self.linear(Side::Current, branch, branch, -ohms);
        } else {
            self.linear(Side::Current, across, across, ohms.recip());
        }
    }

    /// The node behind a terminal's series resistance, or the terminal itself where there is none.
    pub fn behind(&mut self, terminal: usize, ohms: Option<Dual>, names: InternalNames) -> usize {
        let Some(ohms) = ohms else { return terminal };
        let inner = self.internal(terminal, names);
        self.resistance(Pair(terminal, inner), ohms, |this| {
            this.derived(&format!("{} current", names[0]), UnknownKind::Current, Recipe::Solved)
        });
        inner
    }

    /// The time by which rates are multiplied, so that they are of the size of what they are the rates of.
    pub fn rate_scale(&self) -> f64 {
        self.timing.period / 1000.0
    }

    /// A new unknown that equals the time derivative of whatever charge is then added to its row.
    pub fn rate(&mut self) -> Pair {
        let rate = Pair::single(self.derived("rate of change", UnknownKind::Auxiliary, Recipe::Rate));
        self.linear(Side::Current, rate, rate, -1.0);
        rate
    }
}
