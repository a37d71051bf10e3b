//! tfha's answer for a converter, and how it compares with ngspice's.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tfha_core::{Dialect, Forward, Output, Request};

use crate::draft::Converter;
use crate::reference::{self, Care, Reading, Readings, WAVEFORMS};

/// How far a value may be from ngspice's, as a fraction of it.
const VALUE_LIMIT: f64 = 0.01;
/// How far a logarithmic derivative may be, and what share of its own size is allowed on top. They leave room for
/// what a transient has still to settle, which a difference magnifies.
const SLOPE_LIMIT: f64 = 0.02;
const SLOPE_SHARE: f64 = 0.03;

/// What the builtin solver says at its defaults, with every R, L and C as a parameter.
#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    Converged(Vec<Reading>),
    Unconverged(String),
    Failed(String),
}

pub fn ask(deck: &Path) -> Answer {
    let mut request = Request::new(deck);
    request.outputs = WAVEFORMS.iter().map(|waveform| format!("rms({waveform})")).collect();
    (request.forward, request.dialect) = (Forward::Builtin, Dialect::Ngspice);
    let reading = |output: &Output| {
        let value = output.value.as_slice()[0];
        let load = output.sensitivities.iter().find(|own| own.parameter == "RLOAD:R").expect("it has a load");
        Reading { value, by_load: Some(load.value.as_slice()[0] * load.nominal / value) }
    };
    match tfha_core::sens(&request) {
        Ok(analysis) if analysis.converged => Answer::Converged(analysis.outputs.iter().map(reading).collect()),
        Ok(analysis) => Answer::Unconverged(analysis.shortfall.unwrap_or_default()),
        Err(error) => Answer::Failed(error.to_string()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Agrees,
    /// Converged, and not what ngspice gives.
    Wrong,
    Unconverged,
    Failed,
    /// ngspice fails or does not settle, so there is nothing to compare with.
    NoReference,
}

/// The first reading that is too far from ngspice's, in words.
fn disagreement(ours: &[Reading], theirs: &[Reading]) -> Option<String> {
    let differs = |(_, (ours, theirs)): &(&&str, (&Reading, &Reading))| {
        let is_near = |(ours, theirs): (f64, f64)| (ours - theirs).abs() <= SLOPE_LIMIT + SLOPE_SHARE * theirs.abs();
        !((ours.value / theirs.value - 1.0).abs() <= VALUE_LIMIT
            && ours.by_load.zip(theirs.by_load).is_none_or(is_near))
    };
    let (waveform, (ours, theirs)) = WAVEFORMS.iter().zip(ours.iter().zip(theirs)).find(differs)?;
    Some(format!("rms({waveform}) has {ours:.4?}, and in ngspice {theirs:.4?}"))
}

/// The verdict, and its reason. Before an answer is called wrong, ngspice is run again with more care.
pub fn judge(converter: &Converter, answer: &Answer, folder: &Path) -> std::io::Result<(Verdict, String)> {
    let compare = |theirs: Readings| match (answer, theirs) {
        (_, Err(reason)) => (Verdict::NoReference, reason),
        (Answer::Failed(reason), _) => (Verdict::Failed, reason.clone()),
        (Answer::Unconverged(reason), _) => (Verdict::Unconverged, reason.clone()),
        (Answer::Converged(ours), Ok(theirs)) => {
            disagreement(ours, &theirs).map_or((Verdict::Agrees, String::new()), |reason| (Verdict::Wrong, reason))
        }
    };
    let usual = compare(reference::readings(converter, Care::USUAL, folder)?);
    if usual.0 != Verdict::Wrong {
        return Ok(usual);
    }
    for care in [Care::FINE, Care::FAIR] {
        let second = compare(reference::readings(converter, care, folder)?);
        if second.0 == Verdict::Wrong {
            let third = compare(reference::readings(converter, Care::FINEST, folder)?);
            return Ok(if third.0 == Verdict::NoReference { second } else { third });
        } else if second.0 != Verdict::NoReference {
            return Ok(second);
        }
    }
    Ok((Verdict::Wrong, format!("{}; with more care, ngspice does not settle", usual.1)))
}
