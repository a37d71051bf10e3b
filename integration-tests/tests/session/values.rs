//! Values that are set, and solves that start from the last orbit.

use tfha_core::{Cause, Session, Setting};
use tfha_integration_tests::deck;

use crate::{DIVIDER, assert_near, open, request, slope, value};

#[test]
fn params_elements_and_the_temperature_can_be_set() {
    let mut session = open(DIVIDER, "mean(V(out))", &["R2"]);
    assert_near(value(&session.values().unwrap()), 0.25, 1e-6);
    session.set("TOP", 1e3).unwrap();
    assert_near(value(&session.values().unwrap()), 0.5, 1e-6);
    session.set("r2", 4e3).unwrap();
    let analysis = session.sens().unwrap();
    assert_eq!(analysis.outputs[0].sensitivities[0].nominal, 4e3);
    assert_near(value(&analysis), 0.8, 1e-6);
    assert_near(slope(&analysis), 4e-5, 1e-4);
    session.set("temp", 277.0).unwrap();
    assert_near(value(&session.values().unwrap()), 8.0 / 9.0, 1e-6);
    let listed = session.parameters().unwrap().parameters;
    assert_eq!(listed.iter().find(|own| own.name == "R1:R").unwrap().nominal, 1e3);
}

#[test]
fn the_temperature_is_a_parameter() {
    let analysis = open(DIVIDER, "mean(V(out))", &["TEMP"]).sens().unwrap();
    assert_near(slope(&analysis), 3e3 * 4.0 / 16e6, 1e-4);
}

#[test]
fn a_value_that_is_refused_leaves_the_session_as_it_was() {
    let mut session = open(DIVIDER, "mean(V(out))", &[]);
    let error = session.set("tpo", 1.0).unwrap_err();
    assert!(error.cause == Cause::Input && error.to_string().contains("TOP"), "{error}");
    assert_eq!(session.set("top", f64::NAN).unwrap_err().cause, Cause::Input);
    assert_near(value(&session.values().unwrap()), 0.25, 1e-6);
}

#[test]
fn solving_again_gives_the_cold_result_in_fewer_periods() {
    let (buck, asked) = (deck("buck"), request("pp(V(out))", &["L1"]));
    let mut warm = Session::from_text(&asked, &buck).unwrap();
    let inductance = 1.01 * warm.sens().unwrap().outputs[0].sensitivities[0].nominal;
    let mut cold = Session::from_text(&asked, &buck).unwrap();
    let [again, anew] = [&mut warm, &mut cold].map(|session| {
        session.set("L1", inductance).unwrap();
        session.sens().unwrap()
    });
    assert_near(value(&again), value(&anew), 1e-3);
    assert_near(slope(&again), slope(&anew), 1e-2);
    assert!(again.work.periods < anew.work.periods, "{:?} against {:?}", again.work, anew.work);
}

#[test]
fn a_value_may_change_the_circuits_unknowns() {
    let deck = "Switchable load\n.param on=0\nV1 in 0 SIN(1 0.1 1k)\nR1 in out 1k\nR2 out 0 1k\n\
        .if (on)\nL1 out tap 1m\nR3 tap 0 500\n.endif\n";
    let mut session = open(deck, "mean(V(out))", &[]);
    assert_eq!(session.sens().unwrap().outputs[0].sensitivities.len(), 2);
    session.set("on", 1.0).unwrap();
    let analysis = session.sens().unwrap();
    assert_near(value(&analysis), 0.25, 1e-5);
    assert_eq!(analysis.outputs[0].sensitivities.len(), 4);
}

#[test]
fn an_error_has_its_place_its_setting_and_the_warning_that_explains_it() {
    let error = Session::from_text(&request("V(a)", &[]), "Title\nV1 a 0 SIN(0 1 1k)\nR1 a 0 {gone}\n").err().unwrap();
    assert_eq!(error.messages[0].place(), Some(("deck.cir", 3)));

    let error = open("V1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n", "V(out)", &[]).sens().unwrap_err();
    assert!(error.warnings.iter().any(|warning| warning.contains("the first line is the title")), "{error:?}");

    let subharmonic = std::fs::read_to_string("decks/unsettled/subharmonic.cir").unwrap();
    let error = open(&subharmonic, "I(L1)", &[]).values().unwrap_err();
    assert!(matches!(error.cause, Cause::Unstable { periods: Some(2), .. }), "{error:?}");
    assert_eq!(error.messages[0].setting(), Some(Setting::Period));
    assert!(error.to_string().contains("Request::period") && !error.to_string().contains("--"), "{error}");
}
