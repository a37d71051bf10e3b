//! No `.param` is lost in flattening: setting one is editing the text, and its derivative is the difference.

use std::fs;
use std::path::{Path, PathBuf};

use tfha_core::{Analysis, Parameter, Request, Session, SessionError};

use crate::{assert_near, open, request, slope, value};

/// The relative step of the central difference.
const STEP: f64 = 2e-3;

fn decks_below(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let below = |path: PathBuf| if path.is_dir() { decks_below(&path) } else { vec![path] };
    entries.flat_map(below).filter(|path| path.extension().is_some_and(|own| own == "cir")).collect()
}

/// The deck with another value on the `.param` card that gives `name` a plain number, if one at its top level does.
fn edited(deck: &str, name: &str, value: f64) -> Option<String> {
    let (mut depth, mut is_found) = (0, false);
    let mut edit = |line: &str| {
        let command = line.split(' ').next().unwrap().to_lowercase();
        depth += i32::from(command == ".subckt") - i32::from(command == ".ends");
        let mut word = |word: &str| match word.split_once('=').filter(|_| command == ".param" && depth == 0) {
            Some((own, old)) if own.eq_ignore_ascii_case(name) && tfha_core::parse_number(old).is_some() => {
                is_found = true;
                format!("{own}={value:e}")
            }
            _ => word.to_owned(),
        };
        line.split(' ').map(&mut word).collect::<Vec<_>>().join(" ") + "\n"
    };
    let text: String = deck.lines().map(&mut edit).collect();
    is_found.then_some(text)
}

fn cold_values(asked: &Request, deck: &str) -> Result<Analysis, SessionError> {
    Session::from_text(asked, deck)?.values()
}

/// Tells how many parameters it has tried.
fn try_every_param(path: &Path) -> usize {
    let deck = fs::read_to_string(path).unwrap();
    let mut asked = request("rms(V(out))", &[]);
    (asked.deck, asked.tol) = (path.into(), 1e-3);
    let is_editable = |own: &Parameter| own.nominal != 0.0 && edited(&deck, &own.name, 0.0).is_some();
    let listed = tfha_core::parameters(&asked).map(|list| list.parameters).unwrap_or_default();
    let params: Vec<Parameter> = listed.into_iter().filter(is_editable).collect();
    asked.parameters = params.iter().map(|own| own.name.clone()).collect();
    // Some decks are there to be refused, and some have no such node.
    let Some(Ok(analysis)) = (!params.is_empty()).then(|| Session::from_text(&asked, &deck)?.sens()) else { return 0 };
    let (mut tried, strongest) = (0, analysis.outputs[0].sensitivities[0].score);
    for own in &analysis.outputs[0].sensitivities {
        let (name, place) = (&own.parameter, format!("{} in {}", own.parameter, path.display()));
        let at = |side: f64| own.nominal * (1.0 + side * STEP);
        let [below, above] = [-1.0, 1.0].map(|side| cold_values(&asked, &edited(&deck, name, at(side)).unwrap()));
        let mut with_value = asked.clone();
        with_value.values = vec![(name.clone(), at(1.0))];
        let set = cold_values(&with_value, &deck);
        assert_eq!(set.as_ref().map(value).ok(), above.as_ref().map(value).ok(), "{place}");
        // One of several sources' frequencies cannot move alone: they would have no common period.
        let (Ok(below), Ok(above)) = (below, above) else { continue };
        let difference = (value(&above) - value(&below)) / (2.0 * STEP);
        let effect = own.value.as_slice()[0] * own.nominal;
        let allowed = 0.02 * effect.abs().max(0.1 * strongest) + 1e-5 * value(&analysis);
        assert!((effect - difference).abs() <= allowed, "{place}: {effect} is not {difference}");
        tried += 1;
    }
    tried
}

#[test]
fn setting_any_param_equals_editing_it_and_its_derivative_is_the_difference() {
    let decks = [decks_below(Path::new("decks")), decks_below(Path::new("../xyce-decks"))].concat();
    let tried: usize = decks.iter().map(|path| try_every_param(path)).sum();
    assert!(tried >= 12, "only {tried} parameters were tried");
}

fn own_deck(name: &str) -> String {
    fs::read_to_string(format!("decks/parameters/{name}.cir")).unwrap()
}

#[test]
fn a_temperature_a_default_edge_and_a_stepped_name_have_their_closed_forms() {
    for (deck, output, parameter, wanted) in [
        ("temp-param", "mean(V(out))", "ta", [0.478136, -9.115e-4]),
        ("edge-param", "mean(V(out))", "duty", [3.3, 11.0]),
        ("stepparam", "harm(V(out),1)", "Rx", [0.846733, -2.3966e-4]),
    ] {
        let analysis = open(&own_deck(deck), output, &[parameter]).sens().unwrap();
        assert_near(value(&analysis), wanted[0], 1e-4);
        assert_near(slope(&analysis), wanted[1], 1e-3);
    }
}

#[test]
fn a_corner_that_crosses_an_if_has_the_other_branch() {
    let mut asked = request("mean(V(out))", &["r"]);
    asked.tolerances = vec![("r".to_owned(), 0.1)];
    let analysis = Session::from_text(&asked, &own_deck("if-param")).unwrap().sens().unwrap();
    let corners = &analysis.outputs[0].tolerance.as_ref().unwrap().corners;
    assert_near(corners[0].simulated.unwrap(), 3.0 / 4.1, 1e-5);
    assert_near(corners[1].simulated.unwrap(), 1.0 / 1.9, 1e-5);
}
