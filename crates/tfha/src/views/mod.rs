//! What each form shows of a result.

mod ranking;
mod run;
mod sens;
mod sens_csv;
mod sens_page;
mod spread;

pub use sens::SensView;
