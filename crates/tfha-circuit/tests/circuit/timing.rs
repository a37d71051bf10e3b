//! The period, the breakpoints and the shapes of sources.

use tfha_circuit::{Circuit, Options};
use tfha_periodic::{Dae, Load, Point};

use crate::{DRIVE, assert_near, assert_says, built, index, load, netlist, refusal, state};

/// The voltage that the source `V1` sets at a time.
fn source(circuit: &Circuit, time: f64) -> f64 {
    -load(circuit, time, &state(circuit, &[]), &[]).f[index(circuit, "I(V1)")]
}

#[test]
fn the_period_holds_whole_cycles_of_every_source_that_moves() {
    for (cards, period) in [
        ("V1 b 0 SIN(0 1 1.5k)", 2e-3),
        ("V1 b 0 PULSE(0 1 0 1u 1u 10u 400u)", 2e-3),
        ("V1 b 0 PULSE(0 1 0 1u 1u 10u 333.33u)", 1e-3),
        ("V1 b 0 PWL 0 0 1m 1 4m 1 R=1m\nV2 c 0 PWL 0 0 1m 1 3m 0 R=0", 3e-3),
        ("V1 b 0 SFFM(0 1 10k 2 500)", 2e-3),
        ("V1 b 0 SIN(1 0 777)", 1e-3),
        ("B1 b 0 V={sin(6.283185307179586*250*time)}", 4e-3),
        ("B1 b 0 V={time-5m*floor(time/5m)}", 5e-3),
    ] {
        assert_near(built(&format!("{DRIVE}{cards}")).period(), period);
    }
}

#[test]
fn a_fast_source_is_fitted_to_one_cycle_of_a_slow_one() {
    for (cards, counts) in [
        ("V1 a 0 SIN(0 1 50)\nV2 b 0 PULSE(0 1 0 10n 10n 7u 15.4u)", vec![1, 1299]),
        ("V1 a 0 SIN(0 1 930)\nV2 b 0 SIN(0 1 1meg)", vec![1, 1075]),
        ("V1 a 0 SIN(0 1 60)\nV2 b 0 SIN(0 1 100k)", vec![3, 5000]),
        // One cycle would hold 1299 and 2597, which takes the two clocks out of step.
        (
            "V1 a 0 SIN(0 1 50)\nV2 b 0 PULSE(0 1 0 1n 1n 7u 15.4u)\nV3 c 0 PULSE(0 1 0 1n 1n 3u 7.7u)",
            vec![3, 3896, 7792],
        ),
        ("V1 a 0 SIN(0 1 19k)\nV2 b 0 SIN(0 1 20k)", vec![19, 20]),
    ] {
        assert_eq!(Vec::from_iter(built(cards).cycles().into_iter().map(|(_, count)| count)), counts, "{cards}");
    }
}

#[test]
fn a_deck_with_no_periodic_source_runs_free() {
    for cards in ["V1 a 0 5\nR1 a 0 1", "V1 a 0 SIN(0 1 1k 0 50)\nR1 a 0 1"] {
        assert!(built(cards).free_running().is_some(), "{cards}");
    }
    assert!(built(DRIVE).free_running().is_none());
}

#[test]
fn sources_with_no_common_period_are_named() {
    assert_says(&refusal(&format!("{DRIVE}V1 b 0 SIN(0 1 1k 0 50)")), &["`V1`", "damped"]);
    assert_says(&refusal(&format!("{DRIVE}V1 b 0 SIN(0 1 1414.2135624)")), &["`VS`", "`V1`", "no common multiple"]);
    assert_says(&refusal(&format!("{DRIVE}B1 b 0 V={{time}}")), &["`B1`", "never becomes periodic"]);
}

#[test]
fn an_asked_period_must_fit_the_sources() {
    let build = |period| Circuit::build(&netlist(DRIVE), &Options { period: Some(period), ..Options::default() });
    assert_near(build(3e-3).unwrap().period(), 3e-3);
    assert_says(&build(2.5e-3).err().unwrap().to_string(), &["whole number", "`VS`"]);
    assert_says(&build(-1.0).err().unwrap().to_string(), &["positive"]);
}

#[test]
fn a_one_shot_source_holds_its_final_value_from_the_start_time() {
    for (shape, value, start) in [("PWL 0 0 2.5m 3", 3.0, 3e-3), ("PULSE(1 4 1m 0.5m 0.2m 2m)", 1.0, 4e-3)] {
        let circuit = built(&format!("{DRIVE}V1 b 0 {shape}"));
        assert_near(source(&circuit, 1e-4), value);
        assert_near(circuit.start_time(), start);
        assert_says(&circuit.warnings()[0].message, &["`V1`", "final value"]);
    }
}

#[test]
fn a_delayed_pulse_wraps_around_the_period() {
    let circuit = built("V1 a 0 PULSE(1 3 17 1 2 4 10)");
    assert_near(circuit.start_time(), 20.0);
    assert_eq!(circuit.breakpoints(), [2.0, 4.0, 7.0, 8.0]);
    for (time, value) in [(1.0, 3.0), (3.0, 2.0), (5.0, 1.0), (7.25, 1.5), (9.0, 3.0), (13.0, 2.0)] {
        assert_near(source(&circuit, time), value);
    }
}

#[test]
fn a_source_extends_the_piece_that_the_step_lies_in() {
    let circuit = built("V1 a 0 PULSE(0 1 0 1 1 4 10)");
    let mut load = Load::new(circuit.structure());
    circuit.load(&Point { time: 1.5, within: 0.5, x: &state(&circuit, &[]), modes: &[] }, None, &mut load);
    assert_near(-load.f[index(&circuit, "I(V1)")], 1.5);
}

#[test]
fn a_pulse_longer_than_its_period_is_a_sawtooth() {
    let circuit = built("V1 a 0 PULSE(0 1 0 10 0.1 0.1 10)");
    assert_near(source(&circuit, 9.9), 0.99);
    assert_near(source(&circuit, 10.1), 0.01);
}
