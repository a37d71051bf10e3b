//! Runs a simulator as a supervised job: in a folder and a process group of its own, under a time limit.

pub mod container;
pub mod folder;
pub mod log;
pub mod places;
pub mod pool;
pub mod process;
pub mod programs;
pub mod runner;
pub mod settings;
pub mod signals;
pub mod timing;
