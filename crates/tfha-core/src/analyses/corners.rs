//! How far the parts' tolerances move each scalar: by the sensitivities, and at the two corners that they predict.

use tfha_netlist::{Simulator, WriteOptions};

use super::outputs::values;
use crate::api::{Analysis, Corner, Forward, Output, Request, Result, Share, Spread, Value};
use crate::study::{Loaded, Study};

/// A corner is solved at least this accurately, since it is compared with a small spread.
const CORNER_TOL: f64 = 1e-3;

/// Each part's share, in the order of `tolerances`.
fn shares(study: Study, tolerances: &[(usize, f64)], output: &Output) -> (Vec<Share>, f64, f64) {
    let effect = |&(position, tolerance): &(usize, f64)| {
        let own = output.sensitivities.iter().find(|own| own.parameter == study.parameters[position].name);
        own.map_or(0.0, |own| own.value.as_slice()[0] * own.nominal * tolerance)
    };
    let effects: Vec<f64> = tolerances.iter().map(effect).collect();
    let worst_case: f64 = effects.iter().map(|effect| effect.abs()).sum();
    let rss = effects.iter().map(|effect| effect * effect).sum::<f64>().sqrt();
    let share = |(&(position, tolerance), effect): (&(usize, f64), f64)| Share {
        parameter: study.parameters[position].name.clone(),
        tolerance,
        effect,
        worst_case_share: effect.abs() / worst_case.max(f64::MIN_POSITIVE),
        rss_share: (effect / rss.max(f64::MIN_POSITIVE)).powi(2),
    };
    (tolerances.iter().zip(effects).map(share).collect(), worst_case, rss)
}

/// The circuit at a corner. It is flattened again, since a value may cross an `.if` or a model's bin.
fn at_corner(loaded: &Loaded, moved: impl Iterator<Item = (String, f64)>) -> Result<Loaded> {
    let mut request = Request { spectrum: None, ..loaded.request.clone() };
    request.values.extend(moved);
    // A file holds the nominal circuit's waveform, which says nothing about a corner's.
    if matches!(request.forward, Forward::Waveform(_)) {
        request.forward = Forward::Builtin;
    }
    loaded.with_request(request)
}

/// Gives each scalar its spread under the request's tolerances.
pub fn add_spreads(loaded: &Loaded, analysis: &mut Analysis) -> Result<()> {
    let _span = tracing::info_span!("corners").entered();
    let (study, tolerances) = (loaded.study(), &loaded.selection.tolerances);
    for (index, output) in analysis.outputs.iter_mut().enumerate() {
        let Value::Scalar(nominal) = output.value else { continue };
        let (mut parts, worst_case, rss) = shares(study, tolerances, output);
        let mut corners = Vec::new();
        for (name, side) in [("low", -1.0), ("high", 1.0)] {
            study.control.say(&format!("simulating the {name} corner of {}", output.name));
            let moved = |(&(position, tolerance), share): (&(usize, f64), &Share)| {
                let part = &study.parameters[position];
                (part.name.clone(), part.nominal * (1.0 + side * tolerance.copysign(share.effect)))
            };
            let mut deck = String::new();
            // A corner starts cold, as the circuit would: it may have another steady state than the nominal one's.
            let solved = at_corner(loaded, tolerances.iter().zip(&parts).map(moved)).and_then(|corner| {
                let corner = corner.study();
                let options = WriteOptions { overrides: corner.overrides.to_vec(), ..WriteOptions::default() };
                deck = corner.flat.standalone(Simulator::Xyce, &options, Some(analysis.period))?;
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
            let predicted = nominal + side * worst_case;
            let deviation =
                simulated.map(|simulated| (simulated - predicted) / worst_case).filter(|own| own.is_finite());
            corners.push(Corner { name: name.to_owned(), predicted, simulated, deviation, deck });
        }
        parts.sort_by(|a, b| b.worst_case_share.total_cmp(&a.worst_case_share));
        output.tolerance = Some(Spread { worst_case, rss, parts, corners });
    }
    Ok(())
}
