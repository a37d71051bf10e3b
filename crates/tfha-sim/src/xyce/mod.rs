//! The jobs that only Xyce does: the cards that each adds, and how it reads the answer.

pub mod difference;
pub mod harmonic;
pub mod jacobian_log;
pub mod jacobians;
pub mod sens;
