//! An output's value and its parts in order of influence, over the period and harmonic by harmonic.

use tfha_core::{Output, Sensitivity, Value};

use crate::quantity::{percent, quantity, relative, signed, unit_of_change, unit_per};
use crate::table::{Cell, Column, Row, Table};
use crate::text::counted;

/// How many parts have a column in the table of harmonics.
const SPECTRUM_COLUMNS: usize = 3;
/// A line under this fraction of the largest is absent, and its phase means nothing.
const ABSENT_LINE: f64 = 1e-9;

fn rms(samples: &[f64]) -> f64 {
    (samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
}

/// An output's name, and its value or its range.
pub fn headline(output: &Output) -> String {
    let shown = |value| quantity(value, &output.unit);
    match &output.value {
        Value::Scalar(value) => format!("{} = {}", output.name, shown(*value)),
        Value::Waveform(samples) => {
            let extreme = |pick: fn(f64, f64) -> f64| shown(samples.iter().copied().reduce(pick).unwrap_or(0.0));
            let count = counted(samples.len(), "sample");
            format!("{}: {count} from {} to {}", output.name, extreme(f64::min), extreme(f64::max))
        }
    }
}

fn row(output: &Output, part: &Sensitivity, largest: f64, tol: f64) -> Row {
    let unit = unit_per(&output.unit, &part.unit);
    let share = if largest > 0.0 { part.score / largest } else { 0.0 };
    let (derivative, score, bar) = match &part.value {
        Value::Scalar(slope) => {
            let effect = part.nominal * slope;
            (signed(*slope, &unit), signed(effect, unit_of_change(&output.unit)), share.copysign(effect))
        }
        Value::Waveform(slopes) => {
            // The score covers the whole period, however few the samples are.
            let slope = if part.nominal == 0.0 { rms(slopes) } else { part.score / part.nominal.abs() };
            (quantity(slope, &unit), quantity(part.score, &output.unit), share)
        }
    };
    let flagged = part.error > tol;
    let cells = vec![
        format!("{}{}", part.parameter, if part.from_xyce { " *" } else { "" }).into(),
        quantity(part.nominal, &part.unit).into(),
        derivative.into(),
        score.into(),
        percent(share).into(),
        Cell::Bar(bar),
        format!("{}{}", if flagged { "! " } else { "" }, relative(part.error)).into(),
    ];
    Row { cells, flagged }
}

/// One row for each sensitivity, in their order.
pub fn ranking(output: &Output, tol: f64) -> Table {
    let parts = &output.sensitivities;
    let largest = parts.first().map_or(0.0, |part| part.score);
    let measure = if matches!(output.value, Value::Waveform(_)) { "RMS " } else { "" };
    let columns = [
        Column::left("parameter"),
        Column::right("nominal"),
        Column::right(format!("{measure}dU/dp")),
        Column::right(format!("{measure}p·dU/dp")),
        Column::right("share"),
        Column::left(""),
        Column::right("error"),
    ];
    let mut table = Table::new(columns, parts.iter().map(|part| row(output, part, largest, tol)));
    if parts.iter().any(|part| part.from_xyce) {
        table = table.note("* From a central difference of two Xyce runs.");
    }
    match table.rows.iter().filter(|row| row.flagged).count() {
        0 => table,
        missing => table.note(format!("! Misses --tol {tol:e}: {missing} of {}.", parts.len())),
    }
}

/// p·dA/dp for the amplitude A of each harmonic: the part of the sensitivity's line that is in phase with the output's.
pub fn amplitude_changes(output: &Output, part: &Sensitivity) -> Vec<f64> {
    let Some((own, change)) = output.spectrum.as_ref().zip(part.spectrum.as_ref()) else { return Vec::new() };
    let least = ABSENT_LINE * own.amplitude.iter().copied().fold(0.0, f64::max);
    let line = |k: usize| match part.nominal * change.amplitude[k] {
        whole if own.amplitude[k] > least => whole * (change.phase[k] - own.phase[k]).to_radians().cos(),
        whole => whole.abs(),
    };
    (0..own.amplitude.len().min(change.amplitude.len())).map(line).collect()
}

/// One row for each harmonic: the output's line, the first parts' effect on it, and the part with the most.
pub fn harmonics(output: &Output, period: f64) -> Option<Table> {
    let spectrum = output.spectrum.as_ref()?;
    let changes: Vec<_> =
        output.sensitivities.iter().map(|part| (&part.parameter, amplitude_changes(output, part))).collect();
    let mut columns = Vec::from(["k", "frequency", "amplitude", "phase"].map(Column::right));
    columns.extend(changes.iter().take(SPECTRUM_COLUMNS).map(|(name, _)| Column::right(*name)));
    columns.extend([Column::left("strongest"), Column::right("")]);
    let rows = spectrum.amplitude.iter().zip(&spectrum.phase).enumerate().map(|(k, (amplitude, phase))| {
        let (frequency, amplitude) = (quantity(k as f64 / period, "Hz"), quantity(*amplitude, &output.unit));
        let mut cells = vec![k.to_string(), frequency, amplitude, format!("{phase:.1}°")];
        let effects = changes.iter().map(|(name, changes)| (*name, changes.get(k).copied().unwrap_or(0.0)));
        cells.extend(effects.clone().take(SPECTRUM_COLUMNS).map(|(_, effect)| signed(effect, &output.unit)));
        let strongest = effects.filter(|own| own.1 != 0.0).max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()));
        cells.extend(
            strongest.map_or_else(Default::default, |(name, effect)| [name.clone(), signed(effect, &output.unit)]),
        );
        cells.into_iter().map(Cell::Text).collect::<Vec<_>>()
    });
    Some(
        Table::new(columns, rows)
            .note("A part's figure is p·dA/dp: if it grows by 1 %, the amplitude A gains a hundredth of that."),
    )
}
