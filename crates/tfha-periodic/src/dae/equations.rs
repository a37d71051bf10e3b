//! What the solvers ask of a system d/dt q(x) + f(x, t) = 0.
//!
//! A piecewise equation (a comparator, a switch, `abs`, a table) has a *discrete mode*: an integer that selects one
//! smooth piece. A load never changes a mode. It extends the selected piece smoothly past its ends, and gives a
//! *zero-crossing function* for each end, so that the integrator can locate the crossing and apply its saltation term.

/// One entry of a constant matrix. Entries at the same position add up.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

/// Decides an unknown's tolerances and how the step control treats it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnknownKind {
    /// A node voltage. The row of the same index is that node's sum of currents.
    Voltage,
    /// A branch current.
    Current,
    /// The value of an arbitrary expression. The grid must resolve each of its transitions, however short:
    /// a steep comparator that falls between two samples would open its loop in the linearisation.
    Behavioural,
    /// A time derivative or other helper that follows from the rest. It has no say in the step size.
    Auxiliary,
}

/// How a piecewise equation behaves where two of its pieces meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ModeKind {
    /// The value is continuous and only its slope changes.
    Kink,
    /// The value jumps.
    Jump,
    /// The value jumps, and the mode is an unbounded count whose pieces are one unit wide, as for `floor`.
    Counter,
}

/// The parts of a system that never change.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// One for each unknown.
    pub kinds: Vec<UnknownKind>,
    /// The part of f that is a constant matrix times x.
    pub constant_g: Vec<Entry>,
    /// The part of q that is a constant matrix times x.
    pub constant_c: Vec<Entry>,
    /// The distinct (row, column) positions of [`Load::g`].
    pub varying_g: Vec<(usize, usize)>,
    /// The distinct (row, column) positions of [`Load::c`].
    pub varying_c: Vec<(usize, usize)>,
    /// One for each discrete mode. The value 0 is valid for all.
    pub discrete_modes: Vec<ModeKind>,
    /// How many numbers the devices keep between Newton iterations to limit their junction voltages.
    pub limiter_size: usize,
}

/// Where a system is evaluated.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// Seconds after the start of a period, from 0 up to two periods.
    pub time: f64,
    /// A time inside the step that `time` belongs to. A source takes the piece that holds `within` and extends it
    /// to `time`, so a stage that falls on a breakpoint gets the one-sided derivative of its own step.
    pub within: f64,
    pub x: &'a [f64],
    pub modes: &'a [i32],
}

/// One end of a mode's present piece. Crossing the lower end lowers the mode by one; the upper end raises it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ZeroCrossing {
    pub discrete_mode: usize,
    pub upper: bool,
}

/// Everything but the constant matrices, at one point.
#[derive(Clone, Debug)]
pub struct Load {
    pub f: Vec<f64>,
    pub q: Vec<f64>,
    /// ∂f/∂x at [`Structure::varying_g`].
    pub g: Vec<f64>,
    /// ∂q/∂x at [`Structure::varying_c`].
    pub c: Vec<f64>,
    /// For each mode, the distance to the `[lower, upper]` end of its piece. It is smooth in x and t, negative past
    /// that end, and infinite where there is no end or where the mode belongs to a branch that is not taken.
    pub zero_crossings: Vec<[f64; 2]>,
    /// Whether a limiter acted, in which case f and q are linear extrapolations from the limited voltages.
    pub limited: bool,
}

impl Load {
    /// A zeroed load of the right sizes.
    pub fn new(structure: &Structure) -> Self {
        Self {
            f: vec![0.0; structure.kinds.len()],
            q: vec![0.0; structure.kinds.len()],
            g: vec![0.0; structure.varying_g.len()],
            c: vec![0.0; structure.varying_c.len()],
            zero_crossings: vec![[f64::INFINITY; 2]; structure.discrete_modes.len()],
            limited: false,
        }
    }
}

/// What is known of a system that has no periodic source.
#[derive(Clone, Copy, Debug)]
pub struct FreeRunning<'a> {
    /// The period that the user expects.
    pub hint: Option<f64>,
    /// Time 0 is where the fundamental of the first of these unknowns that has one rises through zero.
    pub references: &'a [usize],
}

/// A system that is periodically driven, or runs by itself.
pub trait Dae: Sync {
    fn structure(&self) -> &Structure;

    /// For a free-running system, a guess that may be wrong by many decades.
    fn period(&self) -> f64;

    /// `Some` if nothing depends on time, so that the period is an unknown.
    fn free_running(&self) -> Option<FreeRunning<'_>> {
        None
    }

    /// The sorted times in [0, period) at which a source changes its slope.
    fn breakpoints(&self) -> &[f64];

    /// The period of the fastest smooth source, which a grid must not step over. The period itself if there is none.
    fn shortest_cycle(&self) -> f64;

    /// Overwrites all of `load`. With a `limiter`, each junction voltage is first limited against the one stored
    /// there, and the voltage used is stored back. Zeros are a valid start.
    fn load(&self, at: &Point, limiter: Option<&mut [f64]>, load: &mut Load);

    /// The nonzero entries (unknown, value) of a zero-crossing function's gradient in x.
    fn crossing_gradient(&self, at: &Point, function: ZeroCrossing) -> Vec<(usize, f64)>;
}

/// A share of one row's ∂f/∂p and ∂q/∂p: constant factors times the difference of two unknowns. `None` is ground.
#[derive(Clone, Copy, Debug)]
pub struct LinearTerm {
    pub row: usize,
    pub plus: Option<usize>,
    pub minus: Option<usize>,
    pub f: f64,
    pub q: f64,
}

/// How one parameter enters a system, at fixed x and at a fixed phase t/T.
pub trait Variation: Sync {
    /// The distinct rows that the parameter touches.
    fn rows(&self) -> &[usize];

    /// Overwrites `f` and `q` with ∂f/∂p and ∂q/∂p at [`Variation::rows`], the constant matrices' share included.
    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]);

    /// If [`Variation::load`] is a sum of linear terms, shows each to `visit` and says so. A sweep then needs no load.
    fn visit_linear_terms(&self, _visit: &mut dyn FnMut(LinearTerm)) -> bool {
        false
    }

    /// A zero-crossing function's derivative with respect to the parameter.
    fn zero_crossing(&self, at: &Point, function: ZeroCrossing) -> f64;

    /// d ln T/dp, where the parameter sets the period of the drive. [`Variation::load`] includes that effect.
    fn period_change(&self) -> f64 {
        0.0
    }
}
