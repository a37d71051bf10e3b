//! Elaboration: what names and expressions mean inside the instances of a deck's subcircuits.
//!
//! [`context::Context`] holds the state of one pass over a deck. The rest is either a part of that state, with its
//! own methods, or functions on the context.

pub mod budget;
pub mod builtins;
pub mod conditions;
pub mod context;
pub mod delay;
pub mod disputed;
pub mod measures;
pub mod messages;
pub mod names;
pub mod options;
pub mod parameters;
pub mod parts;
pub mod probes;
pub mod random;
pub mod resolve;
pub mod scope;
pub mod settings;
mod small_signal;
pub mod tables;
pub mod verbatim;
