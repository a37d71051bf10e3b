//! The public types: what is asked, what is answered, and why there may be no answer.

mod analysis;
mod emissions;
mod error;
mod ranges;
mod request;
mod requirement;
mod setting;

pub use analysis::*;
pub use emissions::*;
pub use error::{Cause, Error, Message, SessionError};
pub(crate) use error::{Result, remedy};
pub use ranges::{Distribution, Shard, SweepAxis, Tolerance, Variable};
pub(crate) use ranges::{MAX_POINTS, rounded};
pub use request::*;
pub(crate) use requirement::is_same_output;
pub use requirement::{Judgement, Requirement};
pub use setting::Setting;
