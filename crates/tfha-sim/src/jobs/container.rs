//! The arguments that run Xyce in a container with no network and no privileges.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use super::pool::on_threads;
use super::process;
use crate::system;

pub const ENGINES: [&str; 2] = ["docker", "podman"];

pub fn unique_name() -> String {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    // Process numbers repeat between CI containers that share one engine.
    let moment = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().subsec_nanos();
    format!("tfha-{}-{}-{moment:x}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

/// Whether the engine runs without root. The user who owns the job's folder is then root inside a container.
pub fn is_rootless(engine: &str, program: &str) -> bool {
    if engine == "podman" {
        return system::account().is_some_and(|account| account.user != 0);
    }
    let words = [program, "info", "--format", "{{json .}}"].map(String::from);
    let ask = || process::block_on(process::answer_of(&words)).ok().flatten();
    on_threads(1, ask).pop().flatten().is_some_and(|info| says_rootless(&info))
}

fn says_rootless(info: &str) -> bool {
    // The second is podman's answer, where it is installed under Docker's name.
    info.contains("name=rootless") || info.replace(' ', "").contains(r#""rootless":true"#)
}

pub fn run_arguments(engine: &str, is_rootless: bool, image: &str, name: &str, folder: &Path) -> Vec<String> {
    let fixed = "run --rm --pull=never --network=none --log-driver=none --cap-drop=all \
        --security-opt=no-new-privileges --workdir=/job --entrypoint=Xyce";
    let mut words: Vec<String> = fixed.split_whitespace().map(String::from).collect();
    words.push(format!("--name={name}"));
    words.push(format!("--volume={}:/job:z", folder.display()));
    match system::account() {
        Some(_) if is_rootless => words.push("--user=0:0".into()),
        Some(account) => {
            words.push(format!("--user={}:{}", account.user, account.group));
            // As root, podman asks for limits above its own, which fails inside another container.
            for (label, hard) in account.limits.into_iter().filter(|_| engine == "podman") {
                words.push(format!("--ulimit={label}={0}:{0}", hard.min(1 << 15)));
            }
        }
        None => {}
    }
    words.push(image.into());
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_engine_says_whether_it_is_rootless() {
        assert!(says_rootless(r#"{"SecurityOptions":["name=seccomp,profile=builtin","name=rootless"]}"#));
        assert!(says_rootless("{\n  \"security\": {\n    \"rootless\": true,"));
        assert!(!says_rootless(r#"{"SecurityOptions":["name=apparmor"],"rootless": false}"#));
    }
}
