//! Switching whose instants move with the state and with the parameters.

use crate::differences::assert_match;
use crate::{ask, by, converged, distance, own_deck};

const COMPARATOR: &str = "if(V(comp)>V(ramp), V(in), 0)";

#[test]
fn a_loop_stays_closed_however_its_comparator_is_written() {
    let steep = [
        COMPARATOR,
        "12*u(V(comp)-V(ramp))",
        "6+6*tanh(1e5*(V(comp)-V(ramp)))",
        "limit(1e7*(V(comp)-V(ramp)),0,12)",
        "limit(1e12*(V(comp)-V(ramp)),0,12)",
    ];
    for comparator in steep {
        let deck = own_deck("switching/buck-loop").replace(COMPARATOR, comparator);
        assert_match(&deck, &["V(out)", "rms(V(sw))", "max(I(L1))"], &["RT:R", "L1:L"], 2e-3);
    }
}

#[test]
fn a_jump_that_no_step_resolves_is_not_passed_off_as_a_result() {
    let deck = own_deck("switching/buck-loop").replace(COMPARATOR, "6+6*tanh(1e13*(V(comp)-V(ramp)))");
    match ask(&deck, &["mean(V(out))"], &["VREF"], |_| {}) {
        Ok(analysis) => assert!(analysis.shortfall.is_some_and(|why| why.contains("BSW value jumps faster"))),
        Err(error) => assert_eq!(error.exit_code(), 3),
    }
}

#[test]
fn a_sawtooth_of_time_and_an_ideal_integrator_regulate_exactly() {
    let sawtooth = "Bramp ramp 0 V={2.5*(time*200k-floor(time*200k))}";
    let deck = own_deck("switching/buck-loop").replace("Vramp ramp 0 PULSE(0 2.5 0 4.9u 50n 50n 5u)", sawtooth);
    let analysis = converged(&deck.replace("Ro comp 0 500k\n", ""), &["mean(V(out))"], &["VREF"], |_| {});
    assert!((by(&analysis, 0, "VREF").value.as_slice()[0] - 4.0).abs() < 1e-5);
}

/// Over the instant of a jump, this capacitor's voltage moves by a few units in its last place.
#[test]
fn a_large_capacitor_at_a_high_voltage_keeps_the_jump_term_exact() {
    let deck = "Chopper\n.param duty=0.3\nVg g 0 PULSE(0 1 0 1n 1n {duty*10u} 10u)\nB1 0 out I={if(V(g)>0.5,3,0)}\n\
        C1 out 0 10m\nR1 out 0 800\n";
    let analysis = converged(deck, &["mean(V(out))"], &["DUTY"], |_| {});
    assert!((by(&analysis, 0, "DUTY").value.as_slice()[0] / 2400.0 - 1.0).abs() < 1e-5);
}

#[test]
fn a_condition_with_no_jump_in_it_is_only_a_kink() {
    let deck = "Half wave\nV1 in 0 SIN(0.2 1 1k)\nR1 in a 1k\nR2 a 0 2k\nB1 b 0 V={LAW}\nR3 b out 1k\nC1 out 0 1u\n";
    let [with_if, with_max] = ["if(V(a)>=0,V(a),0)", "max(V(a),0)"]
        .map(|law| converged(&deck.replace("LAW", law), &["V(out)"], &["R1"], |request| request.samples = Some(50)));
    assert_eq!(with_if.work.steps, with_max.work.steps);
    assert!(distance(by(&with_if, 0, "R1:R").value.as_slice(), by(&with_max, 0, "R1:R").value.as_slice(), 0.0) < 1e-6);
}

#[test]
fn duty_cycles_edges_and_dead_times_have_derivatives() {
    assert_match(&own_deck("varied/buck-dcm"), &["V(out)", "max(I(L1))"], &["DUTY", "EDGE"], 2e-3);
    assert_match(&own_deck("varied/half-bridge"), &["I(L1)", "mean(P(M1))"], &["DEAD"], 2e-3);
    assert_match(&own_deck("switching/synchronous"), &["V(out)", "rms(I(Vin))", "pp(I(L1))"], &["DUTY", "L1:L"], 1e-3);
}

#[test]
fn a_parameter_that_parts_tied_switches_is_not_passed_off_as_a_result() {
    let analysis = ask(&own_deck("switching/synchronous"), &["mean(V(out))"], &["VG:PW"], |_| {}).unwrap();
    assert!(analysis.shortfall.is_some_and(|why| why.contains("the very same instant")));
}

#[test]
fn jumps_with_nothing_to_slow_them_are_right() {
    let outputs = ["V(out)", "mean(V(sw))", "rms(V(sw))", "max(I(L1))", "harm(V(sw),3)"];
    assert_match(&own_deck("switching/bare-buck"), &outputs, &["DUTY", "L1:L"], 2e-3);
    assert_match(&own_deck("switching/switched-capacitor"), &["V(out)", "mean(I(Vin))"], &["C1:C", "R1:R"], 1e-3);
    assert_match(&own_deck("switching/sine-pwm"), &["thd(V(out))", "harm(V(sw),40)"], &["M", "L1:L"], 1e-3);
}

#[test]
fn latches_and_hysteresis_are_right() {
    assert_match(&own_deck("switching/current-mode"), &["V(out)", "mean(V(q))"], &["PEAK", "L1:L"], 1e-3);
    assert_match(&own_deck("switching/thyristor"), &["rms(V(m))"], &["R1:R", "L1:L"], 1e-3);
    let schmitt = own_deck("switching/schmitt");
    assert_match(&schmitt, &["V(f)", "phase(V(out),1)"], &["R1:R"], 1e-3);
    let table = schmitt.replace("VALUE={limit(1e5*(V(p)-V(in)),-10,10)}", "TABLE {V(p)-V(in)} = (-1m,0) (1m,5)");
    assert_match(&table, &["V(f)", "mean(V(f))"], &["R1:R"], 1e-3);
}

#[test]
fn faint_ringing_with_a_large_sensitivity_is_followed() {
    let deck = own_deck("varied/flyback").replace("Rs s sn 68\nCs sn out 470p\n", "");
    let [usual, tight] =
        [1e-2, 1e-3].map(|tol| converged(&deck, &["mean(V(out))"], &["R1"], |request| request.tol = tol));
    let (usual, tight) = (by(&usual, 0, "R1:R"), by(&tight, 0, "R1:R"));
    assert!(distance(usual.value.as_slice(), tight.value.as_slice(), 0.0) <= usual.error + tight.error);
}

#[test]
fn a_fast_comparator_under_a_slow_drive_gets_shorter_steps() {
    let deck = "Schmitt trigger\nV1 in 0 SIN(0 2 1)\nB1 raw 0 V={tanh(20*(V(p)-V(in)))}\nRo raw out 10\nCo out 0 100p
R1 out p 10k\nR2 p 0 10k\n.end";
    let analysis = converged(deck, &["phase(V(out),1)"], &["R2"], |_| {});
    // It flips where the loop's gain, 20·share·(1 − y²), falls to one.
    let lag = |r2: f64| {
        let share = r2 / (r2 + 10_010.0);
        let y = (1.0 - (20.0 * share).recip()).sqrt();
        ((share * y - y.atanh() / 20.0) / 2.0).asin().to_degrees()
    };
    let slope = by(&analysis, 0, "R2:R").value.as_slice()[0] / (lag(10_000.0) - lag(10_001.0));
    assert!((slope - 1.0).abs() < 0.03, "{slope}");
}
