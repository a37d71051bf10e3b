//! The branches of a peak or a margin, which an optimiser takes as separate constraints.

use tfha_core::{Output, Session};

use crate::{assert_near, request};

/// Two pulses, of 3 V and 2 V, and two dips, of 1 V and 0.5 V, all halved.
const PULSES: &str =
    "Pulses\n.param a=3 b=2\nV1 in 0 PWL(0 0 1m {a} 2m -1 3m {b} 4m -0.5 5m 0) R=0\nR1 in out 1k\nR2 out 0 1k\n";
/// Lines of 66 and 60 dBµV.
const LINES: &str =
    "Lines\n.param a=2m b=1m\nV1 x 0 SIN(0 {a*sqrt(2)} 1meg)\nV2 out x SIN(0 {b*sqrt(2)} 2meg)\nR1 out 0 50\n";

fn branches(deck: &str, output: &str) -> Output {
    let mut request = request(output, &["a", "b"]);
    request.rivals = 3;
    let mut session = Session::from_text(&request, deck).unwrap();
    let (values, output) = (session.values().unwrap().outputs.remove(0), session.sens().unwrap().outputs.remove(0));
    assert_eq!(values.rivals.is_empty(), output.rivals.is_empty());
    output
}

#[track_caller]
fn assert_branches(output: &Output, wanted: &[[f64; 3]]) {
    assert!(output.rivals.len() >= wanted.len(), "{:?}", output.rivals);
    assert_near(output.rivals[0].value, output.value.as_slice()[0], 1e-4);
    for (rival, wanted) in output.rivals.iter().zip(wanted) {
        let found = [rival.value, rival.slopes[0].1, rival.slopes[1].1];
        let size = wanted.iter().fold(0.0, |size: f64, own| size.max(own.abs()));
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-4 * size), "{found:?} is not {wanted:?}");
        assert_near(found[0], wanted[0], 1e-3);
    }
}

#[test]
fn each_local_peak_is_a_branch_of_the_whole_formula() {
    assert_branches(&branches(PULSES, "-2*max(V(out))"), &[[-3.0, -1.0, 0.0], [-2.0, 0.0, -1.0]]);
    assert_branches(&branches(PULSES, "pp(V(out))"), &[[2.0, 0.5, 0.0], [1.75, 0.5, 0.0], [1.5, 0.0, 0.5]]);
    assert!(branches(PULSES, "rms(V(out))").rivals.is_empty());
}

#[test]
fn each_line_is_a_branch_of_a_margin() {
    let neper = 20.0 / std::f64::consts::LN_10;
    assert_branches(
        &branches(LINES, "margin(V(out),cispr32-b)"),
        &[[-20.02, -neper / 2e-3, 0.0], [-14.0, 0.0, -neper / 1e-3]],
    );
}
