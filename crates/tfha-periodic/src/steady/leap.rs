//! How far to move the start of the next period.
//!
//! Far from the steady state, Newton's method is damped as time itself would damp it: with β = 1 − 1/N, solving with
//! I − β·M is an implicit step of N periods along the envelope. N = 1 is a plain transient, and N = ∞ is Newton.

use super::Monodromy;
use super::shooting::relative;
use crate::linear::dense::{self, largest};

/// The decimal logarithm of the N that stands for infinity. It keeps a neutral mode from making the step singular.
const LONGEST: f64 = 13.0;
/// The β of Newton's method itself.
pub const FULL: f64 = 1.0 - 1e-13;
/// The first and the largest reach that is allowed, in units of the unknowns' levels.
const RADII: [f64; 2] = [3.0, 100.0];

/// A step from the end of one pass to the start of the next.
pub struct Leap {
    pub beta: f64,
    /// How the end of the next pass should differ from the end of this one. The start differs from it by β times that.
    change: Vec<f64>,
    /// The part of the move that outlasts a period.
    lasting: Vec<f64>,
    /// Its largest entry, relative to the unknowns' levels.
    pub reach: f64,
}

impl Leap {
    fn new(monodromy: &Monodromy, gap: &[f64], levels: &[f64], decades: f64) -> Self {
        let beta = 1.0 - 10f64.powf(-decades);
        let change = monodromy.times(&monodromy.closure(beta).solve(gap));
        let lasting: Vec<f64> = monodromy.times(&change).iter().map(|entry| beta * entry).collect();
        Self { beta, change, reach: largest(relative(&lasting, levels)).1, lasting }
    }

    /// How the state unknowns are moved.
    pub fn shift(&self) -> Vec<f64> {
        self.change.iter().map(|change| self.beta * change).collect()
    }

    /// How far the `outcome` is from the prediction, as the further step that this calls for over the step taken.
    pub fn bend(&self, monodromy: &Monodromy, outcome: &[f64], levels: &[f64]) -> f64 {
        let miss: Vec<f64> = outcome.iter().zip(&self.change).map(|(outcome, change)| outcome - change).collect();
        let size = |vector: &[f64]| dense::norm(&relative(&monodromy.times(vector), levels).collect::<Vec<_>>());
        size(&monodromy.closure(self.beta).solve(&miss)) / size(&self.change).max(1e-9)
    }
}

/// Learns from each leap how far the next may go.
pub struct Throttle {
    radius: f64,
    /// How far each state unknown may move, in its own unit. The integrator of a saturated loop drifts straight on,
    /// past the narrow range in which the loop regulates; a leash that halves at each turn bisects its way there.
    leashes: Vec<f64>,
    /// The unknown that cut the last leap short, and how far it went.
    bound: Option<(usize, f64)>,
    /// Whether the last plan turned that unknown back.
    pub has_turned: bool,
}

impl Throttle {
    pub fn new(states: usize) -> Self {
        Self { radius: RADII[0], leashes: vec![f64::INFINITY; states], bound: None, has_turned: false }
    }

    /// The longest leap that is allowed.
    pub fn plan(&mut self, monodromy: &Monodromy, gap: &[f64], levels: &[f64]) -> Leap {
        let leap = |decades: f64| Leap::new(monodromy, gap, levels, decades);
        let full = leap(LONGEST);
        self.has_turned = false;
        if let Some((state, moved)) = self.bound.take() {
            self.has_turned = full.lasting[state] / moved < -0.9;
            self.leashes[state] = if self.has_turned { moved.abs() / 2.0 } else { 1.4 * self.leashes[state] };
        }
        let limits: Vec<f64> =
            levels.iter().zip(&self.leashes).map(|(level, leash)| leash.min(self.radius * level)).collect();
        let strain = |leap: &Leap| largest(relative(&leap.lasting, &limits));
        if strain(&full).1 <= 1.0 {
            return full;
        }
        let (mut best, mut low, mut high) = (leap(0.0), 0.0, LONGEST);
        for _ in 0..8 {
            let (middle, trial) = ((low + high) / 2.0, leap((low + high) / 2.0));
            if strain(&trial).1 <= 1.0 { (best, low) = (trial, middle) } else { high = middle }
        }
        if low < 0.5 {
            // Leashes that hold it to a transient have done their work.
            self.leashes.iter_mut().for_each(|leash| *leash *= 2.0);
        } else {
            let (state, _) = strain(&best);
            self.bound = Some((state, best.lasting[state]));
        }
        best
    }

    /// Takes note of a leap that was kept.
    pub fn keep(&mut self, leap: &Leap, bend: f64) {
        let wanted = match bend {
            ..0.25 => self.radius.max(4.0 * leap.reach),
            ..1.0 => self.radius,
            _ => 2.0 * self.radius,
        };
        self.radius = wanted.max(if leap.beta < 0.3 { 2.0 * self.radius } else { 0.0 }).min(RADII[1]);
    }

    /// Takes note of a leap that went too far.
    pub fn undo(&mut self, leap: &Leap, bend: f64) {
        (self.radius, self.bound) = (leap.reach * (0.5 / bend).clamp(0.1, 0.5), None);
    }
}
