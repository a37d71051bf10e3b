//! The constants of measures, error estimates and the two methods.

/// Measures of a waveform.
pub mod measures {
    /// Peaks are tied if they differ by less than this fraction of the waveform's swing.
    pub const TIE: f64 = 1e-4;
    /// For that, the swing is at least this fraction of the peak.
    pub const MIN_SWING: f64 = 1e-6;
    /// A waveform jumps at its peak if it falls there by this fraction of its swing.
    pub const JUMP: f64 = 1e-3;
    /// Steps under this fraction of the period that follow an event are its transient, and move with it.
    pub const TRANSIENT_STEP: f64 = 1e-3;
    /// Two grids have the same event if they place it within this fraction of the period.
    pub const SAME_EVENT: f64 = 1e-3;
    /// An amplitude under this fraction of the waveform is rounding.
    pub const ZERO_AMPLITUDE: f64 = 1e-13;
    /// So is one under this fraction, if a finer grid takes most of it away.
    pub const VANISHING_AMPLITUDE: f64 = 1e-5;
}

/// Error estimates.
pub mod errors {
    /// The error of a score under this fraction of the largest is relative to that fraction.
    pub const MIN_SCORE: f64 = 1e-3;
    /// Likewise under this fraction of the output itself, which is what rounding leaves of no effect at all.
    pub const ROUNDING: f64 = 1e-9;
    /// The norm of the samples is taken to be at least this fraction of the whole waveform's.
    pub const MIN_SAMPLED_SHARE: f64 = 1e-3;
    /// An impulse is reported when its area passes this fraction of the rest of the sensitivity's.
    pub const NOTABLE_IMPULSE: f64 = 1e-2;
}

/// The effect on the outputs of a ringing that was damped out.
pub mod ringing_effect {
    /// A harmonic above this fraction of the ringing's frequency is taken to hold all of it.
    pub const NEAR_HARMONIC: f64 = 0.3;
    /// After this many steps of damping, little is left of it.
    pub const DAMPING_STEPS: usize = 4;
    /// Its mode is within this factor of the frequency that its inflections suggest.
    pub const FREQUENCY_RANGE: f64 = 8.0;
    /// It is gone after this many time constants.
    pub const LIFETIME: f64 = 10.0;
    /// A scalar does not depend on its waveform's scale if it changes with it by less than this fraction of its value.
    pub const MIN_MAGNITUDE: f64 = 1e-2;
    /// A scalar is taken to be at least this fraction of its waveform.
    pub const ROUNDING: f64 = 1e-9;
    /// Following it takes this many steps in a cycle, and is tried if those steps times their work stay under this.
    pub const STEPS_PER_CYCLE: f64 = 16.0;
    pub const MAX_WORK: f64 = 4e6;
}

/// The time method.
pub mod time {
    /// The most times that the grid is halved.
    pub const MAX_LEVELS: usize = 12;
    /// A round helps if its error is under this fraction of every earlier one's.
    pub const PROGRESS_RATIO: f64 = 0.7;
    /// An error this many times the tolerance is not expected to meet it in the next round.
    pub const FAR_OFF: f64 = 4.0;
    /// A round is cheap while unknowns times steps times batches of solves stay under this.
    pub const CHEAP: usize = 2_000_000;
    /// How many rounds in a row may fail to help, if they are cheap and if they are not.
    pub const MAX_CHEAP_STALLS: usize = 4;
    pub const MAX_STALLS: usize = 2;
    /// A slow mode's damping is the scheme's own if it is under this, and halving the steps divides it by this.
    pub const SMALL_DAMPING: f64 = 1e-2;
    pub const DAMPING_LOSS: f64 = 8.0;
    /// The numbers of samples that a waveform is given at by default: the first with two in the median step.
    pub const SAMPLE_COUNTS: [usize; 4] = [250, 500, 1000, 2000];
    pub const MAX_SAMPLE_COUNT: usize = 4000;
}

/// The compression of many parameters' waveforms.
pub mod compression {
    /// It is tried from this many parameters for each waveform, and given up after this share of as many mixtures.
    pub const MIN_PARAMETERS: usize = 320;
    pub const MAX_SHARE: f64 = 0.3;
    /// How many mixtures a round has, and how many of those measure its error.
    pub const MIXTURES: usize = 16;
    pub const TESTS: usize = 6;
    /// The error that is aimed at, as a share of the tolerance: of the largest waveform, and then of each.
    pub const FIRST_ERROR: f64 = 1e-3;
    pub const ERROR: f64 = 0.1;
    /// What orthogonalisation leaves of a mixture is rounding below this fraction of it.
    pub const ROUNDING: f64 = 1e-12;
}

/// The harmonic method.
pub mod harmonic {
    pub const FIRST_HARMONICS: usize = 7;
    /// The factors by which the harmonics grow: within the tolerance, within [`NEAR`] times it, and further off.
    pub const GROWTH: [f64; 3] = [1.4, 1.5, 1.9];
    pub const NEAR: f64 = 10.0;
    /// The result converges elsewhere if its distance from the time method's is this many times its own estimate.
    pub const ELSEWHERE: f64 = 10.0;
    /// The most unknowns times samples times iterations of a batch that one round may be expected to take.
    pub const MAX_WORK: usize = 200_000_000;
    /// With fewer harmonics than this, the errors say little about where they are heading.
    pub const ASYMPTOTIC_HARMONICS: usize = 500;
    /// The share of the tolerance that is spent on output harmonics which the adjoint side leaves out.
    pub const TRUNCATION: f64 = 0.3;
    /// From this many parameters, the adjoint side may solve for shapes in place of harmonics.
    pub const MIN_SHAPED_PARAMETERS: usize = 32;
    /// The time method's norms leave out its briefest steps and come from a quadrature of low order.
    pub const NORM_SLACK: f64 = 1e-3;
    /// The fewest samples at which two solutions are compared.
    pub const COMPARED_SAMPLES: usize = 4_000;
    /// A waveform is read off a table this much finer than its samples, and of at least this length.
    pub const TABLE_REFINEMENT: usize = 16;
    pub const MIN_TABLE: usize = 1 << 14;
    /// A forcing term jumps at a breakpoint if its two sides differ by this fraction.
    pub const FORCING_JUMP: f64 = 1e-6;
    /// How much finer than the samples the cells are that collect such a term.
    pub const FORCING_OVERSAMPLING: usize = 4;
    /// The Jacobian is factored up to this many harmonics, rows, rows that couple harmonics, and multiplications.
    pub const MAX_FACTORED_HARMONICS: usize = 40;
    pub const MAX_FACTORED_ROWS: usize = 20_000;
    pub const MAX_COUPLED_ROWS: usize = 200;
    pub const MAX_FACTORING_WORK: usize = 10_000_000;
    /// The preconditioner's factors are stored up to this many bytes. The other steps are factored in each sweep.
    pub const STORED_BYTES: usize = 160 << 20;
}

/// The choice between the methods.
pub mod choice {
    /// An orbit is smooth if it has nothing from this harmonic to three times it.
    pub const MAX_BAND: usize = 16;
    /// A harmonic under this fraction of the tolerance is nothing.
    pub const NEGLIGIBLE: f64 = 0.05;
    /// The sweeps that one solve is worth: two in the time method, and three for each of about six passes of GMRES.
    pub const TIME_SWEEPS: usize = 2;
    pub const HARMONIC_SWEEPS: usize = 18;
}

/// The time warp of the harmonic method. A *tick* is the time that one sample stands for.
pub mod warp {
    /// A tick may outgrow a shorter one by this fraction of the time between them.
    pub const GRADING: f64 = 0.3;
    /// For each of the orbit's steps, this many more ticks are spread evenly. A sensitivity can ring where the orbit
    /// hardly does.
    pub const EVEN_SHARE: f64 = 0.5;
    /// The width, in ticks, over which the warp's speed is smoothed.
    pub const BLUR: f64 = 1.5;
    /// How many points trace each tick while a warp is built.
    pub const TRACE: usize = 16;
}

/// GMRES.
pub mod gmres {
    /// The most that a cycle tries to gain.
    pub const CYCLE_GAIN: f64 = 1e-6;
    /// A cycle aims at this fraction of the goal, so that the true residual seldom needs another.
    pub const AIM: f64 = 0.7;
    /// A cycle that leaves more than this of the residual has stalled.
    pub const STALLED: f64 = 0.9;
    /// No new cycle starts after this many iterations.
    pub const MAX_ITERATIONS: usize = 150;
    /// A Krylov basis grows to this many bytes, within these bounds on its length.
    pub const BASIS_BYTES: usize = 64 << 20;
    pub const MIN_BASIS: usize = 12;
    pub const MAX_BASIS: usize = 80;
}
