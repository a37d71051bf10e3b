//! Files that are not where the deck says.

use crate::folder::Folder;
use crate::support::{assert_holds, value, warnings};

const RECTIFIER: &str = "* rectifier.asc\nV1 in 0 SINE(0 10 50)\nD1 in out 1N4148\nR1 out 0 10k\n.model D D\n\
    .lib C:\\Users\\someone\\AppData\\Local\\LTspice\\lib\\cmp\\standard.dio\n.backanno\n.end\n";

fn diode(saturation: &str) -> String {
    format!(".model 1N4148 D(Is={saturation})\n")
}

#[test]
fn a_library_is_found_anywhere_below_the_path_in_any_case_and_named() {
    let folder = Folder::with(&[("work/deck.net", RECTIFIER), ("parts/deep/down/STANDARD.Dio", &diode("2n"))]);
    let flat = folder.flat("work/deck.net", &["parts"]);
    assert_eq!(value(&flat, "1N4148:IS"), 2e-9);
    assert_holds(&warnings(&flat), &["parts/deep/down/STANDARD.Dio` is taken for `C:\\Users"]);
}

#[test]
fn the_decks_folder_comes_first_and_then_the_path_in_its_order() {
    let folder = Folder::with(&[
        ("work/deck.net", RECTIFIER),
        ("a/standard.dio", &diode("1n")),
        ("b/standard.dio", &diode("2n")),
    ]);
    assert_eq!(value(&folder.flat("work/deck.net", &["b", "a"]), "1N4148:IS"), 2e-9);
    folder.write("work/standard.dio", diode("3n"));
    assert_eq!(value(&folder.flat("work/deck.net", &["b", "a"]), "1N4148:IS"), 3e-9);
}

#[test]
fn of_two_files_with_one_name_that_with_the_decks_folders_is_taken_and_a_tie_is_told() {
    let folder = Folder::with(&[
        ("work/deck.net", RECTIFIER),
        ("parts/standard.dio", &diode("1n")),
        ("parts/new/lib/cmp/standard.dio", &diode("2n")),
    ]);
    assert_eq!(value(&folder.flat("work/deck.net", &["parts"]), "1N4148:IS"), 2e-9);
    folder.write("parts/old/lib/cmp/standard.dio", diode("2.5n"));
    assert_holds(
        &warnings(&folder.flat("work/deck.net", &["parts"])),
        &["old/lib/cmp/standard.dio` has that name too"],
    );
}

#[test]
fn a_link_that_leads_in_a_circle_does_not_stop_the_search() {
    let folder = Folder::with(&[("work/deck.net", RECTIFIER), ("parts/z/standard.dio", &diode("1n"))]);
    std::os::unix::fs::symlink(folder.path("parts"), folder.path("parts/again")).unwrap();
    assert_eq!(value(&folder.flat("work/deck.net", &["parts"]), "1N4148:IS"), 1e-9);
}

#[test]
fn a_stock_part_with_no_library_is_told_where_ltspice_keeps_it() {
    let refusal = Folder::with(&[("deck.net", RECTIFIER)]).refusal("deck.net", &[]);
    assert_holds(&refusal, &["`1N4148`", "standard.dio", "lib/cmp", "library path"]);
}

#[test]
fn ltspices_default_model_gives_way_to_the_users_of_that_name() {
    let deck = "* a.asc\nV1 in 0 1\nD1 in 0 D\n.model D D\n.model D D(Is=3n)\n.backanno\n";
    assert_eq!(value(&Folder::with(&[("deck.net", deck)]).flat("deck.net", &[]), "D:IS"), 3e-9);
}

#[test]
fn the_deck_lists_every_file_that_it_read() {
    let folder = Folder::with(&[
        ("deck.cir", "title\nV1 in 0 PWL FILE points.csv\n.include load.inc\n"),
        ("parts/load.inc", "R1 in 0 1k\n"),
        ("parts/unused.inc", "R2 in 0 1k\n"),
        ("points.csv", "0,0\n1,1\n"),
    ]);
    let deck = folder.deck("deck.cir", &["parts"]).unwrap();
    deck.flatten(&[]).unwrap();
    assert_eq!(deck.files(), ["deck.cir", "parts/load.inc", "points.csv"].map(|name| folder.path(name)));
}
