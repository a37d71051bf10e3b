//! Diodes and transistors drawn from the parameter tables, beside ngspice and Xyce.
//!
//! A model for ngspice or Xyce is given to that simulator as it was drawn. Every model is also given to the other
//! simulators as we write it out. By default two models of each family are drawn for each temperature. With
//! `TFHA_DIFFERENTIAL=full` more are, and every key is also set alone.

mod compare;
mod draw;
mod library;
mod rig;

use compare::{Route, compare};
use tfha_needs::needs;
use tfha_netlist::Dialect::{self, Ltspice, Ngspice, Pspice, Xyce};
use tfha_netlist::Simulator;

/// The thermal voltages of ngspice and Xyce differ by 3e-5, which moves a junction's current by up to 0.15 %.
const TOLERANCE: f64 = 5e-3;

fn assert_agreement(dialect: Dialect, route: Route) {
    let is_full = std::env::var("TFHA_DIFFERENTIAL").is_ok_and(|value| value == "full");
    let (mut count, mut faults) = (0, Vec::new());
    for (seed, celsius) in [-40.0, 27.0, 125.0].into_iter().enumerate() {
        let rigs = draw::rigs(dialect, route.simulator(), seed as u64, is_full);
        for (rig, outcome) in rigs.iter().zip(compare(&rigs, dialect, route, celsius)) {
            // A simulator may fail to converge in such coarse steps, which says nothing of the device's law.
            let is_lost = outcome.simulator_failed && outcome.worst.contains("did not converge");
            let is_compared = !(outcome.has_caveats || is_lost);
            count += usize::from(is_compared);
            if is_compared && outcome.error > TOLERANCE {
                faults.push(format!("{celsius} °C, {}: {} {} {}", outcome.worst, rig.instance, rig.kind, rig.model));
            }
        }
    }
    assert!(faults.is_empty(), "{dialect:?}: {} of {count} differ:\n{}", faults.len(), faults.join("\n"));
    assert!(count >= 24, "only {count} were compared");
    println!("{dialect:?}: {count} compared");
}

#[needs(ngspice46)]
#[test]
fn models_for_ngspice_match_ngspice() {
    assert_agreement(Ngspice, Route::AsDrawn(Simulator::Ngspice));
}

#[needs(xyce)]
#[test]
fn models_for_xyce_match_xyce() {
    assert_agreement(Xyce, Route::AsDrawn(Simulator::Xyce));
}

#[needs(ngspice46)]
#[test]
fn models_keep_their_meaning_when_written_for_ngspice() {
    for dialect in [Ltspice, Pspice, Xyce, Ngspice] {
        assert_agreement(dialect, Route::Written(Simulator::Ngspice));
    }
}

#[needs(xyce)]
#[test]
fn models_keep_their_meaning_when_written_for_xyce() {
    for dialect in [Ngspice, Ltspice, Pspice] {
        assert_agreement(dialect, Route::Written(Simulator::Xyce));
    }
}

#[needs(ngspice46)]
#[test]
fn a_law_of_another_dialect_is_told_from_ngspices() {
    let rigs = [rig::Rig::new("D", "", "IS=1n IKF=10m")];
    let errors =
        [Ngspice, Xyce].map(|dialect| compare(&rigs, dialect, Route::AsDrawn(Simulator::Ngspice), 27.0)[0].error);
    assert!(errors[0] < TOLERANCE && errors[1] > 0.1, "{errors:?}");
}
