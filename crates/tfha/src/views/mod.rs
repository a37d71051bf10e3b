//! What each form shows of a result.

mod bench;
mod check;
mod emc;
mod emc_page;
mod ranking;
mod run;
mod sens;
mod sens_csv;
mod sens_page;
mod spread;

pub use bench::BenchView;
pub use check::{CheckView, evidence};
pub use emc::EmcView;
pub use sens::SensView;
