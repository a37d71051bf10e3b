//! Damps the Newton step of the shooting method, within a trust region.
//!
//! With r the periodicity residual and β = 1 − 1/N, the step (I − β·M)⁻¹·r is a backward Euler step of N periods along
//! the envelope (Kundert, White and Sangiovanni-Vincentelli, 1988). N = 1 is a plain transient, and N = ∞ is Newton.

use crate::linalg::dense::{self, largest, relative};
use crate::sweep::Monodromy;
use crate::tuning::damping;

/// A step from the end of one pass to the start of the next.
pub struct DampedStep {
    pub beta: f64,
    /// How the end of the next pass should differ from the end of this one. The start differs from it by β times that.
    change: Vec<f64>,
    /// The part of the move that outlasts a period.
    lasting: Vec<f64>,
    /// Its largest entry, relative to the unknowns' levels.
    pub norm: f64,
}

impl DampedStep {
    fn new(monodromy: &Monodromy, residual: &[f64], levels: &[f64], decades: f64) -> Self {
        let beta = if decades >= damping::MAX_DECADES { damping::UNDAMPED } else { 1.0 - 10f64.powf(-decades) };
        let change = monodromy.times(&monodromy.closure(beta).solve(residual));
        let lasting: Vec<f64> = monodromy.times(&change).iter().map(|entry| beta * entry).collect();
        Self { beta, change, norm: largest(relative(&lasting, levels)).1, lasting }
    }

    /// How the state unknowns are moved.
    pub fn shift(&self) -> Vec<f64> {
        self.change.iter().map(|change| self.beta * change).collect()
    }

    /// Whether it is hardly more than letting the circuit run.
    pub fn is_transient(&self) -> bool {
        self.beta < damping::TRANSIENT_BETA
    }

    /// The simplified Newton step that the `outcome` calls for, over the step taken (Deuflhard's monotonicity test).
    pub fn contraction(&self, monodromy: &Monodromy, outcome: &[f64], levels: &[f64]) -> f64 {
        let miss: Vec<f64> = outcome.iter().zip(&self.change).map(|(outcome, change)| outcome - change).collect();
        let size = |vector: &[f64]| dense::norm(&relative(&monodromy.times(vector), levels).collect::<Vec<_>>());
        size(&monodromy.closure(self.beta).solve(&miss)) / size(&self.change).max(damping::MIN_STEP_NORM)
    }
}

/// How far the next step may go.
pub struct TrustRegion {
    /// In units of the unknowns' levels.
    radius: f64,
    /// A further bound on each state unknown's move, in its own unit. The integrator of a saturated loop steps over
    /// the narrow range in which the loop regulates. Halving its bound at each reversal finds that range by bisection.
    bounds: Vec<f64>,
    /// The unknown that limited the last step, and how far it moved.
    limiting: Option<(usize, f64)>,
    /// Whether the last plan reversed that unknown.
    pub has_reversed: bool,
}

impl TrustRegion {
    pub fn new(states: usize) -> Self {
        Self { radius: damping::FIRST_RADIUS, bounds: vec![f64::INFINITY; states], limiting: None, has_reversed: false }
    }

    /// The longest step that is allowed, where log₁₀ N is at most `most`.
    pub fn plan_within(&mut self, monodromy: &Monodromy, residual: &[f64], levels: &[f64], most: f64) -> DampedStep {
        let step = |decades: f64| DampedStep::new(monodromy, residual, levels, decades);
        let full = step(most);
        self.has_reversed = false;
        if let Some((state, moved)) = self.limiting.take() {
            self.has_reversed = full.lasting[state] / moved < -damping::REVERSAL;
            self.bounds[state] =
                if self.has_reversed { moved.abs() / 2.0 } else { damping::BOUND_GROWTH * self.bounds[state] };
        }
        let limits: Vec<f64> =
            levels.iter().zip(&self.bounds).map(|(level, bound)| bound.min(self.radius * level)).collect();
        let usage = |step: &DampedStep| largest(relative(&step.lasting, &limits));
        if usage(&full).1 <= 1.0 {
            return full;
        }
        let (mut best, mut low, mut high) = (step(0.0), 0.0, most);
        for _ in 0..if monodromy.is_costly() { damping::COSTLY_BISECTIONS } else { damping::BISECTIONS } {
            let (middle, trial) = ((low + high) / 2.0, step((low + high) / 2.0));
            if usage(&trial).1 <= 1.0 { (best, low) = (trial, middle) } else { high = middle }
        }
        if low < damping::MIN_DECADES {
            self.bounds.iter_mut().for_each(|bound| *bound *= 2.0);
        } else {
            let (state, _) = usage(&best);
            self.limiting = Some((state, best.lasting[state]));
        }
        best
    }

    /// Takes note of a step that was kept.
    pub fn accept(&mut self, step: &DampedStep, contraction: f64) {
        let wanted = match contraction {
            ..damping::GOOD_CONTRACTION => self.radius.max(damping::EXPANSION * step.norm),
            ..1.0 => self.radius,
            _ => 2.0 * self.radius,
        };
        self.radius = wanted.max(if step.is_transient() { 2.0 * self.radius } else { 0.0 }).min(damping::MAX_RADIUS);
    }

    /// Takes note of a step that went too far.
    pub fn reject(&mut self, step: &DampedStep, contraction: f64) {
        let [least, most] = damping::SHRINKAGE;
        self.radius = step.norm * (damping::AIMED_CONTRACTION / contraction).clamp(least, most);
        self.limiting = None;
    }
}
