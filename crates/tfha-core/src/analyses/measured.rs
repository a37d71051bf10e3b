//! The waveforms that a scalar is taken from, for a picture beside it.

use tfha_netlist::{Expr, Form, GROUND, Measure, MeasureKind, Output};
use tfha_periodic::Orbit;

use crate::api::Measured;
use crate::study::Study;

/// The period is cut into this many strips, and each keeps its lowest and its highest point.
const STRIPS: f64 = 1500.0;

fn name(study: Study, waveform: &Expr) -> Option<String> {
    let nodes = &study.flat.netlist.nodes;
    match *waveform {
        Expr::Voltage(plus, GROUND) => Some(format!("V({})", nodes[plus])),
        Expr::Voltage(plus, minus) => Some(format!("V({},{})", nodes[plus], nodes[minus])),
        Expr::Current(element) => Some(format!("I({})", study.name(element))),
        _ => None,
    }
}

fn points(orbit: &Orbit, unknown: usize) -> Vec<(f64, f64)> {
    let mut all: Vec<(f64, f64)> = orbit.samples(unknown).map(|(time, value)| (time % orbit.period(), value)).collect();
    all.sort_by(|one, other| one.0.total_cmp(&other.0));
    let strip = |point: &(f64, f64)| (STRIPS * point.0 / orbit.period()) as usize;
    let extremes = |points: &[(f64, f64)]| {
        let lower = |one: &usize, other: &usize| points[*one].1.total_cmp(&points[*other].1);
        let ends = [(0..points.len()).min_by(lower), (0..points.len()).max_by(lower)];
        (0..points.len()).filter(|at| ends.contains(&Some(*at))).map(|at| points[at]).collect::<Vec<_>>()
    };
    all.chunk_by(|one, other| strip(one) == strip(other)).flat_map(extremes).collect()
}

/// `observed` has the unknown of each of [`Study::waveforms`].
pub fn waveforms(study: Study, output: &Output, orbit: &Orbit, observed: &[usize]) -> Vec<Measured> {
    let Form::Scalar { measures, .. } = &output.form else { return Vec::new() };
    let measure =
        |waveform: &Expr| measures.iter().find(|own| own.waveform == *waveform && own.kind != MeasureKind::Period);
    let used: Vec<(&Measure, usize)> =
        study.waveforms().iter().zip(observed).filter_map(|(own, &unknown)| Some((measure(own)?, unknown))).collect();
    let unnamed = |number: usize| match used.len() {
        1 => format!("The waveform in {}", output.name),
        _ => format!("Waveform {number} in {}", output.name),
    };
    let measured = |(&(own, unknown), number): (&(&Measure, usize), usize)| Measured {
        name: name(study, &own.waveform).unwrap_or_else(|| unnamed(number)),
        unit: Form::Waveform(own.waveform.clone()).unit(usize::MAX).to_owned(),
        points: points(orbit, unknown),
    };
    used.iter().zip(1..).map(measured).collect()
}
