//! Chooses the steps of one pass over a period.

use std::sync::Arc;

use super::stages::{Problem, Stages, State};
use super::{Guide, Scale, crossing};
use crate::failure::MAX_STEPS;
use crate::linear::dense::largest;
use crate::orbit::{Opening, Orbit, Role, Span, Step, thirds};
use crate::radau::{self, CUBIC, NODES, QUADRATIC};
use crate::system::System;
use crate::{Failure, ModeKind, UnknownKind, ZeroCrossing};

/// A step of an earlier grid is kept until its error passes the tolerance by this factor.
const SLACK: f64 = 4.0;
/// Errors count in the mean square, so a step shorter than this fraction of a cycle may err by more.
const SHORT_STEP: f64 = 1e-4;
/// After this many crossings in a row with no step between, a kink is let pass; a switch is given up on later.
const KINK_CHATTER: usize = 6;
const SWITCH_CHATTER: usize = 400;
/// This many steps in a row that are hardly more than instants will never finish the period.
const CRAWL: usize = 5_000;

/// How fine a grid is to be.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The error allowed in a step, relative to each unknown's swing.
    pub tolerance: f64,
    pub longest_step: f64,
}

/// The outcome of an integration.
pub struct Pass {
    pub orbit: Orbit,
    pub end: State,
    pub scale: Scale,
    /// Whether a switch flipped at either end, where its jump cannot be accounted for.
    pub switched_at_seam: bool,
}

pub struct Integrator<'a> {
    pub(super) system: &'a System<'a>,
    pub(super) stages: Stages<'a>,
    pub(super) state: State,
    pub(super) orbit: Orbit,
    pub(super) guide: Option<Guide<'a>>,
    pub(super) sizes: Vec<f64>,
    /// The time derivatives of the charges and of the guards, at the end of the last step.
    pub(super) flows: Vec<f64>,
    pub(super) guard_rates: Vec<[f64; 2]>,
    /// The corners still ahead and the end, latest first.
    pub(super) stops: Vec<f64>,
    /// The step that the error estimate suggests.
    pub(super) suggested: f64,
    accuracy: Accuracy,
    scale: Scale,
    /// Crossings since the last step of ordinary length.
    chatter: usize,
    /// The unknown with the largest error in the last step tried.
    worst: usize,
}

impl<'a> Integrator<'a> {
    /// `sizes` are what the unknowns' tolerances are relative to, until they are seen to be larger.
    pub fn new(system: &'a System<'a>, state: State, sizes: Vec<f64>, accuracy: Accuracy) -> Self {
        Self {
            system,
            stages: Stages::new(system),
            orbit: Orbit { period: system.period(), instant: system.instant, ..Orbit::default() },
            guide: None,
            sizes,
            flows: vec![0.0; system.size()],
            guard_rates: vec![[0.0; 2]; state.modes.len()],
            stops: Vec::new(),
            suggested: accuracy.longest_step / 4.0,
            accuracy,
            scale: Scale::empty(system.size()),
            chatter: 0,
            worst: 0,
            state,
        }
    }

    pub fn run(mut self, end: f64, guide: Option<Guide<'a>>) -> Result<Pass, Failure> {
        let (system, start) = (self.system, self.state.time);
        system.counters.periods.add(1);
        let corners =
            [0.0, system.period()].map(|shift| system.dae.breakpoints().iter().map(move |corner| corner + shift));
        self.stops = corners
            .into_iter()
            .flatten()
            .filter(|&corner| start + system.instant / 4.0 < corner && corner < end)
            .collect();
        self.stops.push(end);
        self.stops.reverse();
        self.guide = guide;
        let switched = self.begin()?;
        while !self.stops.is_empty() {
            let stops = self.stops.len();
            match self.advance()? {
                Some(guard) if !self.stops.is_empty() => self.cross(guard)?,
                None if (1..stops).contains(&self.stops.len()) => self.turn_corner()?,
                _ => {}
            }
        }
        self.scale.include(&self.state.x);
        let ends_in_jump = self.orbit.steps.last().is_some_and(|step| step.role != Role::Plain);
        Ok(Pass { orbit: self.orbit, end: self.state, scale: self.scale, switched_at_seam: switched || ends_in_jump })
    }

    pub(super) fn discrete_modes(&self) -> &'a [ModeKind] {
        &self.system.dae.structure().discrete_modes
    }

    /// The span of about `length` from now, which neither passes the next stop nor ends just short of it.
    pub(super) fn span(&self, length: f64, stretch: f64) -> Span {
        let (start, stop) = (self.state.time, self.stops.last().copied().unwrap_or(f64::INFINITY));
        let reaches = start + length * stretch + self.system.instant / 4.0 >= stop;
        Span { start, end: if reaches { stop } else { start + length } }
    }

    /// Makes the solved stages the next step.
    pub(super) fn accept(&mut self, span: Span, role: Role, modes: Arc<[i32]>) -> Result<(), Failure> {
        let (stages, length) = (&self.stages, span.length());
        let basis = if modes == self.state.modes { &CUBIC } else { &QUADRATIC };
        for guard in crossing::all_guards(modes.len()) {
            let mut points = crossing::points(&self.state.zero_crossings, &stages.loads, guard);
            points[0] = if points[0].is_finite() { points[0] } else { points[1] };
            let rate = radau::weigh_differences(radau::slopes(basis, 1.0), points) / length;
            self.guard_rates[guard.discrete_mode][usize::from(guard.upper)] = rate;
        }
        let [.., [a, b, c]] = span.rates();
        self.flows.iter_mut().zip(&stages.charges).for_each(|(flow, q)| *flow = a * q[0] + b * q[1] + c * q[2]);
        let step = Step {
            span,
            rates: span.rates(),
            role,
            x: stages.x.as_slice().into(),
            g: stages.loads.each_ref().map(|load| &load.g[..]).concat().into(),
            c: stages.loads.each_ref().map(|load| &load.c[..]).concat().into(),
            modes: Arc::clone(&modes),
            ordering: Arc::clone(stages.factoriser.lu.ordering()),
            event: None,
        };
        let (count, numbers) = (self.orbit.steps.len(), step.x.len() + step.g.len() + step.c.len() + 32);
        Failure::check_numbers(count * numbers, "MB for the steps of one period")?;
        if count >= MAX_STEPS {
            return Err(Failure::TooLarge { what: "time steps in one period", limit: MAX_STEPS });
        }
        self.orbit.steps.push(step);
        self.stages.store(&mut self.state, span.end, modes);
        if !self.orbit.is_brief(count) {
            self.scale.include(&self.state.x);
            self.scale.raise_to_swings(self.system.kinds(), &mut self.sizes);
        }
        self.stops.pop_if(|stop| *stop <= span.end);
        Ok(())
    }

    /// Guesses the stages from the old orbit, or else by continuing the last step.
    fn guess(&mut self, span: Span) {
        self.stages.hold(&self.state);
        if self.guide.as_ref().is_some_and(|guide| guide.guess(span, &self.state.x, &mut self.stages.x)) {
            return;
        }
        let last = self.orbit.steps.len() - 1;
        let old = self.orbit.steps[last].span;
        if self.orbit.steps[last].role == Role::Plain && span.length() < 4.0 * old.length() {
            let weights = NODES.map(|tau| radau::values(&QUADRATIC, (span.at(tau) - old.start) / old.length()));
            let ([a, b, c], size) = (thirds(&self.orbit.steps[last].x), self.state.x.len());
            for (stage, weights) in self.stages.x.chunks_mut(size.max(1)).zip(weights) {
                (0..size).for_each(|i| stage[i] = radau::weigh(weights, [0.0, a[i], b[i], c[i]]));
            }
        }
    }

    /// Solves a step, and gives its error in units of the tolerance; or nothing if Newton fails.
    fn attempt(&mut self, span: Span, forced: bool) -> Result<Option<f64>, Failure> {
        self.guess(span);
        let problem = Problem::new(&self.state, span, &self.state.modes, &self.sizes);
        match if forced { self.stages.solve_stubbornly(&problem) } else { self.stages.solve(&problem, 12) } {
            Err(failure @ (Failure::Stuck { .. } | Failure::Singular { .. })) if !forced => {
                tracing::trace!(length = span.length(), %failure, "step");
                return Ok(None);
            }
            outcome => outcome?,
        }
        let weight = (span.length() / (SHORT_STEP * self.system.cycle)).min(1.0).sqrt();
        let errors = self.stages.errors(&problem).zip(&self.sizes).zip(self.system.kinds());
        let (unknown, error) = largest(errors.map(|((error, size), kind)| match kind {
            UnknownKind::Auxiliary => 0.0,
            UnknownKind::Behavioural => error / size,
            _ => weight * error / size,
        }));
        tracing::trace!(
            time = span.start,
            length = span.length(),
            error,
            unknown,
            size = self.sizes.get(unknown),
            "step"
        );
        self.worst = unknown;
        Ok(Some(error / self.accuracy.tolerance))
    }

    /// The earliest guard to cross in the solved step, looking as far as the fraction `reach` of it.
    fn first_crossing(&self, reach: f64) -> Option<(f64, ZeroCrossing)> {
        let kinds = self.discrete_modes();
        let watched =
            |guard: &ZeroCrossing| self.chatter < KINK_CHATTER || kinds[guard.discrete_mode] != ModeKind::Kink;
        let roots = crossing::all_guards(kinds.len()).filter(watched).filter_map(|guard| {
            let points = crossing::points(&self.state.zero_crossings, &self.stages.loads, guard);
            let margin = crossing::margin(kinds[guard.discrete_mode]);
            Some((crossing::first_root(points.map(|point| point + margin), reach)?, guard))
        });
        roots.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The first span to try, and whether it is one of the old grid's.
    fn propose(&mut self) -> (Span, bool) {
        let time = self.state.time;
        let Some(target) = self.guide.as_mut().and_then(|guide| guide.target(time)) else {
            let length = self.suggested.min(self.accuracy.longest_step);
            // Two even steps to a stop, rather than a long one and a sliver.
            let rest = self.span(length, 2.0).length();
            return (self.span(if rest > 1.1 * length { rest / 2.0 } else { length }, 1.1), false);
        };
        (self.span(target - time, 1.2), true)
    }

    /// Takes one step, which ends early where a guard crosses. Gives that guard.
    fn advance(&mut self) -> Result<Option<ZeroCrossing>, Failure> {
        let instant = self.system.instant;
        let (mut span, mut is_old) = self.propose();
        let (mut aims, mut rejected) = (0, false);
        loop {
            let (length, forced) = (span.length(), span.length() <= 1.5 * instant);
            let error = self.attempt(span, forced)?;
            let factor = error.map_or(0.25, |error| (0.85 * error.powf(-0.25)).clamp(0.15, 10.0));
            if !forced && error.is_none_or(|error| error > if is_old || aims > 0 { SLACK } else { 1.0 }) {
                span = self.span((length * if is_old { factor.min(0.5) } else { factor }).max(instant), 1.0);
                (aims, is_old, rejected) = (0, false, true);
                continue;
            }
            if aims == 0 {
                self.suggested = (length * if rejected { factor.min(1.0) } else { factor }).max(instant);
            }
            let crossing = self.first_crossing(if aims > 0 { 1.05 } else { 1.0 });
            let mut crossed = None;
            if let Some((tau, guard)) = crossing {
                if tau * length < instant / 50.0 {
                    return self.count_crossing(guard);
                }
                let aimed = self.span(tau * length, 1.0);
                let miss = (aimed.end - span.end).abs();
                if miss > instant * 1e-3 * 4f64.powi(aims.max(3) - 3) {
                    (span, aims) = (aimed, aims + 1);
                    continue;
                }
                crossed = ((tau - 1.0) * length < instant).then_some(guard);
            }
            if forced && error.is_some_and(|error| error > 1.0) {
                self.note_unresolved();
            }
            let earlier = self.orbit.steps.len().checked_sub(CRAWL).map(|step| self.orbit.steps[step].span.start);
            if earlier.is_some_and(|earlier| span.end - earlier < 30.0 * CRAWL as f64 * instant) {
                return Err(Failure::Stuck { time: span.end % self.system.period(), unknown: self.worst });
            }
            if length > 20.0 * instant || crossed.is_none() {
                self.chatter = 0;
            }
            self.accept(span, Role::Plain, Arc::clone(&self.state.modes))?;
            return crossed.map_or(Ok(None), |guard| self.count_crossing(guard));
        }
    }

    fn count_crossing(&mut self, guard: ZeroCrossing) -> Result<Option<ZeroCrossing>, Failure> {
        self.chatter += 1;
        if self.chatter > SWITCH_CHATTER + 2 * self.discrete_modes().len() {
            Err(self.chattering(guard))
        } else {
            Ok(Some(guard))
        }
    }

    /// Notes a jump in the step just solved whose timing the linearisation will miss: that of an expression which
    /// drives something, or of a regenerative loop with nothing to slow it.
    fn note_unresolved(&mut self) {
        let (system, last) = (self.system, thirds(&self.stages.x)[2]);
        let jump = |unknown: usize| (last[unknown] - self.state.x[unknown]).abs() / self.sizes[unknown];
        let drives = |own| system.g.constant.iter().any(|entry| entry.column == own && entry.row != own);
        // An expression that merely passes on the jump of its input is as its linearisation says.
        let follows = |own: usize| {
            let row = system.g.entries(&self.stages.loads[2].g).filter(|entry| entry.row == own);
            let unexplained: f64 =
                row.map(|entry| entry.value * (last[entry.column] - self.state.x[entry.column])).sum();
            unexplained.abs() < 0.1 * self.sizes[own]
        };
        let counts = |&unknown: &usize| match system.kinds()[unknown] {
            UnknownKind::Behavioural => drives(unknown) && !follows(unknown),
            kind => kind == UnknownKind::Voltage && self.stages.folded,
        };
        let found = (0..last.len()).filter(|&unknown| jump(unknown) > 0.2).find(counts);
        self.orbit.unresolved.extend(found.filter(|unknown| !self.orbit.unresolved.contains(unknown)));
    }

    /// Points the guide at the stretch that opens now.
    pub(super) fn open(&mut self, opening: Opening) -> Role {
        let time = self.state.time;
        self.guide.iter_mut().for_each(|guide| guide.open(opening, time));
        Role::Opens(opening)
    }
}
