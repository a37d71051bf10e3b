//! The shooting method (Aprille and Trick, 1972): Newton's method on φ(x) − x = 0, where the Poincaré map φ takes the
//! state at one time to the state a period later. Its Jacobian is the monodromy matrix M, so a step solves
//! (I − M)·δx = φ(x) − x.

use num_complex::Complex64;

use super::damping::TrustRegion;
use super::divider::division;
use super::neutral::NeutralWatch;
use super::section::LimitCycle;
use super::stability::{offender, unstable};
use crate::dae::{ModeKind, System};
use crate::failure::{Failure, Instability};
use crate::integrate::{Pass, Replay, RingingPolicy, Scale, State, integrate};
use crate::linalg::dense::{add_scaled, largest, relative};
use crate::monitor::Progress;
use crate::sweep::{Monodromy, Sweeper};
use crate::tuning::autonomous::divider;
use crate::tuning::{Options, damping, monodromy, search, shooting, sizes};

/// A periodic orbit on one grid, stable or not.
pub struct ClosedOrbit {
    pub pass: Pass,
    pub monodromy: Monodromy,
    pub multipliers: Vec<Complex64>,
    pub shooter: Shooter,
    /// The periodicity residual, or the Newton step if that is larger, relative to each unknown's swing.
    pub residual: f64,
    /// The [`System::layout`] that it belongs to.
    pub layout: u64,
    /// `Some` for a free-running circuit, whose `monodromy` is then that of the return map.
    pub limit_cycle: Option<LimitCycle>,
    /// `Some` if the orbit is only the last period of a transient that does not repeat.
    pub unsettled: Option<Unsettled>,
    /// Whether `monodromy` is that of another orbit, which was near enough for Newton's method.
    pub is_inherited: bool,
    /// Whether that orbit was of a system with other values, so that its multipliers say nothing of stability.
    pub is_unverified: bool,
}

/// How a transient fails to repeat.
pub struct Unsettled {
    pub failure: Failure,
    /// How much each unknown differs among the last periods, relative to its swing.
    pub jitter: Vec<f64>,
}

/// Newton's method found nothing.
pub struct Unconverged {
    pub last: State,
    pub unknown: usize,
    /// Whether a switch flips on the Poincaré section, so that another section must be tried.
    pub at_section: bool,
    /// Whether the last pass followed a lasting ringing, whose phase makes the map too rough for Newton's method.
    pub rings: bool,
}

#[derive(Clone, Copy)]
pub struct Shooter {
    /// The Poincaré section: the time in the period at which the passes begin.
    pub section: f64,
    pub options: Options,
}

/// An earlier solution whose grid and monodromy matrix the iteration starts with.
#[derive(Clone, Copy)]
pub struct WarmStart<'a> {
    pub from: &'a ClosedOrbit,
    /// How many steps each of its steps becomes.
    pub parts: usize,
}

/// A pass, and its periodicity residual: how far the state unknowns ended from where they began.
struct Iterate {
    pass: Pass,
    residual: Vec<f64>,
}

/// Tells when Newton's method has come as close as rounding lets it, which for a slow circuit is not very close.
pub struct Convergence {
    best: f64,
    /// Passes since the residual last halved.
    stalls: usize,
}

impl Default for Convergence {
    fn default() -> Self {
        Self { best: f64::INFINITY, stalls: 0 }
    }
}

impl Convergence {
    pub fn note(&mut self, residual: f64) {
        self.stalls = if residual < shooting::PROGRESS_RATIO * self.best { 0 } else { self.stalls + 1 };
        self.best = residual.min(self.best);
    }

    /// Whether the last pass brought no progress.
    pub fn is_slow(&self) -> bool {
        self.stalls > 0
    }

    pub fn has_stalled(&self) -> bool {
        self.stalls >= shooting::PATIENCE
    }
}

impl Shooter {
    /// Integrates from `state` to the next time that the section comes round.
    pub fn approach(&self, system: &System, mut state: State) -> Result<Pass, Failure> {
        state.time %= system.period();
        let is_ahead = self.section > state.time + search::MIN_APPROACH * system.cycle;
        let end = self.section + if is_ahead { 0.0 } else { system.period() };
        let (mut scale, (share, least)) = (Scale::empty(system.size()), sizes::FIRST_GUESS);
        scale.include(&state.x);
        let sizes = scale.levels(system.kinds()).iter().map(|level| (share * level).max(least)).collect();
        integrate(system, state, sizes, self.options.loosened(), end, None)
    }

    /// One period from the end of `last`, with the state unknowns moved by `shift`.
    pub fn pass(&self, system: &System, last: &Pass, shift: &[f64], replay: Option<Replay>) -> Result<Pass, Failure> {
        let start = State { time: self.section, ..last.moved_end(system, shift) };
        let end = self.section + system.period();
        integrate(system, start, last.scale.swings(system.kinds()), self.options, end, replay)
    }

    fn iterate(&self, system: &System, last: &Pass, shift: &[f64], replay: Option<Replay>) -> Result<Iterate, Failure> {
        let pass = self.pass(system, last, shift, replay)?;
        let ends = system.states.iter().zip(shift);
        let residual = ends.map(|(&unknown, shift)| pass.end.x[unknown] - last.end.x[unknown] - shift).collect();
        Ok(Iterate { pass, residual })
    }

    /// Seeks a periodic orbit from the end of `last`.
    pub fn solve(
        &self,
        system: &System,
        last: &Pass,
        warm: Option<WarmStart>,
    ) -> Result<Result<ClosedOrbit, Unconverged>, Failure> {
        let _span = tracing::debug_span!("shooting").entered();
        let (kinds, states) = (system.kinds(), &system.states);
        let replay = warm.map(|warm| Replay::new(&warm.from.pass.orbit, warm.parts));
        let mut iterate = self.iterate(system, last, &vec![0.0; states.len()], replay)?;
        let is_refining = warm.is_some_and(|warm| warm.parts > 1);
        // While the map is nearly linear, an earlier M does as well as a new one.
        let (inherited, mut own) = (warm.map(|warm| &warm.from.monodromy), None::<Monodromy>);
        let (mut wants_fresh, mut is_fresh) = (warm.is_none(), false);
        let (mut region, mut convergence) = (TrustRegion::new(states.len()), Convergence::default());
        let (mut section_events, mut sliding, mut work, mut unknown) = (0, 0, 0, 0);
        let mut neutral = NeutralWatch::new(inherited.is_some_and(|own| own.neutral_modes().is_some()));
        // How far from closing the pass was that `own` belongs to.
        let (mut mismatches, mut built_at) = (0, f64::INFINITY);
        for period in 0..shooting::MAX_PERIODS {
            let Iterate { pass, residual } = &iterate;
            if warm.is_none() && !is_section_clear(system, pass) {
                mismatches += 1;
                if mismatches == divider::MISMATCHES
                    && let Ok(Some(periods)) = division(system, pass, |last| self.pass(system, last, &[], None))
                {
                    return Err(Failure::Divided { periods });
                }
            }
            sliding = if pass.orbit.sliding.is_some() { sliding + 1 } else { 0 };
            if let Some(chatter) = pass.orbit.sliding.as_ref().filter(|_| sliding > shooting::MAX_SLIDING) {
                return Err(chatter.clone());
            }
            let all_swings = pass.scale.swings(kinds);
            let (swings, levels) = (system.at_states(&all_swings), system.at_states(&pass.scale.levels(kinds)));
            if wants_fresh && !is_fresh {
                let sweeper = Sweeper { system, orbit: &pass.orbit };
                let near =
                    own.as_ref().or(inherited).map(|near| (near, monodromy::SOLVE_ERROR * self.options.periodicity));
                let fresh = Monodromy::new(sweeper, &all_swings, near)?;
                (own, is_fresh) = (Some(neutral.deflate(system, fresh, pass, residual, self.options)), true);
            }
            let Some(monodromy) = own.as_ref().or(inherited) else { break };
            let residual = &mut residual.clone();
            if let Some(drift) = monodromy.neutral_modes().map(|modes| modes.part_of(residual)) {
                add_scaled(residual, -1.0, &drift);
            }
            let newton_step = monodromy.closure(damping::UNDAMPED).solve(residual);
            let (worst, error) = largest(relative(&newton_step, &swings).chain(relative(residual, &swings)));
            built_at = if is_fresh { error } else { built_at };
            unknown = states.get(worst % states.len().max(1)).copied().unwrap_or(0);
            tracing::debug!(
                period,
                steps = pass.orbit.steps.len(),
                ringing = pass.orbit.ringing_steps,
                damped = pass.orbit.damped.len(),
                is_fresh,
                error,
                unknown,
                "shooting"
            );
            system.poll(Progress::Shooting { periods: system.counters.periods.get(), residual: error })?;

            // A grid that changes from pass to pass leaves a residual that more passes hardly lower.
            let is_slow = is_refining && error > shooting::SLOW_REFINEMENT * convergence.best;
            let allowed = if is_slow { self.options.first_periodicity } else { self.options.periodicity };
            if error < allowed || (convergence.has_stalled() && error < shooting::NOISE) {
                if let Some(chatter) = &pass.orbit.sliding {
                    return Err(chatter.clone());
                }
                if is_section_clear(system, pass) {
                    let may_keep = |kept: &Monodromy| !wants_fresh && kept.neutral_modes().is_none();
                    match (own, warm) {
                        (Some(kept), _)
                            if is_fresh || (may_keep(&kept) && kept.is_costly() && built_at < monodromy::NEAR) =>
                        {
                            let closed = ClosedOrbit::new(system, iterate.pass, kept, *self, error);
                            return Ok(Ok(ClosedOrbit { is_inherited: !is_fresh, ..closed }));
                        }
                        (None, Some(WarmStart { from, .. }))
                            if may_keep(&from.monodromy)
                                && (!is_refining || (from.monodromy.is_costly() && !from.is_unverified)) =>
                        {
                            let (kept, multipliers) = (from.monodromy.clone(), from.multipliers.clone());
                            let closed =
                                ClosedOrbit::with_multipliers(system, iterate.pass, kept, multipliers, *self, error);
                            return Ok(Ok(ClosedOrbit { is_inherited: true, is_unverified: !is_refining, ..closed }));
                        }
                        (stale, _) => (own, wants_fresh) = (stale, true),
                    }
                    continue;
                }
                section_events += 1;
            }
            convergence.note(error);
            let cost = pass.orbit.steps.len() * (system.size() + shooting::STEP_OVERHEAD);
            work += cost;
            let rings = pass.orbit.ringing_steps > 0;
            if section_events > shooting::MAX_SECTION_EVENTS
                || (work > shooting::MAX_WORK && period > shooting::MIN_PERIODS)
                || (convergence.stalls > shooting::MAX_STALLS && convergence.stalls * cost > shooting::MAX_STALLED_WORK)
                || (rings
                    && pass.end.ringing != RingingPolicy::Damp
                    && convergence.stalls > shooting::MAX_RINGING_STALLS)
            {
                break;
            }
            neutral.is_lenient |= convergence.stalls > shooting::MAX_STALLS;

            let step = region.plan_within(monodromy, residual, &levels, neutral.max_decades);
            if region.has_reversed {
                neutral.drifts = 0;
            }
            let is_small =
                step.norm.max(largest(relative(&monodromy.times(residual), &levels)).1) < shooting::SMALL_MOVE;
            // A pass that began to damp ringing on its way has steps that the next does not need.
            let is_mixed = rings && pass.end.ringing == RingingPolicy::Damp;
            let replay = ((is_small || is_refining) && !is_mixed).then(|| Replay::new(&pass.orbit, 1));
            let next = match self.iterate(system, pass, &step.shift(), replay) {
                Err(failure) if step.beta == 0.0 || failure == Failure::Interrupted => return Err(failure),
                next => next.ok(),
            };
            let contraction = next.as_ref().map_or(f64::INFINITY, |next| {
                let outcome: Vec<f64> = states.iter().map(|&own| next.pass.end.x[own] - pass.end.x[own]).collect();
                step.contraction(monodromy, &outcome, &levels)
            });
            tracing::debug!(periods = (1.0 - step.beta).recip(), norm = step.norm, contraction, "damped step");
            wants_fresh = neutral.drifts > 0
                || contraction
                    > if is_small { shooting::STALE_AFTER_SMALL_MOVE } else { shooting::STALE_AFTER_LARGE_MOVE };
            // A transient is always right, and so is a step too small for its contraction to be more than noise.
            match next.filter(|_| contraction < 1.0 || step.is_transient() || error < shooting::NOISE) {
                Some(next) => {
                    region.accept(&step, contraction);
                    (iterate, is_fresh) = (next, false);
                }
                None => region.reject(&step, contraction),
            }
        }
        let at_section = section_events > shooting::MAX_SECTION_EVENTS;
        let rings = iterate.pass.orbit.ringing_steps > 0;
        Ok(Err(Unconverged { last: iterate.pass.end, unknown, at_section, rings }))
    }
}

/// Whether the switches end the pass as they began it, with none flipping on the Poincaré section.
pub fn is_section_clear(system: &System, pass: &Pass) -> bool {
    let (kinds, first) = (&system.dae.structure().discrete_modes, &pass.orbit.steps[0].modes);
    let repeats = |at: usize| kinds[at] != ModeKind::Jump || first[at] == pass.end.modes[at];
    !pass.switched_at_section && (0..kinds.len()).all(repeats)
}

impl ClosedOrbit {
    pub fn new(system: &System, pass: Pass, monodromy: Monodromy, shooter: Shooter, residual: f64) -> Self {
        let multipliers = monodromy.multipliers().unwrap_or_else(|| vec![f64::INFINITY.into()]);
        Self::with_multipliers(system, pass, monodromy, multipliers, shooter, residual)
    }

    fn with_multipliers(
        system: &System,
        pass: Pass,
        monodromy: Monodromy,
        multipliers: Vec<Complex64>,
        shooter: Shooter,
        residual: f64,
    ) -> Self {
        Self {
            pass,
            monodromy,
            multipliers,
            shooter,
            residual,
            layout: system.layout(),
            limit_cycle: None,
            unsettled: None,
            is_inherited: false,
            is_unverified: false,
        }
    }

    /// Fails unless every multiplier is safely inside the unit circle, or the system keeps unstable orbits.
    pub fn check_stability(&self, system: &System) -> Result<(), Failure> {
        let swings = system.at_states(&self.pass.scale.swings(system.kinds()));
        let failure = |multiplier| Err(unstable(system, &self.monodromy, multiplier, &swings));
        match offender(&self.multipliers).map_or(Ok(()), failure) {
            Err(Failure::Unstable { instability, multiplier, .. })
                if system.keeps_unstable && instability != Instability::Drift && multiplier.is_finite() =>
            {
                Ok(())
            }
            verdict => verdict,
        }
    }

    /// A disturbance along the mode that grows.
    pub fn disturbance(&self, system: &System) -> Vec<f64> {
        let mode = offender(&self.multipliers).map_or_else(Vec::new, |multiplier| self.monodromy.mode(multiplier));
        let (_, size) = largest(relative(&mode, &system.at_states(&self.pass.scale.levels(system.kinds()))));
        mode.iter().map(|entry| search::DISTURBANCE * entry / size).collect()
    }
}
