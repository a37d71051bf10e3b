//! The devices against Xyce and ngspice, and against their own finite differences.

mod benches;
mod delegated;
mod derivatives;
mod disagreements;
mod equations;
mod oracle;
