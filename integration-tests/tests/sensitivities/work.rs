//! Counts of work, which show a slowdown without a clock. The bounds leave room only for another processor's rounding.

use tfha_core::{Method, Mode};
use tfha_integration_tests::deck;

use crate::converged;

#[test]
fn the_filter_takes_one_halving_and_few_periods() {
    let analysis = converged(&deck("active-filter"), &["V(opout)"], &[], |_| {});
    let work = &analysis.work;
    assert_eq!(
        (analysis.method, analysis.mode, work.unknowns, work.solves),
        (Method::Time, Mode::Direct, 152, 2 * 219)
    );
    assert!(work.steps <= 700 && work.periods <= 5 && work.factorisations <= 2500, "{work:?}");
    assert!(work.integrated_steps <= 1900 && work.swept_steps <= 6000 && work.column_steps <= 340_000, "{work:?}");
}

#[test]
fn a_scalar_costs_one_solve_a_grid_for_any_number_of_parameters() {
    let [one, all] =
        [&["C2"][..], &[]].map(|parameters| converged(&deck("active-filter"), &["rms(V(opout))"], parameters, |_| {}));
    assert_eq!((all.mode, all.work.solves), (Mode::Adjoint, 2));
    assert_eq!((all.work.solves, all.work.factorisations), (one.work.solves, one.work.factorisations));
    assert!(all.work.column_steps == one.work.column_steps && all.work.column_steps <= 66_000, "{:?}", all.work);
}

/// The filter with more sections in its harness, which takes the low-rank path to the monodromy matrix.
#[test]
fn a_larger_circuit_takes_no_more_periods() {
    let section = |at: usize| format!("Xe{at} e{at} e{} section params: l={}n c=9p\n", at + 1, 2 + at % 3);
    let harness = format!("Xh1 supply e0 section\n{}Xlast e100 h1", (0..100).map(section).collect::<String>());
    let larger = deck("active-filter").replace("Xh1 supply h1", &harness);
    let analysis = converged(&larger, &["rms(V(opout))"], &["C2"], |_| {});
    assert!(analysis.work.unknowns > 550 && analysis.work.periods <= 8, "{:?}", analysis.work);
}
