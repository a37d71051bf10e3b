//! Chooses pivots that minimise (r − 1)·(c − 1) for r entries in the row and c in the column (Markowitz, 1957), and
//! records the elimination as lists that a refactorisation replays.

use std::collections::{BTreeSet, HashMap};

use super::block::{self, Block};
use crate::failure::Failure;
use crate::tuning::pivoting::{GOOD_GROWTH, KEPT_GROWTH, POOR_PIVOT_SLACK, SEARCHED_COLUMNS};

/// One elimination step. Its slots are consecutive: the pivot, the column below it, then the row beside it.
pub struct Pivot {
    pub row: u32,
    pub column: u32,
    pub slot: u32,
    pub below: u32,
    pub beside: u32,
}

/// The symbolic part of a factorisation.
#[derive(Default)]
pub struct Ordering {
    pub(super) pivots: Vec<Pivot>,
    /// For each slot, the row of an entry below a pivot, or the place of the column of one beside it.
    pub(super) lines: Vec<u32>,
    /// The slot that each product of the elimination is subtracted from.
    pub(super) targets: Vec<u32>,
    /// The slot of each of the matrix's `entries`, and then of each fill-in.
    pub(super) slots: Vec<u32>,
    pub(super) entries: usize,
    /// For each column, the row of its pivot.
    pub(super) places: Vec<u32>,
    pub(super) most_growth: f64,
    /// Whether the permutation is odd.
    pub(super) odd: bool,
}

/// The part of the matrix that is not yet eliminated. A line lists (the other index, the entry's number).
struct Active<'a> {
    values: Vec<Block>,
    numbers: HashMap<(u32, u32), u32>,
    rows: Vec<Vec<(u32, u32)>>,
    columns: Vec<Vec<(u32, u32)>>,
    by_count: BTreeSet<(usize, u32)>,
    row_sizes: &'a [f64],
}

struct Candidate {
    row: u32,
    column: u32,
    number: u32,
    inverse: Block,
    growth: f64,
    fill: usize,
}

impl Candidate {
    /// Among good pivots the sparsest is best; among poor ones, the least poor.
    fn cost(&self) -> (f64, usize) {
        (self.growth.max(GOOD_GROWTH), self.fill)
    }
}

impl Active<'_> {
    fn entry(&mut self, row: u32, column: u32) -> u32 {
        *self.numbers.entry((row, column)).or_insert_with(|| {
            let number = self.values.len() as u32;
            self.values.push(block::ZERO);
            self.rows[row as usize].push((column, number));
            self.columns[column as usize].push((row, number));
            number
        })
    }

    fn candidate(&self, column: u32, (row, number): (u32, u32)) -> Option<Candidate> {
        let entries = &self.columns[column as usize];
        let (inverse, _) = block::inverse(&self.values[number as usize])?;
        let growths = entries.iter().filter(|entry| entry.0 != row).map(|&(other, number)| {
            block::size(&block::product(&self.values[number as usize], &inverse)) / self.row_sizes[other as usize]
        });
        let growth = growths.fold(0.0, f64::max) * self.row_sizes[row as usize];
        let fill = (self.rows[row as usize].len() - 1) * (entries.len() - 1);
        growth.is_finite().then_some(Candidate { row, column, number, inverse, growth, fill })
    }

    fn choose(&self) -> Result<Candidate, Failure> {
        let mut best: Option<Candidate> = None;
        for &(_, column) in self.by_count.iter().take(SEARCHED_COLUMNS) {
            let mut entries = self.columns[column as usize].clone();
            entries.sort_unstable_by_key(|&(row, _)| (self.rows[row as usize].len(), row != column, row));
            for candidate in entries.into_iter().filter_map(|entry| self.candidate(column, entry)) {
                let good = candidate.growth <= GOOD_GROWTH;
                if best.as_ref().is_none_or(|best| candidate.cost() < best.cost()) {
                    best = Some(candidate);
                }
                if good {
                    break;
                }
            }
        }
        best.ok_or_else(|| Failure::Singular { unknown: self.by_count.first().map_or(0, |first| first.1 as usize) })
    }

    /// Eliminates with `pivot`. Appends to `numbers` the entries in the order of their slots.
    fn eliminate(&mut self, pivot: &Candidate, ordering: &mut Ordering, numbers: &mut Vec<u32>) {
        let mut below = std::mem::take(&mut self.columns[pivot.column as usize]);
        let mut beside = std::mem::take(&mut self.rows[pivot.row as usize]);
        self.by_count.remove(&(below.len(), pivot.column));
        below.retain(|entry| entry.0 != pivot.row);
        beside.retain(|entry| entry.0 != pivot.column);
        ordering.pivots.push(Pivot {
            row: pivot.row,
            column: pivot.column,
            slot: numbers.len() as u32,
            below: below.len() as u32,
            beside: beside.len() as u32,
        });
        for &(line, number) in [&(pivot.row, pivot.number)].into_iter().chain(&below).chain(&beside) {
            ordering.lines.push(line);
            numbers.push(number);
        }
        for &(column, _) in &beside {
            self.by_count.remove(&(self.columns[column as usize].len(), column));
            self.columns[column as usize].retain(|entry| entry.0 != pivot.row);
        }
        for &(row, lower) in &below {
            self.rows[row as usize].retain(|entry| entry.0 != pivot.column);
            let multiplier = block::product(&self.values[lower as usize], &pivot.inverse);
            for &(column, upper) in &beside {
                let (target, amount) =
                    (self.entry(row, column), block::product(&multiplier, &self.values[upper as usize]));
                block::subtract(&mut self.values[target as usize], &amount);
                ordering.targets.push(target);
            }
        }
        self.by_count.extend(beside.iter().map(|&(column, _)| (self.columns[column as usize].len(), column)));
    }
}

fn is_odd(pivots: &[Pivot]) -> bool {
    let mut columns = vec![0; pivots.len()];
    pivots.iter().for_each(|pivot| columns[pivot.row as usize] = pivot.column as usize);
    let mut odd = false;
    for row in 0..columns.len() {
        while columns[row] != row {
            let other = columns[row];
            columns.swap(row, other);
            odd = !odd;
        }
    }
    odd
}

impl Ordering {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.pivots[..])
            + size_of::<u32>() * (self.lines.len() + self.targets.len() + self.slots.len() + self.places.len())
    }

    /// Orders the matrix with `values` at the distinct `positions`.
    pub(super) fn new(positions: &[(u32, u32)], values: &[Block], row_sizes: &[f64]) -> Result<Self, Failure> {
        let size = row_sizes.len();
        let mut active = Active {
            values: Vec::new(),
            numbers: HashMap::with_capacity(2 * positions.len()),
            rows: vec![Vec::new(); size],
            columns: vec![Vec::new(); size],
            by_count: BTreeSet::new(),
            row_sizes,
        };
        for (&(row, column), value) in positions.iter().zip(values) {
            let number = active.entry(row, column);
            active.values[number as usize] = *value;
        }
        active.by_count = active.columns.iter().map(Vec::len).zip(0..).collect();
        let (mut ordering, mut numbers) = (Self { most_growth: KEPT_GROWTH, ..Self::default() }, Vec::new());
        for _ in 0..size {
            let pivot = active.choose()?;
            ordering.most_growth = ordering.most_growth.max(POOR_PIVOT_SLACK * pivot.growth);
            active.eliminate(&pivot, &mut ordering, &mut numbers);
            Failure::check_numbers(ordering.targets.len() + 16 * active.values.len(), "MB for one factorisation")?;
        }
        tracing::trace!(entries = positions.len(), slots = numbers.len(), products = ordering.targets.len(), "pivots");
        let mut slots = vec![0; numbers.len()];
        numbers.iter().zip(0..).for_each(|(&number, slot)| slots[number as usize] = slot);
        ordering.targets.iter_mut().for_each(|target| *target = slots[*target as usize]);
        let mut places = vec![0; size];
        ordering.pivots.iter().for_each(|pivot| places[pivot.column as usize] = pivot.row);
        for pivot in &ordering.pivots {
            let beside = &mut ordering.lines[(pivot.slot + 1 + pivot.below) as usize..][..pivot.beside as usize];
            beside.iter_mut().for_each(|line| *line = places[*line as usize]);
        }
        Ok(Self { slots, entries: positions.len(), places, odd: is_odd(&ordering.pivots), ..ordering })
    }
}
