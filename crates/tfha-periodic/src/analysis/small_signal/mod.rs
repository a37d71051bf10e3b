//! The response of a steady state to a small sine, at the sine's own frequency, and its sensitivities.
//!
//! The response solves d/dt(C·s) + G·s + b·e^(jωt) = 0 with s(t + T) = e^(jωT)·s(t), as in the periodic AC analysis of
//! Telichevesky, Kundert and White (1996). Each module uses only those above it.
//!
//! | Module | Job |
//! |---|---|
//! | `transfer` | What is injected, what is observed, and the ratio that is made of them |
//! | `frozen`, `rest` | Ordinary AC analysis at an instant, its mean over an orbit, and the operating point |
//! | `open`, `band`, `resolvent`, `bloch` | The exact response on one grid, by sweeps |
//! | `displaced` | Its derivatives, by a second-order adjoint |
//! | `analyser` | The choice among those, and refinement |
//! | `curve`, `margins`, `figure` | A Bode plot, a loop's crossings, and scalars with their sensitivities |

mod analyser;
mod band;
mod bloch;
mod curve;
mod displaced;
mod figure;
mod frozen;
mod margins;
mod open;
mod resolvent;
mod rest;
mod transfer;

pub use analyser::{Analyser, Bias, Sample};
pub use figure::{Figure, Measured};
pub use margins::{Crossing, Margins};
pub use rest::Rest;
pub use transfer::Transfer;
