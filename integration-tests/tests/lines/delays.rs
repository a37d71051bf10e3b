use std::f64::consts::PI;

use tfha_core::Cause;

use crate::{ask, assert_refused, assert_response, assert_scalar};

#[test]
fn a_delay_may_stand_inside_an_expression() {
    for function in ["delay(V(in),lag)", "absdelay(V(in),{lag},1)"] {
        let cards = format!(".param lag=2.2m\nB1 out 0 V=V(in)+0.5*{function}\nR1 out 0 1k");
        assert_response(&cards, 1e3, &["LAG"], |s, p| 1.0 + 0.5 * (-s * p[0]).exp());
    }
}

/// An integrator's loop with a delay in it is stable while gain times delay is under π/2.
fn control_loop(gain: f64, delay: f64) -> String {
    format!(".param k={gain} lag={delay}\nB1 0 out I=k*1u*(V(in)-delay(V(out),lag))\nC1 out 0 1u")
}

#[test]
fn a_delay_closes_a_loop() {
    for (gain, delay) in [(5e3, 2e-4), (400.0, 3.1e-3)] {
        assert_response(&control_loop(gain, delay), 1e3, &["K", "LAG"], |s, p| p[0] / (s + p[0] * (-s * p[1]).exp()));
    }
}

#[test]
fn whole_periods_of_delay_count_for_stability() {
    let cards = format!("V1 in 0 SIN(0 1 1k)\n{}", control_loop(600.0, 3.1e-3));
    let error = ask(&cards, &["rms(V(out))"], &["K"]).unwrap_err();
    assert!(matches!(error.cause, Cause::Unstable { .. } | Cause::NoSteadyState), "{error}");
}

#[test]
fn a_delayed_jump_makes_a_dead_time() {
    let cards = ".param dead=300n level=0.5\nV1 in 0 SIN(0 1 100k)\nB1 a 0 V=if(V(in)>level,1,0)\n\
                 B2 out 0 V=if(delay(V(a),dead)*V(a)>0.5,5,0)\nR1 out 0 1k";
    assert_scalar(cards, "mean(V(out))", &["DEAD", "LEVEL"], |p| 5.0 * (p[1].acos() / PI - p[0] * 1e5));
}

#[test]
fn a_delay_must_be_fixed_and_not_negative() {
    assert_refused("B1 out 0 V=delay(V(in),V(in),1m)", "changes with time or with a signal");
    assert_refused("B1 out 0 V=delay(V(in),-1u)", "negative");
    assert_refused("B1 out 0 V=delay(V(in))", "takes a signal");
}
