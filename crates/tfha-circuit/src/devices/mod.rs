//! The devices. Each has its parameter tables and a function that stamps its equations.

mod behavioural;
mod bjt;
mod device;
mod diode;
mod dispatch;
mod foreign;
mod jfet;
mod junction;
mod line;
mod linear;
mod mosfet;
mod polyline;
mod source;
mod switch;
mod vdmos;

pub use behavioural::{behaviour, observe};
pub use device::has_branch;
pub use dispatch::{build, follows_temperature, is_nonlinear_device, main_key, tables};
pub use foreign::{cards, foreign_elements, unknown_keys};
pub use line::front_delay;
pub use source::{SourceTiming, source_timing};
