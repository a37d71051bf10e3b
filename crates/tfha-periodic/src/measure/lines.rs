//! Many Fourier coefficients of a piecewise cubic at once, in the time of a few FFTs.
//!
//! The period is cut into equal cells. Within each, exp(−iωt) is its Taylor series about the cell's middle, so that a
//! coefficient is a sum of FFTs of the cells' moments (Anderson and Dahleh, SIAM J. Sci. Comput. 17, 1996). Nothing is
//! sampled, so an edge that is far shorter than a cell does not alias.

use std::f64::consts::PI;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::wave::Wave;
use crate::integrate::{Orbit, radau};

/// With two cells to a cycle, the series is then good to 1e-7 of the lines nearby.
const TERMS: usize = 12;

/// Gauss and Legendre's eight points on the unit interval, each with its weight.
pub const GAUSS: [(f64, f64); 8] = [
    (0.019_855_071_751_231_88, 0.050_614_268_145_188_13),
    (0.101_666_761_293_186_63, 0.111_190_517_226_687_24),
    (0.237_233_795_041_835_5, 0.156_853_322_938_943_64),
    (0.408_282_678_752_175_1, 0.181_341_891_689_181),
    (0.591_717_321_247_825, 0.181_341_891_689_181),
    (0.762_766_204_958_164_5, 0.156_853_322_938_943_64),
    (0.898_333_238_706_813_4, 0.111_190_517_226_687_24),
    (0.980_144_928_248_768_1, 0.050_614_268_145_188_13),
];

/// A cubic in τ from 0 to 1, over a part of the period.
#[derive(Clone, Copy)]
pub struct Piece {
    /// In periods.
    pub start: f64,
    pub length: f64,
    pub terms: [f64; 4],
}

impl Piece {
    fn at(&self, tau: f64) -> f64 {
        let [a, b, c, d] = self.terms;
        a + tau * (b + tau * (c + tau * d))
    }

    /// The cells that it covers wholly, of so many in a period.
    fn whole_cells(&self, cells: f64) -> std::ops::Range<i64> {
        (self.start * cells).ceil() as i64..((self.start + self.length) * cells).floor() as i64
    }
}

/// A waveform as its steps' polynomials.
pub fn pieces(orbit: &Orbit, wave: &Wave) -> Vec<Piece> {
    let piece = |step: usize| {
        let (span, basis, points) = (orbit.steps[step].span, orbit.basis(step), wave.points(step));
        let mut terms = [0, 1, 2, 3].map(|power| radau::weigh_differences(basis.map(|own| own[power]), points));
        terms[0] = radau::weigh(basis.map(|own| own[0]), points);
        Piece { start: span.start / orbit.period, length: span.length() / orbit.period, terms }
    };
    (0..orbit.steps.len()).map(piece).collect()
}

/// The moments ∫ y·uʲ du, for u from −1 to 1 across a cell, of what lies in cells that no one piece covers.
fn shared_cells(pieces: &[Piece], cells: f64) -> Vec<(i64, [f64; TERMS])> {
    let mut shared: Vec<(i64, [f64; TERMS])> = Vec::new();
    for piece in pieces.iter().filter(|piece| piece.length > 0.0) {
        let (start, length, whole) = (piece.start * cells, piece.length * cells, piece.whole_cells(cells));
        let tau = |edge: i64| ((edge as f64 - start) / length).clamp(0.0, 1.0);
        let head = (whole.start - 1, 0.0, tau(whole.start));
        let tail = (whole.end.max(whole.start), tau(whole.end.max(whole.start)), 1.0);
        for (cell, from, to) in [head, tail].into_iter().filter(|(_, from, to)| to > from) {
            let mut moments = shared.pop_if(|last| last.0 == cell).map_or([0.0; TERMS], |last| last.1);
            for (node, weight) in GAUSS {
                let tau = from + node * (to - from);
                let u = 2.0 * (start - cell as f64 + tau * length) - 1.0;
                let mut term = 2.0 * weight * (to - from) * length * piece.at(tau);
                for moment in &mut moments {
                    *moment += term;
                    term *= u;
                }
            }
            shared.push((cell, moments));
        }
    }
    shared
}

/// Adds the moments of an even `order` and of the next, as real and imaginary parts, in the cells that a piece covers.
fn add_whole_cells(piece: &Piece, order: usize, table: &mut [Complex64]) {
    let (cells, [_, b, c, d]) = (table.len() as f64, piece.terms);
    let (whole, half) = (piece.whole_cells(cells), 0.5 / (piece.length * cells));
    let [even, next, last] = [1, 3, 5].map(|offset| 2.0 / (order + offset) as f64);
    let mut index = whole.start.rem_euclid(table.len() as i64) as usize;
    for cell in whole {
        let tau = (2.0 * (cell as f64 - piece.start * cells) + 1.0) * half;
        let (slope, bend) = ((b + tau * (2.0 * c + 3.0 * d * tau)) * half, (c + 3.0 * d * tau) * half * half);
        table[index] += Complex64::new(even * piece.at(tau) + next * bend, next * slope + last * d * half.powi(3));
        index = if index + 1 == table.len() { 0 } else { index + 1 };
    }
}

/// The coefficients (1/T)·∫ y·exp(−ikωt) dt, for k from 0 to `last`.
pub fn coefficients(pieces: &[Piece], last: usize) -> Vec<Complex64> {
    let power = (2 * last + 2).next_power_of_two().max(16);
    let cells = [5, 6].into_iter().map(|eighths| power / 8 * eighths).find(|&size| size > 2 * last).unwrap_or(power);
    let (shared, fft) = (shared_cells(pieces, cells as f64), FftPlanner::new().plan_fft_forward(cells));
    let (mut table, mut sums) = (vec![Complex64::ZERO; cells], vec![Complex64::ZERO; last + 1]);
    let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
    let angle = |harmonic: usize| PI * harmonic as f64 / cells as f64;
    // Horner's rule, two real transforms in each complex one.
    for order in (0..TERMS).step_by(2).rev() {
        table.fill(Complex64::ZERO);
        pieces.iter().for_each(|piece| add_whole_cells(piece, order, &mut table));
        for (cell, moments) in &shared {
            table[cell.rem_euclid(cells as i64) as usize] += Complex64::new(moments[order], moments[order + 1]);
        }
        fft.process_with_scratch(&mut table, &mut scratch);
        let [first, second] = [1, 2].map(|offset| ((order + offset) as f64).recip());
        for (harmonic, sum) in sums.iter_mut().enumerate() {
            let (own, mirror) = (table[harmonic], table[if harmonic == 0 { 0 } else { cells - harmonic }].conj());
            *sum = own + mirror - angle(harmonic) * first * (own - mirror + angle(harmonic) * second * *sum);
        }
    }
    let scale = 0.25 / cells as f64;
    sums.iter_mut().enumerate().for_each(|(harmonic, sum)| *sum *= Complex64::from_polar(scale, -angle(harmonic)));
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_in_uneven_pieces_has_its_closed_form_at_every_harmonic() {
        // x³ over one period, which starts late.
        let (delay, cuts) = (0.3217, [0.0, 1e-9, 0.013, 0.013_001, 0.5, 0.77, 1.0]);
        let piece = |ends: &[f64]| {
            let (x, length) = (ends[0], ends[1] - ends[0]);
            let terms = [x.powi(3), 3.0 * x * x * length, 3.0 * x * length * length, length.powi(3)];
            Piece { start: delay + x, length, terms }
        };
        let pieces: Vec<Piece> = cuts.windows(2).map(piece).collect();
        for last in [3, 300, 20_000] {
            let found = coefficients(&pieces, last);
            assert!((found[0].re - 0.25).abs() < 1e-12);
            for (harmonic, found) in found.iter().enumerate().skip(1) {
                let rate = Complex64::new(0.0, -2.0 * PI * harmonic as f64);
                let exact = (rate * delay).exp() * (1.0 / rate - 3.0 / rate.powi(2) + 6.0 / rate.powi(3));
                assert!((found / exact - 1.0).norm() < 1e-6, "{harmonic} of {last}: {found} against {exact}");
            }
        }
    }
}
