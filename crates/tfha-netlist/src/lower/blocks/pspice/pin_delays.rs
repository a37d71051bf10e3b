//! `PINDLY(paths, enables, references) supply ground inputs enables references outputs io`, with the sections
//! `BOOLEAN:`, `PINDLY:` and `TRISTATE:`.
//!
//! Each output follows its input after a delay that a `CASE` chooses. Which way the output moves is worked out while
//! the card is read. The other conditions, such as which pin has just changed, are latched when the input changes.

use std::collections::HashMap;
use std::rc::Rc;

use super::boolean::{Tokens, joined, opposite, spend_on};
use super::primitives::{SUFFIXES, Timing};
use super::{Cells, connect, pins};
use crate::diagnostic::Outcome;
use crate::elaborate::resolve::constant;
use crate::lower::blocks::digital::cell::{
    Behaviour, Choice, Delay, Formula, Gate, Inputs, Pin, Register, RegisterDelays, Strength,
};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::reading::Reading;
use crate::lower::blocks::timing::{SHORTEST, Times};
use crate::{Diagnostic, Expr};

const SECTIONS: [&str; 3] = ["BOOLEAN", "PINDLY", "TRISTATE"];
/// Two changes within this time are at the same instant. Conditions are latched after half of it.
const INSTANT: f64 = 1e-10;

/// The levels that an output leaves and reaches, each `L`, `H` or `Z`.
type Transition = &'static str;

struct Reader<'r, 'c, 'a> {
    reading: &'r mut Reading<'c, 'a>,
    named: Vec<(String, Pin)>,
    corner: usize,
    /// The text of each `BOOLEAN:`, whose value may depend on the transition, in the order of the card.
    booleans: Vec<(String, Tokens<'a>)>,
    /// For a pin and a time, the gate that gives that pin's level so long ago.
    earlier: HashMap<(String, String), Gate>,
    cells: Vec<Behaviour>,
    leaves: usize,
    /// Whether the last expression asked for the transition.
    is_directed: bool,
}

impl<'a> Reader<'_, '_, 'a> {
    fn pin(&self, name: &str) -> Outcome<Pin> {
        let found = self.named.iter().find(|own| own.0 == name).map(|own| own.1.clone());
        found.ok_or_else(|| Diagnostic::new(format!("`{name}` is no pin, and no Boolean that is assigned before")))
    }

    /// A gate whose output is a new digital net.
    fn inner_gate(&mut self, value: Formula, delay: Delay) -> (Pin, Gate) {
        let output = Pin { node: self.reading.circuit().node("LOGIC"), ..self.named[0].1.clone() };
        (output.clone(), Gate { value, strength: Strength::Strong, delay, output })
    }

    fn delayed(&mut self, value: Formula, delay: Delay) -> Formula {
        let (output, gate) = self.inner_gate(value, delay);
        self.cells.push(Behaviour::Gate(gate));
        Formula::Pin(output)
    }

    /// `CHANGED(pin, time)` and its two kin, after the opening parenthesis.
    fn changed(&mut self, function: &str, tokens: &mut Tokens<'a>) -> Outcome<Formula> {
        let name = tokens.word()?;
        let (now, text) = (Formula::Pin(self.pin(&name)?), tokens.expect(",").and_then(|()| tokens.value())?);
        tokens.expect(")")?;
        let key = (name, text.to_ascii_uppercase());
        if !self.earlier.contains_key(&key) {
            let within = constant(self.reading.cx, self.reading.card.site, text)?.max(0.0) + INSTANT;
            let (_, gate) = self.inner_gate(now.clone(), Delay::Inertial(Times::both(within)));
            self.earlier.insert(key.clone(), gate);
        }
        let before = Formula::Pin(self.earlier[&key].output.clone());
        Ok(match function {
            "CHANGED_LH" => Formula::All(vec![now, before.inverted()]),
            "CHANGED_HL" => Formula::All(vec![now.inverted(), before]),
            _ => Formula::Parity(vec![now, before]),
        })
    }

    /// A condition during one transition. It may name the first `known` of the Booleans.
    fn condition(&mut self, tokens: &mut Tokens<'a>, moving: Transition, known: usize) -> Outcome<Formula> {
        tokens.formula(&mut |name, tokens| {
            let value = if let Some(at) = self.booleans[..known].iter().rposition(|own| own.0 == name) {
                self.condition(&mut { self.booleans[at].1 }, moving, at)?
            } else if let Some(pattern) = name.strip_prefix("TRN_").filter(|pattern| pattern.len() == 2) {
                self.is_directed = true;
                let fits = |(wanted, own)| wanted == own || (wanted == '$' && own != 'Z');
                pattern.chars().zip(moving.chars()).all(fits).into()
            } else if matches!(name.as_str(), "CHANGED" | "CHANGED_LH" | "CHANGED_HL") && tokens.take("(") {
                self.changed(&name, tokens)?
            } else {
                Formula::Pin(self.pin(&name)?)
            };
            spend_on(&value, &mut self.leaves).map(|()| value)
        })
    }

    /// `DELAY(shortest, typical, longest)`, after the opening parenthesis.
    fn delay(&mut self, tokens: &mut Tokens<'a>) -> Outcome<Expr> {
        let (Reading { cx, card, used, .. }, mut given) = (&mut *self.reading, Given::default());
        for (suffix, end) in SUFFIXES.into_iter().zip([",", ",", ")"]) {
            let time = constant(cx, card.site, tokens.value()?)?;
            cx.require_constant(card.site, &time, "a delay")?;
            given.numbers.push((suffix.to_owned(), vec![(time.clone(), cx.peek(&time).unwrap_or(0.0))]));
            tokens.expect(end)?;
        }
        let time = Timing { given: &given, corner: self.corner }.delay("");
        used.push(Rc::new(given));
        Ok(time.unwrap_or(SHORTEST.into()))
    }

    /// A `DELAY` or a `CASE` during one transition, with no more cases than it takes to tell the times apart.
    fn choice(&mut self, tokens: &mut Tokens<'a>, moving: Transition) -> Outcome<Choice> {
        let (is_case, mut cases, mut certain) = (tokens.keyword("CASE", "("), Vec::<(Formula, Expr)>::new(), None);
        while !tokens.keyword("DELAY", "(") {
            if !is_case {
                return Err(tokens.expected("`DELAY` or `CASE`"));
            }
            let holds = self.condition(tokens, moving, self.booleans.len())?;
            if !(tokens.take(",") && tokens.keyword("DELAY", "(")) {
                return Err(tokens.expected("a comma and `DELAY`"));
            }
            let time = self.delay(tokens)?;
            match (holds.constant(), cases.last_mut()) {
                _ if certain.is_some() => {}
                (Some(true), _) => certain = Some(time),
                (Some(false), _) => {}
                (None, Some(last)) if last.1 == time => last.0 = joined(vec![last.0.clone(), holds], true),
                (None, _) => cases.push((holds, time)),
            }
            tokens.expect(",")?;
        }
        let usual = certain.unwrap_or(self.delay(tokens)?);
        if is_case {
            tokens.expect(")")?;
        }
        cases.pop_if(|last| last.1 == usual);
        Ok(Choice { cases, usual })
    }

    /// The choice for an output that turns on or off, whose level is `is_high`.
    fn choice_by_level(
        &mut self,
        text: Tokens<'a>,
        [low, high]: [Transition; 2],
        is_high: &Formula,
    ) -> Outcome<Choice> {
        let (low, high) = (self.choice(&mut { text }, low)?, self.choice(&mut { text }, high)?);
        if high.cases.is_empty() && low.cases.is_empty() && high.usual == low.usual {
            return Ok(low);
        }
        let cases = high.cases.into_iter().map(|(holds, time)| (joined(vec![is_high.clone(), holds], false), time));
        Ok(Choice { cases: cases.chain([(is_high.clone(), high.usual)]).chain(low.cases).collect(), ..low })
    }

    /// Has each condition keep the value that it has when `is_fresh` ends.
    fn latch(&mut self, choice: &mut Choice, is_fresh: &Formula) {
        for (holds, _) in &mut choice.cases {
            let (kept, _) = self.inner_gate(false.into(), Delay::None);
            self.cells.push(Behaviour::Register(Box::new(Register {
                inputs: Inputs::D(std::mem::replace(holds, Formula::Pin(kept.clone()))),
                clock: is_fresh.clone(),
                is_latch: true,
                set: false.into(),
                reset: false.into(),
                starts_high: false,
                delays: RegisterDelays::default(),
                outputs: [Some(kept), None],
            })));
        }
    }

    /// The delay of `signal`, whose fall is chosen as its rise is unless it has a choice of its own.
    fn latched(&mut self, signal: &Formula, mut rise: Choice, mut fall: Option<Choice>) -> Delay {
        if !rise.cases.is_empty() || fall.as_ref().is_some_and(|fall| !fall.cases.is_empty()) {
            let before = self.delayed(signal.clone(), Delay::Inertial(Times::both((INSTANT / 2.0).into())));
            let is_fresh = self.delayed(Formula::Parity(vec![signal.clone(), before]), Delay::None);
            [&mut rise].into_iter().chain(&mut fall).for_each(|choice| self.latch(choice, &is_fresh));
        }
        Delay::Chosen(Box::new([rise.clone(), fall.unwrap_or(rise)]))
    }

    /// One output, by the rule in `tokens`.
    fn path(&mut self, [input, output]: [Pin; 2], enable: Option<&Formula>, tokens: &mut Tokens<'a>) -> Outcome {
        let (text, mut value) = (*tokens, Formula::Pin(input));
        self.is_directed = false;
        let rise = self.choice(tokens, "LH")?;
        let fall = self.is_directed.then(|| self.choice(&mut { text }, "HL")).transpose()?;
        let (mut delay, mut strength) = (self.latched(&value, rise, fall), Strength::Strong);
        if let Some(enable) = enable {
            let on = self.choice_by_level(text, ["ZL", "ZH"], &value)?;
            let off = self.choice_by_level(text, ["LZ", "HZ"], &value)?;
            let own = self.latched(enable, on, Some(off));
            strength = Strength::Enabled(self.delayed(enable.clone(), own));
            value = self.delayed(value, std::mem::replace(&mut delay, Delay::None));
        }
        self.cells.push(Behaviour::Gate(Gate { value, strength, delay, output }));
        Ok(())
    }

    /// `ENABLE HI pin` or `ENABLE LO pin`, with or without an `=`.
    fn enable(&self, tokens: &mut Tokens) -> Outcome<Formula> {
        let is_low = match (tokens.word()?.as_str(), tokens.word()?.as_str()) {
            ("ENABLE", "HI") => false,
            ("ENABLE", "LO") => true,
            _ => return Err(Diagnostic::new("expected `ENABLE HI` or `ENABLE LO` after `TRISTATE:`")),
        };
        tokens.take("=");
        let pin = Formula::Pin(self.pin(&tokens.word()?)?);
        Ok(if is_low { opposite(pin) } else { pin })
    }

    /// Builds the delayed pins that the conditions which are left have a use for.
    fn finish(mut self) -> Vec<Behaviour> {
        let mut needed = Vec::new();
        for cell in &self.cells {
            if let Behaviour::Register(latch) = cell
                && let Inputs::D(holds) = &latch.inputs
            {
                holds.leaves(&mut |leaf| {
                    needed.extend(if let Formula::Pin(pin) = leaf { Some(pin.node) } else { None })
                });
            }
        }
        let mut gates: Vec<_> = self.earlier.into_values().collect();
        gates.retain(|gate| needed.contains(&gate.output.node));
        gates.sort_by_key(|gate| gate.output.node);
        self.cells.extend(gates.into_iter().map(Behaviour::Gate));
        self.cells
    }
}

/// `others` counts the enables and the references.
pub fn read(reading: &mut Reading, paths: usize, others: usize) -> Cells {
    let mut tokens = Tokens::split_off(&mut reading.card.words, &SECTIONS);
    let names = { reading.card.words }.names();
    let (rails, nodes) = connect(reading, 2 * paths + others)?;
    let (pins, corner) = pins(reading, rails, nodes)?;
    let named: Vec<_> = names.into_iter().skip(rails.len()).zip(pins).collect();
    let ends = named[paths + others..].iter().zip(&named);
    let mut open: Vec<_> =
        ends.map(|((name, output), input)| (name.clone(), [input.1.clone(), output.clone()])).collect();
    let (booleans, earlier, cells) = Default::default();
    let mut reader = Reader { reading, named, corner, booleans, earlier, cells, leaves: 0, is_directed: false };
    let (mut section, mut enable) = ("", None);
    while !tokens.at_end() {
        if let Some(next) = SECTIONS.into_iter().find(|name| tokens.keyword(name, ":")) {
            section = next;
            enable = (section == "TRISTATE").then(|| reader.enable(&mut tokens)).transpose()?;
            continue;
        }
        let mut names = vec![tokens.word()?];
        while !tokens.take("=") {
            tokens.take(",");
            names.push(tokens.word()?);
        }
        tokens.expect("{")?;
        let text = tokens;
        for name in names {
            tokens = text;
            if section == "BOOLEAN" {
                reader.condition(&mut tokens, "LH", reader.booleans.len())?;
                reader.booleans.push((name, text));
            } else if let Some(at) = open.iter().position(|own| own.0 == name) {
                reader.path(open.remove(at).1, enable.as_ref(), &mut tokens)?;
            } else {
                return Err(Diagnostic::new(format!("`{name}` is no output, or is given a delay twice")));
            }
        }
        tokens.expect("}")?;
    }
    match open.first() {
        Some((name, _)) => Err(Diagnostic::new(format!("the output `{name}` is given no delay"))),
        None => Ok(reader.finish()),
    }
}
