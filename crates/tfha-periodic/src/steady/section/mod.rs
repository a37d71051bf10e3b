//! The Poincaré section of a free-running circuit: a fixed time after a mark that comes once in each cycle.
//!
//! The mark is a switch's flip where there is one, since that survives any move of the slow unknowns, and else the
//! rising crossing of a level. The lag puts the section where the circuit is quiet.

mod flips;
mod levels;
mod mark;
mod phase;

pub use flips::find as at_flip;
pub use levels::find as at_level;
pub use mark::{Mark, MarkCounter, Passage, Section};
pub use phase::pin_phase;

use crate::dae::System;
use crate::integrate::Pass;
use crate::sweep::Seed;
use crate::tuning::autonomous::section::{CLEARANCE, MAX_LAG, PERIOD_CHANGE, PLACE};

/// What a free-running orbit has beyond a driven one. A period later by the share ρ = `row`·s₀ + `delay`(p)/`time`
/// brings a disturbed start s₀ back to the section, and moves the end by ρ·`flow`.
pub struct LimitCycle {
    pub section: Section,
    /// The relative error in the sensitivities that its first grid was made for.
    pub tol: f64,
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

/// A better place for a section, if `pass`, which is one period, has moved away from what it was placed for.
pub fn renewed(system: &System, old: &Section, pass: &Pass, is_near: bool) -> Option<Section> {
    let period = pass.orbit.period;
    let change = (period / old.period).max(old.period / period);
    let has_moved =
        pass.switched_at_section || change > PERIOD_CHANGE[usize::from(is_near)] || old.lag > MAX_LAG * period;
    let new = match old.mark {
        Mark::Flip { .. } => flips::renewed(system, &pass.orbit, old, has_moved),
        Mark::Level { .. } => levels::renewed(system, &pass.orbit, old, has_moved),
    };
    new.map(|new| Section { count: old.count, ..new })
}

/// The section with a shorter lag, if its mark came again before it was reached.
pub fn shortened(system: &System, old: &Section, missed: &Pass) -> Option<Section> {
    let passages = old.mark.passages(system, &missed.orbit);
    let interval = passages.get(old.count)?.time - passages.get(old.count - 1)?.time;
    Some(Section { lag: PLACE * interval, max_lag: MAX_LAG * interval, clearance: CLEARANCE * interval, ..*old })
}
