//! Circuits whose period is an unknown, or moves with a parameter.

use std::f64::consts::{LN_2, TAU};

use tfha_core::{Analysis, Error, Method};

use crate::differences::assert_match;
use crate::{ask, by, converged, own_deck};

fn deck(name: &str) -> String {
    own_deck(&format!("free-running/{name}"))
}

fn value(analysis: &Analysis, output: usize) -> f64 {
    analysis.outputs[output].value.as_slice()[0]
}

/// d ln(output)/d ln(parameter).
fn exponent(analysis: &Analysis, output: usize, parameter: &str) -> f64 {
    let own = by(analysis, output, parameter);
    own.value.as_slice()[0] * own.nominal / value(analysis, output)
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, within: f64) {
    assert!((found / wanted - 1.0).abs() < within, "{found:e} is not within {within:e} of {wanted:e}");
}

#[test]
fn an_astable_has_its_closed_form() {
    let (ra, c, on) = (4.7e3, 1e-8, 10.0);
    let period_and_mean = |rb: f64| {
        let (floor, source) = (9.0 * on / (ra + on), ra * on / (ra + on));
        let (charging, discharging) = ((ra + rb) * c * LN_2, (rb + source) * c * ((6.0 - floor) / (3.0 - floor)).ln());
        let area = 9.0 * charging + floor * discharging + 3.0 * c * (source - ra);
        [charging + discharging, area / (charging + discharging)]
    };
    let analysis = converged(&deck("astable"), &["period", "mean(V(dis))", "2*frequency"], &["Rb", "Ct"], |_| {});
    for (output, wanted) in period_and_mean(1e4).into_iter().enumerate() {
        assert_near(value(&analysis, output), wanted, 1e-5);
        let slope = (period_and_mean(1e4 + 1.0)[output] - period_and_mean(1e4 - 1.0)[output]) / 2.0;
        assert_near(by(&analysis, output, "RB:R").value.as_slice()[0], slope, 1e-3);
    }
    assert_near(exponent(&analysis, 2, "CT:C"), -1.0, 1e-5);
    assert_eq!([&analysis.outputs[0].unit, &analysis.outputs[2].unit], ["s", "Hz"]);
    assert_eq!((analysis.period, analysis.phase_reference.as_deref()), (value(&analysis, 0), Some("V(DIS)")));
}

#[test]
fn a_van_der_pol_oscillator_starts_itself_and_is_a_sine_from_time_zero() {
    let outputs = ["period", "harm(V(out),1)", "phase(V(out),1)"];
    let analysis = converged(&deck("vanderpol"), &outputs[..2], &["L1", "g"], |_| {});
    // With ε = g·√(L/C) the period is 2π√(LC)·(1 + ε²/16).
    assert_near(value(&analysis, 0), TAU * 1e-6 * (1.0 + 1e-4 / 16.0), 1e-7);
    assert_near(exponent(&analysis, 0, "G"), 1e-4 / 8.0, 2e-2);
    assert_near(value(&analysis, 1), 2.0, 1e-4);
    assert_near(value(&ask(&deck("vanderpol"), &outputs[2..], &["L1"], |_| {}).unwrap(), 0), -90.0, 1e-5);
}

#[test]
fn a_crystal_is_pulled_by_its_load() {
    let analysis = converged(&deck("crystal"), &["frequency", "pp(V(x))"], &["Lm", "C0"], |_| {});
    // f = (1 + Cm/2C)/(2π√(Lm·Cm)), where C is C0 and the two loads in series. The amplifier adds a little.
    let (series, load) = ((TAU * (0.12665 * 12.5e-15_f64).sqrt()).recip(), 14e-12);
    assert_near(value(&analysis, 0) - series, series * 12.5e-15 / (2.0 * load), 0.05);
    assert_near(exponent(&analysis, 0, "LM:L"), -0.5, 1e-3);
    assert!(analysis.work.periods < 200, "{} periods", analysis.work.periods);
}

/// The periods and the swings are from transients of ngspice 46.
#[test]
fn oscillators_and_converters_settle_where_a_transient_does() {
    for (name, part, output, period, swing) in [
        ("ring", "X1:Cl", "pp(V(out))", 1.3947e-9, 3.38896),
        ("wien", "Rf2", "pp(V(out))", 6.34361e-04, 6.06966e+00),
        ("colpitts", "Re", "pp(V(c))", 9.11255e-7, 13.1519),
        ("multivibrator", "Rb1", "max(V(out))", 0.67999, 4.99999),
        ("agc-wien", "Rl", "pp(V(out))", 6.284e-4, 2.83069),
    ] {
        let analysis = converged(&deck(name), &["period", output], &[part], |_| {});
        assert_near(value(&analysis, 0), period, 3e-3);
        assert_near(value(&analysis, 1), swing, 3e-3);
    }
}

#[test]
fn slow_loops_regulate() {
    for (name, volts) in [("cot", 3.3), ("bcm-loop", 250.0), ("hysteretic-filter", 5.0 * 2.0 / 2.05)] {
        let analysis = converged(&deck(name), &["mean(V(out))", "frequency"], &["Rload", "L1"], |_| {});
        assert_near(value(&analysis, 0), volts, 2e-4);
        assert!(analysis.forward.floquet_multiplier > 0.99, "{name}");
    }
}

#[test]
fn every_measure_includes_the_periods_change() {
    let outputs = ["V(ct)", "at(V(ct),30u)", "rms(V(dis))", "harm(V(dis),2)", "phase(V(dis),3)", "mean(V(ct))*period"];
    assert_match(&deck("astable"), &outputs, &["RA:R", "CT:C"], 2e-3);
    assert_match(&deck("colpitts"), &["V(c)", "pp(V(c))", "thd(V(e))", "frequency"], &["C1:C", "RLOAD:R"], 2e-3);
}

#[test]
fn a_drives_frequency_is_a_parameter() {
    let pulse = "Pulse\n.param fsw=100k\nV1 in 0 PULSE(0 5 1u 100n 200n 3u {1/fsw})\nR1 in a 100\nD1 a out d\n\
        C1 out 0 20n\nR2 out 0 1k\n.model d D CJO=1n\n";
    assert_match(pulse, &["V(out)", "at(V(out),6u)", "rms(I(R1))", "period"], &["FSW"], 2e-3);
    let sines = "Sines\n.param f=1k\nV1 in 0 SIN(0 1 {f} 0.1m)\nB1 b 0 V={sin(4*pi*f*time+1)}\nR1 in out 1k\n\
        R2 b out 2k\nC1 out 0 100n\n";
    assert_match(sines, &["V(out)", "harm(V(out),2)"], &["F"], 1e-3);
    let harmonic = converged(sines, &["frequency"], &["f"], |request| request.method = Some(Method::Harmonic));
    assert_near(exponent(&harmonic, 0, "F"), 1.0, 1e-12);
}

#[test]
fn a_corner_has_its_own_period() {
    let analysis =
        converged(&deck("astable"), &["frequency"], &["Ct"], |request| request.tolerances = vec![("Ct".into(), 0.2)]);
    let corners = &analysis.outputs[0].tolerance.as_ref().unwrap().corners;
    assert_near(corners[0].simulated.unwrap(), value(&analysis, 0) / 1.2, 1e-5);
    assert_near(corners[1].simulated.unwrap(), value(&analysis, 0) / 0.8, 1e-5);
}

#[test]
fn a_hint_may_be_far_off() {
    for hint in [1e-9, 1e-4, 1.0] {
        let analysis = converged(&deck("triangle"), &["period"], &["R1"], |request| request.period = Some(hint));
        assert_near(analysis.period, 2e-4, 1e-4);
    }
}

#[test]
fn a_circuit_at_rest_is_named_unless_a_period_is_given() {
    let divider = "At rest\nV1 in 0 4\nR1 in out 3k\nR2 out 0 1k\nC1 out 0 1u\n";
    let refusal = ask(divider, &["mean(V(out))"], &[], |_| {});
    assert!(matches!(&refusal, Err(Error::Input(message)) if message.contains("comes to rest")), "{refusal:?}");
    let analysis = converged(divider, &["mean(V(out))"], &["R2"], |request| request.period = Some(1e-3));
    assert_near(exponent(&analysis, 0, "R2:R"), 0.75, 1e-6);
}

#[test]
fn a_converter_that_doubles_its_pulses_is_named() {
    let refusal = ask(&deck("cot-unstable"), &["period"], &["L1"], |_| {});
    assert!(matches!(&refusal, Err(Error::NoSteadyState(message)) if message.contains("subharmonic")), "{refusal:?}");
}

#[test]
fn a_counter_is_solved_over_its_whole_count() {
    let stages: String =
        (1..=2).map(|at| format!("A{at} n{at} 0 q{} 0 0 n{at} q{at} 0 DFLOP Td=20n Trise=10n\n", at - 1)).collect();
    let deck = format!(
        "* Ripple counter\nVclk q0 0 PULSE(0 1 0 10n 10n 2u 5u)\n{stages}R1 q2 out 1k\nC1 out 0 1u\n.backanno\n"
    );
    let analysis = converged(&deck, &["mean(V(out))"], &["C1"], |_| {});
    assert_near(analysis.period, 20e-6, 1e-9);
    assert_near(value(&analysis, 0), 0.5, 2e-3);
}

#[test]
fn an_open_capacitor_leaves_the_period_as_it_is() {
    let open = deck("triangle").replace(".end", "Cx out open 1n\n.end");
    assert_near(converged(&open, &["period"], &["R1"], |_| {}).period, 2e-4, 1e-4);
}

#[test]
fn the_swing_of_a_slow_multivibrator_does_not_follow_its_edges() {
    let slow = "Astable\nVcc vcc 0 5\nRc1 vcc out 1k\nRc2 vcc c2 1k\nRb1 vcc b1 47k\nRb2 vcc b2 47k\nC1 out b2 100u
C2 c2 b1 100u\nQ1 out b1 0 QN\nQ2 c2 b2 0 QN\n.model QN NPN(Is=10f Bf=150 Vaf=80 Rb=20 Cje=5p Cjc=3p Tf=0.4n Tr=20n)\n.end";
    let analysis = converged(slow, &["pp(V(out))"], &["RC1", "C1", "C2"], |_| {});
    // Scaling both capacitors only scales time.
    let [first, second] = ["C1:C", "C2:C"].map(|name| exponent(&analysis, 0, name));
    assert!(first != 0.0 && (first + second).abs() < 0.05 * first.abs(), "{first:e} and {second:e}");
}

#[test]
fn a_converter_at_light_load_may_ring_between_its_pulses() {
    let analysis = converged(&deck("cot-light"), &["period", "mean(V(out))"], &["RT"], |_| {});
    let (volts, on) = (value(&analysis, 1), 0.6e-6);
    assert_near(volts, 3.3, 1e-3);
    // Each pulse is a triangle of current, which falls across the output and the diode.
    let peak = (12.0 - volts) * on / 4.7e-6;
    let charge = peak * (on + peak * 4.7e-6 / (volts + 0.33)) / 2.0;
    assert_near(analysis.period, charge / (volts / 100.0), 0.1);
}

#[test]
fn a_growth_that_nothing_limits_is_named() {
    let deck = "Positive feedback\nG1 0 out out 0 2m\nR1 out 0 1k\nC1 out 0 1u\n.end";
    let said = ask(deck, &["period"], &["R1"], |_| {}).err().unwrap().to_string();
    assert!(said.contains("V(OUT) grows"), "{said}");
}
