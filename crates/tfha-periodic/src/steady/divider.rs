//! Tells a circuit that divides its clock from one whose orbit is unstable.
//!
//! Both repeat only after several periods. But a flip-flop rises and falls at the same phase of its clock, whatever
//! the analogue unknowns do, where a modulator that skips a pulse is set by the clock and reset by a waveform.

use crate::dae::{ModeKind, System};
use crate::failure::Failure;
use crate::integrate::Pass;
use crate::tuning::autonomous::divider::{MAX_RATIO, PATIENCE, SAME_PHASE};

/// What one discrete mode did in some periods.
#[derive(Clone, Default)]
struct History {
    /// Its value at the end of each period.
    ends: Vec<i32>,
    /// The times in the period at which it fell, and at which it rose.
    phases: [Vec<f64>; 2],
}

impl History {
    fn is_clocked(&self, system: &System) -> bool {
        let is_same = |a: f64, b: f64| {
            let apart = (a - b).rem_euclid(system.period());
            apart.min(system.period() - apart) < SAME_PHASE * system.cycle
        };
        let has_likes = |own: &[f64], others: &[f64]| own.iter().all(|&a| others.iter().any(|&b| is_same(a, b)));
        let [falls, rises] = &self.phases;
        self.ends.iter().any(|end| *end != self.ends[0]) && has_likes(falls, rises) && has_likes(rises, falls)
    }

    fn repeats_after(&self, periods: usize) -> bool {
        self.ends.iter().zip(&self.ends[periods..]).all(|(a, b)| a == b)
    }
}

/// Lets the circuit run on from `start`, a period for each call of `next`. Gives the number of periods after which its
/// clocked modes repeat, if that is more than one.
pub fn division(
    system: &System,
    start: &Pass,
    next: impl Fn(&Pass) -> Result<Pass, Failure>,
) -> Result<Option<usize>, Failure> {
    let _span = tracing::debug_span!("divider").entered();
    let kinds = &system.dae.structure().discrete_modes;
    let mut histories = vec![History::default(); kinds.len()];
    // The first period is left out, since it follows a step of Newton's method.
    let mut pass = next(start)?;
    for periods in 1..=2 * MAX_RATIO + 1 {
        pass = next(&pass)?;
        for (at, history) in histories.iter_mut().enumerate().filter(|(at, _)| kinds[*at] == ModeKind::Jump) {
            history.ends.push(pass.end.modes[at]);
            for steps in pass.orbit.steps.windows(2).filter(|steps| steps[0].modes[at] != steps[1].modes[at]) {
                history.phases[usize::from(steps[1].modes[at] > steps[0].modes[at])].push(steps[1].span.start);
            }
        }
        let clocked: Vec<_> = histories.iter().filter(|history| history.is_clocked(system)).collect();
        // A mode that has flipped only once may be a slow stage of the divider.
        let is_pending = histories.iter().any(|own| own.phases.iter().map(Vec::len).sum::<usize>() == 1);
        let repeats = |&ratio: &usize| clocked.iter().all(|history| history.repeats_after(ratio));
        let ratio = (2..=(periods - 1) / 2).find(repeats).filter(|_| !clocked.is_empty());
        if (ratio.is_some() && !is_pending) || (periods >= PATIENCE && (ratio.is_some() || clocked.is_empty())) {
            return Ok(ratio);
        }
    }
    Ok(None)
}
