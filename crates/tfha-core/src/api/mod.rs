//! The public types: what is asked, what is answered, and why there may be no answer.

mod analysis;
mod emissions;
mod error;
mod request;
mod setting;

pub use analysis::*;
pub use emissions::*;
pub use error::{Cause, Error, Message, SessionError};
pub(crate) use error::{Result, remedy};
pub use request::*;
pub use setting::Setting;
