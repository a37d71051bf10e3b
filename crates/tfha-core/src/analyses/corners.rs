//! How far the parts' tolerances move each scalar: by the sensitivities, and at the two corners that they predict.

use tfha_netlist::{Simulator, WriteOptions};

use super::outputs::values;
use crate::api::{Analysis, Corner, Forward, Output, Result, Share, Spread, Value};
use crate::study::{Change, Loaded, PartTolerance, Study, deviated};

/// A corner is solved at least this accurately, since it is compared with a small spread.
const CORNER_TOL: f64 = 1e-3;

/// A scalar's change for a deviation of 1 in each of `tolerances`.
pub fn slopes(study: Study, tolerances: &[PartTolerance], output: &Output) -> Vec<f64> {
    let slope = |tolerance: &PartTolerance| {
        let own = output.sensitivities.iter().find(|own| own.parameter == study.parameters[tolerance.position].name);
        own.map_or(0.0, |own| own.value.as_slice()[0] * tolerance.size(study.parameters))
    };
    tolerances.iter().map(slope).collect()
}

/// The spread without its corners, with the parts in the order of `tolerances`.
fn predicted_spread(study: Study, tolerances: &[PartTolerance], output: &Output) -> Spread {
    let slopes = slopes(study, tolerances, output);
    let effects: Vec<f64> = tolerances.iter().zip(&slopes).map(|(own, slope)| slope * own.half_width()).collect();
    let offset: f64 = tolerances.iter().zip(&slopes).map(|(own, slope)| slope * own.middle()).sum();
    let worst_case: f64 = effects.iter().map(|effect| effect.abs()).sum();
    let rss = effects.iter().map(|effect| effect * effect).sum::<f64>().sqrt();
    let share = |(own, effect): (&PartTolerance, f64)| Share {
        parameter: study.parameters[own.position].name.clone(),
        tolerance: own.half_width(),
        ends: (own.middle() != 0.0).then_some([own.low, own.high]),
        absolute: own.is_absolute,
        effect,
        worst_case_share: effect.abs() / worst_case.max(f64::MIN_POSITIVE),
        rss_share: (effect / rss.max(f64::MIN_POSITIVE)).powi(2),
    };
    let parts = tolerances.iter().zip(effects).map(share).collect();
    Spread { offset: (offset != 0.0).then_some(offset), worst_case, rss, parts, corners: Vec::new() }
}

/// The circuit at a corner.
fn at_corner(loaded: &Loaded, changes: &[Change]) -> Result<Loaded> {
    let mut corner = loaded.with_changes(changes)?;
    corner.request.spectrum = None;
    // A file holds the nominal circuit's waveform, which says nothing about a corner's.
    if matches!(corner.request.forward, Forward::Waveform(_)) {
        corner.request.forward = Forward::Builtin;
    }
    Ok(corner)
}

/// Gives each scalar its spread under the request's tolerances.
pub fn add_spreads(loaded: &Loaded, analysis: &mut Analysis) -> Result<()> {
    let _span = tracing::info_span!("corners").entered();
    let (study, tolerances) = (loaded.study(), &loaded.selection.tolerances);
    for (index, output) in analysis.outputs.iter_mut().enumerate() {
        let Value::Scalar(nominal) = output.value else { continue };
        let Spread { offset, worst_case, rss, mut parts, mut corners } = predicted_spread(study, tolerances, output);
        for (name, side) in [("low", -1.0), ("high", 1.0)] {
            study.control.say(&format!("simulating the {name} corner of {}", output.name));
            let places: Vec<f64> = parts.iter().map(|share| side * share.effect.signum()).collect();
            let mut deck = String::new();
            // A corner starts cold, as the circuit would: it may have another steady state than the nominal one's.
            let solved = at_corner(loaded, &deviated(study.parameters, tolerances, &places)).and_then(|corner| {
                let corner = corner.study();
                let options = WriteOptions { overrides: corner.overrides.to_vec(), ..WriteOptions::default() };
                deck = corner.flat.standalone(
                    Simulator::Xyce,
                    &options,
                    Some(analysis.period).filter(|&period| period > 0.0),
                )?;
                values(corner, None, study.request.tol.min(CORNER_TOL))
            });
            let simulated = match solved {
                Ok((corner, _)) => Some(corner.outputs[index].value.as_slice()[0]),
                Err(error) if error.is_of_the_circuit() => {
                    let cause = loaded.explained(error);
                    analysis.warnings.push(format!("at the {name} corner of {}: {cause}", output.name));
                    None
                }
                Err(error) => return Err(error),
            };
            let predicted = nominal + offset.unwrap_or(0.0) + side * worst_case;
            let deviation =
                simulated.map(|simulated| (simulated - predicted) / worst_case).filter(|own| own.is_finite());
            corners.push(Corner { name: name.to_owned(), predicted, simulated, deviation, deck });
        }
        parts.sort_by(|a, b| b.worst_case_share.total_cmp(&a.worst_case_share));
        output.tolerance = Some(Spread { offset, worst_case, rss, parts, corners });
    }
    Ok(())
}
