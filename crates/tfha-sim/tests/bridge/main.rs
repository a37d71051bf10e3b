//! The bridge against real simulators, their recordings, and a stand-in that fails on purpose.

mod faults;
mod ngspice;
mod orchestration;
mod rawfile;
mod signals;
mod support;
mod xyce;
mod xyce_jacobians;
