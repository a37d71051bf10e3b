//! A circuit's equations as dense vectors and matrices, and a simulator's waveform as its unknowns.

use tfha_circuit::{Circuit, Options};
use tfha_netlist::{Deck, Netlist};
use tfha_periodic::{Dae, Load, Point};
use tfha_sim::Waveforms;

pub fn netlist(deck: &str) -> Netlist {
    Deck::parse("test.cir", deck, None)
        .and_then(|deck| deck.flatten(&[]))
        .map(|flat| flat.netlist)
        .unwrap_or_else(|errors| panic!("{errors}"))
}

pub fn circuit(netlist: &Netlist, options: &Options) -> Circuit {
    Circuit::build(netlist, options).unwrap_or_else(|errors| panic!("{errors}"))
}

/// f and G, or q and C.
pub struct Side {
    pub vector: Vec<f64>,
    pub matrix: Vec<Vec<f64>>,
}

pub fn sides(circuit: &Circuit, at: &Point) -> [Side; 2] {
    let (structure, size) = (circuit.structure(), at.x.len());
    let mut load = Load::new(structure);
    circuit.load(at, None, &mut load);
    let currents = (load.f, load.g, &structure.varying_g, &structure.constant_g);
    [currents, (load.q, load.c, &structure.varying_c, &structure.constant_c)].map(
        |(mut vector, values, pattern, constant)| {
            let mut matrix = vec![vec![0.0; size]; size];
            pattern.iter().zip(values).for_each(|(&(row, column), value)| matrix[row][column] = value);
            for entry in constant {
                matrix[entry.row][entry.column] += entry.value;
                vector[entry.row] += entry.value * at.x[entry.column];
            }
            Side { vector, matrix }
        },
    )
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).fold(0.0, f64::max)
}

/// The samples of a run from the time `start`, completed.
pub struct Samples {
    pub times: Vec<f64>,
    pub x: Vec<Vec<f64>>,
    pub known: Vec<bool>,
}

impl Samples {
    pub fn new(circuit: &Circuit, waveforms: &Waveforms, start: f64) -> Self {
        let columns = circuit.columns(&waveforms.names);
        let known: Vec<bool> = columns.iter().map(Option::is_some).collect();
        let kept = || (0..waveforms.times.len()).filter(|&index| waveforms.times[index] >= start);
        let sample =
            |index: usize| columns.iter().map(|column| column.map_or(0.0, |c| waveforms.values[c][index])).collect();
        let times: Vec<f64> = kept().map(|index| waveforms.times[index] - start).collect();
        let mut x: Vec<Vec<f64>> = kept().map(sample).collect();
        circuit.complete(&times, &mut x, &known);
        Self { times, x, known }
    }
}
