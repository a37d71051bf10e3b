//! Reads the outputs that the user asks for.

use super::part_values;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::measures::timing_measure;
use crate::elaborate::resolve::expression;
use crate::elaborate::scope::ROOT;
use crate::read::text::tidy;
use crate::{Diagnostic, Form, Output};

pub fn read_outputs(cx: &mut Context, texts: &[String]) -> Vec<Output> {
    let mut outputs = Vec::new();
    for text in texts {
        let named = part_values::with_values_named(cx, &tidy(text));
        match output(cx, &named).and_then(|form| part_values::check(cx, &form).map(|()| form)) {
            Ok(form) => outputs.push(Output { name: text.clone(), unit: String::new(), form }),
            Err(error) => {
                cx.messages.fail(Diagnostic { message: format!("in the output `{text}`: {}", error.message), ..error })
            }
        }
    }
    outputs
}

fn output(cx: &mut Context, text: &str) -> Outcome<Form> {
    // An output stands in no file, and the deck's own definition has an empty place.
    let site = cx.site(ROOT, &cx.deck.top().header);
    cx.resolving.measures = Some(Vec::new());
    // Alone, the name is the measure even if the deck has a parameter of that name.
    let expr = timing_measure(cx, &text.trim().to_ascii_uppercase()).map_or_else(|| expression(cx, site, text), Ok);
    let measures = cx.resolving.measures.take().unwrap_or_default();
    let expr = expr.map_err(|error| match cx.parts.find_node(&text.to_ascii_uppercase()) {
        Ok(_) => error.help(format!("for that node's voltage, write `V({text})`")),
        Err(_) => error,
    })?;
    match (measures.is_empty(), expr.varies()) {
        (true, true) => Ok(Form::Waveform(expr)),
        (false, false) => Ok(Form::Scalar { measures, formula: expr }),
        (true, false) if expr.any(|inner| matches!(inner, crate::Expr::Param(_))) => {
            Ok(Form::Scalar { measures, formula: expr })
        }
        (true, false) => {
            Err(Diagnostic::new("it holds no voltage or current").help("write `V(node)`, `I(device)` or `P(device)`"))
        }
        (false, true) => {
            Err(Diagnostic::new("it mixes a waveform with a measure")
                .help("put every waveform inside a measure, or none"))
        }
    }
}
