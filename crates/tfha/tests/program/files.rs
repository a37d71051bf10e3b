//! Where results go.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use crate::support::{Folder, LOW_PASS, Outcome, assert_has};

const JSON_START: &str = "{\"format\":1,";

#[test]
fn a_place_that_cannot_be_written_is_refused_before_the_deck_is_read() {
    let folder = Folder::with("Not a circuit\nR1 only\n");
    symlink("deck.cir", folder.path("link")).unwrap();
    for (option, message) in [
        ("--json deck.cir", "it is the deck"),
        ("--csv link", "it is the deck"),
        ("--report absent/page.html", "--report cannot write to `absent/page.html`"),
        ("--json .", "it names a folder"),
        ("--json new/", "it names a folder"),
        ("--tolerance R1=1% --corners deck.cir/corners", "--corners cannot write into"),
    ] {
        folder.sens(&format!("-o V(out) {option}")).refuses(2, message);
    }
    folder.run("jacobian deck.cir --harmonics 1 --out ./deck.cir").refuses(2, "it is the deck");
    assert_eq!(folder.read("deck.cir"), "Not a circuit\nR1 only\n");
}

#[test]
fn a_file_that_the_deck_includes_is_not_replaced() {
    let folder = Folder::with("Divider\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\n.include outer.inc\n");
    fs::write(folder.path("outer.inc"), ".include inner.inc\n").unwrap();
    fs::write(folder.path("inner.inc"), "R2 out 0 1k\n").unwrap();
    folder.sens("-o V(out) --json new.json --csv inner.inc").refuses(2, "it is included by the deck");
    assert_eq!(folder.read("inner.inc"), "R2 out 0 1k\n");
}

#[test]
fn a_run_that_fails_leaves_the_folder_as_it_was() {
    let folder = Folder::with(LOW_PASS);
    fs::write(folder.path("old.json"), "old").unwrap();
    folder.sens("-o V(absent) --json old.json --csv new.csv --tolerance R1=1% --corners corners").exits(2);
    assert_eq!(folder.read("old.json"), "old");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn links_stay_links_and_a_file_keeps_its_permissions() {
    let folder = Folder::with(LOW_PASS);
    File::create(folder.path("old.json")).unwrap().set_permissions(fs::Permissions::from_mode(0o640)).unwrap();
    symlink("old.json", folder.path("to-old")).unwrap();
    symlink("new.csv", folder.path("to-new")).unwrap();
    assert_has(&folder.sens("-o V(out) --json to-old --csv to-new").exits(0).stdout, "R1:R");
    assert!(folder.path("to-old").is_symlink() && folder.path("to-new").is_symlink());
    assert!(folder.read("old.json").starts_with(JSON_START));
    assert!(folder.read("new.csv").starts_with("\"time\","));
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("old.json"), mode("new.csv")), (0o640, mode("deck.cir")));
}

#[test]
fn standard_output_carries_one_thing_under_either_name() {
    let folder = Folder::with(LOW_PASS);
    let json = folder.sens("-o V(out) --json - --csv /dev/null --report /dev/null").exits(0).json();
    assert_eq!(folder.sens("-o V(out) --json /dev/stdout").exits(0).json(), json);
    let page = folder.sens("-o V(out) --report -").exits(0).stdout;
    assert!(page.starts_with("<!DOCTYPE html>") && page.ends_with("</html>\n"));
}

#[test]
fn a_file_behind_an_open_descriptor_is_added_to() {
    let folder = Folder::with(LOW_PASS);
    let mut log = File::create(folder.path("log")).unwrap();
    log.write_all(b"before\n").unwrap();
    Outcome::of(folder.sens_command("-o V(out) --json /dev/stdout").stdout(log.try_clone().unwrap())).exits(0);
    Outcome::of(folder.sens_command("-q -o V(out) --json /dev/stderr").stderr(log)).exits(0);
    let log = folder.read("log");
    assert_eq!(log.lines().map(|line| line.starts_with(JSON_START)).collect::<Vec<_>>(), [false, true, true]);
}

#[test]
fn a_named_pipe_is_written_into() {
    let folder = Folder::with(LOW_PASS);
    let pipe = folder.path("pipe");
    Outcome::of(Command::new("mkfifo").arg(&pipe)).exits(0);
    let reader = std::thread::spawn(move || fs::read_to_string(pipe).unwrap());
    folder.sens("-o V(out) --json pipe").exits(0);
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
    assert!(reader.join().unwrap().starts_with(JSON_START));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::with(LOW_PASS);
    let sens = ["", "--json -", "--csv - --samples 4000", "--report -"];
    let sens = sens.map(|option| folder.sens_command(&format!("-q -o V(out) {option}")));
    let others = ["netlist deck.cir", "params deck.cir -q", "completions bash", "--help"];
    for mut command in sens.into_iter().chain(others.map(|arguments| folder.command(arguments))) {
        let (_, closed) = std::io::pipe().unwrap();
        assert_eq!(Outcome::of(command.stdout(closed)).exits(0).stderr, "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_exits_3_and_spares_the_other_results() {
    let folder = Folder::with(LOW_PASS);
    let outcome = folder.sens("-o V(out) --json /dev/full --csv out.csv").exits(3);
    assert_has(&outcome.stderr, "cannot write to `/dev/full`");
    assert_has(&folder.read("out.csv"), "d(V(out))/d(R1:R)");
}
