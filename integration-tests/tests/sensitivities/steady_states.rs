//! Steady states that are hard to find, and circuits that have none.

mod settling;

use tfha_core::Error;

use crate::differences::assert_match;
use crate::{ask, converged, own_deck};

#[test]
fn regulators_reach_their_set_points() {
    for (deck, wanted) in [("switching/boost-loop", 12.0), ("switching/type-three", 12.0)] {
        let analysis = converged(&own_deck(deck), &["mean(V(out))"], &["RT"], |_| {});
        assert!((analysis.outputs[0].value.as_slice()[0] / wanted - 1.0).abs() < 1e-5, "{deck}");
    }
}

#[test]
fn a_slow_circuit_takes_a_few_periods() {
    let analysis = converged(&own_deck("varied/slow-boost"), &[], &[], |_| {});
    assert!((1e-5..1e-4).contains(&(1.0 - analysis.forward.floquet_multiplier)));
    assert!(analysis.work.periods <= 20, "{}", analysis.work.periods);
    assert_match(&own_deck("varied/slow-boost"), &["mean(V(out))"], &["R1:R", "L1:L"], 2e-3);
}

#[test]
fn perfect_coupling_and_floating_sources_are_solved() {
    assert_match(&own_deck("switching/llc"), &["mean(V(out))"], &["CR:C", "LP:L"], 2e-3);
    assert_match(&own_deck("switching/bare-bridge"), &["V(p)"], &["R1:R", "C1:C"], 2e-3);
}

/// The stages' rounding, magnified and then differentiated, is far above any tolerance in a short step.
#[test]
fn rounding_does_not_shrink_the_steps() {
    let deck = "Huge gain into a capacitor\nVcc vcc 0 30\nRa vcc a 1k\nRb a 0 3k\nRc vcc b 7k\nRd b 0 21k\nCa a 0 1p\n\
        E1 x 0 a b 1e7\nCx x 0 1u\nV1 in 0 PULSE(0 1 0 1u 1u 0.4m 1m)\nR1 in out 1k\nC1 out 0 100n\n";
    let analysis = converged(deck, &["V(out)"], &["R1"], |_| {});
    assert!(analysis.work.steps < 500, "{}", analysis.work.steps);
}

#[test]
fn a_clamped_law_is_solved_though_its_first_piece_has_no_solution() {
    let deck = "Clamped parabola\nV1 in 0 SIN(-3 4 1k)\nR1 in out 10\nB1 out 0 I={pow(min(max(V(out)-0.5,0),0.2),2)}\n";
    assert_match(deck, &["mean(V(out))"], &["R1:R"], 1e-3);
}

#[test]
fn the_floquet_multiplier_is_the_decay_over_a_period() {
    let analysis = converged("RC\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 2u\n", &["V(out)"], &[], |_| {});
    assert!((analysis.forward.floquet_multiplier - (-0.5f64).exp()).abs() < 1e-8);
}

#[test]
fn a_circuit_that_does_not_settle_is_told_why() {
    let cases = [
        ("subharmonic", "a subharmonic, strongest in I(L1), repeats only every 2 periods"),
        ("oscillator", "is an oscillator"),
        ("fast-oscillator", "is an oscillator"),
        ("relaxation", "is an oscillator"),
        ("lossless", "a resonance with no loss"),
        ("runaway", "V(A) grows from period to period (largest Floquet multiplier 1.1052)"),
        ("integrator", "V(OUT) drifts"),
        ("floating-charge", "V(MID) drifts"),
        ("inductor-loop", "an inductor loop"),
    ];
    for (deck, wanted) in cases {
        let outputs: &[&str] = if deck == "inductor-loop" { &["I(L1)"] } else { &[] };
        match ask(&own_deck(&format!("unsettled/{deck}")), outputs, &[], |_| {}) {
            Err(Error::NoSteadyState(message)) => assert!(message.contains(wanted), "{deck}: {message}"),
            other => panic!("{deck}: {other:?}"),
        }
    }
}

#[test]
fn a_divider_is_solved_over_its_own_period() {
    for asked in [None, Some(2e-6)] {
        let analysis =
            converged(&own_deck("unsettled/divider"), &["mean(V(q))"], &[], |request| request.period = asked);
        assert!((analysis.outputs[0].value.as_slice()[0] - 0.5).abs() < 1e-6);
        assert!((analysis.period / 2e-6 - 1.0).abs() < 1e-9 && analysis.cycles[0].count == 2);
    }
}
