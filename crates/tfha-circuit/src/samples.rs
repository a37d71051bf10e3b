//! Makes a simulator's waveform into one of ours: the unknowns that it lacks, and the modes of the latches.

use tfha_periodic::{Dae, ModeKind, Point};

use crate::builder::Recipe;
use crate::part::{Part, Primitive, Scratch, Side};
use crate::{Circuit, Origin};

impl Part {
    /// Moves this part's latches to the pieces that hold `x`.
    fn settle(&self, kinds: &[ModeKind], time: f64, x: &[f64], modes: &mut [i32], scratch: &mut Scratch) {
        // Each round moves a table by one notch, or uncovers one more level of nested conditions.
        const MAX_ROUNDS: usize = 100_000;
        for primitive in self.primitives.iter().filter(|primitive| !primitive.discrete_modes.is_empty()) {
            for _ in 0..MAX_ROUNDS {
                primitive.evaluate_at(&Point { time, within: time, x, modes }, scratch);
                if !step_modes(primitive, kinds, modes, scratch) {
                    break;
                }
            }
        }
    }

    /// This part's share of f or q in one row.
    fn row(&self, row: usize, side: Side, at: &Point, scratch: &mut Scratch) -> f64 {
        let sign = |rows: crate::part::Pair| rows.ends().find(|&(end, _)| end == row).map_or(0.0, |(_, sign)| sign);
        let terms = self.linear.iter().filter(|term| term.side == side);
        let mut sum: f64 = terms.map(|term| sign(term.rows) * term.factor.value * term.input.read(at.x)).sum();
        for primitive in &self.primitives {
            for (index, output) in primitive.outputs.iter().enumerate() {
                if output.side == side && sign(output.rows) != 0.0 {
                    primitive.evaluate_at(at, scratch);
                    sum += sign(output.rows) * scratch.outputs[index].value;
                }
            }
        }
        sum
    }
}

/// Moves the first latch that is past an end, since later ones may depend on it. Tells whether there was one.
fn step_modes(primitive: &Primitive, kinds: &[ModeKind], modes: &mut [i32], scratch: &Scratch) -> bool {
    primitive.discrete_modes.clone().zip(&scratch.zero_crossings).any(|(discrete_mode, [lower, upper])| {
        let notches =
            |distance: f64| if kinds[discrete_mode] == ModeKind::Counter { (-distance).ceil() as i32 } else { 1 };
        let before = modes[discrete_mode];
        if lower.value < 0.0 {
            modes[discrete_mode] = before.saturating_sub(notches(lower.value));
        } else if upper.value < 0.0 {
            modes[discrete_mode] = before.saturating_add(notches(upper.value));
        }
        modes[discrete_mode] != before
    })
}

/// The derivative of samples, by a mean of the slopes on both sides that is exact for a parabola.
fn differentiate(times: &[f64], values: &[f64]) -> Vec<f64> {
    let side = |from: usize| {
        let width = times.get(from.checked_add(1)?)? - times[from];
        (width > 0.0).then(|| ((values[from + 1] - values[from]) / width, width))
    };
    let slope = |index: usize| match (side(index.wrapping_sub(1)), side(index)) {
        (Some((left, before)), Some((right, after))) => (left * after + right * before) / (before + after),
        (left, right) => left.or(right).map_or(0.0, |(slope, _)| slope),
    };
    (0..times.len()).map(slope).collect()
}

/// The running integral of samples, from zero.
fn integrate(times: &[f64], values: &[f64]) -> Vec<f64> {
    let steps = times.windows(2).zip(values.windows(2)).map(|(t, v)| (t[1] - t[0]) * (v[0] + v[1]) / 2.0);
    let sums = steps.scan(0.0, |sum, step| {
        *sum += step;
        Some(*sum)
    });
    [0.0].into_iter().chain(sums).collect()
}

impl Circuit {
    /// The modes whose pieces hold `x`. Hysteresis starts from `previous`, or from mode 0 where that is empty.
    pub fn modes_at(&self, time: f64, x: &[f64], previous: &[i32]) -> Vec<i32> {
        let kinds = &self.structure.discrete_modes;
        let mut modes = previous.to_vec();
        modes.resize(kinds.len(), 0);
        Scratch::with(|scratch| self.parts.iter().for_each(|part| part.settle(kinds, time, x, &mut modes, scratch)));
        modes
    }

    /// The part that an unknown other than a node voltage or a shared current belongs to.
    fn owner(&self, unknown: usize) -> usize {
        self.starts.partition_point(|start| start.unknown <= unknown).saturating_sub(1)
    }

    /// A part's share of one side of a row, along a waveform.
    fn along(&self, part: usize, row: usize, side: Side, times: &[f64], samples: &[Vec<f64>]) -> Vec<f64> {
        let (part, kinds) = (&self.parts[part], &self.structure.discrete_modes);
        let mut modes = vec![0; kinds.len()];
        Scratch::with(|scratch| {
            let value = |(&time, x): (&f64, &Vec<f64>)| {
                part.settle(kinds, time, x, &mut modes, scratch);
                part.row(row, side, &Point { time, within: time, x, modes: &modes }, scratch)
            };
            times.iter().zip(samples).map(value).collect()
        })
    }

    /// Computes derived unknowns from their own rows. A part makes the helpers of an inner expression after those of
    /// the outer one, so the last go first.
    fn derive(&self, unknowns: &[usize], times: &[f64], samples: &mut [Vec<f64>]) {
        for &index in unknowns.iter().rev() {
            let row = |side| self.along(self.owner(index), index, side, times, samples).into_iter();
            let values: Vec<f64> = match self.unknowns()[index].recipe {
                Recipe::Value => row(Side::Current).zip(&*samples).map(|(excess, x)| x[index] - excess).collect(),
                Recipe::Rate => differentiate(times, row(Side::Charge).as_slice()),
                Recipe::Integral => {
                    integrate(times, row(Side::Current).as_slice()).iter().map(|sum| -sum / self.period()).collect()
                }
                Recipe::Solved => continue,
            };
            samples.iter_mut().zip(values).for_each(|(x, value)| x[index] = value);
        }
    }

    /// No rawfile holds the constant of an integral, but the voltage of a source that depends on it tells it.
    /// `outer` are the helpers that may depend on the integral.
    fn fit_integral(&self, integral: usize, outer: &[usize], times: &[f64], samples: &mut [Vec<f64>]) {
        let part = self.owner(integral);
        let Some(&Some(branch)) = self.plan.branches.get(part) else { return };
        let mut excess_after = |shift: f64| {
            samples.iter_mut().for_each(|x| x[integral] += shift);
            self.derive(outer, times, samples);
            self.along(part, branch, Side::Current, times, samples).iter().sum::<f64>()
        };
        let (mut excess, mut shift) = (excess_after(0.0), 1.0);
        // The secant method, which is done after one step where the source is linear in the integral.
        for _ in 0..8 {
            let before = std::mem::replace(&mut excess, excess_after(shift));
            shift *= excess / (before - excess);
            if !shift.is_normal() {
                break;
            }
        }
    }

    /// Fills in the unknowns that are not `known`. `samples[i]` holds every unknown at the local time `times[i]`.
    /// Those that only a solver can find are set to zero.
    pub fn complete(&self, times: &[f64], samples: &mut [Vec<f64>], known: &[bool]) {
        let missing: Vec<usize> = (0..known.len()).filter(|&index| !known[index]).collect();
        for x in samples.iter_mut() {
            for &index in &missing {
                let origin = &self.unknowns()[index].origin;
                x[index] = if let Origin::Internal { beside: Some(beside), .. } = *origin { x[beside] } else { 0.0 };
            }
        }
        for own in missing.chunk_by(|&a, &b| self.owner(a) == self.owner(b)) {
            self.derive(own, times, samples);
            if let Some(first) = own.iter().position(|&index| self.unknowns()[index].recipe == Recipe::Integral) {
                self.fit_integral(own[first], &own[..first], times, samples);
            }
        }
    }
}
