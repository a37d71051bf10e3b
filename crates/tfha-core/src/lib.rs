//! Sensitivities of a SPICE circuit's periodic steady state to every part.
//!
//! Fill in a [`Request`], and pass it to [`sens`] for the sensitivities, to [`check`] to compare them with Xyce's own,
//! or to [`bench()`] to time both. To solve one circuit many times, open a [`Session`]. Every call blocks, and uses Xyce
//! where it is found.
//!
//! ```
//! use tfha_core::{Forward, Request};
//!
//! # let folder = tempfile::tempdir()?;
//! # let deck = folder.path().join("divider.cir");
//! std::fs::write(&deck, "Divider\nV1 in 0 SIN(0 4 1k)\nR1 in out 3k\nR2 out 0 1k\n")?;
//! let mut request = Request::new(&deck);
//! request.outputs = vec!["max(V(out))".to_owned()];
//! request.parameters = vec!["R2".to_owned()];
//! request.forward = Forward::Builtin;
//!
//! let analysis = tfha_core::sens(&request)?;
//! let by_r2 = &analysis.outputs[0].sensitivities[0];
//! assert!(analysis.converged);
//! assert!((by_r2.value.as_slice()[0] - 0.75e-3).abs() < 1e-6); // volts per ohm
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

// Each of these uses only those before it: api, study, steady, linearise, xyce_devices, lines, solve, analyses, session, calls.
mod analyses;
mod api;
mod calls;
mod linearise;
mod lines;
mod session;
mod solve;
mod steady;
mod study;
mod xyce_devices;

pub use analyses::bench::{Bench, BenchOptions, Rank, Timing, Trial};
pub use analyses::check::{
    Against, Check, CheckOptions, Comparison, Reading, ReadingVerdict, Reference, SavedAnswers, Verdict,
};
pub use analyses::deck_info::{EquivalentDeck, Parameter, ParameterList};
pub use analyses::doctor::{Checkup, Health, Program};
pub use analyses::monte_carlo::{MonteCarlo, MonteCarloOptions, Statistics, Yield};
pub use analyses::optimize::{Goal, Improvement, Iterate, OperatingPoint, OptimizeOptions, Optimum, Series, Tuned};
pub use analyses::points::{Point, ShardMark, Split};
pub use analyses::small_signal::{About, Ac, AcOptions, Crossing, FrequencyResponse, Margins, Stimulus};
pub use analyses::sweep::{Sweep, SweepOptions, SweptOutput};
pub use api::*;
pub use calls::*;
pub use session::Session;
