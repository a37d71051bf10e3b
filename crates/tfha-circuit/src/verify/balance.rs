//! How well a simulator's waveform satisfies each row of the equations, step by step, and how well it can.
//!
//! A simulator's samples satisfy its own difference formula almost exactly, however coarse its steps. So a step is
//! held against each usual formula and judged by the one that fits best; for samples of any other origin, the spread
//! between the two formulas of second order bounds the error of either.

use tfha_netlist::{Dual, Kind};
use tfha_periodic::Point;

use super::samples::modes_at;
use super::thresholds::Thresholds;
use crate::assemble::Equations;
use crate::mna::{Definition, Linear, Pair, Part, PartId, Primitive, Scratch, Side, UnknownId};

/// The relative size of the last Newton step that a simulator accepts, of which the square is left in an equation.
const NEWTON_STEP: f64 = 1e-3;
/// The relative rounding of a rawfile in text.
const ROUNDING: f64 = 1e-8;
/// The share of all flows into a row that it may be off by.
const SHARE: f64 = 2e-3;
/// In amperes or volts: what a row may be off by where nothing flows.
const FLOOR: f64 = 1e-9;

/// A waveform, with which of its unknowns came from the simulator.
#[derive(Clone, Copy)]
pub struct Waveform<'a> {
    pub times: &'a [f64],
    pub samples: &'a [Vec<f64>],
    pub known: &'a [bool],
}

/// One linear term or one output of an equation.
#[derive(Clone, Copy)]
pub struct Flow {
    pub part: PartId,
    pub side: Side,
    pub rows: Pair,
    /// Whether it only carries the part's own branch current, and so cannot be wrong.
    pub is_wire: bool,
}

/// One side of the equations at one sample.
#[derive(Clone)]
struct Sums {
    total: Vec<f64>,
    /// What each row may be off by, for what is not known exactly about the sample.
    slack: Vec<f64>,
}

/// The equations at one sample.
#[derive(Clone)]
struct Evaluation {
    time: f64,
    flows: Vec<f64>,
    f: Sums,
    q: Sums,
}

/// The balance of one step, as means over it.
pub struct Step {
    pub width: f64,
    /// For each row, the sum of the sizes of its flows.
    pub traffic: Vec<f64>,
    /// For each of [`Balance::flows`].
    pub flows: Vec<f64>,
    pub residuals: Vec<f64>,
    /// Infinite for a row that cannot be checked.
    pub tolerances: Vec<f64>,
}

pub struct Balance<'a> {
    equations: &'a Equations,
    waveform: Waveform<'a>,
    pub flows: Vec<Flow>,
    checked: Vec<bool>,
}

impl Evaluation {
    fn add(&mut self, side: Side, rows: Pair, flow: f64, slack: f64) {
        let sums = if side == Side::Current { &mut self.f } else { &mut self.q };
        rows.add(&mut sums.total, flow);
        rows.ends().for_each(|(row, _)| sums.slack[row] += slack);
        self.flows.push(flow);
    }
}

/// The sum of the sizes of a pair's ends.
fn spread(pair: Pair, values: &[f64]) -> f64 {
    pair.ends().map(|(index, _)| values[index].abs()).sum()
}

/// The rows that hold nothing but what the simulator gave and what follows from that.
fn checkable(equations: &Equations, known: &[bool]) -> Vec<bool> {
    let follows = |index: usize| matches!(equations.unknowns[index].definition, Definition::Value | Definition::Rate);
    let mut checked: Vec<bool> = (0..known.len()).map(|index| known[index] && !follows(index)).collect();
    for part in &equations.parts {
        let of_equations = part.primitives.iter().flat_map(|primitive| primitive.inputs.iter().copied());
        let mut inputs = part.linear.iter().map(|term| term.input).chain(of_equations).flat_map(Pair::ends);
        if inputs.any(|(index, _)| !known[index] && !follows(index)) {
            part.rows().for_each(|row| checked[row] = false);
        }
    }
    for element in equations.plan.delegated.iter().map(|&id| &equations.plan.netlist.elements[id]) {
        let windings = if let Kind::Coupling(inductors) = &element.kind { &inductors[..] } else { &[] };
        let branches = windings.iter().filter_map(|&id| equations.plan.branches[id]);
        for row in element.nodes.iter().map(|&id| UnknownId::node(id)).chain(branches) {
            Pair::single(row).ends().for_each(|(row, _)| checked[row] = false);
        }
    }
    checked
}

/// A sample with its neighbours, and how far each of its unknowns may be from the simulator's own.
struct Surroundings<'a> {
    at: Point<'a>,
    neighbours: [&'a [f64]; 2],
    doubts: Vec<f64>,
}

impl Surroundings<'_> {
    /// The larger change of an input towards either neighbour.
    fn movement(&self, input: Pair) -> f64 {
        self.neighbours.iter().map(|x| (input.read(x) - input.read(self.at.x)).abs()).fold(0.0, f64::max)
    }

    fn add_equation(
        &self,
        primitive: &Primitive,
        evaluation: &mut Evaluation,
        thresholds: &mut Thresholds,
        scratch: &mut Scratch,
    ) {
        let count = primitive.outputs.len();
        primitive.evaluate_at(&self.at, scratch);
        let centre: Vec<Dual> = scratch.outputs[..count].to_vec();
        let mut slacks =
            vec![if thresholds.is_near(primitive, &self.at, scratch) { f64::INFINITY } else { 0.0 }; count];
        for (index, &input) in primitive.inputs.iter().enumerate() {
            let doubt = spread(input, &self.doubts);
            let step = (NEWTON_STEP * spread(input, self.at.x)).min(self.movement(input)).max(doubt);
            let [below, above] = [-step, step].map(|shift| {
                let values = primitive.read(self.at.x).enumerate();
                let shifted = values.map(|(other, value)| if other == index { value + shift } else { value });
                primitive.evaluate(&self.at, shifted, None, scratch);
                scratch.outputs[..count].to_vec()
            });
            for (output, slack) in slacks.iter_mut().enumerate().filter(|_| step > 0.0) {
                let [down, up] = [&below, &above].map(|shifted| shifted[output].value - centre[output].value);
                *slack += 0.5 * ((up + down).abs() + (up - down).abs() * doubt / step);
            }
        }
        for ((output, flow), slack) in primitive.outputs.iter().zip(centre).zip(slacks) {
            evaluation.add(output.side, output.rows, flow.value, slack);
        }
    }
}

impl<'a> Balance<'a> {
    pub fn new(equations: &'a Equations, waveform: Waveform<'a>) -> Self {
        let parts = || equations.parts.iter_enumerated();
        let of_equations = parts().flat_map(|(part, Part { primitives, .. })| {
            let outputs = primitives.iter().flat_map(|primitive| &primitive.outputs);
            outputs.map(move |output| Flow { part, side: output.side, rows: output.rows, is_wire: false })
        });
        let linear = parts().flat_map(|(part, Part { linear, .. })| {
            let branch = equations.plan.branch(part).map(Pair::single);
            linear.iter().map(move |&Linear { side, rows, input, factor }| Flow {
                part,
                side,
                rows,
                is_wire: side == Side::Current && Some(input) == branch && factor == Dual::ONE,
            })
        });
        Self {
            equations,
            waveform,
            flows: of_equations.chain(linear).collect(),
            checked: checkable(equations, waveform.known),
        }
    }

    fn evaluation(&self, index: usize, modes: &[i32], thresholds: &mut Thresholds) -> Evaluation {
        let (Waveform { times, samples, .. }, unknowns) = (self.waveform, &self.equations.unknowns);
        let (time, x) = (times[index], &samples[index][..]);
        let neighbours = [index.saturating_sub(1), (index + 1).min(times.len() - 1)].map(|other| &samples[other][..]);
        let doubts = x.iter().map(|value| ROUNDING * value.abs()).collect();
        let mut around = Surroundings { at: Point { time, within: time, x, modes }, neighbours, doubts };
        let having = |definition| (0..x.len()).filter(move |&index| unknowns[index].definition == definition);
        for rate in having(Definition::Rate) {
            around.doubts[rate] += around.movement(Pair::single(UnknownId::new(rate)));
        }
        let sums = Sums { total: vec![0.0; x.len()], slack: vec![0.0; x.len()] };
        let mut evaluation = Evaluation { time, flows: Vec::with_capacity(self.flows.len()), f: sums.clone(), q: sums };
        Scratch::with(|scratch| {
            for primitive in self.equations.parts.iter().flat_map(|part| &part.primitives) {
                around.add_equation(primitive, &mut evaluation, thresholds, scratch);
            }
        });
        let terms = || self.equations.parts.iter().flat_map(|part| &part.linear);
        let mut defects = evaluation.f.total.clone();
        for term in terms().filter(|term| term.side == Side::Current) {
            term.rows.add(&mut defects, term.factor.value * term.input.read(x));
        }
        for value in having(Definition::Value) {
            around.doubts[value] += evaluation.f.slack[value] + defects[value].abs();
        }
        for term in terms() {
            let factor = term.factor.value;
            let slack = factor.abs() * spread(term.input, &around.doubts);
            evaluation.add(term.side, term.rows, factor * term.input.read(x), slack);
        }
        evaluation
    }

    /// The step from `start` to `end`, which follows one from `before`.
    fn step(&self, [before, start, end]: [&Evaluation; 3]) -> Step {
        let (width, earlier) = (end.time - start.time, start.time - before.time);
        let mean = |(index, flow): (usize, &Flow)| match flow.side {
            Side::Current => 0.5 * (start.flows[index] + end.flows[index]),
            Side::Charge => (end.flows[index] - start.flows[index]) / width,
        };
        let flows: Vec<f64> = self.flows.iter().enumerate().map(mean).collect();
        let mut traffic = vec![0.0; self.checked.len()];
        for (flow, value) in self.flows.iter().zip(&flows) {
            flow.rows.ends().for_each(|(row, _)| traffic[row] += value.abs());
        }
        let mut tolerances: Vec<f64> = traffic.iter().map(|traffic| FLOOR + SHARE * traffic).collect();
        let residual = |(row, tolerance): (usize, &mut f64)| {
            let slope = (end.q.total[row] - start.q.total[row]) / width;
            let bend = (slope - (start.q.total[row] - before.q.total[row]) / earlier) * width / (width + earlier);
            let euler = slope + end.f.total[row];
            let (trapezoid, gear) = (slope + 0.5 * (start.f.total[row] + end.f.total[row]), euler + bend);
            *tolerance += 0.5 * (start.f.slack[row] + end.f.slack[row]) + (trapezoid - gear).abs();
            *tolerance += (start.q.slack[row] + end.q.slack[row]) / width;
            let best = [trapezoid, gear].into_iter().fold(euler, |a, b| if b.abs() < a.abs() { b } else { a });
            if self.checked[row] && tolerance.is_finite() && best.is_finite() {
                return best;
            }
            *tolerance = f64::INFINITY;
            0.0
        };
        Step { residuals: tolerances.iter_mut().enumerate().map(residual).collect(), width, traffic, flows, tolerances }
    }

    /// Visits every step but the first, which has none before it.
    pub fn each_step(&self, mut visit: impl FnMut(&Step)) {
        let Waveform { times, samples, .. } = self.waveform;
        // Hysteresis starts the period as it ends it.
        let advance = |modes: Vec<i32>, (&time, x): (&f64, &Vec<f64>)| modes_at(self.equations, time, x, &modes);
        let mut modes = times.iter().zip(samples).fold(Vec::new(), advance);
        let mut thresholds = Thresholds::new(self.equations, samples, &modes);
        let mut recent: Vec<Evaluation> = Vec::new();
        for (index, sample) in times.iter().zip(samples).enumerate() {
            if recent.last().is_some_and(|last| last.time >= times[index]) {
                continue;
            }
            modes = advance(modes, sample);
            recent.push(self.evaluation(index, &modes, &mut thresholds));
            if let [before, start, end] = &recent[..] {
                visit(&self.step([before, start, end]));
                recent.remove(0);
            }
        }
    }
}
