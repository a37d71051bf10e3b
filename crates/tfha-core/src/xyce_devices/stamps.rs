//! The delegated devices' G(t) and C(t), from the five digits that Xyce prints.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use tfha_sim::{DeviceJacobian, JacobianEntry};

/// A sum under this fraction of its terms' sizes may be nothing but their rounding.
const ROUNDING: f64 = 1e-4;

/// How the printed numbers are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Digits {
    AsPrinted,
    /// Each moved by up to half a unit of its last digit, which shows what the rounding does.
    Shaken,
}

impl Digits {
    fn read(self, value: f64) -> f64 {
        if self == Self::AsPrinted || value == 0.0 {
            return value;
        }
        // Equal numbers were rounded alike, so they move alike.
        let mut hasher = DefaultHasher::new();
        value.abs().to_bits().hash(&mut hasher);
        let units = hasher.finish() as f64 / u64::MAX as f64 - 0.5;
        value + value.signum() * units * 10f64.powf(value.abs().log10().floor() - 4.0)
    }
}

/// One matrix, summed over the devices.
pub struct Stamps {
    pub positions: Vec<(usize, usize)>,
    /// For each sample, a value for each position.
    pub values: Vec<Vec<f64>>,
}

fn sums_to_zero(terms: impl Iterator<Item = f64> + Clone) -> bool {
    terms.clone().sum::<f64>().abs() <= ROUNDING * terms.map(f64::abs).sum::<f64>()
}

/// A device feels no common voltage and makes no current, so its rows and columns sum to zero. Rounding breaks that,
/// and beside a small series resistance it swamps the rest of a diagonal entry.
fn restore_sums(block: &mut [Vec<f64>]) {
    let size = block.len();
    let mut is_whole = (0..size).all(|column| sums_to_zero(block.iter().map(|row| row[column])));
    for (index, row) in block.iter_mut().enumerate() {
        if sums_to_zero(row.iter().copied()) {
            row[index] -= row.iter().sum::<f64>();
        } else {
            is_whole = false;
        }
    }
    // What is left in the columns comes from the entries that are not symmetric, so the row of the largest takes it.
    let skew = |row: usize| {
        let skews =
            (0..size).map(|column| (block[row][column] - block[column][row]).abs().min(block[row][column].abs()));
        skews.fold(0.0, f64::max)
    };
    let taker = (0..size).max_by(|&a, &b| skew(a).total_cmp(&skew(b))).filter(|&row| is_whole && skew(row) > 0.0);
    if let Some(taker) = taker {
        for column in 0..size {
            block[taker][column] -= block.iter().map(|row| row[column]).sum::<f64>();
        }
    }
}

impl Stamps {
    /// `matrix` picks dF/dx or dQ/dx. `unknown` numbers the log's names, and has no number for ground.
    pub fn new(
        devices: &[DeviceJacobian],
        samples: usize,
        matrix: fn(&JacobianEntry) -> &[f64],
        unknown: impl Fn(&str) -> Option<usize>,
        digits: Digits,
    ) -> Self {
        let mut sums: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
        for device in devices {
            let names = names(device);
            let local = |name: &str| names.partition_point(|&other| other < name);
            let places: Vec<_> = device.entries.iter().map(|entry| (local(&entry.row), local(&entry.column))).collect();
            let unknowns: Vec<_> =
                names.iter().enumerate().filter_map(|(at, name)| Some((at, unknown(name)?))).collect();
            let mut block = vec![vec![0.0; names.len()]; names.len()];
            for sample in 0..samples {
                block.iter_mut().for_each(|row| row.fill(0.0));
                for (entry, &(row, column)) in device.entries.iter().zip(&places) {
                    block[row][column] = digits.read(matrix(entry)[sample]);
                }
                restore_sums(&mut block);
                for (row, column) in unknowns.iter().flat_map(|row| unknowns.iter().map(move |column| (row, column))) {
                    let value = block[row.0][column.0];
                    if value != 0.0 {
                        sums.entry((row.1, column.1)).or_insert_with(|| vec![0.0; samples])[sample] += value;
                    }
                }
            }
        }
        let values = (0..samples).map(|sample| sums.values().map(|entry| entry[sample]).collect()).collect();
        Self { positions: sums.into_keys().collect(), values }
    }

    /// The matrix at one sample, times `x`.
    pub fn times(&self, sample: usize, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        for (&(row, column), value) in self.positions.iter().zip(&self.values[sample]) {
            product[row] += value * x[column];
        }
        product
    }
}

/// A device's unknowns, sorted.
pub fn names(device: &DeviceJacobian) -> Vec<&str> {
    let mut names: Vec<&str> = device.entries.iter().flat_map(|entry| [&*entry.row, &*entry.column]).collect();
    names.sort_unstable();
    names.dedup();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conductance_beside_a_small_resistance_survives_rounding() {
        // Drain, inner drain, gate and source, with 100 S in series with a channel of gm = 0.123456 and gds = 1e-4.
        let mut block = vec![
            vec![100.0, -100.0, 0.0, 0.0],
            vec![-100.0, 100.0, 0.12346, -0.12356],
            vec![0.0; 4],
            vec![0.0, -1e-4, -0.12346, 0.12355],
        ];
        restore_sums(&mut block);
        assert!((block[1][1] - 100.0001).abs() < 1e-9);
        assert_eq!(block[2], [0.0; 4]);
        for index in 0..4 {
            assert!(block[index].iter().sum::<f64>().abs() < 1e-12);
            assert!(block.iter().map(|row| row[index]).sum::<f64>().abs() < 1e-12);
        }
    }

    #[test]
    fn a_conductance_to_ground_is_kept() {
        let mut block = vec![vec![1e-3, 2e-2], vec![0.0, 1e-6]];
        restore_sums(&mut block);
        assert_eq!(block, [[1e-3, 2e-2], [0.0, 1e-6]]);
    }
}
