//! From a netlist to equations: unknowns, devices, parameters and outputs.
