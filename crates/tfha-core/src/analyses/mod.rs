//! The questions that can be asked of a loaded circuit, each a function on it.

pub mod bench;
pub mod check;
mod corners;
pub mod deck_info;
pub mod doctor;
pub mod emc;
pub mod jacobian;
mod measured;
pub mod monte_carlo;
pub mod optimize;
mod outputs;
pub mod points;
mod requirements;
pub mod sens;
mod slope_range;
pub mod small_signal;
pub mod sweep;
