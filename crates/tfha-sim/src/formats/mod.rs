//! Parsers for the files that the simulators write.

pub mod names;
pub mod rawfile;
mod rawfile_header;
pub mod sens_table;
pub mod table;
pub mod text;
pub mod waveforms;
