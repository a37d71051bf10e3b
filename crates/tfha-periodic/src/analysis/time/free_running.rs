//! The sensitivities of a limit cycle, at a fixed phase θ = t/T.
//!
//! The share ρ by which the period grows is one more unknown, which enters as a [`Dilation`]. Its equation is that the
//! pass ends on the Poincaré section. That leaves a solution which is pinned there. A multiple of T·dx/dt, which solves
//! the homogeneous equations, then moves the pin to the phase of the reference unknown's fundamental.

use crate::dae::Variation;
use crate::failure::Failure;
use crate::integrate::radau::WEIGHTS;
use crate::linalg::dense::{add_scaled, dot, largest};
use crate::measure::{Functional, Measure, Term, seed};
use crate::steady::LimitCycle;
use crate::sweep::{Closure, Column, Dilation, Gradient, Probe, Response, Seed, Sweeper, Weight};
use crate::tuning::autonomous::peaks::{EDGE_REACH, EDGE_STEPS, FAST_EDGE};

pub struct CycleClosure<'a> {
    sweeper: Sweeper<'a>,
    /// Of the return map.
    closure: &'a Closure<'a>,
    cycle: &'a LimitCycle,
    variations: &'a [&'a dyn Variation],
    /// For each parameter, the part of ρ that does not come through the start.
    own_changes: Vec<f64>,
    /// For each parameter, the multiple of T·dx/dt that keeps the phase.
    phase_shifts: Vec<f64>,
    /// For each parameter, ρ = d ln T/dp.
    pub period_changes: Vec<f64>,
}

impl<'a> CycleClosure<'a> {
    /// Finds the change of the period and of the phase for all parameters, by one adjoint each.
    pub fn new(
        sweeper: Sweeper<'a>,
        closure: &'a Closure<'a>,
        cycle: &'a LimitCycle,
        variations: &'a [&'a dyn Variation],
    ) -> Result<Self, Failure> {
        let delays = sweeper.backward(&[Probe { end: &[], seed: &cycle.delay }], variations)?;
        let own_changes = delays.iter().flat_map(|own| &own.by_parameter).map(|delay| delay / cycle.time).collect();
        let mut this = Self {
            sweeper,
            closure,
            cycle,
            variations,
            own_changes,
            phase_shifts: Vec::new(),
            period_changes: Vec::new(),
        };
        let phase = seed(sweeper.orbit, &Measure::Phase(1).read(sweeper.orbit, cycle.reference, None).functional);
        let mut solved = this.pinned_at_section(&[(&Seed::default(), 1.0), (&phase, 0.0)])?.into_iter();
        this.period_changes = solved.next().unwrap_or_default().0;
        let (phases, by_shift) = solved.next().unwrap_or_default();
        this.phase_shifts = phases.iter().map(|phase| -phase / by_shift).collect();
        Ok(this)
    }

    /// For each seed and its weight on ρ, the derivatives by the parameters, and that by a shift of T·dx/dt.
    fn pinned_at_section(&self, seeds: &[(&Seed, f64)]) -> Result<Vec<(Vec<f64>, f64)>, Failure> {
        let (sweeper, LimitCycle { row, flow, .. }) = (self.sweeper, self.cycle);
        let mut probes: Vec<Probe> = seeds.iter().map(|&(seed, _)| Probe { end: &[], seed }).collect();
        let open = sweeper.backward(&probes, &[&Dilation::new(sweeper.system)])?;
        let by_period: Vec<f64> = open.iter().zip(seeds).map(|(own, seed)| own.by_parameter[0] + seed.1).collect();
        let closing = |(open, &by_period): (&Gradient, &f64)| {
            let mut by_start = open.start.clone();
            add_scaled(&mut by_start, by_period, row);
            self.closure.solve_transposed(&by_start)
        };
        let ends: Vec<Vec<f64>> = open.iter().zip(&by_period).map(closing).collect();
        probes.iter_mut().zip(&ends).for_each(|(probe, end)| probe.end = end);
        let closed = sweeper.backward(&probes, self.variations)?.into_iter().enumerate().map(|(at, mut gradient)| {
            add_scaled(&mut gradient.by_parameter, dot(&ends[at], flow) + by_period[at], &self.own_changes);
            (gradient.by_parameter, dot(&open[at].start, flow))
        });
        Ok(closed.collect())
    }

    /// Adds to a `whole` seed what takes its `peaks` in a frame that moves with their edges.
    ///
    /// On a fast edge the sensitivity s is almost all the edge's delay times dx/dt, which is zero at a peak only to the
    /// grid's accuracy. The grid's own h = T·dx/dt has the same error, so the peak is read off s − h·⟨h, s⟩/⟨h, h⟩, with
    /// the products taken around it.
    pub fn follow_edges(&self, peaks: &Functional, whole: &mut Seed) -> Result<(), Failure> {
        let (orbit, shift) = (self.sweeper.orbit, [Column { start: &self.cycle.flow, variation: None }]);
        let step_of = |term: &Term| if let Term::Point { step, .. } = term { *step } else { 0 };
        let unknowns: Vec<usize> = peaks.iter().map(|&(unknown, _)| unknown).collect();
        let Some(flow) = (!peaks.is_empty()).then(|| self.sweeper.forward(&shift, &unknowns)).transpose()? else {
            return Ok(());
        };
        let mut first = 0;
        for peak in peaks.chunk_by(|a, b| a.0 == b.0 && step_of(&a.1).abs_diff(step_of(&b.1)) <= EDGE_STEPS) {
            let (unknown, middle, wave) = (peak[0].0, step_of(&peak[0].1), &flow[0].waves[first]);
            first += peak.len();
            let own = seed(orbit, &peak.to_vec());
            let on_delays = own.delays.iter().map(|&(event, weight)| weight * flow[0].delays[event]);
            let error: f64 = own.weights.iter().map(|own| own.value * wave[own.step][own.stage]).chain(on_delays).sum();
            let (time, reach) = (orbit.steps[middle].span.start, EDGE_REACH * orbit.period);
            let [early, late] =
                [-reach, reach].map(|own| orbit.steps.partition_point(|step| step.span.start < time + own));
            let around =
                early.min(middle.saturating_sub(EDGE_STEPS))..late.max(middle + EDGE_STEPS + 1).min(wave.len());
            let points =
                around.filter(|&step| !orbit.is_event_step(step)).flat_map(|step| [0, 1, 2].map(|stage| (step, stage)));
            let points: Vec<_> =
                points.map(|(step, stage)| (step, stage, WEIGHTS[stage] * orbit.steps[step].span.length())).collect();
            let level = orbit.steps[middle].stages(unknown)[2];
            let swing = largest(orbit.steps.iter().map(|step| step.stages(unknown)[2] - level)).1;
            // The second term keeps a slow waveform as it is.
            let square: f64 = points
                .iter()
                .map(|&(step, stage, time)| time * (wave[step][stage].powi(2) + (FAST_EDGE * swing).powi(2)))
                .sum();
            let weight = |&(step, stage, time): &(usize, usize, f64)| Weight {
                step,
                stage,
                unknown,
                value: -error * time * wave[step][stage] / square,
            };
            whole.weights.extend(points.iter().filter(|_| square > 0.0).map(weight));
        }
        whole.weights.sort_by_key(|weight| weight.step);
        Ok(())
    }

    /// Each seed's derivative by each parameter.
    pub fn adjoint(&self, seeds: &[Seed]) -> Result<Vec<Vec<f64>>, Failure> {
        let pinned = self.pinned_at_section(&seeds.iter().map(|seed| (seed, 0.0)).collect::<Vec<_>>())?;
        let shifted = pinned.into_iter().map(|(mut derivatives, by_shift)| {
            add_scaled(&mut derivatives, by_shift, &self.phase_shifts);
            derivatives
        });
        Ok(shifted.collect())
    }

    /// The periodic response to each parameter.
    pub fn direct(&self, observed: &[usize]) -> Result<Vec<Response>, Failure> {
        let (sweeper, flow, dilation) = (self.sweeper, &self.cycle.flow, Dilation::new(self.sweeper.system));
        let mut columns: Vec<_> =
            self.variations.iter().map(|&own| Column { start: &[], variation: Some(own) }).collect();
        let start = |(at, mut open): (usize, Response)| {
            add_scaled(&mut open.end, self.own_changes[at], flow);
            let mut start = self.closure.solve(&open.end);
            add_scaled(&mut start, self.phase_shifts[at], flow);
            start
        };
        let starts: Vec<_> = sweeper.forward(&columns, &[])?.into_iter().enumerate().map(start).collect();
        columns.iter_mut().zip(&starts).for_each(|(column, start)| column.start = start);
        columns.push(Column { start: &[], variation: Some(&dilation) });
        let mut responses = sweeper.forward(&columns, observed)?;
        let dilated = responses.pop().unwrap_or_default();
        for (response, &change) in responses.iter_mut().zip(&self.period_changes) {
            add_scaled(&mut response.delays, change, &dilated.delays);
            for (wave, dilated) in response.waves.iter_mut().zip(&dilated.waves) {
                add_scaled(wave.as_flattened_mut(), change, dilated.as_flattened());
            }
        }
        Ok(responses)
    }
}
