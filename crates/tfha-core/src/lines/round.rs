//! One solve, with every line expanded to some order, and how far it is from another.

use tfha_circuit::Circuit;
use tfha_netlist::{Approximant, ElementId, Expansion, GROUND, Kind, NodeId};
use tfha_periodic::{Curve, Derivative, Orbit, Outcome};

use super::detail::Trace;
use crate::api::{Request, Result};
use crate::linearise::Solved;
use crate::study::Study;

/// The lowest order of a line, as a share of the slowest line's. It must rise in each round too.
const SMALLEST_SHARE: f64 = 0.25;
/// The widths of the moving averages that are like a smoothed and a filtered line, in units of delay over order.
const SMOOTHED_WIDTH: f64 = 6.0;
const FILTERED_WIDTH: f64 = 3.0;
/// A value or a swing under this share of its waveform's level is judged against that share.
const SMALLEST_VALUE: f64 = 1e-3;

/// A score under this share of the largest has its distance judged against that share. The effect of a delay is often
/// nothing at all, which a model of it comes near only slowly.
const SMALLEST_SCORE: f64 = 0.1;
/// The share that the solver takes. It is brought to the one above by telling it of a smaller nominal value.
const SOLVER_SMALLEST_SCORE: f64 = 1e-3;
/// An output's value counts this much more than a derivative, since it is expected to be the better known.
const VALUE_WEIGHT: f64 = 3.0;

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
    /// The share of a port's swing that is in detail too fine for the model.
    pub hidden: f64,
    /// The lowest peak among the waveforms that the outputs are made of.
    level: f64,
    /// Those waveforms.
    observed: Vec<Trace>,
}

fn peak(points: &[(f64, f64)]) -> f64 {
    points.iter().map(|point| point.1.abs()).fold(0.0, f64::max)
}

/// The L2 norm of a curve, in its samples or in its spectrum.
fn norm(curve: &Curve) -> f64 {
    let in_time = curve.values.iter().map(|value| value * value).sum::<f64>() / curve.values.len().max(1) as f64;
    in_time.max(curve.spectrum.iter().map(|line| line.norm_sqr()).sum()).sqrt()
}

fn gap(first: &Curve, second: &Curve) -> f64 {
    norm(&Curve {
        values: first.values.iter().zip(&second.values).map(|(a, b)| a - b).collect(),
        spectrum: first.spectrum.iter().zip(&second.spectrum).map(|(a, b)| a - b).collect(),
    })
}

fn largest_score(outcome: &Outcome, sizes: &[f64]) -> f64 {
    outcome.derivatives.iter().zip(sizes).map(|(own, size)| own.rms * size.abs()).fold(0.0, f64::max)
}

fn port_voltage(orbit: &Orbit, port: &[NodeId]) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = orbit.samples(0).map(|(time, _)| (time, 0.0)).collect();
    for (node, sign) in port.iter().zip([1.0, -1.0]).filter(|(node, _)| **node != GROUND) {
        points.iter_mut().zip(orbit.samples(node.index() - 1)).for_each(|(point, (_, volts))| point.1 += sign * volts);
    }
    points
}

/// `unit` is the line's delay over its order.
fn hidden(solved: &Solved, nodes: &[NodeId], approximant: Approximant, unit: f64) -> f64 {
    let detail = |trace: &Trace| match approximant {
        Approximant::Smoothed => trace.pulses(SMOOTHED_WIDTH * unit),
        _ => trace.pulses(FILTERED_WIDTH * unit).max(trace.edges(FILTERED_WIDTH * unit)),
    };
    let ports: Vec<_> = nodes.chunks(2).map(|port| port_voltage(solved.answer.steady.orbit(), port)).collect();
    let level = ports.iter().map(|points| peak(points)).fold(f64::MIN_POSITIVE, f64::max);
    let traces: Vec<Trace> = ports.into_iter().map(|points| Trace::new(points, solved.period)).collect();
    let swing = traces.iter().map(Trace::swing).fold(SMALLEST_VALUE * level, f64::max);
    traces.iter().map(|trace| detail(trace) / swing).fold(0.0, f64::max).min(1.0)
}

impl Round {
    /// Gives the slowest line this order, and the others about the same bandwidth.
    pub fn solve(
        study: Study,
        spans: &[Span],
        (approximant, order): (Approximant, usize),
        earlier: Option<&Self>,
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
        let samples = earlier.map(|earlier| earlier.solved.answer.samples).or(study.request.samples);
        let request = Request { samples, ..study.request.clone() };
        let mut parameters = study.parameters.to_vec();
        for index in earlier.map(|earlier| earlier.weak_parameters(study)).unwrap_or_default() {
            parameters[index].nominal *= SOLVER_SMALLEST_SCORE / SMALLEST_SCORE;
        }
        let study = Study { flat: &flat, request: &request, parameters: &parameters, ..study };
        let circuit = study.circuit(&[])?;
        let solved = solver(study, &circuit)?;

        let hidden_by = |span: &Span| {
            let unit = span.delay.filter(|delay| *delay > 0.0)? / order_of(span) as f64;
            Some(hidden(&solved, &flat.netlist.elements[span.element].nodes, approximant, unit))
        };
        let hidden = spans.iter().filter_map(hidden_by).fold(0.0, f64::max);
        let orbit = solved.answer.steady.orbit();
        let observed: Vec<Vec<_>> =
            circuit.observed().iter().map(|&unknown| orbit.samples(unknown).collect()).collect();
        let level = observed.iter().map(|points| peak(points)).reduce(f64::min).unwrap_or(0.0);
        let observed = observed.into_iter().map(|points| Trace::new(points, solved.period)).collect();
        tracing::debug!(?approximant, order, steps = solved.work.steps, hidden, "lines");
        Ok(Self { solved, order, hidden, level, observed })
    }

    /// What this round cost, in unknowns times steps.
    pub fn work(&self) -> f64 {
        (self.solved.work.unknowns * self.solved.work.steps) as f64
    }

    /// The largest distance at any instant between an output's waveform here and in `other`, relative to its swing.
    pub fn waveform_distance(&self, other: &Self) -> f64 {
        let floor = (SMALLEST_VALUE * self.level).max(f64::MIN_POSITIVE);
        let pairs = self.observed.iter().zip(&other.observed);
        pairs.map(|(own, other)| own.distance(other) / own.swing().max(floor)).fold(0.0, f64::max)
    }

    /// The positions of the parameters whose score is small for every output.
    fn weak_parameters(&self, study: Study) -> Vec<usize> {
        let sizes = study.sizes(self.solved.period);
        let is_weak = |index: usize, outcome: &Outcome| {
            outcome.derivatives[index].rms * sizes[index].abs() < SMALLEST_SCORE * largest_score(outcome, &sizes)
        };
        (0..sizes.len()).filter(|&index| self.solved.answer.outcomes.iter().all(|own| is_weak(index, own))).collect()
    }

    /// Whether some derivative is further than `tol` from `other`'s, on its own scale.
    pub fn has_moved(&self, other: &Self, study: Study) -> bool {
        let (sizes, outcomes) = (study.sizes(self.solved.period), &other.solved.answer.outcomes);
        let pairs = self.solved.answer.outcomes.iter().zip(outcomes);
        pairs.flat_map(|(own, other)| own.distances(&other.derivatives, &sizes)).any(|gap| gap > study.request.tol)
    }

    /// For each output, the relative distances to `other` of each derivative and then of the value.
    pub fn distances(&self, other: &Self, study: Study) -> Vec<Vec<f64>> {
        let sizes = study.sizes(self.solved.period);
        let distances = |(own, other): (&Outcome, &Outcome)| {
            let largest = largest_score(own, &sizes);
            let size = norm(&own.curve).max(largest).max(SMALLEST_VALUE * self.level).max(f64::MIN_POSITIVE);
            let floor = (SMALLEST_SCORE * largest).max(SMALLEST_VALUE * size);
            let pairs = own.derivatives.iter().zip(&other.derivatives).zip(&sizes);
            let distance = |((own, other), size): ((&Derivative, &Derivative), &f64)| {
                let gap = gap(&own.curve, &other.curve).max((own.rms - other.rms).abs());
                gap / own.rms.max(norm(&own.curve)).max(floor / size.abs())
            };
            let distances = pairs.map(distance).chain([VALUE_WEIGHT * gap(&own.curve, &other.curve) / size]);
            distances.map(|distance| if distance.is_finite() { distance } else { f64::MAX }).collect()
        };
        self.solved.answer.outcomes.iter().zip(&other.solved.answer.outcomes).map(distances).collect()
    }
}
