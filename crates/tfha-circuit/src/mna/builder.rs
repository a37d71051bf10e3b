//! What a device is given to stamp its equations with.

use tfha_netlist::{Diagnostic, Dual, ElementId, Expr, IndexVec};
use tfha_periodic::{ModeKind, UnknownKind};

use super::card::Scope;
use super::equation::{Equation, Fixed, SmoothEquation};
use super::index::{Pair, PartId, UnknownId};
use super::part::{Linear, Output, Part, Primitive, Side};
use super::timing::Timing;
use super::unknown::{Definition, Origin, Unknown};

/// Time derivatives are multiplied by the period over this number, so that they are of the size of their operands.
const RATE_SCALES_PER_PERIOD: f64 = 1000.0;

/// The names of an internal node: ours, Xyce's and ngspice's.
pub type InternalNames = [&'static str; 3];

/// Where a part's own unknowns and discrete modes begin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets {
    pub unknown: usize,
    pub discrete_mode: usize,
}

/// Collects one part. Building it again with another seed yields the same unknowns and discrete modes.
pub struct Builder<'a> {
    pub scope: &'a Scope<'a>,
    pub timing: &'a Timing,
    /// The unknown of each element's current, where it has one.
    pub branches: &'a IndexVec<ElementId, Option<UnknownId>>,
    pub id: PartId,
    pub name: &'a str,
    pub start: Offsets,
    pub stamped: Stamped,
}

/// What building a part yields.
#[derive(Default)]
pub struct Stamped {
    pub part: Part,
    pub unknowns: Vec<Unknown>,
    pub discrete_modes: Vec<ModeKind>,
    /// Times in one period at which a source changes its slope.
    pub breakpoints: Vec<f64>,
}

impl Builder<'_> {
    pub fn add_unknown(&mut self, unknown: Unknown) -> UnknownId {
        self.stamped.unknowns.push(unknown);
        UnknownId::new(self.start.unknown + self.stamped.unknowns.len() - 1)
    }

    pub fn derived(&mut self, what: &str, kind: UnknownKind, definition: Definition) -> UnknownId {
        let unknown = Unknown::new(format!("{} {what}", self.name), Origin::Derived, kind);
        self.add_unknown(Unknown { definition, ..unknown })
    }

    pub fn internal_node(
        &mut self,
        beside: UnknownId,
        [what, xyce_suffix, ngspice_suffix]: InternalNames,
    ) -> UnknownId {
        let internal = |element| Origin::Internal { element, xyce_suffix, ngspice_suffix, beside: beside.index() };
        let origin = self.id.element(self.scope.netlist).map_or(Origin::Derived, internal);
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
            Expr::Voltage(plus, minus) => Some(Pair(UnknownId::node(*plus), UnknownId::node(*minus))),
            Expr::Current(element) => Some(self.branch(*element)?),
            _ => None,
        })
    }

    pub fn linear(&mut self, side: Side, rows: Pair, input: Pair, factor: impl Into<Dual>) {
        self.stamped.part.linear.push(Linear { side, rows, input, factor: factor.into() });
    }

    pub fn smooth<const INPUTS: usize, const OUTPUTS: usize>(
        &mut self,
        inputs: [Pair; INPUTS],
        outputs: impl IntoIterator<Item = Output>,
        equation: impl SmoothEquation<INPUTS, OUTPUTS> + 'static,
    ) {
        self.primitive(inputs.to_vec(), outputs.into_iter().collect(), Fixed(equation));
    }

    pub fn primitive(&mut self, inputs: Vec<Pair>, outputs: Vec<Output>, equation: impl Equation + 'static) {
        self.piecewise(inputs, outputs, &[], equation);
    }

    /// An equation in pieces, among which these discrete modes choose.
    pub fn piecewise(
        &mut self,
        inputs: Vec<Pair>,
        outputs: Vec<Output>,
        discrete_modes: &[ModeKind],
        equation: impl Equation + 'static,
    ) {
        let first = self.start.discrete_mode + self.stamped.discrete_modes.len();
        self.stamped.discrete_modes.extend(discrete_modes);
        let discrete_modes = first..first + discrete_modes.len();
        self.stamped.part.primitives.push(Primitive { inputs, outputs, discrete_modes, equation: Box::new(equation) });
    }

    /// Lets the current `branch` flow through `across`, and starts its row with the voltage there.
    pub fn connect(&mut self, across: Pair, branch: Pair) {
        self.linear(Side::Current, across, branch, 1.0);
        self.linear(Side::Current, branch, across, 1.0);
    }

    /// A resistance. At zero it takes the form v − R·i, which still has a derivative by R.
    pub fn resistance(&mut self, across: Pair, ohms: Dual, current: impl FnOnce(&mut Self) -> UnknownId) {
        if ohms.value == 0.0 {
            let branch = Pair::single(current(self));
            self.connect(across, branch);
            self.linear(Side::Current, branch, branch, -ohms);
        } else {
            self.linear(Side::Current, across, across, ohms.recip());
        }
    }

    /// Puts a resistance in series with a terminal, and returns the internal node; the terminal if there is none.
    pub fn series_resistance(&mut self, terminal: UnknownId, ohms: Option<Dual>, names: InternalNames) -> UnknownId {
        let Some(ohms) = ohms else { return terminal };
        let inner = self.internal_node(terminal, names);
        self.resistance(Pair(terminal, inner), ohms, |this| {
            this.derived(&format!("{} current", names[0]), UnknownKind::Current, Definition::Solved)
        });
        inner
    }

    /// The time by which time derivatives are multiplied.
    pub fn rate_scale(&self) -> f64 {
        self.timing.period / RATE_SCALES_PER_PERIOD
    }

    /// A new unknown that equals the time derivative of whatever charge is then added to its row.
    pub fn rate(&mut self) -> Pair {
        let rate = Pair::single(self.derived("rate of change", UnknownKind::Auxiliary, Definition::Rate));
        self.linear(Side::Current, rate, rate, -1.0);
        rate
    }
}
