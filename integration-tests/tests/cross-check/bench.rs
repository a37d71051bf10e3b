//! What a benchmark holds. No time is asserted.

use tfha_core::{BenchOptions, Forward, bench};
use tfha_needs::needs;

use crate::support::about;

#[needs(xyce)]
#[test]
fn every_method_is_run_and_measured_against_the_reference() {
    let mut request = about("rectifier", &["V(out)"], &["R1", "C1", "DRECT:IS", "DRECT:N"]);
    request.forward = Forward::Auto;
    let bench = bench(&request, &BenchOptions::default()).unwrap();
    let names: Vec<&str> = bench.runs.iter().map(|run| run.name.as_str()).collect();
    let wanted = "xyce-direct-each xyce-direct-all xyce-adjoint tfha-builtin-time tfha-xyce-time tfha-xyce-harmonic";
    assert_eq!(names.join(" "), wanted);
    for run in &bench.runs {
        let limit = if run.name.starts_with("tfha") { 0.01 } else { 0.2 };
        assert!(run.error > 0.0 && run.error < limit, "{run:?}");
    }
    assert_eq!(bench.runs[0].note.as_deref(), Some("3 runs were timed, and scaled to 4"));
    assert_eq!(bench.runs[1].speedup_all, Some(1.0));
    assert!(bench.confirmed.unwrap().distance < 0.005);
    assert_eq!((bench.ranking[0].parameter.as_str(), bench.ranking[0].share), ("R1:R", 1.0));
}
