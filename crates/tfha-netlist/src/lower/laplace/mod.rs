//! Sources given by a transfer function in s. Each becomes capacitors and controlled sources, which every simulator has.

mod cascade;
mod transfer;

use cascade::{Section, sections};
use transfer::{Polynomial, Transfer, variable};

use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::delay::delayed;
use crate::elaborate::resolve::{grammar, meaning};
use crate::elaborate::scope::{Card, Site};
use crate::expr::grammar::{Grammar, Syntax};
use crate::{Binary, Diagnostic, Expr, Function, GROUND, Kind, NodeId, Values, limits};

/// LTspice's settings for the impulse response that it convolves with. There is none here.
const CONVOLUTION_KEYS: [&str; 3] = ["WINDOW", "NFFT", "MTOL"];

/// The meaning of an expression in s. Whatever the dialect does to real numbers, a power here is a plain one.
fn in_s<'a>(cx: &mut Context<'a>, site: Site<'a>, syntax: &Syntax, depth: usize) -> Outcome<Expr> {
    limits::NESTING.check(depth)?;
    let mut inner = |syntax| in_s(cx, site, syntax, depth + 1);
    if let Syntax::Call(name, arguments) = syntax {
        let operator = match name.as_str() {
            "+" => Some(Binary::Add),
            "-" => Some(Binary::Subtract),
            "*" => Some(Binary::Multiply),
            "/" => Some(Binary::Divide),
            "**" | "^" | "POW" | "PWR" | "PWRS" => Some(Binary::Power),
            _ => None,
        };
        match (name.as_str(), operator, &arguments[..]) {
            (_, Some(operator), [left, right]) => return Ok(inner(left)?.with(operator, inner(right)?)),
            ("-", _, [only]) => return Ok(-inner(only)?),
            ("EXP", _, [only]) => return Ok(inner(only)?.apply(Function::Exp)),
            _ => {}
        }
    }
    meaning(cx, site, syntax, &[("S", variable())])
}

fn nominal(cx: &Context, constant: &Expr) -> f64 {
    cx.peek(constant).unwrap_or(f64::NAN)
}

/// Reads the transfer function that comes next on the card, and gives its response to `input`.
pub fn filtered<'a>(cx: &mut Context<'a>, card: &mut Card<'a>, input: Expr) -> Outcome<Expr> {
    card.words.symbol('=');
    let (syntax, rest) = Grammar { caret_is_power: true, ..grammar(cx, card.site) }.prefix(card.words.rest)?;
    card.words.rest = rest;
    while card.words.keyword(&CONVOLUTION_KEYS).is_some() {
        card.words.value();
    }
    let expr = in_s(cx, card.site, &syntax, 0)?;
    // The order follows an exponent only in whole steps, so a parameter there has no derivative.
    expr.walk(&mut |inner| match inner {
        Expr::Binary(Binary::Power, operands) if operands[0].varies() => cx.freeze(&operands[1]),
        Expr::If(operands) => drop(cx.value_of(&operands[0])),
        _ => {}
    });
    let transfer = Transfer::of(&expr, &|constant| nominal(cx, constant))?;
    response(cx, card, input, &transfer)
}

/// The response to `input` of a ratio of polynomials, whose coefficients are in rising powers of s.
pub fn rational<'a>(
    cx: &mut Context<'a>,
    card: &Card<'a>,
    input: Expr,
    numerator: &[Expr],
    denominator: &[Expr],
) -> Outcome<Expr> {
    let polynomial = |coefficients| Transfer::polynomial(coefficients, &|constant| nominal(cx, constant));
    let transfer = polynomial(numerator)?.times(polynomial(denominator)?.inverse())?;
    response(cx, card, input, &transfer)
}

fn check(cx: &Context, site: Site, transfer: &Transfer) -> Outcome {
    let factors = transfer.zeros.iter().chain(&transfer.poles);
    for term in factors.flat_map(|factor| &factor.0).chain([&transfer.lead]) {
        if !(nominal(cx, &term.coefficient) + nominal(cx, &term.delay)).is_finite() {
            return Err(Diagnostic::new("the transfer function divides by zero, or a number in it is not finite"));
        }
        cx.require_constant(site, &term.coefficient, "a coefficient of the transfer function")?;
    }
    if transfer.poles.iter().any(|pole| pole.0.iter().all(|term| nominal(cx, &term.coefficient) == 0.0)) {
        return Err(Diagnostic::new("the transfer function divides by zero"));
    }
    if nominal(cx, &transfer.lead.delay) < 0.0 {
        return Err(Diagnostic::new("the transfer function answers before its input: its delay is negative")
            .help("a delay T is `exp(-s*T)`"));
    }
    Ok(())
}

fn response<'a>(cx: &mut Context<'a>, card: &Card<'a>, input: Expr, transfer: &Transfer) -> Outcome<Expr> {
    check(cx, card.site, transfer)?;
    cx.rewrite();
    let sections = sections(transfer, &|constant| nominal(cx, constant))?;
    let mut gain = transfer.lead.coefficient.clone();
    let unity = nominal(cx, &gain).abs().powf(-f64::from(transfer.lead.power).recip());
    let unity = if unity.is_normal() { unity } else { 1.0 };
    let mut signal = input;
    for (number, section) in sections.iter().enumerate() {
        let size;
        (signal, size) = realise(cx, card, number, section, signal, unity)?;
        gain = gain * size;
    }
    // The delay comes last, where the signal is smoothest.
    Ok(gain * delayed(cx, card.site, signal, transfer.lead.delay.clone())?)
}

/// Adds a section in controllable canonical form: node k has the voltage scale[k]·s^k·input/denominator. With scales of
/// the coefficients' sizes, every voltage is near the input's. Gives the output over a size, and that size.
fn realise<'a>(
    cx: &mut Context<'a>,
    card: &Card<'a>,
    number: usize,
    section: &Section,
    input: Expr,
    unity: f64,
) -> Outcome<(Expr, f64)> {
    let scales = section.scales(unity, &|constant| nominal(cx, constant));
    let name = |what: &str, power: usize| format!("{what}{}_{power}", number + 1);
    let nodes: Vec<NodeId> = (0..scales.len()).map(|power| cx.inner_node(card, &name("STATE", power))).collect();
    let (top, last) = (nodes.len() - 1, nodes[nodes.len() - 1]);
    for power in 0..top {
        let (ends, farads) = ([GROUND, nodes[power]], scales[power + 1] / scales[power]);
        cx.generate(card, &name("C", power), Kind::Capacitor, &ends, vec![("C".to_owned(), farads.into())]);
        let rate = Kind::BehaviouralCurrent(Expr::Voltage(nodes[power + 1], GROUND));
        cx.generate(card, &name("RATE", power), rate, &ends, Values::new());
    }
    let scale = |power: i32| scales[top.min(power as usize)];
    let applied = |cx: &mut Context<'a>, polynomial: &Polynomial, size: f64| {
        let mut terms = Vec::new();
        for term in &polynomial.0 {
            let power = term.power as usize;
            // The powers by which a section is improper are derivatives.
            let state = (top..power).fold(Expr::Voltage(nodes[power.min(top)], GROUND), |x, _| Expr::Ddt(Box::new(x)));
            let state = delayed(cx, card.site, state, term.delay.clone())?;
            terms.push(term.coefficient.clone() / (scale(term.power) * size) * state);
        }
        Outcome::Ok(Expr::sum(terms))
    };
    let balance = Kind::BehaviouralCurrent(applied(cx, &section.denominator, 1.0)? - input);
    cx.generate(card, &name("SUM", top), balance, &[last, GROUND], Values::new());
    let sizes = section.numerator.0.iter().map(|term| nominal(cx, &term.coefficient).abs() / scale(term.power));
    let size = Some(sizes.fold(0.0, f64::max)).filter(|size| size.is_normal()).unwrap_or(1.0);
    Ok((applied(cx, &section.numerator, size)?, size))
}
