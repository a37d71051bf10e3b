//! The program, run as a user runs it.

mod ac;
mod browser;
mod csv;
mod docs;
mod emc;
mod files;
mod json;
mod optimize;
mod released;
mod report;
mod schematics;
mod support;
mod sweep;
mod table;
mod tolerances;
mod tools;
mod usage;
mod values;
mod xyce_side;
