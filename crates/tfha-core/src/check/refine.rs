//! Runs Xyce for longer and with finer steps until its answer holds still, and says how still.

use tfha_sim::{ErrorKind, Integration, Tran};

use super::settle::settle;
use super::verdict::difference;
use super::xyce::{Outcome, Readings, Xyce, is_fatal};
use super::{Against, Pair, Reference};
use crate::Error;

/// A run is this many strides long, and a period is read at the end of each of the last few.
const STRIDES: usize = 12;
const READ: usize = 9;
/// The first run's longest stride. A slower circuit may yet be extrapolated from that.
const FIRST_STRIDE: f64 = 20.0;
/// The first run's fewest steps in a period, and in a cycle of the fastest sine.
const FIRST_STEPS: [f64; 2] = [200.0, 50.0];
/// From one run to the next, the steps or the periods grow by this.
const GROWTH: usize = 3;
/// No run is planned with more steps than this, beyond the two that an uncertainty takes.
const MOST_STEPS: usize = 1_500_000;
/// The relative step of a difference, level by level. It changes so that its own error shows, and grows where the
/// first two levels disagree, since noise is then the likely cause.
const DIFFERENCE_STEPS: [f64; 5] = [3e-3, 2e-3, 6e-3, 1e-2, 7e-3];

/// How the next run is made.
struct Plan {
    kind: Against,
    level: usize,
    /// The fewest in a period.
    steps: usize,
    stride: usize,
    /// Gear's rule in place of the trapezoidal one, which is more exact but can ring.
    is_damped: bool,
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
        self.steps * self.periods() * growth <= MOST_STEPS
    }

    fn refine(&mut self) -> bool {
        let can = self.level == 0 || (self.level + 1 < DIFFERENCE_STEPS.len() && self.affords(GROWTH));
        (self.level, self.steps) = (self.level + 1, self.steps * GROWTH);
        can
    }

    fn lengthen(&mut self) -> bool {
        let can = self.affords(if self.level == 0 { GROWTH * GROWTH } else { GROWTH });
        self.stride *= if can { GROWTH } else { 1 };
        can
    }

    /// Asks less of a Xyce that did not converge.
    fn relax(&mut self) -> bool {
        self.is_damped = true;
        std::mem::take(&mut self.is_tight) || std::mem::take(&mut self.is_warm)
    }
}

/// What is known of one pair's reference so far.
struct Pursuit<'p> {
    pair: &'p Pair<'p>,
    /// The answer on the level before.
    coarser: Option<Vec<f64>>,
    best: Option<Outcome<Reference>>,
    is_open: bool,
}

impl Pursuit<'_> {
    /// Takes a level's answer, whose uncertainty is as yet only what is left to settle.
    fn record(&mut self, answer: Outcome<Reference>, tol: f64) {
        let mut reference = match answer {
            Ok(reference) => reference,
            Err(error) => {
                self.best.get_or_insert(Err(error));
                self.is_open = false;
                return;
            }
        };
        let coarser = self.coarser.replace(reference.values.clone());
        // Even a rule of first order leaves no more than this of the change.
        let left = |coarser: &Vec<f64>| {
            self.pair.relative(&difference(&reference.values, coarser), &reference.values) / (GROWTH - 1) as f64
        };
        reference.uncertainty += coarser.as_ref().map_or(reference.distance.max(1.0), left);
        let is_moot = reference.kind != Against::FiniteDifference && reference.is_far(tol);
        let is_decided = reference.uncertainty <= (tol - reference.distance).max(tol / 2.0);
        self.is_open = coarser.is_none() || !(is_decided || is_moot);
        // A finer level that moves the answer shows that the one before was no better, whatever it seemed.
        self.best = Some(Ok(reference));
    }
}

impl Xyce<'_> {
    fn first_plan(&self, kind: Against) -> Plan {
        let rhythm = &self.rhythm;
        let steps = FIRST_STEPS[0].max(FIRST_STEPS[1] * rhythm.period / rhythm.shortest_cycle) as usize;
        let is_warm = !self.state.is_empty();
        // Only a start from the steady state leaves plain modes to extrapolate, and the adjoint reads too few periods.
        let left: f64 = if is_warm && kind != Against::Adjoint { 0.1 } else { 0.01 * self.study.request.tol.min(0.1) };
        let stride = (left.ln() / rhythm.multiplier.min(1.0 - 1e-9).ln() / STRIDES as f64).ceil();
        Plan {
            kind,
            level: 0,
            // A difference divides the error between the steps by its own small step.
            steps: if kind == Against::FiniteDifference { GROWTH * steps } else { steps },
            stride: stride.clamp(1.0, FIRST_STRIDE) as usize,
            is_damped: false,
            is_tight: true,
            is_warm,
        }
    }

    fn run(&self, plan: &Plan, pairs: &[&Pair]) -> Vec<Outcome<Readings>> {
        let (period, read) = (self.rhythm.period, if plan.kind == Against::Adjoint { 2 } else { READ });
        let stop = self.rhythm.start_time + plan.periods() as f64 * period;
        let starts: Vec<f64> = (0..read).rev().map(|back| stop - (back * plan.stride + 1) as f64 * period).collect();
        let reltol = plan.is_tight.then(|| 1e-4 / 10f64.powi(plan.level.min(3) as i32));
        let tran = Tran {
            stop,
            start: starts[0] - 0.1 * period,
            max_step: Some(period / plan.steps as f64),
            reltol,
            abstol: reltol.map(|reltol| 1e-2 * reltol),
            method: Some(if plan.is_damped { Integration::Gear } else { Integration::Trapezoidal }),
            initial: if plan.is_warm { self.state.clone() } else { self.study.initial_voltages(&self.deck) },
            uic: plan.is_warm,
        };
        let (name, periods, steps) = (plan.kind.name(), plan.periods(), plan.steps);
        self.study.request.progress.say(&format!("Xyce's {name}: {periods} periods of {steps} steps"));
        match plan.kind {
            Against::Direct => self.direct(&tran, &starts, pairs),
            Against::Adjoint => self.adjoint(&tran, &starts, pairs),
            Against::FiniteDifference => self.differences(&tran, &starts, DIFFERENCE_STEPS[plan.level], pairs),
        }
    }

    /// Where the readings are heading, and whether a longer run is called for.
    fn settled(&self, plan: &Plan, pair: &Pair, readings: &Readings) -> Outcome<(Reference, bool)> {
        let decay = self.rhythm.multiplier.min(1.0).powf(plan.stride as f64);
        let (settled, output) = (settle(&readings.sensitivities, decay), settle(&readings.outputs, decay).limit);
        if !settled.limit.iter().chain(&settled.rest).chain(&output).all(|value| value.is_finite()) {
            let cause = "the output or its derivative is not a finite number".into();
            return Err(tfha_sim::Error { kind: ErrorKind::NotFinite, cause, lines: Vec::new(), kept: None });
        }
        let reference = Reference {
            kind: plan.kind,
            distance: pair.distance(plan.kind, &settled.limit),
            uncertainty: pair.relative(&settled.rest, &settled.limit),
            periods: plan.periods(),
            steps: plan.steps,
            values: settled.limit,
            output,
        };
        tracing::debug!(pair.ours.parameter, reference.distance, unsettled = reference.uncertainty, readings.zigzag);
        let tol = self.study.request.tol;
        // On the coarsest steps, and once the start has died away, what still changes is mostly their noise.
        let is_young = settled.is_decaying || decay.powi(STRIDES as i32) > if plan.level == 0 { 0.2 } else { 0.01 };
        let is_short = is_young && reference.uncertainty > tol / 3.0;
        Ok((reference, is_short))
    }

    /// Xyce's answer of one kind for each pair, or why it has none.
    pub fn references(&self, kind: Against, pairs: &[&Pair]) -> Result<Vec<Outcome<Reference>>, Error> {
        let (mut plan, tol) = (self.first_plan(kind), self.study.request.tol);
        let mut pursuits: Vec<_> =
            pairs.iter().map(|&pair| Pursuit { pair, coarser: None, best: None, is_open: true }).collect();
        while pursuits.iter().any(|pursuit| pursuit.is_open) {
            let open: Vec<_> = pursuits.iter_mut().filter(|pursuit| pursuit.is_open).collect();
            let outcomes = self.run(&plan, &open.iter().map(|pursuit| pursuit.pair).collect::<Vec<_>>());
            let errors = || outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
            if let Some(error) = errors().find(|error| is_fatal(error)) {
                return Err(error.clone().into());
            }
            let rings = outcomes.iter().flatten().any(|readings| readings.zigzag > tol / 2.0);
            if (errors().any(|error| error.kind == ErrorKind::Convergence) && plan.relax())
                || (rings && !std::mem::replace(&mut plan.is_damped, true))
            {
                continue;
            }
            let settled = open.iter().zip(outcomes).map(|(pursuit, own)| self.settled(&plan, pursuit.pair, &own?));
            let settled: Vec<_> = settled.collect();
            if settled.iter().flatten().any(|(_, is_short)| *is_short) && plan.lengthen() {
                continue;
            }
            open.into_iter().zip(settled).for_each(|(pursuit, own)| pursuit.record(own.map(|own| own.0), tol));
            if !plan.refine() {
                break;
            }
        }
        Ok(pursuits.into_iter().filter_map(|pursuit| pursuit.best).collect())
    }
}
