//! How much memory the solver may take.

/// The share of what is free that the stored periods may fill. Factorisations and results need the rest.
const SHARE: f64 = 0.5;

/// In bytes: a share of the least that the machine, the container and the process's own limit allow.
pub fn allowance() -> usize {
    (SHARE * tfha_sim::free_memory().unwrap_or(f64::INFINITY)) as usize
}
