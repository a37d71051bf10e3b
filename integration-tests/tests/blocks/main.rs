//! LTspice's `A` devices and op-amps, XSPICE's code models and PSpice's digital primitives: their values and their
//! sensitivities, against closed forms and against ngspice.

mod ltspice_analogue;
mod ltspice_logic;
mod messages;
mod ngspice;
mod pspice;
mod simulators;
mod support;
mod xspice;
