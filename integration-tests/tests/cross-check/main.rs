//! tfha beside Xyce: checks, benchmarks, and every way to a steady state.

mod bench;
mod forward;
mod honesty;
mod live;
mod saved;
mod support;
