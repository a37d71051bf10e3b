//! A parameter's term in the linearised equations, ∂f/∂p + d/dt ∂q/∂p, at the samples and times the warp's speed.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::fourier::Fourier;
use super::grid::Grid;
use crate::dae::{Point, Variation};
use crate::integrate::{Orbit, Role, SegmentStart, Step};
use crate::measure::wave::{INNER, Wave};
use crate::tuning::harmonic::{FORCING_JUMP, FORCING_OVERSAMPLING};

/// Each row that the parameter touches, and the term's samples there.
pub type Forcing = Vec<(usize, Vec<f64>)>;

/// ∂f/∂p and ∂q/∂p, by row and then by point.
fn terms<'a>(variation: &dyn Variation, points: impl Iterator<Item = Point<'a>>) -> Vec<[Vec<f64>; 2]> {
    let rows = variation.rows().len();
    let (mut f, mut q, mut terms) = (vec![0.0; rows], vec![0.0; rows], vec![[Vec::new(), Vec::new()]; rows]);
    for point in points {
        variation.load(&point, &mut f, &mut q);
        for (row, [all_f, all_q]) in terms.iter_mut().enumerate() {
            all_f.push(f[row]);
            all_q.push(q[row]);
        }
    }
    terms
}

/// Each breakpoint of the sources, seen from before and then from after with the same unknowns.
fn breakpoint_sides(orbit: &Orbit) -> impl Iterator<Item = Point<'_>> {
    let breakpoints = orbit.steps.windows(2).filter(|pair| pair[1].role == Role::Starts(SegmentStart::Breakpoint));
    breakpoints.flat_map(|pair| [pair[0].point(2), Point { within: pair[1].span.at(0.5), ..pair[0].point(2) }])
}

/// The Fourier coefficients of a wave times the warp's speed, however narrow its features: its area is shared out
/// between the ends of fine cells, and that blur is then divided out.
fn coefficients(grid: &Grid, wave: &Wave) -> Vec<Complex64> {
    let (orbit, count) = (grid.orbit, FORCING_OVERSAMPLING * grid.count());
    let mut shares = vec![0.0; count];
    let cells = |time: f64| grid.warp.phase(time) * count as f64;
    for (index, Step { span, .. }) in orbit.steps.iter().enumerate() {
        // No step is half a turn long, so a fall is a new turn.
        let (start, end) = (cells(span.start), cells(span.end));
        let end = if end < start - count as f64 / 2.0 { end + count as f64 } else { end };
        let time = |at: f64| grid.warp.time(at / count as f64);
        let tau = |at: f64| (time(at) - time(start)) / (time(end) - time(start));
        for cell in start as usize..end.ceil() as usize {
            let (from, to) = (start.max(cell as f64), end.min(cell as f64 + 1.0));
            let half = (tau(to) - tau(from)) * span.length() * count as f64 / (2.0 * orbit.period);
            for at in INNER.map(|inner| from + inner * (to - from)).into_iter().filter(|_| half.is_finite()) {
                let area = wave.at(&orbit.stencil(index, tau(at))) * half;
                shares[cell % count] += area * (1.0 - (at - cell as f64));
                shares[(cell + 1) % count] += area * (at - cell as f64);
            }
        }
    }
    let mut found = Fourier::new(count).coefficients(shares);
    found.truncate(grid.harmonics() + 1);
    for (harmonic, value) in found.iter_mut().enumerate().skip(1) {
        let angle = PI * harmonic as f64 / count as f64;
        *value *= (angle / angle.sin()).powi(2);
    }
    found
}

/// A device's term is sampled where its Jacobian is, so that the two agree however sharp both are. A term that jumps
/// at a source's breakpoint, as a duty cycle's does, may lie wholly between two samples, and so it is integrated.
pub fn forcing(grid: &Grid, variation: &dyn Variation) -> Forcing {
    let jumps = |sides: &[f64]| sides.chunks(2).any(|pair| (pair[0] - pair[1]).abs() > FORCING_JUMP * pair[0].abs());
    let jumping: Vec<bool> = terms(variation, breakpoint_sides(grid.orbit)).iter().map(|[f, _]| jumps(f)).collect();
    let stages = grid.orbit.steps.iter().flat_map(|step| [0, 1, 2].map(|stage| step.point(stage)));
    let on_orbit = if jumping.contains(&true) { terms(variation, stages) } else { Vec::new() };
    let row = |(at, [mut f, q]): (usize, [Vec<f64>; 2])| {
        if jumping[at] {
            let wave = Wave { stages: on_orbit[at][0].as_chunks().0.to_vec(), impulses: Vec::new() };
            f = grid.fourier.samples(coefficients(grid, &wave));
        } else {
            f.iter_mut().zip(&grid.speeds).for_each(|(f, speed)| *f *= speed);
        }
        if q.iter().any(|&charge| charge != 0.0) {
            let flow = grid.fourier.coefficients(q).into_iter().zip(0..).map(|(q, k)| q * grid.rate(f64::from(k)));
            f.iter_mut().zip(grid.fourier.samples(flow)).for_each(|(f, flow)| *f += flow);
        }
        (variation.rows()[at], f)
    };
    terms(variation, grid.points()).into_iter().enumerate().map(row).collect()
}
