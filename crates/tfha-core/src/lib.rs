//! Sensitivities of a SPICE circuit's periodic steady state to every part.

#![warn(missing_docs)]

mod analysis;
mod bench;
mod check;
mod deck;
mod deck_info;
mod doctor;
mod error;
mod explain;
mod foreign;
mod forward;
mod jacobian;
mod quantities;
mod request;
mod sens;
mod simulator;
mod solve;
mod study;
mod tolerance;

pub use analysis::*;
pub use bench::{Bench, BenchOptions, Rank, Timing, Trial, bench, trial};
pub use check::{Against, Check, CheckOptions, Comparison, Reference, SavedAnswers, Verdict, check};
pub use deck_info::{EquivalentDeck, Parameter, ParameterList, equivalent_deck, parameters, parse_number};
pub use doctor::{Checkup, Health, Program, doctor, handle_signals};
pub use error::Error;
pub use jacobian::jacobian;
pub use request::*;
pub use sens::sens;
