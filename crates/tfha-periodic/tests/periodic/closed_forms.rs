//! Sensitivities that are known exactly, which pins their sign and phase.

use std::f64::consts::TAU;

use num_complex::Complex64;
use tfha_periodic::{Method, Side};

use crate::systems::{self, C, EDGE, FALL, L, Model, R};
use crate::{EVERY_WAY, SAMPLES, WAVEFORM, ask, converged, derivatives, distance};

fn times() -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(|at| at as f64 / SAMPLES as f64)
}

/// The samples of a sum of harmonics, given each one's phasor as a function of jkω.
fn waveform(harmonics: &[f64], phasor: impl Fn(Complex64) -> Complex64) -> Vec<f64> {
    let rates = || harmonics.iter().map(|harmonic| Complex64::new(0.0, TAU * harmonic));
    times().map(|time| rates().map(|s| (phasor(s) * (s * time).exp()).re).sum()).collect()
}

fn check(model: &Model, output: &[f64], wanted: &[Vec<f64>]) {
    // The time method's adjoint takes a solve for each point of a waveform, and is checked on a coarser grid.
    for way in EVERY_WAY.into_iter().filter(|&way| way != (Method::Time, Side::Adjoint)) {
        let answer = converged(model, &WAVEFORM, 1e-9, way);
        assert!(distance(&answer.outcomes[0].curve.values, output) < 1e-9, "{way:?}");
        for (knob, (found, wanted)) in derivatives(&answer).zip(wanted).enumerate() {
            assert!(distance(found, wanted) < 1e-9, "{way:?}, knob {knob}: {:e}", distance(found, wanted));
        }
    }
}

fn rlc_gain(s: Complex64) -> Complex64 {
    (1.0 + s * R * C + s * s * L * C).inv()
}

#[test]
fn an_rlc_under_a_sine() {
    let by = |slope: fn(Complex64) -> Complex64| waveform(&[1.0], |s| -slope(s) * rlc_gain(s).powi(2));
    let wanted = [by(|s| s * C), by(|s| s * s * C), by(|s| s * R + s * s * L)];
    check(&systems::rlc(), &waveform(&[1.0], rlc_gain), &wanted);
}

#[test]
fn a_cubic_under_a_sine() {
    // cos³ θ = (3·cos θ + cos 3θ)/4, with θ = ωt − 1.
    let cube = |s: Complex64| (-s / TAU).exp() * if s.im < 2.0 * TAU { 0.75 } else { 0.25 };
    let through = |gain: fn(Complex64) -> Complex64| waveform(&[1.0, 3.0], |s| gain(s) * cube(s) / (1.0 + s * C));
    let wanted = [
        through(|_| Complex64::ONE),
        through(|s| -s),
        through(|s| -s * (R - s * L) / (1.0 + s * C)),
        through(|s| 3.0 * (R - s * L)),
    ];
    check(&systems::cubic(), &through(|s| R - s * L), &wanted);
}

#[test]
fn spectra_and_norms_are_those_of_the_phasor() {
    let s = Complex64::new(0.0, TAU);
    let by_resistance = -s * C * rlc_gain(s).powi(2);
    for method in [Method::Harmonic, Method::Time] {
        let answer = ask(&systems::rlc(), &WAVEFORM, 1e-6, |it| (it.method, it.spectrum) = (Some(method), Some(40)));
        let outcome = &answer.unwrap().outcomes[0];
        for (curve, phasor) in [(&outcome.curve, rlc_gain(s)), (&outcome.derivatives[0].curve, by_resistance)] {
            assert_eq!(curve.spectrum.len(), 41);
            for (harmonic, found) in curve.spectrum.iter().enumerate() {
                assert!((found - if harmonic == 1 { phasor / 2.0 } else { Complex64::ZERO }).norm() < 1e-6);
            }
        }
        assert!((outcome.derivatives[0].rms - by_resistance.norm() / 2f64.sqrt()).abs() < 1e-5);
    }
}

#[test]
fn an_edge_that_falls_between_samples_still_moves_the_output() {
    // A later fall adds an impulse in each period, and two equal lags answer one with t·exp(−t/C)/C².
    let response = |since: f64| since * (-since / C).exp() / (C * C);
    let since = |time: f64| (time - FALL - EDGE / 2.0).rem_euclid(1.0);
    let wanted: Vec<f64> = times().map(|time| (0..9).map(|ago| response(since(time) + f64::from(ago))).sum()).collect();
    for way in EVERY_WAY {
        let answer = converged(&systems::pulse(), &WAVEFORM, 3e-3, way);
        assert!(distance(&answer.outcomes[0].derivatives[0].curve.values, &wanted) < 3e-3, "{way:?}");
    }
}
