//! Source timing: the common period, and the time from which every source repeats.

mod expressions;
mod period;

pub use period::{find_timing, timing_of};
