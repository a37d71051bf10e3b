//! One solve, with every line expanded to some order, and how far it is from another.

use tfha_circuit::Circuit;
use tfha_netlist::{Approximant, ElementId, Expansion, GROUND, Kind, NodeId};
use tfha_periodic::{Orbit, Outcome};

use super::detail::Trace;
use crate::api::{Request, Result};
use crate::linearise::Solved;
use crate::study::Study;

/// The lowest order of a line, as a share of the slowest line's. It must rise in each round too.
const SMALLEST_SHARE: f64 = 0.25;
/// The width of the moving average that is like a smoothed line, in units of its delay over its order.
const BLUR_WIDTH: f64 = 6.0;
/// A value or a swing under this share of its waveform's level is judged against that share.
const SMALLEST_VALUE: f64 = 1e-3;

/// Solves a study whose lines are expanded.
pub type Solver<'s> = dyn FnMut(Study, &Circuit) -> Result<Solved> + 's;

/// A line of the circuit.
#[derive(Clone, Copy)]
pub struct Span {
    pub element: ElementId,
    /// Of a wave's front, less what is skipped. A line with no front has none.
    pub delay: Option<f64>,
    pub skipped: f64,
}

pub struct Round {
    pub solved: Solved,
    /// That of the slowest line.
    pub order: usize,
    /// The share of a port's swing that is in pulses too short to pass a smoothed line.
    pub hidden: f64,
    /// The lowest peak among the waveforms that the outputs are made of.
    level: f64,
}

fn peak(points: &[(f64, f64)]) -> f64 {
    points.iter().map(|point| point.1.abs()).fold(0.0, f64::max)
}

fn port_voltage(orbit: &Orbit, port: &[NodeId]) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = orbit.samples(0).map(|(time, _)| (time, 0.0)).collect();
    for (node, sign) in port.iter().zip([1.0, -1.0]).filter(|(node, _)| **node != GROUND) {
        points.iter_mut().zip(orbit.samples(node.index() - 1)).for_each(|(point, (_, volts))| point.1 += sign * volts);
    }
    points
}

fn hidden(solved: &Solved, nodes: &[NodeId], width: f64) -> f64 {
    let ports: Vec<_> = nodes.chunks(2).map(|port| port_voltage(solved.answer.steady.orbit(), port)).collect();
    let level = ports.iter().map(|points| peak(points)).fold(f64::MIN_POSITIVE, f64::max);
    let traces: Vec<Trace> = ports.into_iter().map(|points| Trace::new(points, solved.period)).collect();
    let swing = traces.iter().map(Trace::swing).fold(SMALLEST_VALUE * level, f64::max);
    traces.iter().map(|trace| trace.hidden(width) / swing).fold(0.0, f64::max).min(1.0)
}

impl Round {
    /// Gives the slowest line this order, and the others about the same bandwidth.
    pub fn solve(
        study: Study,
        spans: &[Span],
        (approximant, order): (Approximant, usize),
        samples: Option<usize>,
        solver: &mut Solver,
    ) -> Result<Self> {
        study.control.say(&format!("modelling the lines at order {order}"));
        let slowest = spans.iter().filter_map(|span| span.delay).fold(f64::MIN_POSITIVE, f64::max);
        let order_of = |span: &Span| {
            let share = span.delay.map_or(1.0, |delay| (delay / slowest).max(SMALLEST_SHARE));
            (share * order as f64).ceil() as usize
        };
        let mut flat = study.flat.clone();
        for span in spans {
            if let Kind::Line(line) = &mut flat.netlist.elements[span.element].kind {
                line.expansion = Expansion { order: order_of(span), approximant, skipped: span.skipped };
            }
        }
        let request = Request { samples: samples.or(study.request.samples), ..study.request.clone() };
        let study = Study { flat: &flat, request: &request, ..study };
        let circuit = study.circuit(&[])?;
        let solved = solver(study, &circuit)?;

        let hidden_by = |span: &Span| {
            let width = BLUR_WIDTH * span.delay.filter(|delay| *delay > 0.0)? / order_of(span) as f64;
            Some(hidden(&solved, &flat.netlist.elements[span.element].nodes, width))
        };
        let blurred = spans.iter().filter(|_| approximant == Approximant::Smoothed);
        let hidden = blurred.filter_map(hidden_by).fold(0.0, f64::max);
        let orbit = solved.answer.steady.orbit();
        let peaks = circuit.observed().iter().map(|&unknown| peak(&orbit.samples(unknown).collect::<Vec<_>>()));
        let level = peaks.reduce(f64::min).unwrap_or(0.0);
        tracing::debug!(?approximant, order, steps = solved.work.steps, hidden, "lines");
        Ok(Self { solved, order, hidden, level })
    }

    /// What this round cost, in unknowns times steps.
    pub fn work(&self) -> f64 {
        (self.solved.work.unknowns * self.solved.work.steps) as f64
    }

    /// For each output, the relative distances to `other` of each derivative and then of the value.
    pub fn distances(&self, other: &Self, study: Study) -> Vec<Vec<f64>> {
        let sizes = study.sizes(self.solved.period);
        let rms = |squares: &mut dyn ExactSizeIterator<Item = f64>| {
            let count = squares.len().max(1) as f64;
            (squares.sum::<f64>() / count).sqrt()
        };
        let distances = |(own, other): (&Outcome, &Outcome)| {
            let values = || own.curve.values.iter();
            let scores = own.derivatives.iter().zip(&sizes).map(|(derivative, size)| derivative.rms * size.abs());
            let size = scores.fold(rms(&mut values().map(|value| value * value)), f64::max);
            let gap = rms(&mut values().zip(&other.curve.values).map(|(a, b)| (a - b).powi(2)));
            let mut distances = own.distances(&other.derivatives, &sizes);
            distances.push(gap / size.max(SMALLEST_VALUE * self.level).max(f64::MIN_POSITIVE));
            distances
        };
        self.solved.answer.outcomes.iter().zip(&other.solved.answer.outcomes).map(distances).collect()
    }
}
