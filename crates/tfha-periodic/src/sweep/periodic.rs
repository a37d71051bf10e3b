//! Periodic solutions of the linearised steps. A sweep from zero ends at some e, and the periodic start is (I − M)⁻¹·e.
//!
//! Where M is only that of a nearby orbit, the start is found by defect correction: each further sweep measures what
//! is left of the mismatch, and the same M corrects it. If that is slow or costly, this orbit's own M is built.

use std::sync::OnceLock;

use super::monodromy::Monodromy;
use super::range::{COLUMNS, Transition};
use super::sweeper::{BATCH, Sweeper};
use super::vectors::{Column, Mixture, Probe, Response, Seed};
use crate::dae::Variation;
use crate::failure::Failure;
use crate::linalg::dense::{add_scaled, dot, largest, over, times};
use crate::tuning::monodromy::{CORRECTION_SWEEPS, MIN_TAIL_COLUMNS, SLOW_CORRECTION, TAIL_NEGLIGIBLE, TAIL_PARTS};

pub struct Periodic<'a> {
    pub sweeper: Sweeper<'a>,
    given: &'a Monodromy,
    /// If `given` is not this orbit's own: each unknown's size, and the relative error that a start may have.
    inherited: Option<(Vec<f64>, f64)>,
    own: OnceLock<Monodromy>,
}

impl<'a> Periodic<'a> {
    pub fn new(sweeper: Sweeper<'a>, given: &'a Monodromy, inherited: Option<(Vec<f64>, f64)>) -> Self {
        Self { sweeper, given, inherited, own: OnceLock::new() }
    }

    /// This orbit's own monodromy matrix.
    pub fn monodromy(&self) -> Result<&Monodromy, Failure> {
        let Some((sizes, error)) = &self.inherited else { return Ok(self.given) };
        if let Some(own) = self.own.get() {
            return Ok(own);
        }
        let own = Monodromy::new(self.sweeper, sizes, Some((self.given, *error)))?;
        Ok(self.own.get_or_init(|| own))
    }

    /// The periodic starts of some columns. `sweep` gives the ends that starts lead to, and `open` are those from zero.
    fn starts(
        &self,
        open: Vec<Vec<f64>>,
        is_transposed: bool,
        sweep: impl Fn(&[Vec<f64>]) -> Result<Vec<Vec<f64>>, Failure>,
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let close = |monodromy: &Monodromy, mismatches: &[Vec<f64>]| {
            let closure = monodromy.closure(1.0);
            let solve = |own: &Vec<f64>| if is_transposed { closure.solve_transposed(own) } else { closure.solve(own) };
            mismatches.iter().map(solve).collect::<Vec<_>>()
        };
        let is_cheaper = CORRECTION_SWEEPS * open.len().next_multiple_of(BATCH) < self.given.columns();
        if let Some((_, allowed)) = self.inherited.as_ref().filter(|_| is_cheaper && self.own.get().is_none()) {
            let (mut starts, mut last) = (close(self.given, &open), 1.0);
            loop {
                let mut mismatches = sweep(&starts)?;
                mismatches.iter_mut().zip(&starts).for_each(|(end, start)| add_scaled(end, -1.0, start));
                let corrections = close(self.given, &mismatches);
                let size = |vector: &[f64]| self.given.norm(vector, is_transposed);
                let shares = corrections.iter().zip(&starts).map(|(own, start)| size(own) / size(start).max(1e-300));
                let share = largest(shares).1;
                starts.iter_mut().zip(&corrections).for_each(|(start, own)| add_scaled(start, 1.0, own));
                if share * share <= allowed * last {
                    return Ok(starts);
                } else if share > SLOW_CORRECTION * last {
                    break;
                }
                last = share;
            }
        }
        Ok(close(self.monodromy()?, &open))
    }

    /// The periodic responses from a sweep that takes the starts and the unknowns to observe.
    fn responses(
        &self,
        count: usize,
        open: Option<Vec<Vec<f64>>>,
        observed: &[usize],
        sweep: impl Fn(&[Vec<f64>], &[usize]) -> Result<Vec<Response>, Failure>,
    ) -> Result<Vec<Response>, Failure> {
        let ends = |starts: &[Vec<f64>]| Ok(sweep(starts, &[])?.into_iter().map(|response| response.end).collect());
        let open = open.map_or_else(|| ends(&vec![Vec::new(); count]), Ok)?;
        sweep(&self.starts(open, false, ends)?, observed)
    }

    /// Where many parameters' sweeps from zero would end, by sweeping only the last few steps. All that comes before
    /// those lies in their range, and one adjoint for each vector of that range finds every parameter's share of it.
    fn ends_by_tail(&self, variations: &[&dyn Variation]) -> Result<Option<Vec<Vec<f64>>>, Failure> {
        let (sweeper, sizes, steps) = (self.sweeper, self.given.sizes(), &self.sweeper.orbit.steps);
        let is_quiet = |&first: &usize| (first - 1..=first).all(|step| !sweeper.orbit.is_part_of_jump(step));
        let first = (1..steps.len() - steps.len() / TAIL_PARTS).rev().find(is_quiet);
        let Some(first) = first.filter(|&first| variations.len() >= MIN_TAIL_COLUMNS && 2 * first > steps.len()) else {
            return Ok(None);
        };
        let tail = Transition { sweeper, first, sizes };
        let Some(basis) = tail.range(COLUMNS, variations.len() / 2, TAIL_NEGLIGIBLE)? else { return Ok(None) };
        let (weights, seed): (Vec<_>, _) = (basis.iter().map(|vector| over(vector, sizes)).collect(), Seed::default());
        let probes: Vec<_> = weights.iter().map(|end| Probe { end, seed: &seed }).collect();
        let shares = sweeper.backward(&probes, variations)?;
        let columns: Vec<_> = variations.iter().map(|&own| Column { start: &[], variation: Some(own) }).collect();
        let end = |(parameter, response): (usize, Response)| {
            let mut end = over(&response.end, sizes);
            for (vector, shares) in basis.iter().zip(&shares) {
                let missing = shares.by_parameter[parameter] - dot(vector, &end);
                add_scaled(&mut end, missing, vector);
            }
            times(&end, sizes)
        };
        Ok(Some(sweeper.forward_from(first, &columns, &[])?.into_iter().enumerate().map(end).collect()))
    }

    /// The periodic response to each parameter.
    pub fn direct(&self, variations: &[&dyn Variation], observed: &[usize]) -> Result<Vec<Response>, Failure> {
        self.responses(variations.len(), self.ends_by_tail(variations)?, observed, |starts, observed| {
            let columns = starts.iter().zip(variations).map(|(start, &own)| Column { start, variation: Some(own) });
            self.sweeper.forward(&columns.collect::<Vec<_>>(), observed)
        })
    }

    /// The periodic response to each mixture of all parameters, which is given by their weights.
    pub fn mixed(
        &self,
        weights: &[Vec<f64>],
        variations: &[&dyn Variation],
        observed: &[usize],
    ) -> Result<Vec<Response>, Failure> {
        self.responses(weights.len(), None, observed, |starts, observed| {
            let mixtures: Vec<_> =
                starts.iter().zip(weights).map(|(start, weights)| Mixture { start, weights }).collect();
            self.sweeper.forward_mixed(&mixtures, variations, observed)
        })
    }

    /// For each seed, the weights on the state unknowns at the end that make its adjoint periodic.
    pub fn adjoint_ends(&self, seeds: &[Seed]) -> Result<Vec<Vec<f64>>, Failure> {
        let sweep = |ends: &[Vec<f64>]| {
            Ok(self.sweeper.backward(&probes(ends, seeds), &[])?.into_iter().map(|gradient| gradient.start).collect())
        };
        self.starts(sweep(&vec![Vec::new(); seeds.len()])?, true, sweep)
    }

    /// Each seed's derivative by each parameter.
    pub fn adjoint(&self, seeds: &[Seed], variations: &[&dyn Variation]) -> Result<Vec<Vec<f64>>, Failure> {
        let gradients = self.sweeper.backward(&probes(&self.adjoint_ends(seeds)?, seeds), variations)?;
        Ok(gradients.into_iter().map(|gradient| gradient.by_parameter).collect())
    }
}

fn probes<'a>(ends: &'a [Vec<f64>], seeds: &'a [Seed]) -> Vec<Probe<'a>> {
    ends.iter().zip(seeds).map(|(end, seed)| Probe { end, seed }).collect()
}
