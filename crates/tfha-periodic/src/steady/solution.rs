//! A stable steady state, and the ways to come by one: cold, from an earlier one, and on a finer grid.

use std::sync::Arc;

use num_complex::Complex64;

use super::autonomous;
use super::search::{self, Start};
use super::section::LimitCycle;
use super::shooting::{ClosedOrbit, Shooter, Unsettled, WarmStart};
use super::stability::{FastModes, fast_modes, natural_decay, offender};
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::{Orbit, Pass, RingingPolicy, State};
use crate::linalg::dense::largest;
use crate::sweep::{Monodromy, Periodic, Sweeper};
use crate::tuning::Options;
use crate::tuning::monodromy::SOLVE_ERROR;
use crate::tuning::search::{MAX_PROBED_GROWTH, MAX_PROBING_STEPS, PROBING_STEP};

/// What the user should know about a steady state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Note {
    /// Modes too fast for the time steps could not be examined, so an oscillation among them would have been missed.
    FastModesUnchecked,
    /// One of them grows. Only a system that keeps unstable orbits has this in place of a failure.
    FastModeGrows,
}

/// What has been left out of a steady state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Omission {
    /// A charge or a flux, strongest in this unknown, has no way to leak. [`answer`](crate::answer) fails if a quantity
    /// depends on it.
    NeutralMode { unknown: usize },
    /// A lasting ringing was damped out. The errors include its effect on the values, but not that of its phase.
    RingingDamped { unknown: usize, frequency: f64 },
}

fn omissions(system: &System, closed: &ClosedOrbit) -> Vec<Omission> {
    let shapes = closed.monodromy.neutral_modes().into_iter().flat_map(|modes| &modes.shapes);
    let neutral =
        shapes.map(|shape| Omission::NeutralMode { unknown: system.states[largest(shape.iter().copied()).0] });
    let damped = closed
        .pass
        .orbit
        .damped
        .first()
        .map(|own| Omission::RingingDamped { unknown: own.unknown, frequency: own.cycle.recip() });
    let mut all: Vec<Omission> = neutral.chain(damped).collect();
    all.dedup();
    all
}

/// An orbit with a monodromy matrix of its own, if that shows it to be stable.
fn verified(system: &System, mut closed: ClosedOrbit) -> Option<ClosedOrbit> {
    if closed.is_inherited {
        let (orbit, swings) = (&closed.pass.orbit, closed.pass.scale.swings(system.kinds()));
        let near = (&closed.monodromy, SOLVE_ERROR * closed.shooter.options.periodicity);
        let monodromy = Monodromy::new(Sweeper { system, orbit }, &swings, Some(near)).ok()?;
        closed = ClosedOrbit::new(system, closed.pass, monodromy, closed.shooter, closed.residual);
    }
    closed.check_stability(system).is_ok().then_some(closed)
}

/// A stable periodic steady state on one grid, or the last period of a circuit that nearly settles. Of the second kind,
/// [`answer`](crate::answer) gives an unconverged result or the failure, and [`Steady::halved`] the failure.
#[derive(Clone)]
pub struct Steady {
    closed: Arc<ClosedOrbit>,
    /// The same before any refinement.
    coarsest: Arc<ClosedOrbit>,
    notes: Vec<Note>,
    omissions: Vec<Omission>,
}

impl Steady {
    fn new(system: &System, closed: ClosedOrbit, notes: &[Note]) -> Self {
        let (omissions, closed) = (omissions(system, &closed), Arc::new(closed));
        Self { coarsest: Arc::clone(&closed), closed, notes: notes.to_vec(), omissions }
    }

    /// Finds a stable steady state, on a grid fit to begin the search for sensitivities within `tol`.
    pub fn find(system: &System, start: Start, tol: f64) -> Result<Self, Failure> {
        let _span = tracing::info_span!("steady state", unknowns = system.size()).entered();
        let options = Options::new(tol, system.period(), system.dae.shortest_cycle());
        let mut shooter = Shooter { section: search::section(system, 0), options };
        let found = match system.dae.free_running() {
            Some(_) => autonomous::find(system, start, tol),
            None => search::from_start(system, &mut shooter, start),
        };
        found.and_then(|closed| Self::examined(system, closed)).map_err(|failure| system.unless_interrupted(failure))
    }

    /// Like [`Steady::find`], for a system with the same unknowns and slightly other values. It begins with this
    /// orbit, its first grid and its monodromy matrix, and goes back to `start` if they lead to no stable orbit.
    /// While that matrix still makes Newton's method converge fast it is kept, and so are its multipliers. A finer
    /// grid has its own, unless that is costly.
    pub fn find_again(&self, system: &System, start: Start, tol: f64) -> Result<Self, Failure> {
        let warm = tracing::info_span!("steady state, warm").in_scope(|| {
            let closed = match (system.dae.free_running(), &self.coarsest.limit_cycle) {
                (None, None) => search::from_orbit(system, &self.coarsest, tol)?,
                (Some(_), Some(_)) => autonomous::find_again(system, &self.coarsest, tol)?,
                _ => return None,
            };
            Self::examined(system, closed).ok()
        });
        warm.map_or_else(|| Self::find(system, start, tol), Ok)
    }

    /// Like [`Steady::find_again`], for values that may be far enough off to make the orbit unstable. So its own
    /// multipliers decide, and never the earlier orbit's.
    pub fn find_again_verified(&self, system: &System, start: Start, tol: f64) -> Result<Self, Failure> {
        if system.dae.free_running().is_some() || self.coarsest.limit_cycle.is_some() {
            return self.find_again(system, start, tol);
        }
        let closed = search::from_orbit(system, &self.coarsest, tol).and_then(|closed| verified(system, closed));
        closed.and_then(|closed| Self::examined(system, closed).ok()).map_or_else(|| Self::find(system, start, tol), Ok)
    }

    /// Like [`Steady::find_again`], for results that come from the first grid itself. So the orbit is closed to the
    /// periodicity `residual`, and its own multipliers must show it to be stable. The state starts moved by `shift`.
    pub(crate) fn find_near(&self, system: &System, shift: &[f64], residual: f64) -> Option<Self> {
        let from = &*self.coarsest;
        let is_driven = system.dae.free_running().is_none() && from.limit_cycle.is_none();
        (is_driven && from.layout == system.layout() && from.unsettled.is_none()).then_some(())?;
        let (Shooter { section, options }, stretch) = (from.shooter, system.period() / from.pass.orbit.period);
        let options = Options { periodicity: residual, max_step: stretch * options.max_step, ..options };
        let shooter = Shooter { section: stretch * section, options };
        let (State { time, x, modes, ringing, .. }, scale) = (&from.pass.end, from.pass.scale.clone());
        let mut x = x.clone();
        system.states.iter().zip(shift).for_each(|(&unknown, shift)| x[unknown] += shift);
        let end = State { ringing: *ringing, ..State::new(system, *time, x, modes.clone()) };
        let start = Pass { orbit: Orbit::default(), end, scale, switched_at_section: false };
        let closed = shooter.solve(system, &start, Some(WarmStart { from, parts: 1 })).ok()?.ok()?;
        let steady = Self::examined(system, verified(system, closed)?).ok()?;
        steady.orbit().unresolved.is_empty().then_some(steady)
    }

    /// How far the state at the Poincaré section is from that of the first grid of `earlier`.
    pub(crate) fn shift_from(&self, system: &System, earlier: &Self) -> Vec<f64> {
        let (here, there) = (&self.closed.pass.end.x, &earlier.coarsest.pass.end.x);
        system.states.iter().map(|&unknown| here[unknown] - there[unknown]).collect()
    }

    /// Examines the modes that the grid hides. One that grows is followed on a finer grid, where that is in reach.
    fn examined(system: &System, closed: ClosedOrbit) -> Result<Self, Failure> {
        if closed.unsettled.is_some() {
            return Ok(Self::new(system, closed, &[]));
        }
        let (rate, unknown) = match fast_modes(system, &closed.pass) {
            FastModes::Stable => return Ok(Self::new(system, closed, &[])),
            FastModes::Unknown => return Ok(Self::new(system, closed, &[Note::FastModesUnchecked])),
            FastModes::Growing { .. } if system.keeps_unstable => {
                return Ok(Self::new(system, closed, &[Note::FastModeGrows]));
            }
            FastModes::Growing { rate, unknown } => (rate, unknown),
        };
        let growth = rate.re * closed.pass.orbit.period;
        let instability = if rate.im == 0.0 { Instability::Runaway } else { Instability::Oscillation };
        let failure = Failure::Unstable { instability, multiplier: growth.exp(), unknown };
        let mut shooter = closed.shooter;
        shooter.options.max_step = PROBING_STEP / rate.norm();
        let is_out_of_reach =
            growth > MAX_PROBED_GROWTH || system.period() > MAX_PROBING_STEPS * shooter.options.max_step;
        if is_out_of_reach || closed.limit_cycle.is_some() {
            return Err(failure);
        }
        let closed = search::from_state(system, &mut shooter, closed.pass.end).ok();
        let closed = closed.filter(|closed| closed.unsettled.is_none()).ok_or(failure)?;
        Ok(Self::new(system, closed, &[]))
    }

    /// The same steady state on a grid with every step halved. The tolerance tightens in step, so that a step which
    /// halving does not mend is cut further: one across a sharp bend, or one that damps out a faint ringing, whose
    /// sensitivity may be anything but faint.
    pub fn halved(&self, system: &System) -> Result<Self, Failure> {
        let _span = tracing::info_span!("finer grid", level = self.orbit().level + 1).entered();
        if let Some(unsettled) = self.unsettled() {
            return Err(unsettled.failure.clone());
        }
        let closed = match self.limit_cycle() {
            Some(_) => autonomous::halved(system, &self.closed),
            None => Self::driven_halved(system, &self.closed),
        };
        let mut closed = closed.map_err(|failure| system.unless_interrupted(failure))?;
        closed.pass.orbit.level = self.orbit().level + 1;
        closed.check_stability(system)?;
        Ok(Self { coarsest: Arc::clone(&self.coarsest), ..Self::new(system, closed, &self.notes) })
    }

    fn driven_halved(system: &System, coarse: &ClosedOrbit) -> Result<ClosedOrbit, Failure> {
        let shooter = Shooter { options: coarse.shooter.options.halved(), ..coarse.shooter };
        shooter.solve(system, &coarse.pass, Some(WarmStart { from: coarse, parts: 2 }))?.map_err(|unconverged| {
            Failure::Aperiodic { periods: system.counters.periods.get(), unknown: unconverged.unknown }
        })
    }

    /// The same steady state on a first grid again, with another policy for lasting ringing.
    pub(crate) fn with_ringing(&self, system: &System, ringing: RingingPolicy) -> Result<Self, Failure> {
        let _span = tracing::info_span!("steady state", ?ringing).entered();
        if self.limit_cycle().is_some() {
            return Self::examined(system, autonomous::with_ringing(system, &self.coarsest, ringing)?);
        }
        let (mut shooter, start) = (self.coarsest.shooter, State { ringing, ..self.coarsest.pass.end.clone() });
        if ringing == RingingPolicy::Damp {
            return Self::examined(system, search::from_state(system, &mut shooter, start)?);
        }
        let closed = shooter.solve(system, &shooter.approach(system, start)?, None)?.map_err(|unconverged| {
            Failure::Aperiodic { periods: system.counters.periods.get(), unknown: unconverged.unknown }
        })?;
        closed.check_stability(system)?;
        Self::examined(system, closed)
    }

    pub(crate) fn unsettled(&self) -> Option<&Unsettled> {
        self.closed.unsettled.as_ref()
    }

    /// Whether it follows a lasting ringing that may yet be damped.
    pub(crate) fn may_damp_ringing(&self) -> bool {
        self.orbit().ringing_steps > 0 && self.closed.pass.end.ringing == RingingPolicy::DampIfCostly
    }

    /// For each damped ringing, the rate at which it would have died away by itself.
    pub(crate) fn natural_decays(&self, system: &System) -> Vec<f64> {
        self.orbit().damped.iter().map(|ringing| natural_decay(system, &self.closed.pass, ringing)).collect()
    }

    /// Each unknown's swing or its level, whichever is larger.
    pub(crate) fn levels(&self, system: &System) -> Vec<f64> {
        self.closed.pass.scale.levels(system.kinds())
    }

    pub fn orbit(&self) -> &Orbit {
        &self.closed.pass.orbit
    }

    pub(crate) fn monodromy(&self) -> &Monodromy {
        &self.closed.monodromy
    }

    /// What solves the linearised periodic system on this orbit.
    pub(crate) fn periodic<'a>(&'a self, system: &'a System<'a>) -> Periodic<'a> {
        let ClosedOrbit { pass, monodromy, shooter, is_inherited, .. } = &*self.closed;
        let error = SOLVE_ERROR * shooter.options.periodicity;
        let inherited = is_inherited.then(|| (pass.scale.swings(system.kinds()), error));
        Periodic::new(Sweeper { system, orbit: &pass.orbit }, monodromy, inherited)
    }

    pub(crate) fn limit_cycle(&self) -> Option<&LimitCycle> {
        self.closed.limit_cycle.as_ref()
    }

    /// For a free-running circuit, the unknown whose fundamental rises through zero at time 0.
    pub fn phase_reference(&self) -> Option<usize> {
        self.limit_cycle().map(|cycle| cycle.reference)
    }

    /// How far the orbit may be from the periodic one on its grid, relative to each unknown's swing.
    pub fn residual(&self) -> f64 {
        self.closed.residual
    }

    /// The magnitude of the largest Floquet multiplier.
    pub fn multiplier(&self) -> f64 {
        largest(self.closed.multipliers.iter().map(|multiplier| multiplier.norm())).1
    }

    /// It is, unless its system keeps unstable orbits.
    pub fn is_stable(&self) -> bool {
        offender(self.multipliers()).is_none() && !self.notes.contains(&Note::FastModeGrows)
    }

    /// Why it does not repeat, if it is only the last period of a transient.
    pub fn failure(&self) -> Option<Failure> {
        self.unsettled().map(|unsettled| unsettled.failure.clone())
    }

    pub(crate) fn multipliers(&self) -> &[Complex64] {
        &self.closed.multipliers
    }

    /// The period as it was integrated, and the tolerances of its grid.
    pub(crate) fn pass(&self) -> (&Pass, Options) {
        (&self.closed.pass, self.closed.shooter.options)
    }

    pub fn omissions(&self) -> &[Omission] {
        &self.omissions
    }

    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}
