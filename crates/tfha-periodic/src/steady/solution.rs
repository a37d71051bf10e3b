//! A stable steady state, and the ways to come by one: cold, from an earlier one, and on a finer grid.

use std::sync::Arc;

use super::autonomous;
use super::search::{self, Start};
use super::section::LimitCycle;
use super::shooting::{ClosedOrbit, Shooter, WarmStart};
use super::stability::{FastModes, fast_modes};
use crate::dae::System;
use crate::failure::{Failure, Instability};
use crate::integrate::Orbit;
use crate::linalg::dense::largest;
use crate::sweep::Monodromy;
use crate::tuning::Options;
use crate::tuning::search::{MAX_PROBED_GROWTH, MAX_PROBING_STEPS, PROBING_STEP};

/// What the user should know about a steady state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Note {
    /// Modes too fast for the time steps could not be examined, so an oscillation among them would have been missed.
    FastModesUnchecked,
}

/// A stable periodic steady state on one grid.
#[derive(Clone)]
pub struct Steady {
    closed: Arc<ClosedOrbit>,
    /// The same before any refinement.
    coarsest: Arc<ClosedOrbit>,
    notes: Vec<Note>,
}

impl Steady {
    fn new(closed: ClosedOrbit, notes: Vec<Note>) -> Self {
        let closed = Arc::new(closed);
        Self { coarsest: Arc::clone(&closed), closed, notes }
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

    /// Examines the modes that the grid hides. One that grows is followed on a finer grid, where that is in reach.
    fn examined(system: &System, closed: ClosedOrbit) -> Result<Self, Failure> {
        let (rate, unknown) = match fast_modes(system, &closed.pass) {
            FastModes::Stable => return Ok(Self::new(closed, Vec::new())),
            FastModes::Unknown => return Ok(Self::new(closed, vec![Note::FastModesUnchecked])),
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
        let closed = search::from_state(system, &mut shooter, closed.pass.end).map_err(|_| failure)?;
        Ok(Self::new(closed, Vec::new()))
    }

    /// The same steady state on a grid with every step halved. The tolerance tightens in step, so that a step which
    /// halving does not mend is cut further: one across a sharp bend, or one that damps out a faint ringing, whose
    /// sensitivity may be anything but faint.
    pub fn halved(&self, system: &System) -> Result<Self, Failure> {
        let _span = tracing::info_span!("finer grid", level = self.orbit().level + 1).entered();
        let closed = match self.limit_cycle() {
            Some(_) => autonomous::halved(system, &self.closed),
            None => Self::driven_halved(system, &self.closed),
        };
        let mut closed = closed.map_err(|failure| system.unless_interrupted(failure))?;
        closed.pass.orbit.level = self.orbit().level + 1;
        closed.check_stability(system)?;
        Ok(Self { closed: Arc::new(closed), ..self.clone() })
    }

    fn driven_halved(system: &System, coarse: &ClosedOrbit) -> Result<ClosedOrbit, Failure> {
        let shooter = Shooter { options: coarse.shooter.options.halved(), ..coarse.shooter };
        shooter.solve(system, &coarse.pass, Some(WarmStart { from: coarse, parts: 2 }))?.map_err(|unconverged| {
            Failure::Aperiodic { periods: system.counters.periods.get(), unknown: unconverged.unknown }
        })
    }

    pub fn orbit(&self) -> &Orbit {
        &self.closed.pass.orbit
    }

    pub(crate) fn monodromy(&self) -> &Monodromy {
        &self.closed.monodromy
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

    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}
