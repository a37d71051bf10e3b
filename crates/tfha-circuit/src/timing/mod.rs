//! Source timing: the common period, and the time from which every source repeats.

mod common;
mod expressions;
mod period;
mod unheard;

pub use period::{Wanted, find_timing, period_change};
pub use unheard::hold_unheard;
