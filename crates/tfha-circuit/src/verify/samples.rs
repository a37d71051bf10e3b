//! Makes a simulator's waveform into one of ours: the unknowns that it lacks, and the discrete modes.

use tfha_periodic::{ModeKind, Point};

use crate::assemble::Equations;
use crate::mna::{Definition, Origin, Part, PartId, Primitive, Scratch, Side, UnknownId};

/// Each round moves a table by one piece, or uncovers one more level of nested conditions.
const MAX_ROUNDS: usize = 100_000;
const MAX_SECANT_STEPS: usize = 8;

/// Moves a part's discrete modes to the pieces that hold `x`.
fn settle(part: &Part, kinds: &[ModeKind], time: f64, x: &[f64], modes: &mut [i32], scratch: &mut Scratch) {
    for primitive in part.primitives.iter().filter(|primitive| !primitive.discrete_modes.is_empty()) {
        for _ in 0..MAX_ROUNDS {
            primitive.evaluate_at(&Point { time, within: time, x, modes }, scratch);
            if !step_modes(primitive, kinds, modes, scratch) {
                break;
            }
        }
    }
}

/// Moves the first discrete mode that is past an end, since later ones may depend on it. Tells whether there was one.
fn step_modes(primitive: &Primitive, kinds: &[ModeKind], modes: &mut [i32], scratch: &Scratch) -> bool {
    primitive.discrete_modes.clone().zip(&scratch.zero_crossings).any(|(discrete_mode, [lower, upper])| {
        let pieces =
            |distance: f64| if kinds[discrete_mode] == ModeKind::Counter { (-distance).ceil() as i32 } else { 1 };
        let before = modes[discrete_mode];
        if lower.value < 0.0 {
            modes[discrete_mode] = before.saturating_sub(pieces(lower.value));
        } else if upper.value < 0.0 {
            modes[discrete_mode] = before.saturating_add(pieces(upper.value));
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

/// The modes whose pieces hold `x`. Hysteresis starts from `previous`, or from mode 0 where that is empty.
pub fn modes_at(equations: &Equations, time: f64, x: &[f64], previous: &[i32]) -> Vec<i32> {
    let kinds = &equations.structure.discrete_modes;
    let mut modes = previous.to_vec();
    modes.resize(kinds.len(), 0);
    Scratch::with(|scratch| equations.parts.iter().for_each(|part| settle(part, kinds, time, x, &mut modes, scratch)));
    modes
}

/// The part that an unknown other than a node voltage or a shared current belongs to.
fn owner(equations: &Equations, unknown: usize) -> PartId {
    PartId::new(equations.starts.raw.partition_point(|start| start.unknown <= unknown).saturating_sub(1))
}

/// A part's share of one side of a row, along a waveform.
fn along(equations: &Equations, part: PartId, row: usize, side: Side, times: &[f64], samples: &[Vec<f64>]) -> Vec<f64> {
    let (part, kinds) = (&equations.parts[part], &equations.structure.discrete_modes);
    let mut modes = vec![0; kinds.len()];
    Scratch::with(|scratch| {
        let value = |(&time, x): (&f64, &Vec<f64>)| {
            settle(part, kinds, time, x, &mut modes, scratch);
            part.row(row, side, &Point { time, within: time, x, modes: &modes }, scratch)
        };
        times.iter().zip(samples).map(value).collect()
    })
}

/// Computes derived unknowns from their own rows. A part makes the unknowns of an inner expression after those of
/// the outer one, so the last go first.
fn derive(equations: &Equations, unknowns: &[usize], times: &[f64], samples: &mut [Vec<f64>]) {
    for &index in unknowns.iter().rev() {
        let row = |side| along(equations, owner(equations, index), index, side, times, samples).into_iter();
        let values: Vec<f64> = match equations.unknowns[index].definition {
            Definition::Value => row(Side::Current).zip(&*samples).map(|(excess, x)| x[index] - excess).collect(),
            Definition::Rate => differentiate(times, row(Side::Charge).as_slice()),
            Definition::Integral => integrate(times, row(Side::Current).as_slice())
                .iter()
                .map(|sum| -sum / equations.plan.timing.period)
                .collect(),
            Definition::Solved => continue,
        };
        samples.iter_mut().zip(values).for_each(|(x, value)| x[index] = value);
    }
}

/// No rawfile holds the constant of an integral, but the voltage of a source that depends on it tells it.
/// `outer` are the unknowns that may depend on the integral.
fn fit_integral(equations: &Equations, integral: usize, outer: &[usize], times: &[f64], samples: &mut [Vec<f64>]) {
    let part = owner(equations, integral);
    let Some(branch) = equations.plan.branch(part).and_then(UnknownId::index) else { return };
    let mut excess_after = |shift: f64| {
        samples.iter_mut().for_each(|x| x[integral] += shift);
        derive(equations, outer, times, samples);
        along(equations, part, branch, Side::Current, times, samples).iter().sum::<f64>()
    };
    let (mut excess, mut shift) = (excess_after(0.0), 1.0);
    // The secant method, which is done after one step where the source is linear in the integral.
    for _ in 0..MAX_SECANT_STEPS {
        let before = std::mem::replace(&mut excess, excess_after(shift));
        shift *= excess / (before - excess);
        if !shift.is_normal() {
            break;
        }
    }
}

/// Fills in the unknowns that are not `known`. `samples[i]` holds every unknown at the local time `times[i]`.
/// Those that only a solver can find are set to zero.
pub fn complete(equations: &Equations, times: &[f64], samples: &mut [Vec<f64>], known: &[bool]) {
    let missing: Vec<usize> = (0..known.len()).filter(|&index| !known[index]).collect();
    for x in samples.iter_mut() {
        for &index in &missing {
            let origin = &equations.unknowns[index].origin;
            x[index] = if let Origin::Internal { beside: Some(beside), .. } = *origin { x[beside] } else { 0.0 };
        }
    }
    for own in missing.chunk_by(|&a, &b| owner(equations, a) == owner(equations, b)) {
        derive(equations, own, times, samples);
        if let Some(first) = own.iter().position(|&index| equations.unknowns[index].definition == Definition::Integral)
        {
            fit_integral(equations, own[first], &own[..first], times, samples);
        }
    }
}
