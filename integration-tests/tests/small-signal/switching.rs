//! Converters, driven and free-running.

use num_complex::Complex64;
use tfha_core::{About, CheckOptions, Session, Stimulus, Verdict};
use tfha_integration_tests::deck;
use tfha_needs::needs;

use crate::{ac, assert_close, assert_curve, assert_slopes, loop_gain, request, score, sens, value};

const BUCK: &str = "A buck with its loop open\n.param f=500k\nVin in 0 12\nVc c 0 0.8\n\
    Vramp ramp 0 PULSE(0 2 0 {0.9995/f} {0.0005/f} 0 {1/f})\nBsw sw 0 V=if(V(c)>V(ramp),V(in),0)\n\
    L1 sw out 10u\nC1 out 0 22u\nR1 out 0 2\nIz 0 out 0\n";

fn filter(s: Complex64) -> Complex64 {
    (1.0 + s * 5e-6 + s * s * 220e-12).inv()
}

#[test]
fn natural_sampling_adds_nothing_to_the_filter_even_past_the_switching_frequency() {
    let from = |source: &str, output: &str, frequencies: &[f64]| {
        ac(BUCK, Stimulus::Input(source.into()), &[output], frequencies)
    };
    assert_curve(&from("Vc", "V(out)", &[]), 1e-3, |s| 6.0 * filter(s));
    assert_curve(&from("Vc", "V(out)", &[2.5e5, 7e5, 3.3e6]), 1e-2, |s| 6.0 * filter(s));
    assert_curve(&from("Vc", "V(sw)", &[1e3, 4e5]), 1e-3, |_| 6.0.into());
    assert_curve(&from("Vin", "V(out)", &[1e3, 4e5]), 1e-3, |s| 0.4 * filter(s));
    assert_curve(&ac(BUCK, Stimulus::Impedance("Iz".into()), &[], &[]), 1e-3, |s| s * 10e-6 * filter(s));
}

#[test]
fn a_sensitivity_includes_the_move_of_the_duty_cycle() {
    let analysis = sens(BUCK, &["acmag(V(out),Vin,1k)"], &["Vc", "Vin", "f"]).unwrap();
    let output = &analysis.outputs[0];
    assert_close(score(output, "VC"), value(output), 1e-3);
    assert!(score(output, "VIN").abs() + score(output, "F").abs() < 1e-4 * value(output));
}

/// Hertz, decibels and degrees from `benchmarks/loop_gain.py`, which injects a sine in ngspice.
const CURRENT_MODE: [[f64; 3]; 3] = [[10e3, 13.571, -114.87], [105e3, -8.097, -120.35], [225e3, -14.513, -166.78]];
const ON_TIME: [[f64; 3]; 3] = [[8630.0, 60.461, -119.44], [90.6e3, 12.763, -142.85], [194_150.0, 3.562, -131.33]];

#[test]
fn the_loop_gain_is_that_of_a_sine_injected_in_ngspice() {
    for (name, about, points) in
        [("buck-current-mode", About::Driven, CURRENT_MODE), ("buck-on-time", About::FreeRunning, ON_TIME)]
    {
        let ac = loop_gain(&deck(name), &points.map(|point| point[0]));
        assert_eq!((ac.about, ac.stable), (about, Some(true)));
        for (at, [hertz, level, phase]) in points.into_iter().enumerate() {
            let (gap, lag) = (ac.outputs[0].db[at] - level, ac.outputs[0].phase[at] - phase);
            assert!(gap.abs() < 0.3 && lag.abs() < 2.0, "{name} at {hertz} Hz is off by {gap} dB and {lag}°");
        }
    }
}

#[test]
fn the_margins_of_a_current_mode_buck_follow_its_parts() {
    let outputs = ["phasemargin(Vloop)", "crossover(Vloop)", "gainmargin(Vloop)", "acmag(I(Vin),Vin,30k)"];
    assert_slopes(&deck("buck-current-mode"), &outputs, &["L1", "Rz", "Vin", "Rload", "Vramp:V2"]);
}

#[test]
fn those_of_a_free_running_buck_follow_its_period_too() {
    let outputs = ["phasemargin(Vloop)", "crossover(Vloop)", "acphase(V(out),Vin,20k)"];
    assert_slopes(&deck("buck-on-time"), &outputs, &["Ctimer", "Resr", "Vin", "L1"]);
}

#[test]
fn an_unstable_converter_has_the_loop_gain_that_its_amplifier_scales() {
    let stable = deck("buck-current-mode");
    let margin = loop_gain(&stable, &[]).margins.unwrap().gain_margin.unwrap();
    let unstable = stable.replace("ref fb 1m", &format!("ref fb {}m", 10f64.powf((margin + 3.0) / 20.0)));
    let ac = loop_gain(&unstable, &[]);
    assert_eq!(ac.stable, Some(false));
    assert!(ac.margins.unwrap().gain_margin.unwrap() < 0.0);
    // Its ripple is not one that the circuit would have.
    assert!(sens(&unstable, &["phasemargin(Vloop)", "pp(V(out))"], &["L1"]).is_err());
}

/// Xyce does not locate a hard comparator's edges, so its own answer is uncertain by 2 %.
#[needs(xyce)]
#[test]
fn xyce_confirms_a_response_by_injection_within_three_per_cent() {
    let mut request = request(&["acmag(V(out),Vc,60k)"], &["L1"]);
    request.tol = 3e-2;
    let mut session = Session::from_text(&request, BUCK).unwrap();
    let check = session.check(&CheckOptions::default()).unwrap();
    let [comparison] = &check.comparisons[..] else { panic!("{:?}", check.comparisons) };
    assert_eq!((comparison.verdict, comparison.frequency), (Verdict::Agrees, Some(6e4)), "{comparison:?}");
}
