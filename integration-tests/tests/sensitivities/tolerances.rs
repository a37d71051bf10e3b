//! Spreads and corners.

use crate::{ask, converged};

const DIVIDER: &str = "Divider\nV1 in 0 SIN(0 4 1k)\nR1 in out 3k\nR2 out 0 1k\n";

#[test]
fn a_dividers_spread_and_corners_match_their_closed_forms() {
    let tolerances = vec![("R*".to_owned(), 0.01), ("R2".to_owned(), 0.1)];
    let analysis = converged(DIVIDER, &["harm(V(out),1)"], &[], |request| request.tolerances = tolerances.clone());
    let spread = analysis.outputs[0].tolerance.as_ref().unwrap();
    let near = |found: f64, wanted: f64| assert!((found - wanted).abs() < 1e-5, "{found} for {wanted}");
    near(spread.worst_case, 0.75 * 0.11);
    near(spread.rss, 0.75 * 0.1f64.hypot(0.01));
    assert_eq!(spread.parts[0].parameter, "R2:R");
    near(spread.parts[0].worst_case_share, 10.0 / 11.0);
    near(spread.parts[1].rss_share, 1.0 / 101.0);
    for (corner, [upper, lower]) in spread.corners.iter().zip([[3.03, 0.9], [2.97, 1.1]]) {
        let exact = 4.0 * lower / (upper + lower);
        near(corner.simulated.unwrap(), exact);
        near(corner.deviation.unwrap() * spread.worst_case, exact - corner.predicted);
        near(converged(&corner.deck, &["harm(V(out),1)"], &[], |_| {}).outputs[0].value.as_slice()[0], exact);
    }
}

#[test]
fn tolerances_need_a_scalar_and_a_known_part() {
    for (output, part, wanted) in [("V(out)", "R1", "needs a scalar"), ("rms(V(out))", "R7", "R7")] {
        let error =
            ask(DIVIDER, &[output], &[], |request| request.tolerances = vec![(part.to_owned(), 0.01)]).unwrap_err();
        assert!(error.exit_code() == 2 && error.to_string().contains(wanted), "{error}");
    }
}
