//! The shortcuts that large circuits take, each against the plain way or a closed form.

use std::f64::consts::TAU;

use num_complex::Complex64;
use tfha_core::{Analysis, Method, Mode, Sensitivity};

use crate::{by, converged, distance};

/// An RC ladder whose whole resistance is 1 kΩ and whose whole capacitance is 1 nF, driven by `source`.
fn ladder(sections: usize, source: &str) -> String {
    let node = |at: usize| if at == sections { "out".to_owned() } else { format!("n{at}") };
    let (r, c) = (1e3 / sections as f64, 1e-9 / sections as f64);
    let section = |at: usize| format!("R{at} n{at} {0} {r}\nC{at} {0} 0 {c}\n", node(at + 1));
    format!("Ladder\n{source}\n{}", (0..sections).map(section).collect::<String>())
}

/// A comparator, so that the waveforms have moving edges.
const MODULATOR: &str =
    "Vr r 0 PULSE(0 1 0 0.99u 10n 0 1u)\nRa out c 10k\nCa c 0 100p\nB1 n0 0 V=if(V(r)+V(c)<0.8,1,0)";

fn assert_same(analysis: &Analysis, plain: &Analysis, allowed: impl Fn(&Sensitivity) -> f64) {
    let largest = analysis.outputs[0].sensitivities[0].score;
    for theirs in &plain.outputs[0].sensitivities {
        let ours = by(analysis, 0, &theirs.parameter);
        let apart = distance(ours.value.as_slice(), theirs.value.as_slice(), 1e-3 * largest / theirs.nominal);
        assert!(apart < allowed(ours), "{}: {apart}", theirs.parameter);
    }
}

#[test]
fn compressed_waveforms_are_those_of_one_solve_for_each_parameter() {
    let deck = ladder(200, MODULATOR);
    let all = converged(&deck, &["V(n20)"], &[], |_| {});
    assert!(all.mode == Mode::Adjoint && all.work.solves < 402, "{:?}", all.work);
    let some = converged(&deck, &["V(n20)"], &["R0", "R19", "R20", "C20", "R199", "C199", "Ra", "Ca"], |_| {});
    assert_eq!(some.mode, Mode::Direct);
    assert_same(&all, &some, |ours| ours.error.min(2e-3));
}

#[test]
fn periodic_starts_from_the_tail_of_the_period_are_those_of_a_whole_sweep() {
    let deck = ladder(70, MODULATOR);
    let all = converged(&deck, &["V(n20)"], &[], |_| {});
    assert!(all.work.column_steps < 142 * 3 * all.work.steps, "{:?}", all.work);
    assert_same(&all, &converged(&deck, &["V(n20)"], &["R0", "R20", "C20", "C69", "Ra", "Ca"], |_| {}), |_| 1e-4);
}

#[test]
fn the_harmonic_adjoint_solves_for_fewer_shapes_than_parameters() {
    let deck = ladder(40, "V1 n0 0 PULSE(0 1 0 20n 20n 0.4u 1u)");
    let harmonic = converged(&deck, &["V(n3)"], &[], |request| request.method = Some(Method::Harmonic));
    let time = converged(&deck, &["V(n3)"], &[], |request| request.method = Some(Method::Time));
    assert_eq!((harmonic.method, harmonic.mode), (Method::Harmonic, Mode::Adjoint));
    assert_same(&harmonic, &time, |_| 1e-2);
}

/// Each of 300 cells keeps most of its charge over a period, so the monodromy matrix has full rank. It is built once, and
/// only its largest multipliers are sought.
#[test]
fn many_slow_modes_on_one_supply_give_the_closed_form() {
    let farads = |at: usize| if at == 0 { 2e-5 } else { 1e-6 + 1e-8 * at as f64 };
    let cell = |at: usize| format!("R{at} bus n{at} 1k\nC{at} n{at} 0 {}\n", farads(at));
    let deck = format!("Cells\nV1 in 0 SIN(0 1 1k)\nRs in bus 1\n{}", (0..300).map(cell).collect::<String>());
    let analysis = converged(&deck, &["harm(V(n7),1)"], &["Rs", "C7"], |request| request.method = Some(Method::Time));
    let amplitude = |source: f64, scale: f64| {
        let impedance = |at| Complex64::new(0.0, TAU * 1e3 * farads(at) * if at == 7 { scale } else { 1.0 }).inv();
        let load: Complex64 = (0..300).map(|at| (1e3 + impedance(at)).inv()).sum();
        (impedance(7) / (1e3 + impedance(7)) / (1.0 + source * load)).norm()
    };
    let by_source = (amplitude(1.0 + 1e-6, 1.0) - amplitude(1.0 - 1e-6, 1.0)) / 2e-6;
    let by_capacitor = (amplitude(1.0, 1.0 + 1e-6) - amplitude(1.0, 1.0 - 1e-6)) / 2e-6 / farads(7);
    for (name, wanted) in [("RS:R", by_source), ("C7:C", by_capacitor)] {
        assert!(distance(by(&analysis, 0, name).value.as_slice(), &[wanted], 0.0) < 1e-4, "{name}");
    }
    // The slowest cell sees its own resistor, and about 1 Ω more.
    assert!((analysis.forward.floquet_multiplier - (-1e-3 / (1001.0 * farads(0))).exp()).abs() < 1e-5);
    assert!(analysis.work.column_steps < 500 * analysis.work.steps, "{:?}", analysis.work);
}
