//! The three-stage Radau IIA scheme: L-stable, of order five, and collocating at the end of each step
//! (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.5).
//!
//! A step's polynomial runs through its start and its three stages, at fractions τ of the step.

const ROOT_SIX: f64 = 2.449_489_742_783_178;

/// Where the stages lie.
pub const NODES: [f64; 3] = [(4.0 - ROOT_SIX) / 10.0, (4.0 + ROOT_SIX) / 10.0, 1.0];
/// The stages' quadrature weights.
pub const WEIGHTS: [f64; 3] = [(16.0 - ROOT_SIX) / 36.0, (16.0 + ROOT_SIX) / 36.0, 1.0 / 9.0];

/// For the start and each stage, the coefficients of 1, τ, τ² and τ³ in its Lagrange polynomial.
pub type Basis = [[f64; 4]; 4];

/// Through the start and the stages.
pub const CUBIC: Basis = lagrange(0);
/// Through the stages alone, for a step whose start is on the other side of a jump.
pub const QUADRATIC: Basis = lagrange(1);

/// Row i gives the slope at stage i, per unit τ, from the stages' differences to the start.
pub const SLOPES: [[f64; 3]; 3] = {
    let mut rows = [[0.0; 3]; 3];
    let mut stage = 0;
    while stage < 3 {
        let [_, first, second, third] = slopes(&CUBIC, NODES[stage]);
        rows[stage] = [first, second, third];
        stage += 1;
    }
    rows
};

const fn lagrange(first: usize) -> Basis {
    let points = [0.0, NODES[0], NODES[1], NODES[2]];
    let mut basis = [[0.0; 4]; 4];
    let mut own = first;
    while own < 4 {
        let mut terms = [1.0, 0.0, 0.0, 0.0];
        let mut other = first;
        while other < 4 {
            if other != own {
                let ([a, b, c, d], root, distance) = (terms, points[other], points[own] - points[other]);
                terms = [
                    -root * a / distance,
                    (a - root * b) / distance,
                    (b - root * c) / distance,
                    (c - root * d) / distance,
                ];
            }
            other += 1;
        }
        basis[own] = terms;
        own += 1;
    }
    basis
}

/// The weights that give a polynomial's value at τ.
pub fn values(basis: &Basis, tau: f64) -> [f64; 4] {
    basis.map(|[a, b, c, d]| a + tau * (b + tau * (c + tau * d)))
}

/// The weights that give a polynomial's slope at τ, per unit τ.
pub const fn slopes(basis: &Basis, tau: f64) -> [f64; 4] {
    let mut weights = [0.0; 4];
    let mut point = 0;
    while point < 4 {
        let [_, b, c, d] = basis[point];
        weights[point] = b + tau * (2.0 * c + tau * 3.0 * d);
        point += 1;
    }
    weights
}

/// Applies weights that sum to zero, without the rounding that a large common value would bring.
#[inline]
pub fn weigh_differences(weights: [f64; 4], [a, b, c, last]: [f64; 4]) -> f64 {
    weights[0] * (a - last) + weights[1] * (b - last) + weights[2] * (c - last)
}

/// Applies weights that sum to one, likewise.
#[inline]
pub fn weigh(weights: [f64; 4], points: [f64; 4]) -> f64 {
    points[3] + weigh_differences(weights, points)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scheme_is_exact_for_polynomials_of_its_order() {
        let quartic: f64 = NODES.iter().zip(WEIGHTS).map(|(node, weight)| weight * node.powi(4)).sum();
        assert!((quartic - 0.2).abs() < 1e-15);
        for (row, node) in SLOPES.iter().zip(NODES) {
            let slope: f64 = row.iter().zip(NODES).map(|(weight, at)| weight * at.powi(3)).sum();
            assert!((slope - 3.0 * node * node).abs() < 1e-13);
        }
        let squares = [99.0, NODES[0].powi(2), NODES[1].powi(2), 1.0];
        assert!((weigh(values(&QUADRATIC, 0.3), squares) - 0.09).abs() < 1e-14);
    }
}
