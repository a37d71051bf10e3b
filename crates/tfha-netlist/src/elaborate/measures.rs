//! The measures that an output can hold: `rms(…)`, `harm(…, n)` and their like.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::parts::PENDING;
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::{Diagnostic, Expr, LimitBand, Measure, MeasureKind, Order, ParamId, emission, limits, parse_number};

const MAX_HARMONIC: f64 = 1e6;

/// Whether a call with this many arguments is a measure, where it stands in an output.
pub fn is_measure(name: &str, arguments: usize) -> bool {
    matches!(
        (name, arguments),
        ("MEAN" | "AVG" | "RMS" | "PP" | "THD" | "AT" | "HARM" | "PHASE" | "DBUV" | "MARGIN", _) | ("MIN" | "MAX", 1)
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
        ("THD", [waveform, order]) => match harmonic(cx, site, order)? {
            Order::Number(..2) => return Err(Diagnostic::new("distortion starts at harmonic 2")),
            last => (MeasureKind::ThdTo(last), waveform),
        },
        ("AT", [waveform, time]) => {
            cx.freeze(time);
            (MeasureKind::At(cx.require_number(site, time, "the second argument")?), waveform)
        }
        ("HARM", [waveform, order]) => (MeasureKind::Harmonic(harmonic(cx, site, order)?), waveform),
        ("PHASE", [waveform, order]) => (MeasureKind::Phase(harmonic(cx, site, order)?), waveform),
        ("DBUV", [waveform, order]) => (MeasureKind::Dbuv(harmonic(cx, site, order)?), waveform),
        ("MARGIN", _) => return usage("WAVEFORM, LIMIT"),
        ("THD", _) => return usage("WAVEFORM[, LAST HARMONIC]"),
        ("AT", _) => return usage("WAVEFORM, TIME"),
        ("HARM" | "PHASE" | "DBUV", _) => return usage("WAVEFORM, HARMONIC"),
        _ => return usage("WAVEFORM"),
    };
    taken(cx, kind, waveform)
}

/// The same where the second argument is a limit, or a frequency such as `150kHz`.
pub fn measure_with_word(cx: &mut Context, name: &str, waveform: &Expr, word: &str) -> Outcome<Expr> {
    let kind = match name {
        "MARGIN" => MeasureKind::Margin(limit(cx, word)?.into()),
        "HARM" => MeasureKind::Harmonic(frequency(word)?),
        "PHASE" => MeasureKind::Phase(frequency(word)?),
        "DBUV" => MeasureKind::Dbuv(frequency(word)?),
        "THD" => MeasureKind::ThdTo(frequency(word)?),
        _ => return Err(Diagnostic::new(format!("expected a value, found the text \"{word}\""))),
    };
    taken(cx, kind, waveform)
}

/// A standard's name, or a file in the working folder or beside the deck.
fn limit(cx: &mut Context, name: &str) -> Outcome<Vec<LimitBand>> {
    emission::standard(name).or_else(|unknown| {
        let here = Path::new(name).is_file().then(|| PathBuf::from(name));
        let path = here.or_else(|| cx.deck.files.find(name, &cx.deck.file)).ok_or(unknown)?;
        emission::read(name, &cx.deck.files.read(&path, &mut cx.budget.bytes)?)
    })
}

/// SPICE would read `1MHz` as a millihertz, which nobody means of a harmonic.
pub fn hertz(word: &str) -> Outcome<f64> {
    let plain = word.replace(' ', "").to_ascii_uppercase().replace("MHZ", "MEGHZ");
    let hertz = parse_number(&plain).filter(|hertz| *hertz >= 0.0 && plain.ends_with("HZ"));
    hertz.ok_or_else(|| Diagnostic::new(format!("`{word}` is not a frequency such as `150kHz`")))
}

fn frequency(word: &str) -> Outcome<Order> {
    hertz(word).map(Order::Hertz)
}

fn taken(cx: &mut Context, kind: MeasureKind, waveform: &Expr) -> Outcome<Expr> {
    check_waveform(waveform)?;
    Ok(stand_in(cx, Measure { kind, waveform: waveform.clone() }))
}

/// Refuses what a measure cannot be taken of.
pub fn check_waveform(waveform: &Expr) -> Outcome {
    limits::TERMS.check(waveform.terms())?;
    limits::NESTING.check(waveform.depth())?;
    if waveform.any(|inner| matches!(inner, Expr::Param(id) if id.index() >= PENDING)) {
        return Err(Diagnostic::new("a measure cannot stand inside another"));
    }
    Ok(())
}

/// The meaning of the name `PERIOD` or `FREQUENCY`, where it stands in an output.
pub fn timing_measure(cx: &mut Context, name: &str) -> Option<Expr> {
    let is_frequency = name == "FREQUENCY";
    (cx.resolving.measures.is_some() && (is_frequency || name == "PERIOD")).then(|| {
        let period = stand_in(cx, Measure { kind: MeasureKind::Period, waveform: Expr::Number(0.0) });
        if is_frequency { Expr::Number(1.0) / period } else { period }
    })
}

pub fn stand_in(cx: &mut Context, measure: Measure) -> Expr {
    let measures = cx.resolving.measures.get_or_insert_default();
    let index = measures.iter().position(|known| *known == measure).unwrap_or_else(|| {
        measures.push(measure);
        measures.len() - 1
    });
    Expr::Param(ParamId::new(PENDING + index))
}

fn harmonic(cx: &Context, site: Site, order: &Expr) -> Outcome<Order> {
    let order = cx.require_number(site, order, "the second argument")?;
    if !(0.0..=MAX_HARMONIC).contains(&order) || (order - order.round()).abs() > 1e-9 {
        let error = Diagnostic::new(format!("a harmonic is a whole number from 0 to {MAX_HARMONIC}, not {order}"));
        return Err(error.help("to name it by its frequency, write that with its unit, as `150kHz`"));
    }
    Ok(Order::Number(order.round() as usize))
}
