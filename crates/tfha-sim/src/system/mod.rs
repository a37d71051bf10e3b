//! All that differs between Unix and Windows. Both sides give the same names, and no other module asks which it is on.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;

pub use native::*;

/// Who a container should run as, so that it can write the job's folder.
pub struct Account {
    pub user: u32,
    pub group: u32,
    /// This process's own hard limits, by the names that `ulimit` has for them.
    pub limits: Vec<(&'static str, u64)>,
}

/// The bytes of memory that this process can expect to get, if the system says.
#[cfg(target_os = "linux")]
pub fn free_memory() -> Option<f64> {
    let number_in = |path| std::fs::read_to_string(path).ok()?.trim().parse().ok();
    let number = |path, label| entry(path, label)?.parse::<f64>().ok();
    let limits = [
        number("/proc/meminfo", "MemAvailable:").map(|kibibytes| 1024.0 * kibibytes),
        number_in("/sys/fs/cgroup/memory.max"),
        number_in("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
        number("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// The bytes of memory that this process can expect to get, if the system says.
#[cfg(not(target_os = "linux"))]
pub fn free_memory() -> Option<f64> {
    // These systems fill their memory with caches and compressed pages, so what they call free is too little.
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    Some(system.total_memory() as f64).filter(|bytes| *bytes > 0.0)
}
