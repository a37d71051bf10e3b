//! Runs many rigs in one deck on a simulator, by backward Euler, and repeats its steps on our own equations. The two
//! then differ only where the devices do, however coarse the steps are.

use tfha_circuit::{Circuit, Options};
use tfha_netlist::{Deck, Dialect, Flat, Simulator, WriteOptions};
use tfha_periodic::{Dae, Load, Point};
use tfha_sim::{Tran, Transient, Waveforms};

use crate::rig::Rig;

/// A period and its steps: so slow that no charge draws a current, and so fast that all do.
const SPEEDS: [(f64, f64); 2] = [(1e6, 60.0), (2e-7, 240.0)];
/// In amperes. The simulators put GMIN in different places.
const FLOOR: f64 = 1e-10;
/// A simulator takes the mean of Meyer's capacitances over a step, and has its own formula for excess phase. The
/// error of such a device under fast sweeps is the root mean square, divided by this.
const MEAN_ALLOWANCE: f64 = 12.0;

#[derive(Clone, Copy)]
pub enum Route {
    AsDrawn(Simulator),
    Written(Simulator),
}

impl Route {
    pub fn simulator(self) -> Simulator {
        let (Self::AsDrawn(simulator) | Self::Written(simulator)) = self;
        simulator
    }
}

#[derive(Default)]
pub struct Outcome {
    /// The greatest relative error of a terminal's current. Infinite if either side has no result.
    pub error: f64,
    pub worst: String,
    pub warnings: Vec<String>,
    /// Whether it cannot be written for the simulator in full, and so was not compared.
    pub has_caveats: bool,
    pub simulator_failed: bool,
}

fn flatten(cards: &str, dialect: Dialect, celsius: f64) -> Result<Flat, String> {
    let setting = if dialect == Dialect::Xyce { ".options device temp=" } else { ".temp " };
    let deck = Deck::parse("rigs.cir", &format!("rigs\n{cards}{setting}{celsius}\n"), Some(dialect));
    deck.and_then(|deck| deck.flatten(&[])).map_err(|errors| errors.to_string())
}

fn simulate(
    cards: &str,
    dialect: Dialect,
    route: Route,
    celsius: f64,
    (period, steps): (f64, f64),
) -> Result<Waveforms, String> {
    let mut circuit = match route {
        Route::AsDrawn(Simulator::Xyce) => format!("rigs\n{cards}.options device temp={celsius}\n"),
        Route::AsDrawn(Simulator::Ngspice) => format!("rigs\n{cards}.temp {celsius}\n"),
        Route::Written(simulator) => {
            flatten(cards, dialect, celsius)?
                .write(simulator, &WriteOptions::default())
                .map_err(|errors| errors.to_string())?
                .text
        }
    };
    let simulator = match route.simulator() {
        Simulator::Xyce => {
            circuit += ".options timeint maxord=1 erroption=1 nlmax=60 nlmin=30\n";
            circuit += ".options nonlin-tran deltaxtol=1e-2 reltol=1e-5 abstol=1e-11 maxstep=100\n";
            tfha_sim::Simulator::Xyce
        }
        Simulator::Ngspice => {
            circuit +=
                ".options method=gear maxord=1 trtol=1e9 chgtol=1 reltol=1e-6 abstol=1e-12 vntol=1e-8 itl4=100\n";
            tfha_sim::Simulator::Ngspice
        }
    };
    let tran = Tran { max_step: Some(period / steps), ..Tran::until(period) };
    let run = tfha_integration_tests::bridge().run(&Transient { simulator, circuit: &circuit, tran });
    run.map(|run| run.output).map_err(|error| error.to_string())
}

/// Solves `matrix·x = vector` in place, by elimination with partial pivoting.
fn solve(matrix: &mut [Vec<f64>], vector: &mut [f64]) {
    for column in 0..vector.len() {
        let pivot = (column..vector.len())
            .max_by(|&a, &b| matrix[a][column].abs().total_cmp(&matrix[b][column].abs()))
            .unwrap();
        matrix.swap(column, pivot);
        vector.swap(column, pivot);
        let (above, below) = matrix.split_at_mut(column + 1);
        for (offset, row) in below.iter_mut().enumerate().filter(|(_, row)| row[column] != 0.0) {
            let factor = row[column] / above[column][column];
            row.iter_mut().zip(&above[column]).for_each(|(entry, by)| *entry -= factor * by);
            vector[column + 1 + offset] -= factor * vector[column];
        }
    }
    for row in (0..vector.len()).rev() {
        let known: f64 = (row + 1..vector.len()).map(|column| matrix[row][column] * vector[column]).sum();
        vector[row] = (vector[row] - known) / matrix[row][row];
    }
}

/// The unknowns at each time, from the operating point at the first.
fn integrate(circuit: &Circuit, times: &[f64]) -> Result<Vec<Vec<f64>>, String> {
    let (structure, size) = (circuit.structure(), circuit.unknowns().len());
    let (mut load, mut limiter) = (Load::new(structure), vec![0.0; structure.limiter_size]);
    let (mut x, mut charges, mut states) = (vec![0.0; size], vec![0.0; size], Vec::new());
    let mut matrix = vec![vec![0.0; size]; size];
    for (index, &time) in times.iter().enumerate() {
        let rate = if index == 0 { 0.0 } else { 1.0 / (time - times[index - 1]) };
        let mut is_settled = false;
        for iteration in 0.. {
            circuit.load(&Point { time, within: time, x: &x, modes: &[] }, Some(&mut limiter), &mut load);
            structure.constant_c.iter().for_each(|entry| load.q[entry.row] += entry.value * x[entry.column]);
            structure.constant_g.iter().for_each(|entry| load.f[entry.row] += entry.value * x[entry.column]);
            if is_settled && !load.limited {
                break;
            } else if iteration == 300 {
                return Err(format!("no solution at {time:e} s"));
            }
            matrix.iter_mut().for_each(|row| row.fill(0.0));
            let sides = [
                (&structure.constant_g, &structure.varying_g, &load.g, 1.0),
                (&structure.constant_c, &structure.varying_c, &load.c, rate),
            ];
            for (constant, pattern, values, factor) in sides {
                constant.iter().for_each(|entry| matrix[entry.row][entry.column] += factor * entry.value);
                pattern.iter().zip(values).for_each(|(&(row, column), value)| matrix[row][column] += factor * value);
            }
            let mut step: Vec<f64> = (0..size).map(|row| load.f[row] + rate * (load.q[row] - charges[row])).collect();
            solve(&mut matrix, &mut step);
            let damping = if iteration > 30 { 0.5 } else { 1.0 };
            x.iter_mut().zip(&step).for_each(|(value, change)| *value -= damping * change);
            is_settled = step.iter().zip(&x).all(|(change, value)| change.abs() <= 1e-6 * value.abs() + 1e-7);
        }
        charges.clone_from(&load.q);
        states.push(x.clone());
    }
    Ok(states)
}

/// The error of one current, and the sample at which it is greatest.
fn distance(ours: &[f64], theirs: &[f64], is_fast: bool, is_averaged: bool) -> (f64, usize) {
    let mut sizes: Vec<f64> = theirs.iter().map(|current| current.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let usual = if is_fast { sizes[sizes.len() / 2] } else { 0.0 };
    // Where a current passes through zero its terms cancel, so its neighbours tell its size.
    let size = |index: usize| {
        theirs[index - 1].abs().min(theirs[(index + 1).min(theirs.len() - 1)].abs()).max(theirs[index].abs())
    };
    let errors = (1..ours.len())
        .map(|index| (((ours[index] - theirs[index]).abs() - FLOOR) / (size(index) + usual + FLOOR), index));
    let (error, index) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let squares = |values: &mut dyn Iterator<Item = f64>| values.map(|value| value * value).sum::<f64>();
    let mean = (squares(&mut ours.iter().zip(theirs).map(|(a, b)| a - b)) / squares(&mut sizes.into_iter())).sqrt();
    (if is_fast && is_averaged { error.min(mean / MEAN_ALLOWANCE) } else { error }, index)
}

impl Outcome {
    fn note(&mut self, error: f64, what: impl FnOnce() -> String) {
        if error > self.error || error.is_nan() {
            (self.error, self.worst) = (if error.is_nan() { f64::INFINITY } else { error }, what());
        }
    }

    fn measure(&mut self, (number, rig): (usize, &Rig), circuit: &Circuit, theirs: &Waveforms, is_fast: bool) {
        let states = match integrate(circuit, &theirs.times) {
            Ok(states) => states,
            Err(why) => return self.note(f64::INFINITY, || why),
        };
        let is_averaged = rig.kind.ends_with("MOS") && (rig.has("TOX") || rig.kind == "VDMOS") || rig.has("PTF");
        for source in rig.sources(number) {
            let name = format!("I({source})");
            let unknown = circuit.unknowns().iter().position(|unknown| unknown.name == name).unwrap();
            let (ours, currents): (Vec<f64>, _) =
                (states.iter().map(|x| x[unknown]).collect(), theirs.column(&name).unwrap());
            let (error, at) = distance(&ours, currents, is_fast, is_averaged);
            self.note(error, || {
                format!(
                    "{error:.3}: {name} is {:.4e}, not {:.4e}, at {:.3e} s",
                    ours[at], currents[at], theirs.times[at]
                )
            });
        }
    }
}

pub fn compare(rigs: &[Rig], dialect: Dialect, route: Route, celsius: f64) -> Vec<Outcome> {
    let mut outcomes: Vec<Outcome> = rigs.iter().map(|_| Outcome::default()).collect();
    for (is_fast, speed) in [false, true].into_iter().zip(SPEEDS) {
        let mut circuits = Vec::new();
        for (number, (rig, outcome)) in rigs.iter().zip(&mut outcomes).enumerate() {
            let built = flatten(&rig.cards(number, speed.0), dialect, celsius).and_then(|flat| {
                if let Route::Written(simulator) = route {
                    outcome.has_caveats =
                        flat.write(simulator, &WriteOptions::default()).is_ok_and(|deck| !deck.caveats.is_empty());
                }
                let circuit =
                    Circuit::build(&flat.netlist, &Options::default()).map_err(|errors| errors.to_string())?;
                outcome.warnings = flat
                    .netlist
                    .warnings
                    .iter()
                    .chain(circuit.warnings())
                    .map(|warning| warning.message.clone())
                    .collect();
                Ok(circuit)
            });
            match built {
                Ok(circuit) if !outcome.has_caveats && !outcome.simulator_failed => circuits.push((number, circuit)),
                Ok(_) => {}
                Err(why) => outcome.note(f64::INFINITY, || why),
            }
        }
        // One device that the simulator fails on ends the whole run, which is then split.
        let mut batches: Vec<&[(usize, Circuit)]> = circuits.chunks(40).collect();
        while let Some(batch) = batches.pop() {
            let cards: String = batch.iter().map(|&(number, _)| rigs[number].cards(number, speed.0)).collect();
            match (simulate(&cards, dialect, route, celsius, speed), batch) {
                (Ok(theirs), _) => batch.iter().for_each(|(number, circuit)| {
                    outcomes[*number].measure((*number, &rigs[*number]), circuit, &theirs, is_fast)
                }),
                (Err(why), [(number, _)]) => {
                    outcomes[*number].simulator_failed = true;
                    outcomes[*number].note(f64::INFINITY, || why);
                }
                (Err(_), _) => batches.extend(batch.chunks(batch.len().div_ceil(3))),
            }
        }
    }
    outcomes
}
