//! Reads `acmag(…)`, `phasemargin(…)` and their like, of whose arguments one is the name of a source.

use super::context::Context;
use super::measures::{check_waveform, hertz, stand_in};
use super::resolve::{Bound, resolve};
use super::scope::Site;
use crate::diagnostic::Outcome;
use crate::expr::grammar::Syntax;
use crate::{Diagnostic, Expr, Figure, Measure, MeasureKind, SmallSignal};

/// The stand-in for the measure in its output's formula.
pub fn small_signal<'a>(
    cx: &mut Context<'a>,
    site: Site<'a>,
    name: &str,
    arguments: &[Syntax],
    bound: Bound,
) -> Outcome<Expr> {
    let usage = |arguments: &str| Err(Diagnostic::new(format!("expected `{}({arguments})`", name.to_lowercase())));
    let (taken, waveform) = match (name, arguments) {
        ("ACMAG" | "ACPHASE", [waveform, Syntax::Name(source), frequency]) => {
            let waveform = resolve(cx, site, waveform, bound)?;
            let frequency = match frequency {
                Syntax::Text(word) => Expr::Number(hertz(word)?),
                other => resolve(cx, site, other, bound)?,
            };
            check_waveform(&waveform)?;
            cx.freeze(&frequency);
            let hertz = cx.require_number(site, &frequency, "the frequency")?;
            if !(hertz.is_normal() && hertz > 0.0) {
                return Err(Diagnostic::new(format!("the frequency must be above 0 Hz, not {hertz}")));
            }
            let (source, is_current) = cx.netlist.source_named(source)?;
            let figure = if name == "ACMAG" { Figure::Magnitude(hertz) } else { Figure::Phase(hertz) };
            (SmallSignal { source, is_current, figure }, waveform)
        }
        ("ACMAG" | "ACPHASE", _) => return usage("WAVEFORM, SOURCE, FREQUENCY"),
        (_, [Syntax::Name(probe)]) => {
            let figure = match name {
                "CROSSOVER" => Figure::Crossover,
                "PHASEMARGIN" => Figure::PhaseMargin,
                _ => Figure::GainMargin,
            };
            (SmallSignal { source: cx.netlist.probe_named(probe)?, is_current: false, figure }, Expr::Number(0.0))
        }
        _ => return usage("PROBE"),
    };
    Ok(stand_in(cx, Measure { kind: MeasureKind::SmallSignal(taken), waveform }))
}
