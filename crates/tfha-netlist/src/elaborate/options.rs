//! `.options` and `.temp`: which of several values holds, and what each option does to the circuit.

use super::context::Context;
use super::resolve::{constant, number};
use super::scope::{Assignment, Site};
use crate::diagnostic::Outcome;
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::read::spice::dialect::take_package;
use crate::{Diagnostic, Dialect, limits, parse_number};

/// Those that lowering looks up by name.
const FOR_LOWERING: [&str; 11] =
    ["SCALE", "DEFL", "DEFW", "DEFAD", "DEFAS", "BADMOS3", "RSHUNT", "GSHUNT", "CSHUNT", "RSERIES", "THEV_INDUC"];
/// Those that change the circuit, and that nothing here applies.
#[rustfmt::skip]
const UNSUPPORTED: [&str; 15] = [
    "SCALM", "DEFM", "DEFNRD", "DEFNRS", "DEFPD", "DEFPS", "EPSMIN", "WNFLAG", "MINRES", "MINCAP", "SMOOTHBSRC", "GFARAD",
    "CSHUNTINTERN", "DIODE_CJ0", "DIODE_RSER",
];

fn changes_circuit(key: &str) -> bool {
    matches!(key, "TEMP" | "TNOM" | "GMIN") || FOR_LOWERING.contains(&key) || UNSUPPORTED.contains(&key)
}

/// Where a value is given. A later kind overrides an earlier one, wherever each stands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum OptionRank {
    OptionCard,
    TempCard,
    /// `.options device`.
    XycePackage,
    ControlBlock,
}

/// The options that change the circuit, each with the value that holds.
#[derive(Default)]
pub struct GivenOptions<'a>(Vec<(String, Assignment<'a>, OptionRank)>);

impl<'a> GivenOptions<'a> {
    pub fn get(&self, key: &str) -> Option<Assignment<'a>> {
        self.0.iter().find(|option| option.0 == key).map(|option| option.1)
    }

    /// Takes the values of one card.
    pub fn read(
        &mut self,
        cx: &mut Context<'a>,
        site: Site<'a>,
        mut words: Cursor<'a>,
        mut rank: OptionRank,
    ) -> Outcome {
        if rank == OptionRank::TempCard && cx.deck.origin.is_surely(Dialect::Xyce) {
            let warning = Diagnostic::at(site.place, "as in Xyce, `.temp` is ignored");
            cx.messages.warn(warning.help("write `.options device temp=…`"));
            return Ok(());
        } else if rank == OptionRank::TempCard {
            let text = words.value().ok_or_else(|| Diagnostic::new("expected a temperature"))?;
            if !words.at_end() {
                cx.warn(site.place, "only the first temperature is used");
            }
            self.set(cx, "TEMP".to_owned(), Assignment { text, site }, rank);
            return Ok(());
        }
        match take_package(&mut words) {
            Some("DEVICE" | "PARSER") => rank = OptionRank::XycePackage,
            Some(_) => return Ok(()),
            None if cx.deck.origin.is_surely(Dialect::Xyce) => rank = OptionRank::XycePackage,
            None => {}
        }
        for count in 0.. {
            limits::KEYS.check(count)?;
            let key = words.key().or_else(|| words.keyword(&["TEMP", "TNOM", "GMIN", "SCALE"]).map(str::to_owned));
            let Some(text) = words.value() else { break };
            let (key, text) = match key {
                Some(key) => (key, text),
                None if text.eq_ignore_ascii_case("RSERIES") => ("RSERIES".to_owned(), "1m"),
                None => (text.to_ascii_uppercase(), "1"),
            };
            if changes_circuit(&key) {
                self.set(cx, key, Assignment { text, site }, rank);
            }
        }
        Ok(())
    }

    /// Of two cards of one kind, Xyce takes the first, and the others the last. On one card the first value holds.
    fn set(&mut self, cx: &mut Context<'a>, key: String, new: Assignment<'a>, rank: OptionRank) {
        if cx.options.nested.iter().any(|place| std::ptr::eq(*place, new.site.place)) {
            let is_ignored = [Dialect::Xyce, Dialect::Pspice].into_iter().any(|own| cx.deck.origin.is_surely(own));
            let fate = if is_ignored { "is ignored" } else { "holds for the whole circuit, as in ngspice" };
            cx.warn(new.site.place, format!("`{key}` is set inside a subcircuit: it {fate}"));
            if is_ignored {
                return;
            }
        }
        let Some((_, old, old_rank)) = self.0.iter_mut().find(|option| option.0 == key) else {
            return self.0.push((key, new, rank));
        };
        let is_same_card = std::ptr::eq(old.site.place, new.site.place);
        let mut loser = new;
        if rank > *old_rank || rank == *old_rank && rank != OptionRank::XycePackage && !is_same_card {
            (loser, *old_rank) = (std::mem::replace(old, new), rank);
        }
        if loser.text != old.text && parse_number(loser.text).is_none_or(|value| Some(value) != parse_number(old.text))
        {
            let (place, text) = (old.site.place, old.text);
            let message = format!("`{key}` is set twice: the {text} at {}:{} is used", place.file, place.line);
            cx.warn(loser.site.place, message);
        }
    }

    /// Applies all but the temperatures.
    pub fn apply(&self, cx: &mut Context<'a>) {
        for (key, assignment, _) in &self.0 {
            if let Err(error) = apply(cx, key, *assignment) {
                cx.messages.fail(error.or_at(assignment.site.place));
            }
        }
    }
}

fn apply<'a>(cx: &mut Context<'a>, key: &str, Assignment { text, site }: Assignment<'a>) -> Outcome {
    // In ngspice, `gshunt` only helps to find the operating point.
    let is_aid = key == "GSHUNT" && site.origin.dialect != Dialect::Ltspice;
    if key == "GMIN" {
        let siemens = constant(cx, site, text)?;
        cx.freeze(&siemens);
        cx.netlist.settings.gmin = number(cx, site, text)?;
    } else if FOR_LOWERING.contains(&key) && !is_aid {
        let value = constant(cx, site, text)?;
        if key.starts_with("DEF") || !cx.is_zero(&value) {
            cx.options.geometry.set(key, value);
        }
    } else if (is_aid || UNSUPPORTED.contains(&key)) && parse_number(text) != Some(0.0) {
        cx.warn(site.place, format!("the option `{key}` is not supported, and is not applied"));
    }
    Ok(())
}
