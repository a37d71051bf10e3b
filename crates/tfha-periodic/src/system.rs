//! A system's sparse matrices G and C, and the matrix of one time step.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::failure::MAX_UNKNOWNS;
use crate::linear::block::{self, Block};
use crate::linear::{Matrix, vectorised};
use crate::{Dae, Entry, Failure, UnknownKind};

/// Each capacitor gets this fraction of itself to ground. In a very short step, rounding would otherwise leave a
/// floating capacitor's common mode undetermined.
const STRAY: f64 = 2e-14;

/// A count of work that does not depend on the machine.
#[derive(Default)]
pub struct Counter(AtomicUsize);

impl Counter {
    pub(crate) fn add(&self, count: usize) {
        self.0.fetch_add(count, Relaxed);
    }

    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }
}

/// What has been done with a system.
#[derive(Default)]
pub struct Counters {
    /// Periods integrated.
    pub periods: Counter,
    /// Sparse factorisations while integrating, and for the harmonic method.
    pub factorisations: Counter,
    /// Right-hand sides of the periodic system.
    pub solves: Counter,
    /// GMRES iterations, summed over right-hand sides.
    pub iterations: Counter,
}

/// G or C: a constant part, and the places of the entries that vary.
pub(crate) struct Part {
    /// Distinct, in the order of rows.
    pub constant: Vec<Entry>,
    pub varying: Vec<(usize, usize)>,
    /// The constant value at each position of the common pattern.
    spread: Vec<f64>,
    /// The position in that pattern of each varying entry.
    varying_at: Vec<u32>,
    row_sizes: Vec<f64>,
}

impl Part {
    fn new(entries: &[Entry], varying: &[(usize, usize)], pattern: &[(u32, u32)], size: usize, stray: f64) -> Self {
        let at =
            |row: usize, column: usize| pattern.partition_point(|&position| position < (row as u32, column as u32));
        let mut sums = BTreeMap::new();
        entries.iter().for_each(|entry| *sums.entry((entry.row, entry.column)).or_insert(0.0) += entry.value);
        let (mut constant, mut spread, mut row_sizes) = (Vec::new(), vec![0.0; pattern.len()], vec![0.0; size]);
        for ((row, column), sum) in sums {
            let value = if row == column { sum * (1.0 + stray) } else { sum };
            constant.push(Entry { row, column, value });
            spread[at(row, column)] = value;
            row_sizes[row] += f64::abs(value);
        }
        let varying_at = varying.iter().map(|&(row, column)| at(row, column) as u32).collect();
        Self { constant, varying: varying.to_vec(), spread, varying_at, row_sizes }
    }

    /// Every entry, given the values of those that vary.
    pub fn entries<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = Entry> + 'a {
        let varying = self.varying.iter().zip(values).map(|(&(row, column), &value)| Entry { row, column, value });
        self.constant.iter().copied().chain(varying)
    }

    /// Overwrites `result` with this matrix, or its transpose, times `x`.
    pub fn times<const W: usize, const TRANSPOSED: bool>(
        &self,
        values: &[f64],
        x: &[[f64; W]],
        result: &mut [[f64; W]],
    ) {
        vectorised(
            #[inline(always)]
            || {
                result.fill([0.0; W]);
                let ends = |row, column| if TRANSPOSED { (column, row) } else { (row, column) };
                for entry in &self.constant {
                    let (to, from) = ends(entry.row, entry.column);
                    block::add_scaled(&mut result[to], entry.value, &x[from]);
                }
                for (&(row, column), &value) in self.varying.iter().zip(values) {
                    let (to, from) = ends(row, column);
                    block::add_scaled(&mut result[to], value, &x[from]);
                }
            },
        );
    }
}

/// A system, made ready for the solvers.
pub struct System<'a> {
    pub(crate) dae: &'a dyn Dae,
    pub(crate) g: Part,
    pub(crate) c: Part,
    /// The unknowns that a charge or a flux depends on. They carry one period into the next.
    pub(crate) states: Vec<usize>,
    /// The time scale of the sources: the period, divided by the number of cycles in it.
    pub(crate) cycle: f64,
    /// The shortest step. Anything faster is a jump.
    pub(crate) instant: f64,
    pub counters: Counters,
    pattern: Vec<(u32, u32)>,
}

impl<'a> System<'a> {
    pub fn new(dae: &'a dyn Dae) -> Result<Self, Failure> {
        let structure = dae.structure();
        let size = structure.kinds.len();
        if size > MAX_UNKNOWNS {
            return Err(Failure::TooLarge { what: "unknowns", limit: MAX_UNKNOWNS });
        }
        let place = |entry: &Entry| (entry.row, entry.column);
        let charges = || structure.constant_c.iter().map(place).chain(structure.varying_c.iter().copied());
        let currents = structure.constant_g.iter().map(place).chain(structure.varying_g.iter().copied());
        let shunted = (0..size).filter(|&unknown| takes_shunt(structure.kinds[unknown])).map(|own| (own, own));
        let pattern = sorted(charges().chain(currents).chain(shunted).map(|(row, column)| (row as u32, column as u32)));

        let (period, corners) = (dae.period(), dae.breakpoints());
        let cycle = dae.shortest_cycle().min(4.0 * period / corners.len().max(4) as f64);
        let shortest_edge = corners.windows(2).map(|pair| pair[1] - pair[0]).fold(period, f64::min);
        Ok(Self {
            dae,
            g: Part::new(&structure.constant_g, &structure.varying_g, &pattern, size, 0.0),
            c: Part::new(&structure.constant_c, &structure.varying_c, &pattern, size, STRAY),
            states: sorted(charges().map(|(_, column)| column)),
            cycle,
            instant: (1e-9 * cycle).max(1e-11 * period).min(shortest_edge / 16.0).max(1e-12 * period),
            counters: Counters::default(),
            pattern,
        })
    }

    pub fn size(&self) -> usize {
        self.kinds().len()
    }

    pub fn period(&self) -> f64 {
        self.dae.period()
    }

    pub(crate) fn kinds(&self) -> &[UnknownKind] {
        &self.dae.structure().kinds
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

/// Whether an unknown's own row has it with a positive sign, so that a shunt there steadies it.
pub(crate) fn takes_shunt(kind: UnknownKind) -> bool {
    matches!(kind, UnknownKind::Voltage | UnknownKind::Behavioural)
}

/// The derivative of a step's equations by its stages: block (i, j) is `rates[i][j]`·C(j), plus G(i) where i = j.
pub(crate) struct StepMatrix<'a> {
    pub system: &'a System<'a>,
    pub rates: Block,
    pub g: [&'a [f64]; 3],
    pub c: [&'a [f64]; 3],
    /// A conductance from each unknown to ground, or none.
    pub shunts: &'a [f64],
}

impl Matrix for StepMatrix<'_> {
    fn positions(&self) -> &[(u32, u32)] {
        &self.system.pattern
    }

    fn write(&self, slots: &[u32], values: &mut [Block]) {
        let (System { g, c, pattern, .. }, rates) = (self.system, &self.rates);
        let add_diagonal = |block: &mut Block, amounts: [f64; 3]| (0..3).for_each(|i| block[i][i] += amounts[i]);
        for ((&slot, &g), &c) in slots.iter().zip(&g.spread).zip(&c.spread) {
            let mut block = block::ZERO;
            block.as_flattened_mut().iter_mut().zip(rates.as_flattened()).for_each(|(value, rate)| *value = rate * c);
            add_diagonal(&mut block, [g; 3]);
            values[slot as usize] = block;
        }
        for (entry, &at) in g.varying_at.iter().enumerate() {
            let stages = [self.g[0][entry], self.g[1][entry], self.g[2][entry]];
            add_diagonal(&mut values[slots[at as usize] as usize], stages);
        }
        for (entry, &at) in c.varying_at.iter().enumerate() {
            let stages = [self.c[0][entry], self.c[1][entry], self.c[2][entry]];
            for (row, rates) in values[slots[at as usize] as usize].iter_mut().zip(rates) {
                (0..3).for_each(|j| row[j] += rates[j] * stages[j]);
            }
        }
        for (own, &shunt) in (0..).zip(self.shunts).filter(|(_, shunt)| **shunt != 0.0) {
            if let Ok(at) = pattern.binary_search(&(own, own)) {
                add_diagonal(&mut values[slots[at] as usize], [shunt; 3]);
            }
        }
    }

    fn row_sizes(&self, sizes: &mut Vec<f64>) {
        let (System { g, c, .. }, rate) = (self.system, self.rates[0][0]);
        sizes.clear();
        sizes.extend(g.row_sizes.iter().zip(&c.row_sizes).map(|(g, c)| g + rate * c + 1e-100));
        for (part, [first, second, third], factor) in [(g, self.g, 1.0), (c, self.c, rate)] {
            for (entry, &(row, _)) in part.varying.iter().enumerate() {
                sizes[row] += factor * (first[entry].abs() + second[entry].abs() + third[entry].abs()) / 3.0;
            }
        }
        sizes.iter_mut().zip(self.shunts).for_each(|(size, shunt)| *size += shunt);
    }
}
