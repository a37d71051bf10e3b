//! Reads the outputs that the user asks for.

use super::probes::PENDING;
use super::resolve::Bound;
use super::{Flattener, Outcome, Site};
use crate::read::TOP;
use crate::read::syntax::Syntax;
use crate::{Diagnostic, Expr, Form, Measure, MeasureKind, Output};

const HIGHEST_HARMONIC: f64 = 1e6;

fn has_measure(expr: &Expr) -> bool {
    expr.any(|inner| matches!(inner, Expr::Param(id) if *id >= PENDING))
}

impl<'a> Flattener<'a> {
    pub(super) fn read_outputs(&mut self, texts: &[String]) -> Vec<Output> {
        // An output stands in no file, and the deck's own definition has an empty place.
        let site = Site { instance: TOP, place: &self.deck.definitions[TOP].header };
        let mut outputs = Vec::new();
        for text in texts {
            match self.output(site, text) {
                Ok(form) => outputs.push(Output { name: text.clone(), unit: String::new(), form }),
                Err(error) => {
                    self.fail(Diagnostic { message: format!("in the output `{text}`: {}", error.message), ..error })
                }
            }
        }
        outputs
    }

    fn output(&mut self, site: Site<'a>, text: &str) -> Outcome<Form> {
        self.measures = Some(Vec::new());
        let plain = crate::read::text::tidy(text);
        let expr = self.expression(site, &plain);
        let measures = self.measures.take().unwrap_or_default();
        let expr = expr.map_err(|error| match () {
            _ if self.find_node(&plain.to_ascii_uppercase()).is_ok() => {
                error.help(format!("for that node's voltage, write `V({plain})`"))
            }
            _ => error,
        })?;
        match (measures.is_empty(), expr.varies()) {
            (true, true) => Ok(Form::Waveform(expr)),
            (false, false) => Ok(Form::Scalar { measures, formula: expr }),
            (true, false) => {
                Err(Diagnostic::new("it holds no voltage or current")
                    .help("write `V(node)`, `I(device)` or `P(device)`"))
            }
            (false, true) => Err(Diagnostic::new("it mixes a waveform with a measure")
                .help("put every waveform inside a measure, or none")),
        }
    }

    /// The stand-in for a measure, if that is what the call is.
    pub(super) fn measure(
        &mut self,
        site: Site<'a>,
        name: &str,
        arguments: &[Syntax],
        bound: Bound,
    ) -> Outcome<Option<Expr>> {
        let usage = |arguments: &str| Err(Diagnostic::new(format!("expected `{}({arguments})`", name.to_lowercase())));
        let kind = match (name, arguments) {
            _ if self.measures.is_none() => return Ok(None),
            ("MEAN" | "AVG", [_]) => MeasureKind::Mean,
            ("RMS", [_]) => MeasureKind::Rms,
            ("MIN", [_]) => MeasureKind::Min,
            ("MAX", [_]) => MeasureKind::Max,
            ("PP", [_]) => MeasureKind::PeakToPeak,
            ("THD", [_]) => MeasureKind::Thd,
            ("AT", [_, time]) => MeasureKind::At(self.plain_number(site, time, bound)?),
            ("HARM", [_, order]) => MeasureKind::Harmonic(self.harmonic(site, order, bound)?),
            ("PHASE", [_, order]) => MeasureKind::Phase(self.harmonic(site, order, bound)?),
            ("DBUV", [_, order]) => MeasureKind::Dbuv(self.harmonic(site, order, bound)?),
            ("MEAN" | "AVG" | "RMS" | "PP" | "THD", _) => return usage("WAVEFORM"),
            ("AT", _) => return usage("WAVEFORM, TIME"),
            ("HARM" | "PHASE" | "DBUV", _) => return usage("WAVEFORM, HARMONIC"),
            _ => return Ok(None),
        };
        let waveform = self.meaning(site, &arguments[0], bound)?;
        if has_measure(&waveform) {
            return Err(Diagnostic::new("a measure cannot stand inside another"));
        }
        let (measure, measures) = (Measure { kind, waveform }, self.measures.get_or_insert_default());
        let index = measures.iter().position(|known| *known == measure).unwrap_or_else(|| {
            measures.push(measure);
            measures.len() - 1
        });
        Ok(Some(Expr::Param((PENDING + index).into())))
    }

    fn plain_number(&mut self, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<f64> {
        let expr = self.meaning(site, syntax, bound)?;
        self.require_constant(&expr, "the second argument")
    }

    fn harmonic(&mut self, site: Site<'a>, syntax: &Syntax, bound: Bound) -> Outcome<usize> {
        let order = self.plain_number(site, syntax, bound)?;
        if !(0.0..=HIGHEST_HARMONIC).contains(&order) || (order - order.round()).abs() > 1e-9 {
            return Err(Diagnostic::new(format!(
                "a harmonic is a whole number from 0 to {HIGHEST_HARMONIC}, not {order}"
            )));
        }
        Ok(order.round() as usize)
    }
}
