//! The circuit that the solvers and the analyses see.

use tfha_netlist::{Diagnostic, Diagnostics, ElementId, Netlist, NodeId, Target};
use tfha_periodic::{Dae, FreeRunning, Load, Point, Structure, ZeroCrossing};

use crate::assemble::{CircuitVariation, Equations, Options, initial_guess};
use crate::devices::front_delay;
use crate::mna::{Scope, Unknown};
use crate::timing::Wanted;
use crate::verify::{self, ActiveDevice, Disagreement};

/// The equations of a circuit. It borrows nothing, and may be sent to another thread.
pub struct Circuit(Equations);

const _: () = {
    const fn is_owned_and_shareable<T: Send + Sync + 'static>() {}
    is_owned_and_shareable::<Circuit>();
    is_owned_and_shareable::<CircuitVariation>();
};

impl Circuit {
    /// Builds the equations, or reports all that stands in the way.
    pub fn build(netlist: &Netlist, options: &Options) -> Result<Self, Diagnostics> {
        Equations::build(netlist, options, Wanted { period: options.period, ..Wanted::default() }).map(Self)
    }

    /// The same circuit over so many of its periods, as a divider needs.
    pub fn divided(&self, periods: usize) -> Result<Self, Diagnostics> {
        let Equations { plan, options, wanted, .. } = &self.0;
        Equations::build(&plan.netlist, options, Wanted { division: wanted.division.max(1) * periods, ..*wanted })
            .map(Self)
    }

    /// For a free-running circuit that came to rest: the same with the period that the user gave, or that of
    /// sources which were held still, if there is one.
    pub fn driven(&self) -> Option<Result<Self, Diagnostics>> {
        let Equations { plan, options, wanted, .. } = &self.0;
        let has_period =
            plan.timing.is_free_running && wanted.period.or(plan.netlist.settings.resting_period).is_some();
        has_period.then(|| Equations::build(&plan.netlist, options, Wanted { is_driven: true, ..*wanted }).map(Self))
    }

    /// Each periodic element, and how many of its cycles the period holds.
    pub fn cycles(&self) -> Vec<(ElementId, usize)> {
        let plan = &self.0.plan;
        plan.timing.cycles.iter().filter_map(|&(part, count)| Some((part.element(&plan.netlist)?, count))).collect()
    }

    /// Node `n` is unknown `n − 1`; currents, internal nodes and auxiliary unknowns follow.
    pub fn unknowns(&self) -> &[Unknown] {
        &self.0.unknowns
    }

    /// The unknown that equals each of [`Options::observed`].
    pub fn observed(&self) -> &[usize] {
        &self.0.observed
    }

    /// The first whole number of periods, on the deck's time axis, by which every source has become periodic.
    pub fn start_time(&self) -> f64 {
        self.0.plan.timing.start
    }

    /// The time that a wave's front takes along a line. One without inductance or without capacitance has no front.
    pub fn front_delay(&self, line: ElementId) -> Option<f64> {
        front_delay(&Scope::nominal(&self.0.plan.netlist), line)
    }

    /// What the circuit adds to the netlist's own warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The unknowns that `.IC`, `.NODESET` and `IC=` give a starting value, each once.
    pub fn initial_guess(&self) -> Vec<(usize, f64)> {
        initial_guess(&self.0.plan)
    }

    /// The derivatives by `target` of all but the delegated elements.
    pub fn variation(&self, target: &Target) -> Result<CircuitVariation, Diagnostic> {
        let Equations { plan, dependents, starts, .. } = &self.0;
        plan.moved(target, &dependents.of(target), |id| starts[id]).map(CircuitVariation::new)
    }

    /// The delegated elements that depend on `target`, whose share [`Circuit::variation`] leaves to the caller.
    pub fn delegated_dependents(&self, target: &Target) -> Vec<ElementId> {
        let Equations { plan, dependents, .. } = &self.0;
        let delegated = dependents.of(target).parts.into_iter().filter(|&part| plan.is_delegated(part));
        delegated.filter_map(|part| part.element(&plan.netlist)).collect()
    }

    /// For each unknown, its position among the `columns` of a rawfile that Xyce or ngspice wrote for the deck.
    pub fn columns(&self, columns: &[String]) -> Vec<Option<usize>> {
        let netlist = &self.0.plan.netlist;
        self.renamed_columns(columns, |id| netlist.nodes[id].clone(), |id| netlist.elements[id].name.clone())
    }

    /// Like [`Circuit::columns`], for a deck that was written with other names for the nodes and the elements.
    pub fn renamed_columns(
        &self,
        columns: &[String],
        node_name: impl Fn(NodeId) -> String,
        element_name: impl Fn(ElementId) -> String,
    ) -> Vec<Option<usize>> {
        verify::columns(&self.0.unknowns, columns, node_name, element_name)
    }

    /// The modes whose pieces hold `x`. Hysteresis starts from `previous`, or from mode 0 where that is empty.
    pub fn modes_at(&self, time: f64, x: &[f64], previous: &[i32]) -> Vec<i32> {
        verify::modes_at(&self.0, time, x, previous)
    }

    /// Fills in the unknowns that are not `known`. `samples[i]` holds every unknown at the local time `times[i]`.
    /// Those that only a solver can find are set to zero.
    pub fn complete(&self, times: &[f64], samples: &mut [Vec<f64>], known: &[bool]) {
        verify::complete(&self.0, times, samples, known);
    }

    /// The elements that do not fit a simulator's waveform over one period, the worst first.
    ///
    /// The arguments are those of [`Circuit::complete`], after it. The samples should be the simulator's own steps,
    /// not interpolated ones. Rows that hold a delegated element, or an unknown that neither is `known` nor follows
    /// from those that are, go unchecked.
    pub fn disagreements(&self, times: &[f64], samples: &[Vec<f64>], known: &[bool]) -> Vec<Disagreement> {
        verify::disagreements(&self.0, times, samples, known)
    }

    /// The diodes and transistors that deliver net power over one period, which no real one does. The `samples` are
    /// the points of a quadrature over that period, each with its weight.
    pub fn active_devices<'a>(&self, samples: impl Iterator<Item = (f64, Point<'a>)>) -> Vec<ActiveDevice> {
        verify::active_devices(&self.0, samples)
    }
}

impl Dae for Circuit {
    fn structure(&self) -> &Structure {
        &self.0.structure
    }

    fn period(&self) -> f64 {
        self.0.plan.timing.period
    }

    fn free_running(&self) -> Option<FreeRunning<'_>> {
        let Equations { plan, wanted, observed, .. } = &self.0;
        plan.timing.is_free_running.then_some(FreeRunning { hint: wanted.period, references: observed })
    }

    fn breakpoints(&self) -> &[f64] {
        &self.0.breakpoints
    }

    fn shortest_cycle(&self) -> f64 {
        self.0.plan.timing.shortest_cycle
    }

    fn load(&self, at: &Point, limiter: Option<&mut [f64]>, load: &mut Load) {
        self.0.wiring.load(&self.0.parts, at, limiter, load);
    }

    fn crossing_gradient(&self, at: &Point, crossing: ZeroCrossing) -> Vec<(usize, f64)> {
        self.0.wiring.crossing_gradient(&self.0.parts, at, crossing)
    }
}
