//! From the text of an expression to its meaning: parameters, constants and the deck's own functions.

use std::f64::consts::{E, PI};

use super::builtins::{builtin, is_builtin, unknown_function};
use super::context::Context;
use super::disputed::caret_is_power;
use super::measures::{is_measure, measure, measure_with_word, timing_measure};
use super::messages::unknown;
use super::names::{assignment, owner};
use super::probes::probe;
use super::scope::{Assignment, Instance, InstanceId, ROOT, Site};
use super::small_signal::small_signal;
use super::tables::{points_from_file, table};
use crate::diagnostic::Outcome;
use crate::expr::grammar::{Grammar, Syntax};
use crate::expr::number::{Literal, Spelling, without_ratings};
use crate::read::input::Formula;
use crate::read::spice::cursor::Cursor;
use crate::small_signal::source_argument;
use crate::wording::{RESERVED, is_plain_name};
use crate::{Diagnostic, Dialect, Expr, Usage, ZERO_CELSIUS, limits, parse_number};

/// The arguments of the function being inlined, by name.
pub type Bound<'b> = &'b [(&'b str, Expr)];

const XYCE_BOLTZMANN: f64 = 1.3806226e-23;
const XYCE_CHARGE: f64 = 1.6021918e-19;

/// Whether Xyce takes a value without adding braces to it.
pub fn is_delimited(text: &str) -> bool {
    let is_one_word = Cursor::new(text).value() == Some(text);
    parse_number(text).is_some() || (is_one_word && text.starts_with('{') && text.find('}') == Some(text.len() - 1))
}

fn braced(text: &str) -> String {
    if is_delimited(text) { text.to_owned() } else { format!("{{{text}}}") }
}

/// The grammar of the expressions at a site.
pub fn grammar<'a>(cx: &Context<'a>, site: Site) -> Grammar<'a> {
    Grammar {
        caret_is_power: caret_is_power(cx, site),
        powers_from_right: site.origin.dialect == Dialect::Xyce,
        functions: &cx.deck.function_names,
    }
}

/// The meaning of a whole text, which may depend on time and on the solution.
pub fn expression<'a>(cx: &mut Context<'a>, site: Site<'a>, text: &str) -> Outcome<Expr> {
    cx.rewrite_if(!is_delimited(text));
    undelimited(cx, site, text)
}

/// As [`expression`], where Xyce needs no braces.
pub fn undelimited<'a>(cx: &mut Context<'a>, site: Site<'a>, text: &str) -> Outcome<Expr> {
    let syntax = grammar(cx, site).whole(text);
    syntax.and_then(|syntax| meaning(cx, site, &syntax, &[])).map_err(|error| error.or_at(site.place))
}

/// The meaning of the longest expression that comes next, which may hold spaces without being in braces.
pub fn formula<'a>(cx: &mut Context<'a>, site: Site<'a>, words: &mut Cursor, bound: Bound) -> Outcome<Expr> {
    let (syntax, rest) = grammar(cx, site).prefix(words.rest)?;
    cx.rewrite_if(!is_delimited(words.rest[..words.rest.len() - rest.len()].trim()));
    words.rest = rest;
    meaning(cx, site, &syntax, bound)
}

/// The meaning of a text that must be a finite constant.
pub fn constant<'a>(cx: &mut Context<'a>, site: Site<'a>, text: &str) -> Outcome<Expr> {
    let expr = expression(cx, site, text)?;
    cx.require_constant(site, &expr, text).map(|()| expr)
}

/// The value of a constant to branch on, such as a count: its parameters become structural.
pub fn number<'a>(cx: &mut Context<'a>, site: Site<'a>, text: &str) -> Outcome<f64> {
    let expr = expression(cx, site, text)?;
    cx.require_number(site, &expr, text)
}

pub fn meaning<'a>(cx: &mut Context<'a>, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<Expr> {
    let expr = resolve(cx, site, syntax, bound)?;
    limits::TERMS.check(expr.terms())?;
    limits::NESTING.check(expr.depth())?;
    Ok(expr)
}

pub fn resolve<'a>(cx: &mut Context<'a>, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<Expr> {
    cx.budget.terms(1)?;
    limits::REFERENCE_DEPTH.check(cx.budget.depth)?;
    cx.budget.depth += 1;
    let expr = match syntax {
        Syntax::Number(number) => Ok(scaled(cx, site, *number).into()),
        Syntax::Name(name) => match bound.iter().find(|argument| argument.0 == name) {
            Some((_, argument)) => cx.budget.terms(argument.terms()).map(|()| argument.clone()),
            None => named(cx, site, name),
        },
        Syntax::Text(text) => Err(Diagnostic::new(format!("expected a value, found the text \"{text}\""))),
        Syntax::Probe(kind, names) => probe(cx, site, kind, names),
        Syntax::Call(name, arguments) => call(cx, site, name, arguments, bound),
    };
    cx.budget.depth -= 1;
    expr
}

/// A number's value, where the simulators differ on its suffix.
fn scaled(cx: &mut Context, site: Site, Literal { value, spelling }: Literal) -> f64 {
    let is_ngspice = site.origin.dialect == Dialect::Ngspice;
    let is_native = site.origin.is_surely(Dialect::Ngspice) && site.place.file == cx.deck.file;
    match spelling {
        Spelling::Common => return value,
        Spelling::TimesX if site.origin.dialect == Dialect::Xyce => return value * 1e6,
        Spelling::Amperes if is_ngspice && site.place.text.starts_with(['C', 'c']) => {
            cx.rewrite();
            return value * 1e-18;
        }
        Spelling::Amperes if is_native && value != 0.0 => {
            cx.warn(site.place, "the suffix `A` is read as amperes; ngspice takes it for atto, 1e-18")
        }
        Spelling::Infix if is_native => {
            cx.warn(site.place, "a number such as `4k7` is read as 4.7k; ngspice drops the digits after the letter")
        }
        _ => {}
    }
    cx.rewrite_if(
        spelling != Spelling::Amperes
            || !site.place.text.starts_with(['I', 'i'])
            || site.place.text.to_ascii_uppercase().contains("AM"),
    );
    value
}

/// The name that `{PART}` stands for: LTspice picks a model or a subcircuit named by a number with a parameter.
pub fn picked_name(
    cx: &mut Context,
    site: Site,
    word: &str,
    defines: impl Fn(&Instance, &str) -> bool,
) -> Option<String> {
    let name = word.strip_prefix('{')?.strip_suffix('}')?;
    let owner = owner(cx, site, |_, instance| instance.has_param(name))?;
    let number = param(cx, owner, name).ok()?;
    let picked = cx.peek(&number)?.to_string();
    cx.scopes.callers(site.instance).find(|&id| defines(&cx.scopes[id], &picked))?;
    cx.rewrite();
    cx.consumption.note(&number, Usage::Structural);
    Some(picked)
}

fn named<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str) -> Outcome<Expr> {
    if name.ends_with("#BRANCH") {
        return probe(cx, site, "I", &[name.to_owned()]);
    }
    // In `.subckt s a b r={r}`, the second `r` is the one outside.
    let shadowing =
        cx.resolving.open.last().filter(|open| open.1 == name && open.0 == site.instance).map(|open| open.0);
    let outer = owner(cx, site, |id, instance| Some(id) != shadowing && instance.has_param(name));
    cx.rewrite_if(shadowing.is_some());
    match outer.or(shadowing).filter(|_| name != "TIME") {
        Some(owner) => param(cx, owner, name),
        None if matches!(name, "FREQ" | "HERTZ") && cx.resolving.measures.is_none() => Err(Diagnostic::new(format!(
            "`{name}` is not defined, and a value that depends on the frequency is not supported"
        ))),
        None => timing_measure(cx, name).or_else(|| predefined(cx, site, name)).ok_or_else(|| {
            unknown("parameter", name, cx.scopes.callers(site.instance).flat_map(|id| cx.scopes[id].param_names()))
        }),
    }
}

/// A name that the simulators define.
fn predefined(cx: &mut Context, site: Site, name: &str) -> Option<Expr> {
    cx.rewrite_if(!matches!(name, "TIME" | "PI" | "TEMP" | "VT" | "GMIN"));
    let settings = &cx.netlist.settings;
    Some(match (name, site.origin.dialect) {
        ("TIME", _) => Expr::Time,
        ("TEMP" | "TEMPER", _) => settings.temperature.clone(),
        ("VT", _) => (settings.temperature.clone() + ZERO_CELSIUS) * XYCE_BOLTZMANN / XYCE_CHARGE,
        ("GMIN", _) => settings.gmin.into(),
        ("PI", _) => PI.into(),
        ("EXP", _) | ("E", Dialect::Ltspice | Dialect::Ngspice) => E.into(),
        ("BOLTZ", _) | ("K", Dialect::Ltspice) => 1.3806503e-23.into(),
        ("ECHARGE", _) | ("Q", Dialect::Ltspice) => 1.602176462e-19.into(),
        ("CTOK", _) => ZERO_CELSIUS.into(),
        ("KELVIN", _) => (-ZERO_CELSIUS).into(),
        ("TRUE", _) => 1.0.into(),
        ("FALSE", _) => 0.0.into(),
        _ => return None,
    })
}

/// Runs `read` on a parameter or a function, unless that is already being read.
fn guarded<'a>(
    cx: &mut Context<'a>,
    owner: InstanceId,
    name: &str,
    read: impl FnOnce(&mut Context<'a>) -> Outcome<Expr>,
) -> Outcome<Expr> {
    let open = &mut cx.resolving.open;
    if let Some(start) = open.iter().position(|open| open.0 == owner && open.1 == name) {
        let cycle: Vec<_> = open[start..].iter().map(|open| open.1.as_str()).chain([name]).collect();
        return Err(Diagnostic::new(format!("`{name}` refers to itself: {}", cycle.join(" -> "))));
    }
    open.push((owner, name.to_owned()));
    let expr = read(cx);
    cx.resolving.open.pop();
    expr
}

/// A parameter of an instance. One that depends on time or on the solution is inlined.
pub fn param(cx: &mut Context, owner: InstanceId, name: &str) -> Outcome<Expr> {
    let known = cx.scopes[owner].params.get(name).cloned().unwrap_or_else(|| {
        let known = define_param(cx, owner, name);
        cx.scopes[owner].params.insert(name.to_owned(), known.clone());
        known
    });
    let (expr, piece) = known?;
    piece.into_iter().for_each(|piece| cx.verbatim.need(piece));
    cx.budget.terms(expr.terms()).map(|()| expr)
}

/// Reads a parameter at its first use. One of the top level also gets its card for Xyce.
fn define_param<'a>(
    cx: &mut Context<'a>,
    owner: InstanceId,
    name: &str,
) -> Outcome<(Expr, Option<crate::wording::PieceId>)> {
    let (Assignment { text, site }, is_contested) =
        assignment(cx, owner, name).ok_or_else(|| unknown("parameter", name, []))?;
    let is_odd = !is_plain_name(name) || RESERVED.contains(&name) || is_contested;
    let full = format!("{}{name}", cx.scopes[owner].prefix);
    let set = cx.overrides.take(&full);
    // Farads or henries over a rating make no quantity that a parameter could be meant to hold.
    let unrated = without_ratings(text).filter(|number| number.ends_with(['F', 'f', 'H', 'h']));
    if let Some(number) = unrated {
        cx.warn(site.place, format!("`{text}` is read as `{number}`: the rest is taken for a rating"));
    }
    let (text, is_odd) = (unrated.unwrap_or(text), is_odd || unrated.is_some());
    let read = |cx: &mut Context<'a>| {
        cx.budget.text(text.len())?;
        let expr = guarded(cx, owner, name, |cx| match set {
            Some(value) => Ok(value.into()),
            None if owner == ROOT => undelimited(cx, site, text),
            None => expression(cx, site, text),
        })?;
        cx.rewrite_if(is_odd || expr.varies() || set.is_some() && owner != ROOT);
        if expr.varies() { Ok(expr) } else { cx.add_param(site, full, expr) }
    };
    if owner != ROOT {
        return read(cx).map(|expr| (expr, None));
    }
    let written = set.map_or_else(|| braced(text), |value| format!("{value:e}"));
    let (expr, piece) = cx.trace(&format!(".PARAM {name}={written}"), read);
    if let Ok(Expr::Param(id)) = expr {
        cx.verbatim.wording.params.insert(id, piece);
    }
    expr.map(|expr| (expr, Some(piece)))
}

fn call<'a>(cx: &mut Context<'a>, site: Site<'a>, name: &str, arguments: &[Syntax], bound: Bound) -> Outcome<Expr> {
    let is_inside_itself = cx.resolving.open.last().is_some_and(|open| open.1.strip_suffix("()") == Some(name));
    let is_own = cx.deck.function_names.contains(name) && !(is_inside_itself && is_builtin(name));
    let owner = is_own.then(|| owner(cx, site, |_, instance| instance.definition.functions.contains_key(name)));
    let function =
        owner.flatten().and_then(|owner| Some((owner, cx.scopes[owner].definition.functions.get_key_value(name)?)));
    let is_measure = cx.resolving.measures.is_some() && is_measure(name, arguments.len());
    match (name, arguments) {
        (_, [waveform, Syntax::Text(word)]) if function.is_none() && is_measure => {
            let waveform = resolve(cx, site, waveform, bound)?;
            return measure_with_word(cx, name, &waveform, word);
        }
        _ if function.is_some() || is_measure => {}
        _ if cx.resolving.measures.is_some() && source_argument(name).is_some() => {
            return small_signal(cx, site, name, arguments, bound);
        }
        ("TABLE" | "TABLEFILE" | "FASTTABLE", [Syntax::Text(file)]) => {
            let points = points_from_file(cx, site, file, false)?;
            return table(cx, site, Expr::Time, points);
        }
        _ if name.starts_with(char::is_alphabetic) && !is_builtin(name) => return Err(unknown_function(cx, name)),
        // Xyce takes powers from the right.
        ("**", [Syntax::Call(inner, _), _]) => cx.rewrite_if(inner == "**" && site.origin.dialect != Dialect::Xyce),
        _ => {}
    }
    let values = arguments.iter().map(|argument| resolve(cx, site, argument, bound)).collect::<Outcome<Vec<_>>>()?;
    match function {
        Some((owner, (name, formula))) => inline(cx, site, (owner, name), formula, values),
        None if is_measure => measure(cx, site, name, &values),
        None => builtin(cx, site, name, values),
    }
}

/// The body of one of the deck's functions, with these values for its arguments.
fn inline<'a>(
    cx: &mut Context<'a>,
    site: Site<'a>,
    (owner, name): (InstanceId, &'a str),
    Formula { arguments: names, text, place }: &'a Formula,
    values: Vec<Expr>,
) -> Outcome<Expr> {
    if names.len() != values.len() {
        return Err(Diagnostic::new(format!("`{name}` takes {} arguments, not {}", names.len(), values.len())));
    }
    if owner == ROOT {
        let card = || format!(".FUNC {name}({}) {{{}}}", names.join(","), text.trim_matches(['{', '}']));
        cx.verbatim.need_shared(('F', name), card);
    }
    let is_odd = is_builtin(name) || names.is_empty() || names.iter().any(|name| RESERVED.contains(&name.as_str()));
    let is_misspelt = owner != ROOT && !place.text.to_ascii_uppercase().starts_with(".FUNC ");
    cx.rewrite_if(is_odd || is_misspelt || !is_delimited(text));
    cx.budget.text(text.len())?;
    // Its free names are those of the caller, as in the simulators, which paste its text in.
    let body = cx.site(site.instance, place);
    let bound: Vec<_> = names.iter().map(String::as_str).zip(values).collect();
    guarded(cx, owner, &format!("{name}()"), |cx| {
        let syntax = grammar(cx, body).whole(text);
        syntax.and_then(|syntax| meaning(cx, body, &syntax, &bound)).map_err(|error| error.or_at(place))
    })
}
