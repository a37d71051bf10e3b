//! The commands that lowering depends on: temperatures, options, the span of `.tran` and what `.step` varies.

use super::context::Context;
use super::options::{GivenOptions, OptionRank};
use super::resolve::{constant, param};
use super::scope::{Assignment, ROOT, Site};
use crate::diagnostic::Outcome;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, Expr, TEMPERATURE, ZERO_CELSIUS};

pub const SETTINGS: [&str; 9] =
    [".TRAN", ".TEMP", ".OPTIONS", ".OPTION", ".OPT", ".SENS", ".STEP", ".PREPROCESS", ".TR"];

pub const OPTION_CARDS: [&str; 4] = [".TEMP", ".OPTIONS", ".OPTION", ".OPT"];

/// Calls `read` on each of the deck's commands of these names.
fn each<'a>(
    cx: &mut Context<'a>,
    names: &[&'static str],
    mut read: impl FnMut(&mut Context<'a>, Site<'a>, &str, Cursor<'a>) -> Outcome,
) {
    for place in cx.deck.top().cards.iter().filter(|card| card.text.starts_with('.')) {
        let mut words = Cursor::new(&place.text);
        let Some(command) = words.keyword(names).filter(|_| !cx.messages.is_stopped()) else { continue };
        if let Err(error) = read(cx, cx.site(ROOT, place), command, words) {
            cx.messages.fail(error.or_at(place));
        }
    }
}

/// Reads the settings. The temperatures come first, since any parameter may use them.
pub fn read_settings(cx: &mut Context) {
    each(cx, &[".STEP"], |cx, site, _, words| step(cx, site, words));
    each(cx, &[".PREPROCESS"], |cx, site, _, mut words| {
        if words.keyword(&["ADDRESISTORS"]).is_some() {
            cx.warn(site.place, "`addresistors` is not supported: no resistor is added");
        }
        cx.options.ground_word |= words.keyword(&["REPLACEGROUND"]).and(words.keyword(&["TRUE"])).is_some();
        Ok(())
    });
    let mut options = GivenOptions::default();
    let cards =
        cx.deck.top().cards.iter().chain(cx.options.nested.clone()).map(|place| (place, OptionRank::OptionCard));
    for (place, rank) in cards.chain(cx.deck.control_options.iter().map(|place| (place, OptionRank::ControlBlock))) {
        let mut words = Cursor::new(&place.text);
        let command = place.text.starts_with('.').then(|| words.keyword(&OPTION_CARDS)).flatten();
        let Some(command) = command.filter(|_| !cx.messages.is_stopped()) else { continue };
        let rank = if command == ".TEMP" { OptionRank::TempCard } else { rank };
        if let Err(error) = options.read(cx, cx.site(ROOT, place), words, rank) {
            cx.messages.fail(error.or_at(place));
        }
    }
    match temperature(cx, "TEMP", TEMPERATURE, options.get("TEMP")) {
        Ok(celsius) => cx.netlist.settings.temperature = celsius,
        Err(error) => cx.messages.fail(error),
    }
    match temperature(cx, "TNOM", "OPTIONS:TNOM", options.get("TNOM")) {
        Ok(celsius) => cx.netlist.settings.nominal_temperature = celsius,
        Err(error) => cx.messages.fail(error),
    }
    options.apply(cx);
    each(cx, &[".TRAN", ".TR"], |cx, site, _, words| transient(cx, site, words));
    each(cx, &[".SENS"], |cx, _, _, words| sensitivity(cx, words));
}

/// A name that only `.step` defines is a parameter, with the first step's value.
fn step<'a>(cx: &mut Context<'a>, site: Site<'a>, mut words: Cursor<'a>) -> Outcome {
    cx.warn(site.place, "`.step` is not run: the deck's own values are used, or else the first step's");
    words.keyword(&["LIN", "OCT", "DEC"]);
    words.keyword(&["PARAM"]);
    let name = words.identifier().unwrap_or_default();
    words.symbol('=');
    words.keyword(&["LIST"]);
    if let Some(text) = words.value().filter(|_| !cx.deck.top().params.contains_key(&name)) {
        cx.scopes[ROOT].defaults.insert(name, Assignment { text, site });
    }
    Ok(())
}

/// A temperature as the parameter `name`. If the deck has a parameter of that name for something else, it is `alias`.
fn temperature<'a>(cx: &mut Context<'a>, name: &str, alias: &str, given: Option<Assignment<'a>>) -> Outcome<Expr> {
    let (top, deck) = (&cx.scopes[ROOT], cx.deck);
    let is_own = top.has_param(name)
        && match given {
            Some(given) => given.text.trim_matches(['{', '}', '\'', ' ']).eq_ignore_ascii_case(name),
            None => name == "TEMP" && (top.defaults.contains_key(name) || deck.origin.dialect == Dialect::Ltspice),
        };
    let site = given.map_or_else(|| cx.site(ROOT, &deck.top().header), |given| given.site);
    // A `.step` of the temperature yields to `.temp`.
    if !is_own {
        cx.scopes[ROOT].defaults.remove(name);
    }
    let name = if !is_own && cx.scopes[ROOT].has_param(name) { alias } else { name };
    cx.overrides.rename(alias, name);
    let celsius = match given {
        _ if is_own => param(cx, ROOT, name),
        Some(given) => constant(cx, site, given.text).and_then(|value| cx.named(site, name.to_owned(), value)),
        None => cx.named(site, name.to_owned(), crate::ROOM_TEMPERATURE.into()),
    };
    let check = |celsius: Expr| match cx.peek(&celsius) {
        Some(value) if value > -ZERO_CELSIUS => Ok(celsius),
        Some(value) => Err(Diagnostic::new(format!("{value} °C is not above absolute zero"))),
        None => Err(Diagnostic::new("a temperature must not depend on time or on the solution")),
    };
    celsius.and_then(check).map_err(|error| error.or_at(site.place))
}

fn transient<'a>(cx: &mut Context<'a>, site: Site<'a>, mut words: Cursor<'a>) -> Outcome {
    let mut next = || words.value().and_then(|text| constant(cx, site, text).ok());
    let (step, stop) = match (next(), next()) {
        (stop, None) => (None, stop),
        both => both,
    };
    let (_start, ceiling) = (next(), next());
    let [step, stop, ceiling] = [step, stop, ceiling].map(|time| time.filter(|time| cx.value_of(time) > Some(0.0)));
    cx.netlist.settings.max_step = ceiling.and_then(|time| cx.peek(&time));
    cx.netlist.settings.stop_time = stop.as_ref().and_then(|time| cx.peek(time));
    (cx.options.step, cx.options.stop) = (step, stop);
    Ok(())
}

fn sensitivity(cx: &mut Context, mut words: Cursor) -> Outcome {
    let (settings, mut key) = (&mut cx.netlist.settings, String::new());
    while !words.at_end() {
        key = words.key().unwrap_or(key);
        let Some(text) = words.value() else { break };
        match key.as_str() {
            "OBJFUNC" => {
                let bare = text.strip_prefix('{').and_then(|text| text.strip_suffix('}'));
                settings.objectives.push(bare.unwrap_or(text).trim().to_owned());
            }
            "OBJVARS" => settings.objectives.push(format!("V({text})")),
            "PARAM" => settings.sensitivity_parameters.push(text.to_owned()),
            _ => {}
        }
    }
    Ok(())
}
