//! The operator against the assembled matrix, and against its own transpose.

#[path = "../../../tests/periodic/systems.rs"]
#[expect(dead_code, reason = "the integration tests use the rest")]
mod systems;

use std::array::from_fn;

use num_complex::Complex64;

use super::grid::Grid;
use super::harmonic_matrix;
use super::lanes::{LANES, Lanes};
use super::operator::Operator;
use super::preconditioner::Preconditioner;
use super::solve::swings;
use super::warp::TimeWarp;
use crate::dae::System;
use crate::integrate::Orbit;
use crate::steady::{Start, Steady};

const HARMONICS: usize = 7;

fn with_operator(
    model: &systems::Model,
    warp: fn(&Orbit) -> TimeWarp,
    test: impl Fn(&System, &Steady, &Grid, &Operator),
) {
    let system = System::new(model).unwrap();
    let steady = Steady::find(&system, Start::OperatingPoint(Vec::new()), 1e-6).unwrap().halved(&system).unwrap();
    let warp = warp(steady.orbit());
    let (grid, sizes) = (Grid::new(steady.orbit(), &warp, HARMONICS), swings(&system, steady.orbit()));
    let preconditioner = Preconditioner::new(&system, &grid, &sizes).unwrap();
    test(&system, &steady, &grid, &Operator::new(&grid, &preconditioner, &sizes));
}

#[test]
fn the_fft_operator_is_the_assembled_matrix() {
    with_operator(
        &systems::cubic(),
        |orbit| TimeWarp::even(orbit.period),
        |system, steady, grid, operator| {
            let size = system.size();
            // The Jacobians reach harmonic 2, so the product with these stays within the grid's.
            let coefficient = |unknown: usize, harmonic: usize| match harmonic {
                0 => Complex64::ONE,
                _ if harmonic + 2 <= HARMONICS => Complex64::cis((3 * harmonic + unknown) as f64),
                _ => Complex64::ZERO,
            };
            let mut vector = operator.zeros();
            for unknown in 0..size {
                let samples = grid.fourier.samples((0..=HARMONICS).map(|harmonic| coefficient(unknown, harmonic)));
                vector.chunks_mut(size).zip(samples).for_each(|(sample, value)| sample[unknown][1] = value);
            }
            operator.jacobian::<false>(&mut vector, &mut operator.zeros());

            let two_sided = |index: usize, own: &dyn Fn(usize, usize) -> Complex64| {
                let value = own(index % size, (index / size).abs_diff(HARMONICS));
                if index / size < HARMONICS { value.conj() } else { value }
            };
            let by_fft = |row: usize, k: usize| grid.fourier.coefficients(vector.chunks(size).map(|at| at[row][1]))[k];
            let matrix = harmonic_matrix(system, steady, HARMONICS).unwrap();
            assert_eq!(matrix.rows(), grid.count() * size);
            for (index, row) in matrix.outer_iterator().enumerate() {
                let product: Complex64 =
                    row.iter().map(|(column, entry)| entry * two_sided(column, &coefficient)).sum();
                let wanted = two_sided(index, &by_fft);
                assert!((product - wanted).norm() < 1e-6, "row {index}: {product} is not {wanted}");
            }
        },
    );
}

#[test]
fn the_transposes_are_exact() {
    for model in [systems::cubic(), systems::rectifier(), systems::ladder(5)] {
        with_operator(&model, TimeWarp::following, |_, _, _, operator| {
            let noise = |seed: usize| -> Vec<Lanes> {
                let value = |at: usize, lane: usize| (((at * LANES + lane + seed) as f64).powi(2)).sin();
                (0..operator.zeros().len()).map(|at| from_fn(|lane| value(at, lane))).collect()
            };
            let (v, w, mut spare) = (noise(1), noise(1000), [operator.zeros(), operator.zeros()]);
            let [mut jv, mut jw, mut bv, mut bw] = [&v, &w, &v, &w].map(Vec::clone);
            operator.jacobian::<false>(&mut jv, &mut spare[0]);
            operator.jacobian::<true>(&mut jw, &mut spare[0]);
            operator.apply::<false>(&mut bv, &mut spare);
            operator.apply::<true>(&mut bw, &mut spare);
            for (lane, (image, transposed)) in (0..LANES).flat_map(|lane| [(lane, (&jv, &jw)), (lane, (&bv, &bw))]) {
                let dot = |a: &[Lanes], b: &[Lanes]| a.iter().zip(b).map(|(a, b)| a[lane] * b[lane]).sum::<f64>();
                let size = (dot(image, image) * dot(&w, &w)).sqrt();
                assert!((dot(image, &w) - dot(&v, transposed)).abs() < 1e-12 * size);
            }
        });
    }
}
