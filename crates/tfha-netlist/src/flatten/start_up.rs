//! Sources that switch a circuit on, though they are written as if they repeated or ended.
//!
//! `PULSE(0 12 0 1m 1m 1 2)` in a run of 20 ms is a step. The steady state that its author means is the one in which
//! the deck's own run ends, and not the average over 2 s.

use crate::elaborate::context::Context;
use crate::netlist::Keyed;
use crate::{Diagnostic, Element, ElementId, Expr, Function, Kind, Usage, Waveform};

/// With no other periodic source, a period must be this many times the run for the source to count as a step.
const FAR_LONGER: f64 = 10.0;
/// With no `.tran`, a period of this many times the next longest is suspect.
const SUSPECT_RATIO: f64 = 1e3;

fn waveform(element: &Element) -> Option<&Waveform> {
    match &element.kind {
        Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform) => Some(waveform),
        _ => None,
    }
}

fn seconds(cx: &Context, element: &Element, key: &str) -> Option<f64> {
    cx.peek(element.values.value(key)?)
}

fn period(cx: &Context, element: &Element) -> Option<f64> {
    match waveform(element)? {
        Waveform::Pulse => seconds(cx, element, "PER"),
        Waveform::Sin => seconds(cx, element, "FREQ").map(f64::recip),
        Waveform::Sffm => seconds(cx, element, "FC").map(f64::recip),
        Waveform::Pwl(points) => Some(cx.peek(&points.last()?.0)? - seconds(cx, element, "R")?),
        Waveform::Dc | Waveform::Exp => None,
    }
    .filter(|period| period.is_finite())
}

pub fn hold_start_up_sources(cx: &mut Context) {
    let elements = &cx.netlist.elements;
    let periods: Vec<_> =
        elements.iter_enumerated().filter_map(|(id, element)| Some((id, period(cx, element)?))).collect();
    let Some(stop) = cx.netlist.settings.stop_time else { return warn_of_a_slow_pulse(cx, periods) };
    let in_time = |element: &Element| element.kind.law().is_some_and(|law| law.any(|inner| *inner == Expr::Time));
    let starts_late = |cx: &Context, id: ElementId| seconds(cx, &cx.netlist.elements[id], "TD") >= Some(stop);
    let is_driven =
        periods.iter().any(|&(id, period)| period <= stop && !starts_late(cx, id)) || elements.iter().any(in_time);
    for id in elements.indices() {
        let element = &cx.netlist.elements[id];
        let own = period(cx, element);
        // A pulse that is on until the run ends never repeats in it, even if its period is the run's length.
        let is_faster = |&(_, period): &(ElementId, f64)| period * FAR_LONGER <= stop;
        let on_until = ["TD", "TR", "PW"].into_iter().map(|key| seconds(cx, element, key)).sum::<Option<f64>>();
        let stays_on = on_until >= Some(stop) && own >= Some(stop) && periods.iter().any(is_faster);
        let never_starts = is_driven && starts_late(cx, id);
        if !stays_on
            && !never_starts
            && own.is_some_and(|own| own <= stop * if is_driven { 1.0 + 1e-9 } else { FAR_LONGER })
        {
            continue;
        }
        let held = match waveform(element) {
            Some(Waveform::Pulse) => held_pulse(cx, element, stop),
            Some(Waveform::Pwl(points)) => held_points(cx, element, points, stop),
            Some(Waveform::Sin) if never_starts => {
                let [offset, swing, degrees] =
                    ["V0", "VA", "PHASE"].map(|key| element.values.value(key).cloned().unwrap_or(0.0.into()));
                Some(at_level(element, offset + swing * (degrees * 1f64.to_radians()).apply(Function::Sin)))
            }
            Some(Waveform::Exp) if seconds(cx, element, "TD2") >= Some(stop) => {
                let values = element.values.iter().filter(|(key, _)| key != "TD2" && key != "TAU2").cloned().collect();
                Some(Element { values, ..element.clone() })
            }
            _ => continue,
        };
        let (name, place) = (element.name.clone(), element.place.clone());
        if let Some(held) = held {
            element.expressions().for_each(|expr| cx.consumption.note(expr, Usage::Structural));
            cx.netlist.elements[id] = held;
            cx.verbatim.wording.forget(id);
            let message = format!("`{name}` is held in the state that it has at the end of `.tran`, {stop:.3e} s");
            cx.messages.warn(Diagnostic::at(&place, message).help("to follow it further, lengthen `.tran`"));
        } else if let Some(own) = own.filter(|_| is_driven) {
            cx.warn(&place, format!("`{name}` repeats every {own:.3e} s, which is longer than `.tran`"));
        }
    }
}

fn with_waveform(element: &Element, waveform: Waveform) -> Element {
    let is_voltage = matches!(element.kind, Kind::VoltageSource(_));
    Element {
        kind: if is_voltage { Kind::VoltageSource(waveform) } else { Kind::CurrentSource(waveform) },
        ..element.clone()
    }
}

pub fn at_level(element: &Element, level: Expr) -> Element {
    let mut held = with_waveform(element, Waveform::Dc);
    held.values.retain(|entry| entry.0 == "M");
    held.values.insert(0, ("DCV0".to_owned(), level));
    held
}

/// A pulse without what it does after `stop`, if it is flat then and does something later.
fn held_pulse(cx: &Context, element: &Element, stop: f64) -> Option<Element> {
    let time = |key| seconds(cx, element, key);
    let (delay, mut held) = (time("TD")?, element.clone());
    let (risen, width) = (delay + time("TR")?, time("PW").unwrap_or(f64::INFINITY));
    let repeats = held.values.take("PER").is_some();
    if time("PER").is_some_and(|period| delay + period < stop) {
        return None;
    }
    if stop <= delay {
        Some(at_level(element, held.values.take("V1")?))
    } else if (risen..=risen + width).contains(&stop) {
        held.values.take("PW").map(|_| held)
    } else {
        (repeats && stop >= risen + width + time("TF")?).then_some(held)
    }
}

/// The same for a source given by points.
fn held_points(cx: &Context, element: &Element, points: &[(Expr, Expr)], stop: f64) -> Option<Element> {
    let stop = stop - seconds(cx, element, "TD")?;
    if stop <= 0.0 {
        return Some(at_level(element, points.first()?.1.clone()));
    }
    let later = points.iter().position(|point| cx.peek(&point.0) >= Some(stop)).filter(|&later| later > 0)?;
    let level = cx.peek(&points[later - 1].1);
    let is_level = |point: &(Expr, Expr)| cx.peek(&point.1) == level;
    let mut held = with_waveform(element, Waveform::Pwl(points[..=later].to_vec()));
    let repeats = held.values.take("R").is_some();
    (is_level(&points[later]) && (repeats || !is_level(points.last()?))).then_some(held)
}

fn warn_of_a_slow_pulse(cx: &mut Context, mut periods: Vec<(ElementId, f64)>) {
    periods.sort_by(|a, b| a.1.total_cmp(&b.1));
    let [.., (_, next), (id, longest)] = periods[..] else { return };
    let element = &cx.netlist.elements[id];
    if longest >= SUSPECT_RATIO * next && matches!(waveform(element), Some(Waveform::Pulse)) {
        let warning = Diagnostic::at(&element.place, format!("`{}` repeats every {longest:.3e} s", element.name));
        cx.messages.warn(warning.help("if it only switches the circuit on, add a `.tran` that ends while it is on"));
    }
}
