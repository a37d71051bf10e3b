//! What each form shows of a result.

mod ac;
mod bench;
mod check;
mod emc;
mod emc_page;
mod monte_carlo;
mod optimum;
mod points;
mod ranking;
mod requirements;
mod run;
mod sens;
mod sens_csv;
mod sens_page;
mod spread;
mod sweep;

pub use ac::AcView;
pub use bench::BenchView;
pub use check::{CheckView, evidence};
pub use emc::EmcView;
pub use optimum::OptimumView;
pub use requirements::{finding, objection};
pub use sens::SensView;
pub use sweep::SweepView;
