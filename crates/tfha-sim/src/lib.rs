//! The bridge to Xyce and ngspice.
