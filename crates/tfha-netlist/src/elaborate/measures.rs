//! The measures that an output can hold: `rms(…)`, `harm(…, n)` and their like.

use super::context::Context;
use super::parts::PENDING;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::{Diagnostic, Expr, Measure, MeasureKind, ParamId, limits};

const MAX_HARMONIC: f64 = 1e6;

/// Whether a call with this many arguments is a measure, where it stands in an output.
pub fn is_measure(name: &str, arguments: usize) -> bool {
    matches!(
        (name, arguments),
        ("MEAN" | "AVG" | "RMS" | "PP" | "THD" | "AT" | "HARM" | "PHASE" | "DBUV", _) | ("MIN" | "MAX", 1)
    )
}

/// The stand-in for a measure in its output's formula.
pub fn measure(cx: &mut Context, site: Site, name: &str, arguments: &[Expr]) -> Outcome<Expr> {
    let usage = |arguments: &str| Err(Diagnostic::new(format!("expected `{}({arguments})`", name.to_lowercase())));
    let (kind, waveform) = match (name, arguments) {
        ("MEAN" | "AVG", [waveform]) => (MeasureKind::Mean, waveform),
        ("RMS", [waveform]) => (MeasureKind::Rms, waveform),
        ("MIN", [waveform]) => (MeasureKind::Min, waveform),
        ("MAX", [waveform]) => (MeasureKind::Max, waveform),
        ("PP", [waveform]) => (MeasureKind::PeakToPeak, waveform),
        ("THD", [waveform]) => (MeasureKind::Thd, waveform),
        ("AT", [waveform, time]) => {
            cx.freeze(time);
            (MeasureKind::At(cx.require_number(site, time, "the second argument")?), waveform)
        }
        ("HARM", [waveform, order]) => (MeasureKind::Harmonic(harmonic(cx, site, order)?), waveform),
        ("PHASE", [waveform, order]) => (MeasureKind::Phase(harmonic(cx, site, order)?), waveform),
        ("DBUV", [waveform, order]) => (MeasureKind::Dbuv(harmonic(cx, site, order)?), waveform),
        ("AT", _) => return usage("WAVEFORM, TIME"),
        ("HARM" | "PHASE" | "DBUV", _) => return usage("WAVEFORM, HARMONIC"),
        _ => return usage("WAVEFORM"),
    };
    limits::TERMS.check(waveform.terms())?;
    limits::NESTING.check(waveform.depth())?;
    if waveform.any(|inner| matches!(inner, Expr::Param(id) if id.index() >= PENDING)) {
        return Err(Diagnostic::new("a measure cannot stand inside another"));
    }
    Ok(stand_in(cx, Measure { kind, waveform: waveform.clone() }))
}

/// The meaning of the name `PERIOD` or `FREQUENCY`, where it stands in an output.
pub fn timing_measure(cx: &mut Context, name: &str) -> Option<Expr> {
    let is_frequency = name == "FREQUENCY";
    (cx.resolving.measures.is_some() && (is_frequency || name == "PERIOD")).then(|| {
        let period = stand_in(cx, Measure { kind: MeasureKind::Period, waveform: Expr::Number(0.0) });
        if is_frequency { Expr::Number(1.0) / period } else { period }
    })
}

fn stand_in(cx: &mut Context, measure: Measure) -> Expr {
    let measures = cx.resolving.measures.get_or_insert_default();
    let index = measures.iter().position(|known| *known == measure).unwrap_or_else(|| {
        measures.push(measure);
        measures.len() - 1
    });
    Expr::Param(ParamId::new(PENDING + index))
}

fn harmonic(cx: &Context, site: Site, order: &Expr) -> Outcome<usize> {
    let order = cx.require_number(site, order, "the second argument")?;
    if !(0.0..=MAX_HARMONIC).contains(&order) || (order - order.round()).abs() > 1e-9 {
        return Err(Diagnostic::new(format!("a harmonic is a whole number from 0 to {MAX_HARMONIC}, not {order}")));
    }
    Ok(order.round() as usize)
}
