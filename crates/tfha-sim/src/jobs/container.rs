//! The arguments that run Xyce in a container with no network and no privileges.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use nix::sys::resource::{Resource, getrlimit};
use nix::unistd::{getgid, getuid};

pub const ENGINES: [&str; 2] = ["docker", "podman"];

pub fn unique_name() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    // Process numbers repeat between CI containers that share one engine.
    let moment = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().subsec_nanos();
    format!("tfha-{}-{}-{moment:x}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

pub fn run_arguments(engine: &str, image: &str, name: &str, folder: &Path) -> Vec<String> {
    let fixed = "run --rm --pull=never --network=none --log-driver=none --cap-drop=all \
        --security-opt=no-new-privileges --workdir=/job --entrypoint=Xyce";
    let mut words: Vec<String> = fixed.split_whitespace().map(String::from).collect();
    words.push(format!("--name={name}"));
    words.push(format!("--user={}:{}", getuid(), getgid()));
    words.push(format!("--volume={}:/job:z", folder.display()));
    if engine == "podman" && !getuid().is_root() {
        words.push("--userns=keep-id".into());
    } else if engine == "podman" {
        // As root, podman asks for limits above its own, which fails inside another container.
        for (label, resource) in [("nofile", Resource::RLIMIT_NOFILE), ("nproc", Resource::RLIMIT_NPROC)] {
            let limit = getrlimit(resource).map_or(1024, |(_, hard)| hard.min(1 << 15));
            words.push(format!("--ulimit={label}={limit}:{limit}"));
        }
    }
    words.push(image.into());
    words
}
