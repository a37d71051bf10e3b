//! What the models of diodes and transistors mean in each dialect: their parameter tables, and their values at a
//! device's temperature and size.
//!
//! The values are computed in any [`Real`]: in dual numbers for the circuit's equations, and in expressions to write
//! a device for a simulator of another dialect.

mod bjt;
mod cards;
mod differences;
mod diode;
mod jfet;
mod junction;
mod mosfet;
mod real;
mod symbolic;
mod table;
mod tables;
mod vdmos;

pub use bjt::{BjtHalf, BjtValues, Epitaxy};
pub use cards::{Card, Cards};
pub(crate) use differences::differences;
pub use diode::{Breakdown, DiodeValues, Reverse};
pub use jfet::JfetValues;
pub use junction::{CHARGE, Growth, Layer, Temperatures, band_gap, thermal_voltage};
pub use mosfet::{INTRINSIC_DENSITY, MosfetEnd, bulk_junction, surface_potential};
pub use real::Real;
pub(crate) use symbolic::{SymbolicCard, depletion_charge, symbolic_cards};
pub use table::{ALL, MULTIPLIER, NOMINAL_TEMPERATURE, Role, Spec, TEMPERATURE, Table, find, find_in, specs};
pub use tables::semiconductor_tables;
pub use vdmos::{PowerChannel, SeriesResistance, VdmosModel};
