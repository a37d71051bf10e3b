//! How much memory the solver may take.

use std::fs;

/// The share of what is free that the stored periods may fill. Factorisations and results need the rest.
const SHARE: f64 = 0.5;

fn number_in(path: &str) -> Option<f64> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

/// The number on the line of a table in `/proc` that starts with `label`.
fn entry(path: &str, label: &str) -> Option<f64> {
    let table = fs::read_to_string(path).ok()?;
    table.lines().find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

/// In bytes: a share of the least that the machine, the container and the process's own limit allow.
pub fn allowance() -> usize {
    let limits = [
        entry("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes),
        number_in("/sys/fs/cgroup/memory.max"),
        number_in("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
        entry("/proc/self/limits", "Max address space"),
    ];
    (SHARE * limits.into_iter().flatten().fold(f64::INFINITY, f64::min)) as usize
}
