//! Runs Xyce for longer and with finer steps until its answer holds still, and says how still.

use tfha_sim::{ErrorKind, Integration, Tran};

use super::result::{Against, Reference};
use super::settle::settle;
use super::verdict::{Pair, difference, is_far};
use super::xyce::{Outcome, Readings, Xyce, is_fatal};
use crate::api::Result;
use crate::steady::simulator::{has_b_voltage, has_capacitor_loop, initial_voltages};
use crate::steady::stepping::{fewest_steps, persistent, smoothed};

/// A run is this many strides long, and a period is read at the end of each of the last few.
const STRIDES: usize = 12;
const READ: usize = 9;
/// The first run's longest stride. A slower circuit may yet be extrapolated from that.
const FIRST_STRIDE: f64 = 10.0;
/// From one level to the next, the steps grow by this.
const GROWTH: usize = 3;
/// No run is planned with more steps than this, beyond the two that an uncertainty takes.
const MAX_STEPS: usize = 1_500_000;
/// The relative step of a difference, level by level. It changes so that its own error shows, and grows where the
/// first two levels disagree, since noise is then the likely cause.
const DIFFERENCE_STEPS: [f64; 5] = [3e-3, 2e-3, 6e-3, 1e-2, 7e-3];

/// How the next run is made.
#[derive(Clone, Copy)]
struct Plan {
    kind: Against,
    level: usize,
    /// The fewest in a period.
    steps: usize,
    stride: usize,
    /// Gear's rule in place of the trapezoidal one, which is more exact but can ring.
    is_damped: bool,
    /// Whether B sources are [`smoothed`].
    is_smoothed: bool,
    /// Whether Xyce's tolerances shrink with its step ceiling.
    is_tight: bool,
    /// Whether Xyce starts from our steady state. It leaves that for its own, if they are not the same.
    is_warm: bool,
}

impl Plan {
    fn periods(&self) -> usize {
        STRIDES * self.stride
    }

    fn affords(&self, growth: usize) -> bool {
        self.steps * self.periods() * growth <= MAX_STEPS
    }

    fn finer(self) -> Option<Self> {
        let can = self.level == 0 || (self.level + 1 < DIFFERENCE_STEPS.len() && self.affords(GROWTH));
        can.then_some(Self { level: self.level + 1, steps: self.steps * GROWTH, ..self })
    }

    fn longer(self) -> Option<Self> {
        self.affords(if self.level == 0 { 2 * GROWTH } else { 2 }).then_some(Self { stride: 2 * self.stride, ..self })
    }

    /// Asks less of a Xyce that did not converge, if that can be.
    fn relax(&mut self, can_smooth: bool) -> bool {
        self.is_damped = true;
        (can_smooth && !std::mem::replace(&mut self.is_smoothed, true))
            || std::mem::take(&mut self.is_tight)
            || std::mem::take(&mut self.is_warm)
    }
}

/// What is known of one pair's reference so far.
struct Refinement<'p> {
    pair: &'p Pair<'p>,
    /// The answer on the level before.
    coarser: Option<Vec<f64>>,
    best: Option<Outcome<Reference>>,
}

impl Refinement<'_> {
    /// Takes a level's answer, whose uncertainty is as yet only what is left to settle. Says whether to refine.
    fn record(&mut self, answer: Outcome<Reference>, tol: f64) -> bool {
        let mut reference = match answer {
            Ok(reference) => reference,
            Err(error) => {
                self.best.get_or_insert(Err(error));
                return false;
            }
        };
        let coarser = self.coarser.replace(reference.values.clone());
        // Even a rule of first order leaves no more than this of the change.
        let left = |coarser: &Vec<f64>| {
            self.pair.relative(&difference(&reference.values, coarser), &reference.values) / (GROWTH - 1) as f64
        };
        reference.uncertainty += coarser.as_ref().map_or(reference.distance.max(1.0), left);
        let is_moot = reference.kind != Against::FiniteDifference && is_far(&reference, tol);
        let is_decided = reference.uncertainty <= (tol - reference.distance).max(tol / 2.0);
        // A finer level that moves the answer shows that the one before was no better, whatever it seemed.
        self.best = Some(Ok(reference));
        coarser.is_none() || !(is_decided || is_moot)
    }
}

fn first_plan(xyce: &Xyce, kind: Against) -> Plan {
    let orbit = &xyce.orbit;
    let steps = fewest_steps(orbit.period, orbit.shortest_cycle) as usize;
    let is_warm = !xyce.state.is_empty();
    // Only a start from the steady state leaves plain modes to extrapolate, and the adjoint reads too few periods.
    let left: f64 = if is_warm && kind != Against::Adjoint { 0.1 } else { 0.01 * xyce.study.request.tol.min(0.1) };
    let stride = (left.ln() / orbit.multiplier.min(1.0 - 1e-9).ln() / STRIDES as f64).ceil();
    Plan {
        kind,
        level: 0,
        // A difference divides the error between the steps by its own small step.
        steps: if kind == Against::FiniteDifference { GROWTH * steps } else { steps },
        stride: stride.clamp(1.0, FIRST_STRIDE) as usize,
        is_damped: has_capacitor_loop(xyce.study),
        is_smoothed: false,
        is_tight: true,
        is_warm,
    }
}

fn run(xyce: &Xyce, plan: &Plan, pairs: &[&Pair]) -> Vec<Outcome<Readings>> {
    let (period, read) = (xyce.orbit.period, if plan.kind == Against::Adjoint { 2 } else { READ });
    let stop = xyce.orbit.start_time + plan.periods() as f64 * period;
    let starts: Vec<f64> = (0..read).rev().map(|back| stop - (back * plan.stride + 1) as f64 * period).collect();
    let reltol = plan.is_tight.then(|| 1e-4 / 10f64.powi(plan.level.min(3) as i32));
    let tran = Tran {
        // A peak at the end of the last period needs samples after it.
        stop: stop + 0.05 * period,
        step: None,
        start: starts[0] - 0.1 * period,
        max_step: Some(period / plan.steps as f64),
        reltol,
        abstol: reltol.map(|reltol| 1e-2 * reltol),
        method: Some(if plan.is_damped { Integration::Gear } else { Integration::Trapezoidal }),
        initial: if plan.is_warm { xyce.state.clone() } else { initial_voltages(xyce.study, &xyce.deck) },
        uic: plan.is_warm,
    };
    let (name, periods, steps) = (plan.kind.name(), plan.periods(), plan.steps);
    xyce.study.control.say(&format!("Xyce's {name}: {periods} periods of {steps} steps"));
    let softer = plan.is_smoothed.then(|| smoothed(&xyce.deck.text, period));
    let circuit = softer.as_ref().unwrap_or(&xyce.deck.text);
    // Logic jumps, however short the step.
    let forced = plan.is_damped.then(|| persistent(circuit, &tran));
    let circuit = forced.as_ref().unwrap_or(circuit);
    match plan.kind {
        Against::Direct => xyce.direct(circuit, &tran, &starts, pairs),
        Against::Adjoint => xyce.adjoint(circuit, &tran, &starts, pairs),
        Against::FiniteDifference => xyce.differences(circuit, &tran, &starts, DIFFERENCE_STEPS[plan.level], pairs),
    }
}

/// Where the readings are heading, and whether a longer run is called for.
fn settled(xyce: &Xyce, plan: &Plan, pair: &Pair, readings: &Readings) -> Outcome<(Reference, bool)> {
    let decay = xyce.orbit.multiplier.min(1.0).powf(plan.stride as f64);
    let (settled, output) = (settle(&readings.sensitivities, decay), settle(&readings.outputs, decay).limit);
    if !settled.limit.iter().chain(&settled.rest).chain(&output).all(|value| value.is_finite()) {
        let cause = "the output or its derivative is not a finite number";
        return Err(tfha_sim::Error::new(ErrorKind::NotFinite, cause));
    }
    let reference = Reference {
        kind: plan.kind,
        distance: pair.distance(plan.kind, &settled.limit),
        uncertainty: pair.relative(&settled.rest, &settled.limit),
        periods: plan.periods(),
        steps: plan.steps,
        smoothed: plan.is_smoothed,
        values: settled.limit,
        output,
    };
    tracing::debug!(pair.ours.parameter, reference.distance, unsettled = reference.uncertainty, readings.zigzag);
    let tol = xyce.study.request.tol;
    // On the coarsest steps, and once the start has died away, what still changes is mostly their noise.
    let is_young = settled.is_decaying || decay.powi(STRIDES as i32) > if plan.level == 0 { 0.2 } else { 0.01 };
    let room = if plan.level == 0 { tol } else { ((tol - reference.distance) / 2.0).max(tol / 3.0) };
    let is_short = is_young && reference.uncertainty > room;
    Ok((reference, is_short))
}

/// Goes on from `plan` until every refinement is closed, or no finer run can be afforded.
fn refine(xyce: &Xyce, mut plan: Plan, mut open: Vec<&mut Refinement>) -> Result<()> {
    let tol = xyce.study.request.tol;
    if open.is_empty() {
        return Ok(());
    }
    let outcomes = run(xyce, &plan, &open.iter().map(|refinement| refinement.pair).collect::<Vec<_>>());
    let errors = || outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
    if let Some(error) = errors().find(|error| is_fatal(error)) {
        return Err(error.clone().into());
    }
    let rings = outcomes.iter().flatten().any(|readings| readings.zigzag > tol / 2.0);
    if (errors().any(|error| error.kind == ErrorKind::Convergence) && plan.relax(has_b_voltage(xyce.study)))
        || (rings && !std::mem::replace(&mut plan.is_damped, true))
    {
        return refine(xyce, plan, open);
    }
    let (longer, mut unsettled) = (plan.longer(), Vec::new());
    for (refinement, outcome) in std::mem::take(&mut open).into_iter().zip(outcomes) {
        match outcome.and_then(|readings| settled(xyce, &plan, refinement.pair, &readings)) {
            Ok((_, true)) if longer.is_some() => unsettled.push(refinement),
            settled => {
                let is_open = refinement.record(settled.map(|own| own.0), tol);
                open.extend(is_open.then_some(refinement));
            }
        }
    }
    let (longer, finer) = rayon::join(
        || longer.map_or(Ok(()), |plan| refine(xyce, plan, unsettled)),
        || plan.finer().map_or(Ok(()), |plan| refine(xyce, plan, open)),
    );
    longer.and(finer)
}

/// Xyce's answer of one kind for each pair, or why it has none.
pub fn references(xyce: &Xyce, kind: Against, pairs: &[&Pair]) -> Result<Vec<Outcome<Reference>>> {
    let mut refinements: Vec<_> = pairs.iter().map(|&pair| Refinement { pair, coarser: None, best: None }).collect();
    refine(xyce, first_plan(xyce, kind), refinements.iter_mut().collect())?;
    Ok(refinements.into_iter().filter_map(|refinement| refinement.best).collect())
}
