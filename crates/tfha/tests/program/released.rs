//! What the released program accepted and wrote. The files beside this one are its own output.

use serde_json::Value;

use crate::support::{Folder, LOW_PASS, assert_has};

#[test]
fn every_released_flag_is_still_there() {
    let folder = Folder::with("");
    for line in include_str!("released-flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = folder.run(&format!("{command} -h")).exits(0).stdout;
        let offered: Vec<&str> = help.split([' ', ',', '\n', '.']).collect();
        flags.split(' ').for_each(|flag| assert!(offered.contains(&flag), "{command} has lost {flag}"));
    }
}

/// Asserts that `now` has every key that `released` has, with a value of the same type.
fn assert_shape(now: &Value, released: &Value, path: &str) {
    assert_eq!(std::mem::discriminant(now), std::mem::discriminant(released), "{path}");
    for (key, value) in released.as_object().into_iter().flatten() {
        assert_shape(now.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone")), value, &format!("{path}.{key}"));
    }
    for (now, released) in now.as_array().into_iter().flatten().zip(released.as_array().into_iter().flatten()) {
        assert_shape(now, released, path);
    }
}

#[test]
fn the_json_keeps_every_released_key() {
    let asked = "-o V(out) -o rms(V(out)) --samples 2 --spectrum 1 --tolerance R1=1% --json -";
    let now = Folder::with(LOW_PASS).sens(asked).exits(0).json();
    assert_shape(&now, &serde_json::from_str(include_str!("released-sens.json")).unwrap(), "");
}

#[test]
fn a_tol_typed_like_a_tolerance_still_works_with_a_warning() {
    let outcome = Folder::with(LOW_PASS).sens("-o rms(V(out)) --tol 5% --json -").exits(0);
    assert_eq!(outcome.json()["tol"], 0.05);
    assert_has(&outcome.stderr, "use --tolerance");
}
