//! Controlled and behavioural sources: linear, `POLY`, `VALUE`, `TABLE` and `B`.

use super::arguments::{finish, list, lone_value, option};
use super::laplace::filtered;
use super::parasitics::{drift, parasitics};
use crate::diagnostic::Outcome;
use crate::dialect::Certainty;
use crate::elaborate::context::Context;
use crate::elaborate::names::node;
use crate::elaborate::parts::Lead;
use crate::elaborate::probes::{current, terminals};
use crate::elaborate::resolve::{expression, formula, grammar, number, undelimited};
use crate::elaborate::scope::Card;
use crate::elaborate::tables::{pairs, table};
use crate::netlist::Keyed;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, Expr, Kind, NodeId, ROOM_TEMPERATURE, Values, limits};

const BEHAVIOURAL_KEYS: [&str; 9] = ["M", "RPAR", "CPAR", "TC1", "TC2", "TEMP", "DTEMP", "SMOOTHBSRC", "RCCONST"];
const FREQUENCY_DOMAIN: [&str; 3] = ["LAPLACE", "FREQ", "CHEBYSHEV"];

fn frequency_table() -> Diagnostic {
    Diagnostic::new("a source given by a table of frequencies (`FREQ`, `CHEBYSHEV`) is not supported")
        .help("give its poles and zeros with `LAPLACE`")
}

/// The voltage below which LTspice's constant-power load is a resistor, unless it has a `VprXover`.
const POWER_KNEE: f64 = 1.0;

/// Steps to the next term of a polynomial: by degree, and the earlier inputs first. A term lists the indices of its
/// factors. SPICE has each product once, and Xyce once for each order of its factors.
fn next_term(factors: &mut Vec<usize>, inputs: usize, in_every_order: bool) {
    match factors.iter().rposition(|&index| index + 1 < inputs) {
        Some(position) => {
            factors[position] += 1;
            let rest = if in_every_order { 0 } else { factors[position] };
            factors[position + 1..].fill(rest);
        }
        None => *factors = vec![0; factors.len() + 1],
    }
}

/// Takes one of the words that introduce a form of source, unless it is the first of two control nodes.
fn form(words: &mut Cursor, forms: &[&'static str]) -> Option<&'static str> {
    let mut ahead = *words;
    let found = ahead.keyword(forms)?;
    let is_marked = { *words }.key().is_some() || ahead.rest.trim_start().starts_with(['{', '(', '\'']);
    let is_node = !is_marked && !ahead.rest.contains(['(', '{']) && found != "POLY";
    (!is_node).then(|| *words = ahead).map(|()| found)
}

pub fn controlled_source<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let nodes: [NodeId; 2] = terminals(cx, card)?;
    let is_voltage = matches!(card.letter, 'E' | 'H');
    let mut ahead = card.words;
    if let Some(gate) = ahead.keyword(&["AND", "OR", "NAND", "NOR"]).filter(|_| ahead.rest.starts_with('(')) {
        return Err(
            Diagnostic::new(format!("a source with `{gate}(n)` is not supported")).help("write it as a `B` source")
        );
    }
    if card.words.keyword(&["VCVS", "VCCS", "CCVS", "CCCS"]).is_some() {
        cx.rewrite();
    }
    let law = match form(&mut card.words, &["VALUE", "VOL", "CUR", "TABLE", "POLY", "LAPLACE", "FREQ", "CHEBYSHEV"]) {
        Some("FREQ" | "CHEBYSHEV") => return Err(frequency_table()),
        Some("LAPLACE") => {
            // With no `=` between them, the input ends at its brace.
            let text = card.words.value().unwrap_or_default();
            let input = expression(cx, card.site, text)?;
            filtered(cx, card, input)?
        }
        Some("TABLE") => table_form(cx, card)?,
        Some("POLY") => polynomial_form(cx, card)?,
        Some(word) => {
            cx.rewrite_if(word != "VALUE" || matches!(card.letter, 'F' | 'H'));
            formula(cx, card.site, &mut card.words, &[])?
        }
        None if { card.words }.value().is_some_and(|text| text.starts_with('{'))
            && card.words.rest.trim_end().ends_with('}') =>
        {
            cx.rewrite();
            formula(cx, card.site, &mut card.words, &[])?
        }
        None => match singly_controlled(cx, card, nodes)? {
            Some(law) => law,
            None => return Ok(()),
        },
    };
    add_behavioural(cx, card, is_voltage, law, nodes)
}

/// The next controlling voltage or current.
pub fn control<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<Expr> {
    let mut name = |what: &str| card.words.name().ok_or_else(|| Diagnostic::new(format!("expected {what}")));
    if matches!(card.letter, 'F' | 'H' | 'W') {
        let source = name("the name of a controlling source")?;
        cx.rewrite_if(!source.starts_with('V'));
        return current(cx, card.site, &source, Lead::Terminal(0));
    }
    let (plus, minus) = (name("two controlling nodes")?, name("two controlling nodes")?);
    Ok(Expr::Voltage(node(cx, card.site, &plus)?, node(cx, card.site, &minus)?))
}

/// Adds a linear source, or returns the law of one that only starts like it.
fn singly_controlled<'a>(
    cx: &mut Context<'a>,
    card: &mut Card<'a>,
    [plus, minus]: [NodeId; 2],
) -> Outcome<Option<Expr>> {
    let input = control(cx, card)?;
    match form(&mut card.words, &FREQUENCY_DOMAIN) {
        Some("LAPLACE") => return filtered(cx, card, input).map(Some),
        Some(_) => return Err(frequency_table()),
        None => {}
    }
    if let Some(word) = form(&mut card.words, &["TABLE", "TBL", "VALUE"]) {
        cx.rewrite();
        if word == "VALUE" {
            return formula(cx, card.site, &mut card.words, &[]).map(Some);
        }
        let points = pairs(list(cx, card, &[])?.into_iter())?;
        return table(cx, card.site, input, points).map(Some);
    }
    if { card.words }.key().is_some_and(|key| key == "GAIN") {
        cx.rewrite();
        card.words.key();
    }
    let start = card.words;
    let text = lone_value(card)?;
    let gain = expression(cx, card.site, text)?;
    if card.letter == 'G' && { card.words }.key().is_some_and(|key| key == "DIR" || key == "VTO") {
        return square_law(cx, card, gain, input).map(Some);
    }
    // In SPICE 2, several coefficients make a polynomial without the word.
    if !list(cx, card, &[])?.is_empty() {
        cx.rewrite();
        card.words = start;
        return polynomial(cx, card, &[input]).map(Some);
    }
    let (kind, nodes, key) = match (card.letter, &input) {
        _ if gain.varies() => (None, vec![], ""),
        ('E', &Expr::Voltage(a, b)) => (Some(Kind::Vcvs), vec![plus, minus, a, b], "G"),
        ('G', &Expr::Voltage(a, b)) => (Some(Kind::Vccs), vec![plus, minus, a, b], "T"),
        ('F', &Expr::Current(source)) => (Some(Kind::Cccs(source)), vec![plus, minus], "G"),
        ('H', &Expr::Current(source)) => (Some(Kind::Ccvs(source)), vec![plus, minus], "T"),
        _ => (None, vec![], ""),
    };
    let Some(kind) = kind else {
        cx.rewrite();
        return Ok(Some(gain * input));
    };
    cx.require_constant(card.site, &gain, text)?;
    let mut values = vec![(key.to_owned(), gain)];
    finish(cx, card, &["M"], &mut values)?;
    if kind.has_branch() && values.take("M").is_some() {
        cx.rewrite();
    }
    cx.add(card, kind, &nodes, values);
    Ok(None)
}

/// LTspice's `dir=1 vto=…`, with which its models of op-amps clamp a node.
fn square_law<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, gain: Expr, input: Expr) -> Outcome<Expr> {
    let mut values = Values::new();
    while { card.words }.key().is_some_and(|key| key == "DIR" || key == "VTO") {
        option(cx, card, &["DIR", "VTO"], &mut values)?;
    }
    if values.value("DIR").and_then(|direction| cx.value_of(direction)) != Some(1.0) {
        return Err(Diagnostic::new("a `G` source with `VTO` and a `DIR` other than 1 is not supported"));
    }
    cx.rewrite();
    cx.warn(card.site.place, "LTspice's manual does not give `DIR`: the current is taken as the gain times the square of the input above `VTO`");
    Ok(gain * (input - values.take("VTO").unwrap_or(0.0.into())).max(0.0).rising_square())
}

/// `(n) controls coefficients`. On a `B` card each control is an expression.
fn polynomial_form<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<Expr> {
    let text = card.words.value().unwrap_or_default();
    let count = number(cx, card.site, text)?;
    let input = |_| match card.letter {
        'B' => lone_value(card).and_then(|text| undelimited(cx, card.site, text)),
        _ => control(cx, card),
    };
    let inputs = (0..count as usize).map(input).collect::<Outcome<Vec<_>>>()?;
    polynomial(cx, card, &inputs)
}

fn polynomial<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, inputs: &[Expr]) -> Outcome<Expr> {
    let mut coefficients = list(cx, card, &[])?;
    if inputs.is_empty() || coefficients.is_empty() {
        return Err(Diagnostic::new("`POLY(n)` needs n controls and then its coefficients"));
    }
    // A lone coefficient of a single input is its gain.
    if inputs.len() == 1 && coefficients.len() == 1 {
        cx.rewrite();
        coefficients.insert(0, 0.0.into());
    }
    let as_xyce = card.site.origin.is_surely(Dialect::Xyce) || card.letter == 'B';
    let orders_differ =
        inputs.len() > 1 && coefficients.iter().skip(1 + 2 * inputs.len()).any(|value| *value != 0.0.into());
    if orders_differ && !as_xyce {
        cx.rewrite();
        if card.site.origin.certainty == Certainty::Unknown {
            let message = "the products of this `POLY` are taken in SPICE's order, and Xyce has another";
            cx.messages.warn(Diagnostic::at(card.site.place, message).ask_dialect());
        }
    }
    let (mut factors, mut terms) = (Vec::new(), Vec::new());
    for coefficient in coefficients {
        cx.budget.terms(factors.iter().map(|&index: &usize| 1 + inputs[index].terms()).sum())?;
        limits::NESTING.check(2 * factors.len())?;
        if coefficient != 0.0.into() {
            terms.push(factors.iter().fold(coefficient, |term, &index: &usize| term * inputs[index].clone()));
        }
        next_term(&mut factors, inputs.len(), as_xyce);
    }
    Ok(Expr::sum(terms))
}

/// `{input} = (x,y) (x,y) …`
fn table_form<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome<Expr> {
    // With no `=`, a first point that is negative must not be taken for a part of the input.
    let mut ahead = card.words;
    let has_sign = grammar(cx, card.site).prefix(ahead.rest).is_ok_and(|(_, rest)| rest.trim_start().starts_with('='));
    let input = match ahead.group().or_else(|| ahead.value()).filter(|_| !has_sign) {
        Some(text) => {
            card.words = ahead;
            undelimited(cx, card.site, text)?
        }
        None => formula(cx, card.site, &mut card.words, &[])?,
    };
    cx.rewrite_if(!card.words.symbol('='));
    let points = pairs(list(cx, card, &[])?.into_iter())?;
    table(cx, card.site, input, points)
}

pub fn behavioural_source<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let nodes: [NodeId; 2] = terminals(cx, card)?;
    let key = card.words.key().filter(|key| matches!(key.as_str(), "V" | "I" | "R" | "P"));
    let key = key.ok_or_else(|| Diagnostic::new("expected `V=`, `I=`, `R=` or `P=` and an expression"))?;
    let mut inside = card.words;
    let is_braced = inside.symbol('{');
    let is_listed =
        |&word: &&str| word == "POLY" || inside.rest.trim_start()[word.len()..].trim_start().starts_with('{');
    let law = match { inside }
        .keyword(&["TABLE", "POLY"])
        .filter(|_| !inside.rest.starts_with(['(', ')', ',']))
        .filter(is_listed)
    {
        Some(word) => {
            inside.keyword(&[word]);
            let (list, after) = inside.rest.rsplit_once('}').filter(|_| is_braced).unwrap_or((inside.rest, ""));
            card.words = Cursor::new(list);
            let law = if word == "POLY" { polynomial_form(cx, card)? } else { table_form(cx, card)? };
            card.words = if is_braced { Cursor::new(after) } else { card.words };
            law
        }
        None => formula(cx, card.site, &mut card.words, &[])?,
    };
    if matches!(key.as_str(), "R" | "P") && { card.words }.keyword(&["LAPLACE"]).is_some() {
        return Err(Diagnostic::new("`LAPLACE` needs `V=` or `I=`"));
    }
    cx.rewrite_if(key == "R" || key == "P");
    let across = Expr::Voltage(nodes[0], nodes[1]);
    let law = match key.as_str() {
        "R" => across / law,
        "P" => {
            let knee = if card.words.keyword(&["VPRXOVER"]).is_some() {
                formula(cx, card.site, &mut card.words, &[])?
            } else {
                POWER_KNEE.into()
            };
            cx.options.power_loads.push(nodes);
            law * across.clone() / across.pow(2.0).max(knee.pow(2.0))
        }
        _ => law,
    };
    add_behavioural(cx, card, key == "V", law, nodes)
}

fn add_behavioural<'a>(
    cx: &mut Context<'a>,
    card: &mut Card<'a>,
    is_voltage: bool,
    law: Expr,
    ends: [NodeId; 2],
) -> Outcome {
    let (mut values, mut law) = (Values::new(), law);
    while !card.words.at_end() {
        match card.words.keyword(&FREQUENCY_DOMAIN) {
            Some("LAPLACE") => law = filtered(cx, card, law)?,
            Some(_) => return Err(frequency_table()),
            None if option(cx, card, &BEHAVIOURAL_KEYS, &mut values)? => {}
            None => break,
        }
    }
    finish(cx, card, &BEHAVIOURAL_KEYS, &mut values)?;
    // ngspice multiplies even a voltage by the card's own `M`, and takes its coefficients about 27 °C.
    let is_ngspice = card.site.origin.is_surely(Dialect::Ngspice);
    let is_scaled =
        is_voltage && is_ngspice && card.letter == 'B' && cx.scopes[card.site.instance].multiplier.is_none();
    let law = law * values.value("M").filter(|_| is_scaled).cloned().unwrap_or(1.0.into());
    let (nodes, is_bypassed) = parasitics(cx, card, ends, &mut values)?;
    let drift = drift(cx, &mut values, is_ngspice.then(|| ROOM_TEMPERATURE.into()));
    if is_voltage && values.take("M").is_some() || card.letter != 'B' && !values.is_empty() {
        cx.rewrite();
    }
    if law.any(|inner| matches!(inner, Expr::Number(value) if !value.is_finite())) {
        return Err(Diagnostic::new("the expression holds a constant that is not finite"));
    }
    let law = law * drift;
    cx.add(
        card,
        if is_voltage { Kind::BehaviouralVoltage(law) } else { Kind::BehaviouralCurrent(law) },
        &nodes,
        values,
    );
    if is_bypassed {
        cx.bypass_branch(card);
    }
    Ok(())
}
