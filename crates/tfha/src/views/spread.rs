//! What the parts' tolerances do to a scalar.

use tfha_core::{Output, Spread};

use crate::quantity::{percent, quantity, signed, unit_of_change};
use crate::table::{Cell, Column, Facts, Table};

/// The two spreads, and each corner against its prediction.
pub fn summary(output: &Output, spread: &Spread) -> Facts {
    let shown = |value| quantity(value, &output.unit);
    let nominal = output.value.as_slice().first().map_or(0.0, |value| value.abs());
    // A share of the value means nothing on a scale whose zero is a convention.
    let has_share = nominal > 0.0 && output.unit != "°" && !output.unit.starts_with("dB");
    let either_way = |size: f64| {
        let share = if has_share { format!(" (±{})", quantity(100.0 * size / nominal, "%")) } else { String::new() };
        format!("±{}{share}", quantity(size, unit_of_change(&output.unit)))
    };
    let mut facts = vec![("worst case", either_way(spread.worst_case)), ("root sum square", either_way(spread.rss))];
    facts.extend(
        spread
            .offset
            .map(|offset| ("their middle", format!("{} from the nominal value", signed(offset, &output.unit)))),
    );
    for corner in &spread.corners {
        let outcome = match corner.simulated {
            Some(value) => {
                format!(
                    "simulated {}, off by {}",
                    shown(value),
                    signed(value - corner.predicted, unit_of_change(&output.unit))
                )
            }
            None => "no simulated value".into(),
        };
        let share = corner.deviation.map(|deviation| format!(" ({} of the worst case)", percent(deviation.abs())));
        let label = if corner.name == "low" { "low corner" } else { "high corner" };
        facts.push((label, format!("predicted {}, {outcome}{}", shown(corner.predicted), share.unwrap_or_default())));
    }
    facts
}

/// Each part's share of the spreads.
pub fn shares(output: &Output, spread: &Spread) -> Table {
    let columns = [
        Column::left("parameter"),
        Column::right("tolerance"),
        Column::right("effect"),
        Column::right("of worst case"),
        Column::left(""),
        Column::right("of squares"),
    ];
    let rows = spread.parts.iter().map(|part| {
        vec![
            part.parameter.as_str().into(),
            match part.ends {
                Some([low, high]) => format!("{} to {}", signed(100.0 * low, "%"), signed(100.0 * high, "%")).into(),
                None if part.absolute => format!("±{}", quantity(part.tolerance, "")).into(),
                None => quantity(100.0 * part.tolerance, "%").into(),
            },
            signed(part.effect, unit_of_change(&output.unit)).into(),
            percent(part.worst_case_share).into(),
            Cell::Bar(part.worst_case_share.copysign(part.effect)),
            percent(part.rss_share).into(),
        ]
    });
    Table::new(columns, rows)
}
