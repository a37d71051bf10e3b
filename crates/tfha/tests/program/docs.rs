//! The commands in the README and the manual, run as they are printed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tfha_needs::needs;

use crate::support::{Folder, Outcome, assert_has};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A folder with a copy of the example decks.
fn checkout() -> Folder {
    let folder = Folder::with("");
    fs::create_dir(folder.path("xyce-decks")).unwrap();
    for entry in fs::read_dir(root().join("xyce-decks")).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path("xyce-decks").join(entry.file_name())).unwrap();
    }
    folder
}

/// The arguments of each command on an example deck.
fn commands() -> Vec<Vec<String>> {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|page| page.extension().is_some_and(|extension| extension == "md"));
    let text: String = pages.chain([root().join("README.md")]).map(|page| fs::read_to_string(page).unwrap()).collect();
    let lines = text.lines().filter(|line| line.contains(" xyce-decks/"));
    let arguments =
        lines.filter_map(|line| line.strip_prefix("    tfha ").or(line.strip_prefix("    cargo run --release -- ")));
    arguments.map(|line| shell_words::split(line).unwrap()).collect()
}

#[test]
fn every_command_that_needs_no_xyce_succeeds() {
    assert_commands_succeed(false);
}

#[needs(xyce)]
#[test]
fn every_command_that_needs_xyce_succeeds() {
    assert_commands_succeed(true);
}

fn assert_commands_succeed(with_xyce: bool) {
    let (folder, commands) = (checkout(), commands());
    assert!(commands.len() >= 8, "{commands:?}");
    for mut arguments in commands {
        let has = |part: &str| arguments.iter().any(|argument| argument.contains(part));
        let needs_xyce = (has("bsim") || arguments[0] == "check") && !has("--reference");
        if needs_xyce != with_xyce {
            continue;
        }
        if arguments[0] == "bench" {
            // The filter's benchmark takes minutes, so the same command runs on the rectifier.
            arguments
                .iter_mut()
                .for_each(|word| *word = word.replace("active-filter", "rectifier").replace("opout", "out"));
        }
        let outcome = Outcome::of(folder.command("").args(&arguments));
        assert_eq!(outcome.code, Some(0), "{arguments:?}: {}", outcome.stderr);
    }
}

#[test]
fn the_papers_results_are_reproduced() {
    let folder = Folder::with("");
    let mut script = Command::new(root().join("xyce-decks/reproduce-paper"));
    let outcome = Outcome::of(script.arg(folder.path("paper")).env("TFHA", env!("CARGO_BIN_EXE_tfha"))).exits(0);
    for name in ["rectifier", "boost", "filter", "table-1", "opin-against-xyce"] {
        assert_has(&folder.read(&format!("paper/{name}.html")), "</html>");
    }
    assert_has(&outcome.stdout, "CINJ:C");
    assert_has(&outcome.stdout, "agrees");
}
