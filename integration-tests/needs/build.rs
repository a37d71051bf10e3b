//! Looks for the programs that tests need, and again whenever the environment or a folder on `PATH` changes.

use std::env;
use std::process::Command;

/// The release of ngspice whose device laws tfha follows.
const NEWEST_NGSPICE: u32 = 46;

fn main() {
    for variable in ["PATH", "TFHA_XYCE", "TFHA_REQUIRE"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    let folders = env::var_os("PATH").map_or(Vec::new(), |path| env::split_paths(&path).collect());
    // Cargo would run this script for every build if a folder were missing, or held the build's own output.
    let output = env::var_os("OUT_DIR").unwrap_or_default();
    let is_watched = |folder: &&std::path::PathBuf| {
        folder.is_absolute() && folder.is_dir() && !std::path::Path::new(&output).starts_with(folder)
    };
    folders.iter().filter(is_watched).for_each(|folder| println!("cargo::rerun-if-changed={}", folder.display()));

    let on_path = |program: &str| folders.iter().any(|folder| folder.join(program).is_file());
    let named_xyce = env::var("TFHA_XYCE").unwrap_or_default();
    let has_pandas = |python| printed(python, &["-c", "import pandas"]).is_some();
    let programs = [
        ("xyce", on_path("Xyce")),
        ("container", named_xyce.starts_with("docker:") || named_xyce.starts_with("podman:")),
        ("ngspice", on_path("ngspice")),
        ("ngspice46", ngspice_release().is_some_and(|release| release >= NEWEST_NGSPICE)),
        ("mpirun", on_path("mpirun")),
        ("chromium", on_path("chromium")),
        ("kicad", on_path("kicad-cli")),
        // A system's pandas belongs to the system's Python, which need not be the first on PATH.
        ("pandas", ["python3", "/usr/bin/python3"].into_iter().any(has_pandas)),
    ];
    let list = |wanted| programs.iter().filter(move |(_, found)| *found == wanted).map(|(name, _)| *name);
    println!("cargo::rustc-env=FOUND={}", Vec::from_iter(list(true)).join(","));
    println!("cargo::rustc-env=MISSING={}", Vec::from_iter(list(false)).join(","));
    println!("cargo::rustc-env=REQUIRED={}", env::var("TFHA_REQUIRE").unwrap_or_default());
}

fn printed(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

fn ngspice_release() -> Option<u32> {
    let banner = printed("ngspice", &["-n", "--version"])?;
    banner.split_once("ngspice-")?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
