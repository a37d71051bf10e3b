//! The two simulators.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Simulator {
    Xyce,
    Ngspice,
}

impl fmt::Display for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Xyce => "Xyce",
            Self::Ngspice => "ngspice",
        })
    }
}
