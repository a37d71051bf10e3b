//! A system's sparse matrices G and C, its time scales, and the record of the work done on it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::equations::{Dae, Entry, UnknownKind};
use crate::failure::{Failure, MAX_BYTES, MAX_UNKNOWNS};
use crate::linalg::simd::{Quad, Simd, with_simd};
use crate::linalg::{Compressed, Pattern};
use crate::monitor::{Monitor, Progress};
use crate::tuning::{event_step, pivoting};

/// How many orbits are held at once, counting the coarser grids and the sensitivities as one each.
const LIVE_ORBITS: usize = 4;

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
    /// Time steps that were accepted, in all periods.
    pub integrated_steps: Counter,
    /// Steps that sweeps went through. Each is factored again, once for each thread.
    pub swept_steps: Counter,
    /// The same, times the columns that were carried.
    pub column_steps: Counter,
    /// Right-hand sides of the periodic system.
    pub solves: Counter,
    /// GMRES iterations, summed over right-hand sides.
    pub iterations: Counter,
}

/// G or C: a constant part, and the places of the entries that vary.
#[derive(Clone)]
pub(crate) struct Part {
    /// Distinct, in the order of rows.
    pub constant: Vec<Entry>,
    /// The same, compressed.
    pub constant_rows: Compressed,
    pub varying: Vec<(usize, usize)>,
    /// The constant value at each position of the common pattern.
    pub(super) spread: Vec<f64>,
    /// The position in that pattern of each varying entry.
    pub(super) varying_at: Vec<u32>,
    pub(super) row_sizes: Vec<f64>,
}

impl Part {
    /// `pattern` holds every position of `entries` and `varying`.
    fn new(entries: &[Entry], varying: &[(usize, usize)], pattern: &Pattern, size: usize, stray: f64) -> Self {
        let at = |row, column| pattern.find(row, column).unwrap_or_else(|| unreachable!("the pattern is their union"));
        let mut sorted = entries.to_vec();
        sorted.sort_by_key(|entry| (entry.row, entry.column));
        let sums = sorted.chunk_by(|a, b| (a.row, a.column) == (b.row, b.column));
        let sums = sums.map(|same| ((same[0].row, same[0].column), same.iter().map(|own| own.value).sum::<f64>()));
        let (mut constant, mut spread, mut row_sizes) = (Vec::new(), vec![0.0; pattern.entry_count()], vec![0.0; size]);
        for ((row, column), sum) in sums {
            let value = if row == column { sum * (1.0 + stray) } else { sum };
            constant.push(Entry { row, column, value });
            spread[at(row, column)] = value;
            row_sizes[row] += f64::abs(value);
        }
        let varying_at = varying.iter().map(|&(row, column)| at(row, column) as u32).collect();
        let triplets: Vec<_> = constant.iter().map(|own| (own.row, own.column, own.value)).collect();
        let constant_rows = Compressed::new(size, &triplets, &[]);
        Self { constant, constant_rows, varying: varying.to_vec(), spread, varying_at, row_sizes }
    }

    /// The whole matrix, or its transpose.
    fn compressed(&self, is_transposed: bool) -> Compressed {
        let turned = |row, column| if is_transposed { (column, row) } else { (row, column) };
        let constant = self.constant.iter().map(|own| (turned(own.row, own.column), own.value));
        let constant: Vec<_> = constant.map(|((row, column), value)| (row, column, value)).collect();
        let varying: Vec<_> = self.varying.iter().map(|&(row, column)| turned(row, column)).collect();
        Compressed::new(self.row_sizes.len(), &constant, &varying)
    }

    /// Every entry, given the values of those that vary.
    pub fn entries<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = Entry> + 'a {
        let varying = self.varying.iter().zip(values).map(|(&(row, column), &value)| Entry { row, column, value });
        self.constant.iter().copied().chain(varying)
    }

    /// Overwrites `result` with this matrix, or its transpose, times `x`.
    pub fn times<const TRANSPOSED: bool>(&self, values: &[f64], x: &[Quad], result: &mut [Quad]) {
        result.fill([0.0; 4]);
        with_simd!(|simd| {
            for Entry { row, column, value } in self.entries(values) {
                let (to, from) = if TRANSPOSED { (column, row) } else { (row, column) };
                result[to] = simd.store(simd.mul_add(simd.splat(value), simd.load(&x[from]), simd.load(&result[to])));
            }
        });
    }
}

/// A system, made ready for the solvers.
#[derive(Clone)]
pub struct System<'a> {
    pub(crate) dae: &'a dyn Dae,
    pub(crate) g: Part,
    pub(crate) c: Part,
    /// C, and its transpose.
    pub(super) charges: [Compressed; 2],
    /// The unknowns that a charge or a flux depends on. They carry one period into the next.
    pub(crate) states: Vec<usize>,
    period: f64,
    /// The time scale of the sources: the period, divided by the number of cycles in it.
    pub(crate) cycle: f64,
    /// The shortest step. Anything faster is a jump.
    pub(crate) event_step: f64,
    pub counters: Arc<Counters>,
    /// The union of the patterns of G and C.
    pub(crate) pattern: Pattern,
    /// The most bytes in the steps of one period.
    pub(crate) max_orbit_bytes: usize,
    /// Whether an unstable orbit is a result, and no failure.
    pub(crate) keeps_unstable: bool,
    monitor: Option<&'a Monitor<'a>>,
    interrupted: Arc<AtomicBool>,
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
        let pattern = Pattern::new(size, charges().chain(currents).chain(shunted));

        // A pulse has four breakpoints in each cycle.
        let (period, breakpoints) = (dae.period(), dae.breakpoints());
        let cycle = dae.shortest_cycle().min(4.0 * period / breakpoints.len().max(4) as f64);
        let shortest_edge = breakpoints.windows(2).map(|pair| pair[1] - pair[0]).fold(period, f64::min);
        let usual = (event_step::OF_CYCLE * cycle).max(event_step::OF_PERIOD * period);
        let c = Part::new(&structure.constant_c, &structure.varying_c, &pattern, size, pivoting::STRAY_CAPACITANCE);
        Ok(Self {
            dae,
            g: Part::new(&structure.constant_g, &structure.varying_g, &pattern, size, 0.0),
            charges: [false, true].map(|is_transposed| c.compressed(is_transposed)),
            c,
            states: sorted(charges().map(|(_, column)| column)),
            cycle,
            event_step: usual.min(shortest_edge / event_step::PER_EDGE).max(event_step::MIN_OF_PERIOD * period),
            period,
            counters: Arc::default(),
            pattern,
            max_orbit_bytes: MAX_BYTES,
            keeps_unstable: false,
            monitor: None,
            interrupted: Arc::default(),
        })
    }

    /// The same driven system with the shortest event step that its time axis resolves, if that is shorter.
    pub fn with_shortest_steps(&self) -> Option<Self> {
        let event_step = event_step::MIN_OF_PERIOD * self.period;
        (self.dae.free_running().is_none() && event_step < self.event_step).then(|| Self { event_step, ..self.clone() })
    }

    /// A free-running system on the time scale of `period`. It shares the counters and the monitor.
    pub(crate) fn with_period(&self, period: f64) -> Self {
        Self { period, cycle: period, event_step: event_step::OF_CYCLE * period, ..self.clone() }
    }

    /// Has `monitor` follow all work on this system.
    #[must_use]
    pub fn with_monitor(self, monitor: &'a Monitor<'a>) -> Self {
        Self { monitor: Some(monitor), ..self }
    }

    /// Has the search end at the first periodic orbit, even one that the circuit would leave.
    #[must_use]
    pub fn keeping_unstable(self) -> Self {
        Self { keeps_unstable: true, ..self }
    }

    /// Keeps the stored periods within about `bytes` together, by refusing a grid that would not fit.
    #[must_use]
    pub fn with_memory_limit(self, bytes: usize) -> Self {
        Self { max_orbit_bytes: (bytes / LIVE_ORBITS).min(MAX_BYTES), ..self }
    }

    /// Tells the monitor of the progress. Fails from the moment that it has asked for the work to stop.
    pub(crate) fn poll(&self, progress: Progress) -> Result<(), Failure> {
        if self.interrupted.load(Relaxed) || self.monitor.is_some_and(|monitor| monitor(progress).is_break()) {
            self.interrupted.store(true, Relaxed);
            return Err(Failure::Interrupted);
        }
        Ok(())
    }

    /// After an interruption every fallback fails too, so no other failure says anything about the circuit.
    pub(crate) fn unless_interrupted(&self, failure: Failure) -> Failure {
        if self.interrupted.load(Relaxed) { Failure::Interrupted } else { failure }
    }

    /// A hash that is the same for systems whose states and orbits have the same shape.
    pub(crate) fn layout(&self) -> u64 {
        let (structure, mut hasher) = (self.dae.structure(), DefaultHasher::new());
        (&structure.kinds, &structure.discrete_modes, structure.limiter_size).hash(&mut hasher);
        (&self.states, &structure.varying_g, &structure.varying_c).hash(&mut hasher);
        hasher.finish()
    }

    /// Each node with the conductance `leak`, or none if that is zero.
    pub(crate) fn leaks(&self, leak: f64) -> impl Iterator<Item = (usize, f64)> {
        let kinds = if leak == 0.0 { &[] } else { self.kinds() };
        kinds.iter().enumerate().filter(|(_, kind)| **kind == UnknownKind::Voltage).map(move |(node, _)| (node, leak))
    }

    /// The entries of `values` that belong to the state unknowns.
    pub(crate) fn at_states(&self, values: &[f64]) -> Vec<f64> {
        self.states.iter().map(|&unknown| values[unknown]).collect()
    }

    pub fn size(&self) -> usize {
        self.kinds().len()
    }

    pub fn period(&self) -> f64 {
        self.period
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
pub fn takes_shunt(kind: UnknownKind) -> bool {
    matches!(kind, UnknownKind::Voltage | UnknownKind::Behavioural)
}
