//! 3×3 blocks, and the stages of several right-hand sides at once.

use super::simd::{Quad, Simd};

/// By rows.
pub type Block = [[f64; 3]; 3];
/// A block by columns, each with a zero after it, so that it fills a register.
pub type Columns = [Quad; 3];
/// One number for each of 4·`Q` right-hand sides.
pub type Lanes<const Q: usize> = [Quad; Q];
/// One unknown's three stages, for each four of them.
pub type Cell<const Q: usize> = [[Quad; 3]; Q];

pub const ZERO: Block = [[0.0; 3]; 3];

/// A multiple of the identity.
pub fn diagonal(value: f64) -> Block {
    [[value, 0.0, 0.0], [0.0, value, 0.0], [0.0, 0.0, value]]
}

#[inline(always)]
pub fn to_columns(&[[a, b, c], [d, e, f], [g, h, i]]: &Block) -> Columns {
    [[a, d, g, 0.0], [b, e, h, 0.0], [c, f, i, 0.0]]
}

#[inline(always)]
pub fn to_rows(&[[a, d, g, _], [b, e, h, _], [c, f, i, _]]: &Columns) -> Block {
    [[a, b, c], [d, e, f], [g, h, i]]
}

/// The three stages in a quad.
#[inline(always)]
pub fn stages(quad: &Quad) -> [f64; 3] {
    [quad[0], quad[1], quad[2]]
}

/// A row of a block, or of its transpose.
#[inline(always)]
pub fn row<const TRANSPOSED: bool>(block: &Columns, row: usize) -> [f64; 3] {
    if TRANSPOSED { stages(&block[row]) } else { [block[0][row], block[1][row], block[2][row]] }
}

pub fn product(left: &Block, right: &Block) -> Block {
    left.map(|[a, b, c]| [0, 1, 2].map(|column| a * right[0][column] + b * right[1][column] + c * right[2][column]))
}

pub fn subtract(target: &mut Block, amount: &Block) {
    target.as_flattened_mut().iter_mut().zip(amount.as_flattened()).for_each(|(target, amount)| *target -= amount);
}

#[inline(always)]
pub fn add_scaled<S: Simd, const Q: usize>(simd: S, target: &mut Lanes<Q>, factor: f64, amount: &Lanes<Q>) {
    for (target, amount) in target.iter_mut().zip(amount) {
        *target = simd.store(simd.mul_add(simd.splat(factor), simd.load(amount), simd.load(target)));
    }
}

/// The sum of the entries' magnitudes, which is NaN if one is.
pub fn size(block: &Block) -> f64 {
    block.as_flattened().iter().map(|entry| entry.abs()).sum()
}

/// The inverse, and whether the determinant is negative.
#[inline(always)]
pub fn inverse(block: &Block) -> Option<(Block, bool)> {
    let [[a, b, c], [d, e, f], [g, h, i]] = *block;
    let [first, second, third] = [e * i - f * h, f * g - d * i, d * h - e * g];
    let determinant = a * first + b * second + c * third;
    let scale = determinant.recip();
    let result = [
        [first * scale, (c * h - b * i) * scale, (b * f - c * e) * scale],
        [second * scale, (a * i - c * g) * scale, (c * d - a * f) * scale],
        [third * scale, (b * g - a * h) * scale, (a * e - b * d) * scale],
    ];
    (scale.is_finite() && determinant.is_finite()).then_some((result, determinant < 0.0))
}
