//! An analysis as one rectangle of CSV.

use std::io::{self, Write};

use tfha_core::{Analysis, Value};

use crate::quantity::unit_per;
use crate::spreadsheet::{self, Field};

pub fn write(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    if analysis.outputs.iter().any(|output| matches!(output.value, Value::Waveform(_))) {
        by_instant(out, analysis)
    } else {
        by_parameter(out, analysis)
    }
}

/// A waveform's sample, or a scalar, which is the same at every instant.
fn at(value: &Value, instant: usize) -> Field {
    match value {
        Value::Scalar(value) => (*value).into(),
        Value::Waveform(samples) => samples.get(instant).map_or("".into(), |&sample| sample.into()),
    }
}

/// A row for each instant, and a column for each output and each of its sensitivities.
fn by_instant(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    let (mut titles, mut columns) = (vec!["time".to_string()], Vec::new());
    for output in &analysis.outputs {
        titles.push(output.name.clone());
        columns.push(&output.value);
        for part in &output.sensitivities {
            titles.push(format!("d({})/d({})", output.name, part.parameter));
            columns.push(&part.value);
        }
    }
    let rows = analysis.time.iter().enumerate().map(|(instant, &time)| {
        [time.into()].into_iter().chain(columns.iter().map(|column| at(column, instant))).collect()
    });
    spreadsheet::write(out, &titles, rows)
}

/// A row for each scalar and parameter.
fn by_parameter(out: &mut dyn Write, analysis: &Analysis) -> io::Result<()> {
    let titles = "output value unit parameter nominal nominal_unit sensitivity sensitivity_unit score error source";
    let rows = analysis.outputs.iter().flat_map(|output| {
        output.sensitivities.iter().map(move |part| {
            vec![
                output.name.as_str().into(),
                at(&output.value, 0),
                Field::unit(&output.unit),
                part.parameter.as_str().into(),
                part.nominal.into(),
                Field::unit(&part.unit),
                at(&part.value, 0),
                Field::unit(&unit_per(&output.unit, &part.unit)),
                part.score.into(),
                part.error.into(),
                if part.from_xyce { "xyce" } else { "tfha" }.into(),
            ]
        })
    });
    spreadsheet::write(out, &titles.split(' ').collect::<Vec<_>>(), rows)
}
