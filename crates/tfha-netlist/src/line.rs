//! What the flat netlist knows of a transmission line beside its values.

/// A line between two ports. A lossless one has `Z0`, and `TD` or else `F` and `NL`. A lossy one has an `LTRA` model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Line {
    /// Whether the far port has a load of `Z0` that no parameter moves, so that no wave comes back.
    pub is_matched: bool,
    /// How its equations approximate it. A deck written for a simulator has the line itself.
    pub expansion: Expansion,
}

/// A line's waves, as polynomials along its length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expansion {
    /// The number of Legendre polynomials.
    pub order: usize,
    pub approximant: Approximant,
    /// Whole periods of the delay that are left out, in seconds. They do not change a steady state.
    pub skipped: f64,
}

impl Default for Expansion {
    fn default() -> Self {
        Self { order: 16, approximant: Approximant::Pade, skipped: 0.0 }
    }
}

/// The rational function that stands for a delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approximant {
    /// Padé's, with one zero fewer than poles. It is all but exact within its band, and absorbs the rest.
    Pade,
    /// The same, with the edge of its band damped, so that it soon stops ringing.
    Filtered,
    /// Padé's, with as many zeros as poles. It passes the rest with a wrong phase.
    AllPass,
    /// Padé's, with a roll-off like a Gaussian. It blurs an edge, and never rings.
    Smoothed,
}
