//! Checks on a real Xyce.

use tfha_core::{Against, Check, CheckOptions, Forward, Request, Verdict, check};
use tfha_integration_tests::deck;
use tfha_needs::needs;

use crate::support::{about, against_file, assert_verdicts, file, request};

fn live(request: &Request, against: &[Against]) -> Check {
    let mut options = CheckOptions::default();
    options.against = against.to_vec();
    check(request, &options).unwrap()
}

#[needs(xyce)]
#[test]
fn the_rectifier_agrees_in_all_three_ways_and_its_answers_can_be_saved() {
    let all = [Against::Direct, Against::Adjoint, Against::FiniteDifference];
    let live = live(&about("rectifier", &["I(R1)"], &[]), &all);
    assert_verdicts(&live, &[]);
    for comparison in &live.comparisons {
        let distances = [comparison.direct, comparison.adjoint, comparison.finite_difference];
        assert!(distances.iter().all(|distance| distance.is_some_and(|own| own < 0.01)), "{distances:?}");
    }
    let (_folder, saved) = file(serde_json::to_vec(&live.saved).unwrap());
    let replay = |text: String| {
        let (_folder, path) = file(text);
        against_file(&request(path, &[], &[]), saved.clone())
    };
    let again = replay(deck("rectifier").replace("50 Hz", "retitled\n* and commented")).unwrap();
    assert_verdicts(&again, &[]);
    assert_eq!(again.comparisons.iter().map(|own| own.references.len()).sum::<usize>(), 6);
    assert!(replay(deck("rectifier").replace("N=1.7", "N=1.8")).unwrap_err().to_string().contains("stale"));
}

#[needs(xyce)]
#[test]
fn every_measure_agrees() {
    let outputs =
        ["pp(V(out))", "at(V(out),12m)", "phase(V(out),2)", "dbuv(I(D1),3)", "thd(I(Vin))", "mean(P(R1))/rms(I(Vin))"];
    let mut request = about("rectifier", &outputs, &["R1"]);
    request.tol = 0.03;
    let check = live(&request, &[]);
    assert_verdicts(&check, &[]);
    assert!(check.comparisons.iter().all(|own| own.finite_difference.is_none()));
}

#[needs(xyce)]
#[test]
fn too_few_harmonics_differ() {
    let mut request = about("rectifier", &["V(out)"], &["R1"]);
    request.harmonics = Some(4);
    let check = live(&request, &[]);
    assert_verdicts(&check, &[("R1:R", Verdict::Differs)]);
}

#[needs(xyce)]
#[test]
fn xyces_direct_result_is_blamed_on_the_inverter() {
    let check = live(&about("inverter", &["V(out)"], &["M1:W", "RD"]), &[]);
    assert_verdicts(&check, &[("M1:W", Verdict::XyceDirectDiffers)]);
    let width = check.comparisons.iter().find(|own| own.parameter == "M1:W").unwrap();
    assert!((0.14..0.18).contains(&width.direct.unwrap()), "{:?}", width.direct);
}

#[needs(xyce)]
#[test]
fn a_circuit_that_takes_thousands_of_periods_is_extrapolated() {
    let (_folder, path) = file("Slow\nV1 in 0 SIN(1 1 1k)\nR1 in out 1k\nR2 out 0 1k\nC1 out 0 1m\n");
    let check = live(&request(path, &["V(out)"], &["R1"]), &[]);
    assert_verdicts(&check, &[]);
    // Its time constant is 500 periods.
    assert!(check.comparisons[0].references[0].periods < 1000);
}

#[needs(xyce)]
#[test]
fn differences_decide_behind_a_hard_comparator() {
    let (_folder, path) = file(
        "PWM\nV1 ramp 0 PULSE(0 1 0 0.49m 0.49m 0.01m 1m)\nV2 top 0 1\nR1 top level 1k\nR2 level 0 2k\n\
         B1 pwm 0 V={if(V(level)>V(ramp),5,0)}\nR3 pwm out 1k\nC1 out 0 1u\n",
    );
    let mut request = request(path, &["V(out)"], &["R1", "C1"]);
    request.forward = Forward::Xyce;
    let check = live(&request, &[]);
    assert_verdicts(&check, &[("R1:R", Verdict::XyceDirectDiffers)]);
}

#[needs(xyce)]
#[test]
fn a_parameter_of_value_zero_gets_an_absolute_step() {
    let (_folder, path) = file("Offset\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n");
    let check = live(&request(path, &["V(out)"], &["V1:V0"]), &[Against::FiniteDifference]);
    assert_verdicts(&check, &[]);
}

#[needs(xyce)]
#[test]
fn differences_confirm_an_oscillators_period_and_waveform() {
    let (_folder, path) = file("Van der Pol\nL1 a 0 1m\nC1 a 0 1n\nB1 a 0 I={1m*(V(a)*V(a)*V(a)/3-V(a))}\n");
    let mut request = request(path, &["V(a)", "frequency"], &["C1"]);
    request.tol = 0.05;
    let check = live(&request, &[]);
    assert_verdicts(&check, &[]);
    assert!(check.comparisons.iter().all(|own| own.direct.is_none() && own.finite_difference.is_some()));
}

#[needs(xyce)]
#[test]
fn differences_confirm_a_drives_frequency() {
    let (_folder, path) = file("Clock\n.param f=1k\nV1 in 0 SIN(0 1 {f})\nR1 in out 1k\nC1 out 0 100n\n");
    let check = live(&request(path, &["V(out)", "at(V(out),0.3m)"], &["f", "R1"]), &[]);
    assert_verdicts(&check, &[]);
    assert!(check.comparisons.iter().all(|own| own.direct.is_none() == (own.parameter == "F")));
}
