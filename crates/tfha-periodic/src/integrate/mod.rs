//! Integrates a system over one period: Radau IIA steps, their sizes, and the events at which discrete modes change.

mod chatter;
mod continuation;
mod control;
mod crossing;
mod events;
mod fold;
mod following;
mod modes;
mod orbit;
mod pass;
pub mod radau;
mod replay;
mod ringing;
mod roots;
mod scale;
mod stages;
mod state;
mod stepper;

pub use orbit::{Delay, Orbit, Ringing, Role, SegmentStart, Span, Stencil, Step, thirds};
pub use pass::{Pass, integrate, integrate_until, operating_point};
pub use replay::Replay;
pub use scale::Scale;
pub use state::{RingingPolicy, State};
