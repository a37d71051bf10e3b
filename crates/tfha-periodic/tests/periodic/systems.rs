//! Small systems written by hand, each with a period of one second and its output in unknown 0.

use std::f64::consts::TAU;

use tfha_periodic::{Dae, Entry, Load, ModeKind, Point, Structure, UnknownKind, Variation, ZeroCrossing};

/// ∂f/∂p and ∂q/∂p.
type Terms = dyn Fn(&Point) -> (f64, f64) + Sync;

/// A parameter that touches one row.
pub struct Knob {
    row: usize,
    terms: Box<Terms>,
}

fn knob(row: usize, terms: impl Fn(&Point) -> (f64, f64) + Sync + 'static) -> Knob {
    Knob { row, terms: Box::new(terms) }
}

impl Variation for Knob {
    fn rows(&self) -> &[usize] {
        std::slice::from_ref(&self.row)
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        (f[0], q[0]) = (self.terms)(at);
    }

    fn zero_crossing(&self, _: &Point, _: ZeroCrossing) -> f64 {
        0.0
    }
}

pub struct Model {
    structure: Structure,
    breakpoints: Vec<f64>,
    equations: fn(&Point, &mut Load),
    pub knobs: Vec<Knob>,
}

impl Dae for Model {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn period(&self) -> f64 {
        1.0
    }

    fn breakpoints(&self) -> &[f64] {
        &self.breakpoints
    }

    fn shortest_cycle(&self) -> f64 {
        1.0
    }

    fn load(&self, at: &Point, _: Option<&mut [f64]>, load: &mut Load) {
        *load = Load::new(&self.structure);
        (self.equations)(at, load);
    }

    /// Only the comparator has zero-crossing functions.
    fn crossing_gradient(&self, _: &Point, function: ZeroCrossing) -> Vec<(usize, f64)> {
        vec![(0, if function.upper { 1.0 } else { -1.0 })]
    }
}

type Triplet = (usize, usize, f64);

fn structure(size: usize, g: &[Triplet], c: &[Triplet]) -> Structure {
    let entries = |all: &[Triplet]| all.iter().map(|&(row, column, value)| Entry { row, column, value }).collect();
    let kinds = vec![UnknownKind::Voltage; size];
    Structure { kinds, constant_g: entries(g), constant_c: entries(c), ..Structure::default() }
}

fn drive(at: &Point) -> f64 {
    (TAU * at.time).cos()
}

pub const R: f64 = 0.7;
pub const L: f64 = 0.2;
pub const C: f64 = 0.1;

/// R, L and C in series across cos ωt: the capacitor's voltage and the current. The knobs are R, L and C.
pub fn rlc() -> Model {
    let mut structure = structure(2, &[(0, 1, -1.0), (1, 0, 1.0), (1, 1, R)], &[(0, 0, C), (1, 1, L)]);
    structure.kinds[1] = UnknownKind::Current;
    let knobs = vec![knob(1, |at| (at.x[1], 0.0)), knob(1, |at| (0.0, at.x[1])), knob(0, |at| (0.0, at.x[0]))];
    Model { structure, breakpoints: Vec::new(), equations: |at, load| load.f[1] = -drive(at), knobs }
}

fn lagging(at: &Point) -> f64 {
    (TAU * at.time - 1.0).cos()
}

/// d/dt (C·v + L·u³) + v = R·u³ with u = A·cos(ωt − 1) and A = 1. The knobs are R, L, C and A.
pub fn cubic() -> Model {
    let linear = structure(2, &[(0, 0, 1.0), (1, 1, 1.0)], &[(0, 0, C)]);
    Model {
        structure: Structure { varying_g: vec![(0, 1)], varying_c: vec![(0, 1)], ..linear },
        breakpoints: Vec::new(),
        equations: |at, load| {
            let u = at.x[1];
            (load.f[0], load.g[0]) = (-R * u.powi(3), -3.0 * R * u * u);
            (load.q[0], load.c[0]) = (L * u.powi(3), 3.0 * L * u * u);
            load.f[1] = -lagging(at);
        },
        knobs: vec![
            knob(0, |at| (-at.x[1].powi(3), 0.0)),
            knob(0, |at| (0.0, at.x[1].powi(3))),
            knob(0, |at| (0.0, at.x[0])),
            knob(1, |at| (-lagging(at), 0.0)),
        ],
    }
}

fn diode(at: &Point) -> f64 {
    1e-2 * ((drive(at) - at.x[0]) / 0.05).exp()
}

/// A diode into a load and a capacitor. The knobs are the load, the capacitor and the diode's area.
pub fn rectifier() -> Model {
    Model {
        structure: Structure { varying_g: vec![(0, 0)], ..structure(1, &[(0, 0, 1.0)], &[(0, 0, 2.0)]) },
        breakpoints: Vec::new(),
        equations: |at, load| (load.f[0], load.g[0]) = (-diode(at), diode(at) / 0.05),
        knobs: vec![knob(0, |at| (at.x[0], 0.0)), knob(0, |at| (0.0, at.x[0])), knob(0, |at| (-diode(at), 0.0))],
    }
}

/// An RC line with a sine fed into its start. The knobs are each node's capacitance and leak.
pub fn ladder(nodes: usize) -> Model {
    let links = (1..nodes).flat_map(|b| [(b - 1, b - 1, 50.0), (b, b, 50.0), (b - 1, b, -50.0), (b, b - 1, -50.0)]);
    let shunts: Vec<Triplet> = (0..nodes).map(|node| (node, node, C)).collect();
    let knobs = |node| [knob(node, move |at| (0.0, at.x[node])), knob(node, move |at| (at.x[node], 0.0))];
    Model {
        structure: structure(nodes, &links.chain(shunts.clone()).collect::<Vec<_>>(), &shunts),
        breakpoints: Vec::new(),
        equations: |at, load| load.f[0] = -drive(at),
        knobs: (0..nodes).flat_map(knobs).collect(),
    }
}

pub const EDGE: f64 = 1e-6;
pub const RISE: f64 = 0.1;
pub const FALL: f64 = 0.4321;

/// How far an edge has come, and its slope.
fn edge(at: &Point, start: f64) -> (f64, f64) {
    let (since, inside) = (at.time - at.within.floor() - start, at.within.fract() - start);
    if (0.0..EDGE).contains(&inside) { (since / EDGE, 1.0 / EDGE) } else { (f64::from(u8::from(inside > 0.0)), 0.0) }
}

/// A pulse through two lags of C seconds each. The knob is the time at which it falls.
pub fn pulse() -> Model {
    Model {
        structure: structure(2, &[(0, 0, 1.0), (0, 1, -1.0), (1, 1, 1.0)], &[(0, 0, C), (1, 1, C)]),
        breakpoints: vec![RISE, RISE + EDGE, FALL, FALL + EDGE],
        equations: |at, load| load.f[1] = edge(at, FALL).0 - edge(at, RISE).0,
        knobs: vec![knob(1, |at| (-edge(at, FALL).1, 0.0))],
    }
}

/// A comparator that charges a lag while the sine is above the lag's output. The knob is the leak.
pub fn comparator() -> Model {
    Model {
        structure: Structure { discrete_modes: vec![ModeKind::Jump], ..structure(1, &[(0, 0, 3.0)], &[(0, 0, 1.0)]) },
        breakpoints: Vec::new(),
        equations: |at, load| {
            let lead = drive(at) - at.x[0];
            load.f[0] = -f64::from(at.modes[0]);
            load.zero_crossings[0] = if at.modes[0] == 0 { [f64::INFINITY, -lead] } else { [lead, f64::INFINITY] };
        },
        knobs: vec![knob(0, |at| (at.x[0], 0.0))],
    }
}

/// [`rlc`] with its first knob 1e30 times as strong, and an idle one in third place.
pub fn lopsided_rlc() -> Model {
    let mut model = rlc();
    model.knobs[0] = knob(1, |at| (1e30 * at.x[1], 0.0));
    model.knobs.insert(2, knob(1, |_| (0.0, 0.0)));
    model
}
