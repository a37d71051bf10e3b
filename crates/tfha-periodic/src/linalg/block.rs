//! Arithmetic on 3×3 blocks, and on the stages of `W` right-hand sides at once.

#![expect(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler vectorises")]

use super::simd::vectorised;

pub type Block = [[f64; 3]; 3];
/// One unknown's three stages, in `W` lanes.
pub type Cell<const W: usize> = [[f64; W]; 3];

pub const ZERO: Block = [[0.0; 3]; 3];

/// A multiple of the identity.
pub fn diagonal(value: f64) -> Block {
    [[value, 0.0, 0.0], [0.0, value, 0.0], [0.0, 0.0, value]]
}

/// The block, or its transpose, times a cell. A block is itself a cell of three lanes.
#[inline(always)]
pub fn times<const W: usize, const TRANSPOSED: bool>(block: &Block, cell: &Cell<W>) -> Cell<W> {
    let mut result = [[0.0; W]; 3];
    for i in 0..3 {
        let [a, b, c] = if TRANSPOSED { [block[0][i], block[1][i], block[2][i]] } else { block[i] };
        for lane in 0..W {
            result[i][lane] = a * cell[0][lane] + b * cell[1][lane] + c * cell[2][lane];
        }
    }
    result
}

#[inline(always)]
pub fn product(left: &Block, right: &Block) -> Block {
    times::<3, false>(left, right)
}

#[inline(always)]
pub fn subtract<const W: usize>(target: &mut Cell<W>, amount: &Cell<W>) {
    for i in 0..3 {
        for lane in 0..W {
            target[i][lane] -= amount[i][lane];
        }
    }
}

#[inline(always)]
pub fn add_scaled<const W: usize>(target: &mut [f64; W], factor: f64, amount: &[f64; W]) {
    for lane in 0..W {
        target[lane] += factor * amount[lane];
    }
}

/// The sum of the entries' magnitudes, which is NaN if one is.
#[inline(always)]
pub fn size(block: &Block) -> f64 {
    let row = |[a, b, c]: [f64; 3]| a.abs() + b.abs() + c.abs();
    row(block[0]) + row(block[1]) + row(block[2])
}

/// The inverse, and whether the determinant is negative.
#[inline(always)]
pub fn inverse(block: &Block) -> Option<(Block, bool)> {
    let [[a, b, c], [d, e, f], [g, h, i]] = *block;
    let mut result = [
        [e * i - f * h, c * h - b * i, b * f - c * e],
        [f * g - d * i, a * i - c * g, c * d - a * f],
        [d * h - e * g, b * g - a * h, a * e - b * d],
    ];
    let determinant = a * result[0][0] + b * result[1][0] + c * result[2][0];
    let scale = determinant.recip();
    for row in 0..3 {
        for column in 0..3 {
            result[row][column] *= scale;
        }
    }
    (scale.is_finite() && determinant.is_finite()).then_some((result, determinant < 0.0))
}

/// Sets each cell's stages to multiples of the matching lanes.
pub fn fan_out<const W: usize>(factors: [f64; 3], lanes: &[[f64; W]], cells: &mut [Cell<W>]) {
    vectorised(
        #[inline(always)]
        || {
            for (cell, lanes) in cells.iter_mut().zip(lanes) {
                for stage in 0..3 {
                    for lane in 0..W {
                        cell[stage][lane] = factors[stage] * lanes[lane];
                    }
                }
            }
        },
    );
}

/// The transpose of [`fan_out`].
pub fn fan_in<const W: usize>(factors: [f64; 3], cells: &[Cell<W>], lanes: &mut [[f64; W]]) {
    vectorised(
        #[inline(always)]
        || {
            for (cell, lanes) in cells.iter().zip(lanes) {
                for lane in 0..W {
                    lanes[lane] = factors[0] * cell[0][lane] + factors[1] * cell[1][lane] + factors[2] * cell[2][lane];
                }
            }
        },
    );
}
