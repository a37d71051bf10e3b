//! Schematics in place of netlists, the library path, and the outputs that a deck names itself.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use tfha_needs::needs;

use crate::support::{Folder, Outcome, assert_close, assert_has, number};

const BUCK_SHEET: &str = include_str!("../../../../xyce-decks/buck.asc");
const BUCK_DECK: &str = include_str!("../../../../xyce-decks/buck.cir");
const DIVIDER: &str = include_str!("divider.kicad_sch");

const RECTIFIER: &str = "Rectifier\nV1 in 0 SINE(0 10 50)\nD1 in out 1N4148\nR1 out 0 10k\n\
    .lib C:\\Users\\someone\\AppData\\Local\\LTspice\\lib\\cmp\\standard.dio\n";

fn write(folder: &Folder, name: &str, text: &str) {
    fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
    fs::write(folder.path(name), text).unwrap();
}

#[test]
fn the_example_sheet_gives_its_own_measure_as_the_example_deck_does() {
    let folder = Folder::with(BUCK_DECK);
    write(&folder, "buck.asc", BUCK_SHEET);
    let sheet = folder.run("sens buck.asc --forward builtin -p Resr --json -").exits(0);
    assert_has(&sheet.stderr, "`.meas` cards are taken");
    let (sheet, deck) = (sheet.json(), folder.sens("-o pp(V(out)) -p Resr --json -").exits(0).json());
    assert_eq!(sheet["outputs"][0]["name"], "pp(V(out))");
    assert_close(number(&sheet["outputs"][0]["value"]), number(&deck["outputs"][0]["value"]), 1e-5);
}

#[test]
fn a_part_answers_to_its_name_on_the_sheet() {
    let folder = Folder::with("Divider\nV1 in 0 SINE(0 2 1k)\nR1 in out 1\nR§load out 0 1\n");
    let result = folder.sens("-o max(I(load)) -p load --set load=3 --json -").exits(0).json();
    assert_close(number(&result["outputs"][0]["value"]), 0.5, 1e-4);
    assert_has(&result["outputs"].to_string(), "R§LOAD:R");
}

#[test]
fn a_stock_part_is_found_by_the_option_the_variable_the_working_folder_or_wine() {
    const IN_WINE: &str = ".wine/drive_c/users/someone/AppData/Local/LTspice/lib/cmp/standard.dio";
    let folder = Folder::with("");
    write(&folder, "work/deck.net", RECTIFIER);
    let command = |options: &str| folder.command(&format!("params work/deck.net {options}"));
    Outcome::of(&mut command("")).refuses(2, "put that folder on the library path (--lib-path)");
    Outcome::of(&mut command("--lib-path absent")).refuses(2, "`absent` is not a folder");
    for place in [IN_WINE, "listed/a/STANDARD.DIO", "given/b/Standard.dio"] {
        write(&folder, place, ".model 1N4148 D(Is=2n)\n");
    }
    let list = format!("absent:{}", folder.path("listed").display());
    let taken = |options: &str, list: &str| Outcome::of(command(options).env("TFHA_LIB_PATH", list)).exits(0).stderr;
    assert_has(&taken("", ""), IN_WINE);
    assert_has(&taken("", &list), "listed/a/STANDARD.DIO");
    assert_has(&taken("--lib-path work --lib-path given", &list), "given/b/Standard.dio");
    write(&folder, "standard.dio", ".model 1N4148 D(Is=3n)\n");
    assert_has(&taken("--lib-path given", &list), "`./standard.dio` is taken");
}

#[test]
fn no_result_replaces_a_data_file() {
    let folder = Folder::with("Capture\nV1 out 0 PWL REPEAT FOREVER FILE scope.csv ENDREPEAT\nR1 out 0 1k\n");
    write(&folder, "scope.csv", "0,0\n1m,1\n2m,0\n");
    folder.sens("--csv scope.csv").refuses(2, "cannot write to `scope.csv`");
    assert_eq!(folder.read("scope.csv"), "0,0\n1m,1\n2m,0\n");
}

#[needs(kicad)]
#[test]
fn a_kicad_schematic_is_read_through_kicad() {
    let folder = Folder::with("");
    write(&folder, "-$(divider).kicad_sch", DIVIDER);
    let result = folder.run("sens --forward builtin --json - -- -$(divider).kicad_sch").exits(0).json();
    assert_close(number(&result["outputs"][0]["value"]), 1.0, 1e-3);
    folder.run("sens --json ./-$(divider).kicad_sch -- -$(divider).kicad_sch").refuses(2, "cannot write");
}

#[test]
fn a_kicad_that_is_missing_or_fails_is_named() {
    let folder = Folder::with("");
    write(&folder, "divider.kicad_sch", DIVIDER);
    let run = || Outcome::of(folder.command("params divider.kicad_sch").env("PATH", folder.path("bin")));
    run().refuses(2, "kicad-cli was not found on PATH; install KiCad");
    write(&folder, "bin/kicad-cli", "#!/bin/sh\necho 'Failed to load schematic'\nexit 3\n");
    fs::set_permissions(folder.path("bin/kicad-cli"), fs::Permissions::from_mode(0o755)).unwrap();
    run().refuses(2, "Failed to load schematic");
}
