//! The waveforms and the emissions before and after, for a report.

use super::knob::Knob;
use super::trials::{Design, changes};
use crate::analyses::{emc, outputs};
use crate::api::{Emission, Measured, Request};
use crate::study::{Change, Loaded};

/// The waveform and the limit of an output that is nothing but a margin.
fn margin(output: &str) -> Option<(&str, &str)> {
    let (name, arguments) = output.trim().strip_suffix(')')?.split_once('(')?;
    let (waveform, limit) = arguments.rsplit_once(',').filter(|_| name.trim().eq_ignore_ascii_case("margin"))?;
    Some((waveform.trim(), limit.trim().trim_matches('"')))
}

/// Each distinct waveform inside the outputs, at some values that are `near` to a design's.
pub fn waveforms(base: &Loaded, knobs: &[Knob], values: &[f64], near: &Design) -> Vec<Measured> {
    let solved = base.with_changes(&changes(knobs, values)).and_then(|mut moved| {
        moved.request.spectrum = Some(0);
        outputs::values(moved.study(), near.cases[0].orbit.as_ref(), moved.request.tol)
    });
    let mut distinct: Vec<Measured> = Vec::new();
    for own in solved.into_iter().flat_map(|(analysis, _)| analysis.outputs).flat_map(|output| output.measured) {
        distinct.extend(distinct.iter().all(|known| known.name != own.name).then_some(own));
    }
    distinct
}

/// For each output that is a margin, the emissions at the two sets of values.
pub fn emissions(base: &Loaded, knobs: &[Knob], values: [&[f64]; 2]) -> Vec<[Emission; 2]> {
    let survey = |changes: Vec<Change>, (waveform, limit): (&str, &str)| {
        let (moved, parameters) = (base.with_changes(&changes).ok()?, vec![knobs.first()?.parameter.name.clone()]);
        let request = Request { outputs: vec![waveform.to_owned()], parameters, rivals: 0, ..moved.request.clone() };
        emc::emc(&mut moved.with_request(request).ok()?, limit).ok()?.outputs.pop()
    };
    let both = |asked| Some([survey(changes(knobs, values[0]), asked)?, survey(changes(knobs, values[1]), asked)?]);
    base.circuit.flat.outputs.iter().filter_map(|output| both(margin(&output.name)?)).collect()
}
