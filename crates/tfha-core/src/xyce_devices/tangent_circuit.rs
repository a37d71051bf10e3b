//! The circuit with each delegated device replaced by its tangent along Xyce's waveform x̂(t).
//!
//! The devices draw f = f̂(t) + G(t)·(x − x̂) and hold q = q̂(t) + C(t)·(x − x̂). Xyce prints neither f̂ nor q̂, but q̂ is
//! the integral of C along the waveform, and f̂ is whatever the other devices leave of each node's current. Solving
//! these equations is one step of Newton's method on the whole period.

use std::collections::HashMap;

use tfha_circuit::Circuit;
use tfha_periodic::{Dae, Load, Orbit, Point, Start, Structure, UnknownKind, ZeroCrossing};
use tfha_sim::Linearised;

use super::cycle::Cycle;
use super::stamps::{self, Digits, Stamps};
use super::trace::Trace;
use crate::api::{Result, SessionError};

/// A row that carries less than this fraction of the largest current is judged by that fraction.
const SMALLEST_CURRENT: f64 = 1e-2;
/// Two units of the last digit of a printed time, at most, and the fraction of a swing that is too much for them.
const RESOLUTION: f64 = 2e-5;
const JUMP: f64 = 0.2;

/// The delegated devices' share of f or of q, as offset + matrix·x.
struct Side {
    stamps: Stamps,
    /// For each sample, a value for each of the devices' rows.
    offsets: Vec<Vec<f64>>,
    /// Where in a load each stamp goes.
    slots: Vec<usize>,
}

pub struct TangentCircuit<'a> {
    circuit: &'a Circuit,
    structure: Structure,
    pub trace: Trace,
    pub cycle: Cycle,
    /// The rows that the delegated devices touch, and each device's own.
    pub rows: Vec<usize>,
    devices: Vec<Vec<usize>>,
    currents: Side,
    charges: Side,
    /// A blend of two tangents misses the curve between them by this times θ(1 − θ), whose rate would be a sawtooth.
    bends: Vec<Vec<f64>>,
    /// Each row's integral of the devices' current, regardless of sign.
    throughput: Vec<f64>,
}

/// The places of `positions` among `all`, which gains those that it lacks.
fn slots(all: &mut Vec<(usize, usize)>, positions: &[(usize, usize)]) -> Vec<usize> {
    let known: HashMap<(usize, usize), usize> = all.iter().copied().zip(0..).collect();
    let slot = |position: &(usize, usize)| {
        known.get(position).copied().unwrap_or_else(|| {
            all.push(*position);
            all.len() - 1
        })
    };
    positions.iter().map(slot).collect()
}

fn difference(to: &[f64], from: &[f64]) -> Vec<f64> {
    to.iter().zip(from).map(|(to, from)| to - from).collect()
}

/// Half the sum and half the difference of C·Δx at the two ends of a step: the charge that it moves, and its bend.
fn step(c: &Stamps, trace: &Trace, from: usize, to: usize) -> [Vec<f64>; 2] {
    let moved = difference(&trace.x[to], &trace.x[from]);
    let (early, late) = (c.times(from, &moved), c.times(to, &moved));
    [1.0, -1.0].map(|sign| late.iter().zip(&early).map(|(late, early)| (late + sign * early) / 2.0).collect())
}

/// The devices' charges at every sample, such that they come back to themselves round the cycle.
fn charges(c: &Stamps, trace: &Trace, cycle: &Cycle, period: f64) -> Vec<Vec<f64>> {
    let mut charges = vec![vec![0.0; trace.kinds.len()]];
    for sample in 1..trace.times.len() {
        let [moved, _] = step(c, trace, sample - 1, sample);
        charges.push(charges[sample - 1].iter().zip(moved).map(|(charge, moved)| charge + moved).collect());
    }
    let (first, last) = (cycle.samples.start, cycle.samples.end - 1);
    let [closing, _] = step(c, trace, last, first);
    let surplus = difference(&closing, &difference(&charges[first], &charges[last]));
    for (charges, time) in charges.iter_mut().zip(&trace.times) {
        charges.iter_mut().zip(&surplus).for_each(|(charge, surplus)| *charge -= surplus * time / period);
    }
    charges
}

impl<'a> TangentCircuit<'a> {
    /// `columns` are the places of the circuit's unknowns among the log's waveforms. The node `ground` stands for ground.
    pub fn new(
        circuit: &'a Circuit,
        log: &Linearised,
        mut columns: Vec<Option<usize>>,
        ground: Option<&str>,
        digits: Digits,
    ) -> Result<Self> {
        let (names, period) = (&log.waveforms.names, circuit.period());
        let mut unknowns: HashMap<&str, usize> =
            columns.iter().zip(0..).filter_map(|(column, unknown)| Some((&*names[(*column)?], unknown))).collect();
        let mut number = |name| {
            *unknowns.entry(name).or_insert_with(|| {
                columns.push(names.iter().position(|known| known == name));
                columns.len() - 1
            })
        };
        let own = |device| stamps::names(device).into_iter().filter(|&name| Some(name) != ground);
        let devices: Vec<Vec<usize>> =
            log.devices.iter().map(|device| own(device).map(&mut number).collect()).collect();
        let mut rows = devices.concat();
        rows.sort_unstable();
        rows.dedup();

        let trace = Trace::new(circuit, &log.waveforms, columns);
        let cycle = Cycle::new(&trace.times, period)
            .ok_or_else(|| SessionError::simulator("Xyce's Jacobians do not cover a whole period".to_owned()))?;
        let stamps =
            |matrix| Stamps::new(&log.devices, trace.times.len(), matrix, |name| unknowns.get(name).copied(), digits);
        let (g, c) = (stamps(|entry| &entry.dfdx), stamps(|entry| &entry.dqdx));
        let q = charges(&c, &trace, &cycle, period);
        let (mut f_offsets, mut q_offsets, mut bends) = (Vec::new(), Vec::new(), Vec::new());
        let mut throughput = vec![0.0; trace.kinds.len()];
        for sample in cycle.samples.clone() {
            let f = |row: usize| -trace.f[sample][row] - trace.rate(sample, |at| trace.q[at][row] + q[at][row]);
            let (gx, cx) = (g.times(sample, &trace.x[sample]), c.times(sample, &trace.x[sample]));
            let next = if sample + 1 == cycle.samples.end { cycle.samples.start } else { sample + 1 };
            let [_, bend] = step(&c, &trace, sample, next);
            f_offsets.push(rows.iter().map(|&row| f(row) - gx[row]).collect());
            q_offsets.push(rows.iter().map(|&row| q[sample][row] - cx[row]).collect());
            bends.push(rows.iter().map(|&row| bend[row]).collect());
            for &row in &rows {
                throughput[row] += trace.weight(sample) * (f(row).abs() + trace.rate(sample, |at| q[at][row]).abs());
            }
        }
        let mut structure = Structure { kinds: trace.kinds.clone(), ..circuit.structure().clone() };
        let currents = Side { slots: slots(&mut structure.varying_g, &g.positions), stamps: g, offsets: f_offsets };
        let charges = Side { slots: slots(&mut structure.varying_c, &c.positions), stamps: c, offsets: q_offsets };
        Ok(Self { circuit, structure, trace, cycle, rows, devices, currents, charges, bends, throughput })
    }

    /// G and C of the delegated devices.
    pub fn stamps(&self) -> [&Stamps; 2] {
        [&self.currents.stamps, &self.charges.stamps]
    }

    pub fn start(&self) -> Start {
        let (trace, last) = (&self.trace, self.cycle.samples.end - 1);
        Start::From { time: trace.times[last], x: trace.x[last].clone(), modes: trace.modes[last].clone() }
    }

    /// The delegated devices that make much of their swing between two times that the log can just tell apart.
    pub fn too_fast(&self) -> impl Iterator<Item = usize> {
        let Trace { times, x, kinds, .. } = &self.trace;
        let close: Vec<usize> =
            self.cycle.samples.clone().filter(|&at| times[at + 1] - times[at] < RESOLUTION * times[at]).collect();
        let jumps = move |&row: &usize| {
            let swing = self.trace.swing(row);
            kinds[row] == UnknownKind::Voltage
                && close.iter().any(|&at| (x[at + 1][row] - x[at][row]).abs() > JUMP * swing)
        };
        (0..self.devices.len()).filter(move |&device| self.devices[device].iter().any(&jumps))
    }

    /// How far `orbit` is from where the tangents were taken, in the mean over the period: the larger of what that
    /// does to the devices' voltages and to their currents, each relative to its size.
    pub fn distance(&self, orbit: &Orbit) -> f64 {
        let trace = &self.trace;
        let (mut volts, mut amperes) = (vec![0.0; trace.kinds.len()], vec![0.0; trace.kinds.len()]);
        for sample in self.cycle.samples.clone() {
            let moved = difference(&orbit.state_at(trace.times[sample]), &trace.x[sample]);
            let drawn = self.currents.stamps.times(sample, &moved);
            for &row in &self.rows {
                volts[row] += trace.weight(sample) * moved[row].abs() / self.period();
                amperes[row] += trace.weight(sample) * drawn[row].abs();
            }
        }
        let largest = |rows: &[usize], of: &dyn Fn(usize) -> f64| {
            let nodes = rows.iter().filter(|&&row| trace.kinds[row] == UnknownKind::Voltage);
            nodes.map(|&row| of(row)).fold(f64::MIN_POSITIVE, f64::max)
        };
        let floor = SMALLEST_CURRENT * largest(&self.rows, &|row| self.throughput[row]);
        let of_device = |rows: &Vec<usize>| {
            let in_volts = largest(rows, &|row| volts[row]) / largest(rows, &|row| trace.swing(row));
            in_volts.max(largest(rows, &|row| amperes[row]) / largest(rows, &|row| self.throughput[row]).max(floor))
        };
        self.devices.iter().map(of_device).fold(0.0, f64::max)
    }
}

impl Dae for TangentCircuit<'_> {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn period(&self) -> f64 {
        self.circuit.period()
    }

    fn breakpoints(&self) -> &[f64] {
        self.circuit.breakpoints()
    }

    fn shortest_cycle(&self) -> f64 {
        self.circuit.shortest_cycle()
    }

    fn load(&self, at: &Point, limiter: Option<&mut [f64]>, load: &mut Load) {
        load.g.fill(0.0);
        load.c.fill(0.0);
        self.circuit.load(at, limiter, load);
        let between = self.cycle.locate(at.time);
        for (side, vector, matrix) in
            [(&self.currents, &mut load.f, &mut load.g), (&self.charges, &mut load.q, &mut load.c)]
        {
            self.rows.iter().zip(between.blend(&side.offsets)).for_each(|(&row, offset)| vector[row] += offset);
            let values = between.blend(&side.stamps.values[self.cycle.samples.start..]);
            for ((&(row, column), &slot), value) in side.stamps.positions.iter().zip(&side.slots).zip(values) {
                vector[row] += value * at.x[column];
                matrix[slot] += value;
            }
        }
        let share = between.fraction * (1.0 - between.fraction);
        self.rows.iter().zip(&self.bends[between.before]).for_each(|(&row, bend)| load.q[row] += share * bend);
    }

    fn crossing_gradient(&self, at: &Point, guard: ZeroCrossing) -> Vec<(usize, f64)> {
        self.circuit.crossing_gradient(at, guard)
    }
}
