//! A signal as it was a fixed time ago. It is sent down a matched line, which every simulator has.

use super::context::Context;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::{Diagnostic, Element, Expr, GROUND, Kind, Line, Values};

/// The impedance of the line and of its load, in ohms.
const IMPEDANCE: f64 = 1e3;

/// `input`, later by `delay` seconds.
pub fn delayed(cx: &mut Context, site: Site, input: Expr, delay: Expr) -> Outcome<Expr> {
    if delay.varies() {
        return Err(Diagnostic::new("a delay that changes with time or with a signal is not supported")
            .help("give it a fixed value or a parameter"));
    }
    cx.require_constant(site, &delay, "the delay")?;
    if cx.peek(&delay).is_some_and(|seconds| seconds < 0.0) {
        return Err(Diagnostic::new("a delay cannot be negative"));
    }
    if delay == 0.0.into() || !input.varies() {
        return Ok(input);
    }
    cx.rewrite();
    let name = format!("{}DELAY#{}", cx.scopes[site.instance].prefix, cx.netlist.elements.len());
    cx.budget.item(name.len())?;
    let [near, far] = ["IN", "OUT"].map(|end| cx.netlist.nodes.push(format!("{name}#{end}")));
    let line = vec![("Z0".to_owned(), IMPEDANCE.into()), ("TD".to_owned(), delay)];
    let elements = [
        (format!("{name}#DRIVE"), Kind::BehaviouralVoltage(input), vec![near, GROUND], Values::new()),
        (format!("{name}#LOAD"), Kind::Resistor, vec![far, GROUND], vec![("R".to_owned(), IMPEDANCE.into())]),
        (name, Kind::Line(Line { is_matched: true, ..Line::default() }), vec![near, GROUND, far, GROUND], line),
    ];
    for (name, kind, nodes, values) in elements {
        cx.netlist.elements.push(Element::generated(name, kind, nodes, values, site.place.clone()));
    }
    Ok(Expr::Voltage(far, GROUND))
}

/// `delay(x, t)` and `absdelay(x, t)`. A third argument only bounds the history that a simulator keeps.
pub fn delay_function(cx: &mut Context, site: Site, name: &str, arguments: Vec<Expr>) -> Outcome<Expr> {
    cx.rewrite();
    let mut arguments = arguments.into_iter();
    match [arguments.next(), arguments.next(), arguments.next(), arguments.next()] {
        [Some(input), Some(delay), None, None] => delayed(cx, site, input, delay),
        [Some(input), Some(delay), Some(longest), None] => {
            let is_bounded = cx.peek(&delay).zip(cx.peek(&longest)).is_some_and(|(delay, longest)| delay > longest);
            delayed(cx, site, input, if is_bounded { longest } else { delay })
        }
        _ => Err(Diagnostic::new(format!("`{name}` takes a signal, a delay and optionally the longest delay"))),
    }
}
