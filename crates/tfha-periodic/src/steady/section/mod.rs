//! The Poincaré section of a free-running circuit: a fixed time after a mark that comes once in each cycle.
//!
//! The mark is a switch's flip where there is one, since that survives any move of the slow unknowns, and else the
//! rising crossing of a level. The lag puts the section where the circuit is quiet.

mod flips;
mod levels;
mod mark;
mod phase;

pub use mark::{Mark, MarkCounter, Passage};
pub use phase::pin_phase;

use crate::dae::System;
use crate::integrate::Pass;
use crate::sweep::Seed;
use crate::tuning::autonomous::section::PERIOD_CHANGE;

#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub mark: Mark,
    /// How many marks a period holds. It is more than one only for a subharmonic that the user asks for.
    pub count: usize,
    pub lag: f64,
    /// The period when the section was placed.
    pub period: f64,
}

/// What a free-running orbit has beyond a driven one. A period later by the share ρ = `row`·s₀ + `delay`(p)/`time`
/// brings a disturbed start s₀ back to the section, and moves the end by ρ·`flow`.
pub struct LimitCycle {
    pub section: Section,
    /// How much later the mark comes.
    pub delay: Seed,
    /// The period, as the linearised steps see it.
    pub time: f64,
    pub row: Vec<f64>,
    /// T·dx/dt of the state unknowns at the section.
    pub flow: Vec<f64>,
    /// The unknown whose fundamental rises through zero at time 0, once the orbit is closed.
    pub reference: usize,
}

impl Section {
    /// The section of the slowest switching that recurs at the end of a transient.
    pub fn at_flip(system: &System, window: &Pass) -> Option<Self> {
        let (mark, lag, period) = flips::find(system, &window.orbit)?;
        Some(Self { mark, count: 1, lag, period })
    }

    /// The section of the slowest waveform that recurs there, unless it is dying away.
    pub fn at_level(system: &System, window: &Pass) -> Option<Self> {
        let (mark, lag, period) = levels::find(system, window)?;
        Some(Self { mark, count: 1, lag, period })
    }

    /// A better place for this section, if `pass`, which is one period, has moved away from what it was placed for.
    pub fn renewed(&self, system: &System, pass: &Pass) -> Option<Self> {
        let period = pass.orbit.period;
        let has_moved = pass.switched_at_section || (period / self.period).max(self.period / period) > PERIOD_CHANGE;
        let (mark, lag) = match self.mark {
            Mark::Flip { .. } => flips::renewed(system, &pass.orbit, self.mark, self.count, has_moved),
            Mark::Level { .. } => levels::renewed(system, &pass.orbit, self.mark, self.count, has_moved),
        }?;
        Some(Self { mark, lag, period, ..*self })
    }
}
