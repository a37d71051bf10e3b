//! A sparse matrix of numbers in compressed rows, for products that read each row once.

/// The values of some entries are constant, and others are added to them.
#[derive(Clone)]
pub struct Compressed {
    /// Where each row's entries end.
    ends: Vec<u32>,
    columns: Vec<u32>,
    constant: Vec<f64>,
    varying_at: Vec<u32>,
}

impl Compressed {
    /// `constant` has (row, column, value), and `varying` has (row, column).
    pub fn new(size: usize, constant: &[(usize, usize, f64)], varying: &[(usize, usize)]) -> Self {
        let mut positions: Vec<_> = constant.iter().map(|own| (own.0, own.1)).chain(varying.iter().copied()).collect();
        positions.sort_unstable();
        positions.dedup();
        let at = |position: (usize, usize)| positions.partition_point(|&other| other < position);
        let mut values = vec![0.0; positions.len()];
        constant.iter().for_each(|&(row, column, value)| values[at((row, column))] += value);
        Self {
            ends: (1..=size).map(|row| at((row, 0)) as u32).collect(),
            columns: positions.iter().map(|position| position.1 as u32).collect(),
            constant: values,
            varying_at: varying.iter().map(|&position| at(position) as u32).collect(),
        }
    }

    pub fn constant(&self) -> &[f64] {
        &self.constant
    }

    /// Overwrites `values` with those of all entries.
    pub fn fill(&self, varying: &[f64], values: &mut Vec<f64>) {
        values.clone_from(&self.constant);
        self.varying_at.iter().zip(varying).for_each(|(&at, value)| values[at as usize] += value);
    }

    /// Each row's columns and values.
    #[inline(always)]
    pub fn rows<'a>(&'a self, values: &'a [f64]) -> Rows<'a> {
        Rows { ends: self.ends.iter(), start: 0, columns: &self.columns, values }
    }
}

pub struct Rows<'a> {
    ends: std::slice::Iter<'a, u32>,
    start: usize,
    columns: &'a [u32],
    values: &'a [f64],
}

impl<'a> Iterator for Rows<'a> {
    type Item = std::iter::Zip<std::slice::Iter<'a, u32>, std::slice::Iter<'a, f64>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let end = *self.ends.next()? as usize;
        let entries = std::mem::replace(&mut self.start, end)..end;
        Some(self.columns[entries.clone()].iter().zip(&self.values[entries]))
    }
}
