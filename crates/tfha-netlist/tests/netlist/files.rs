//! Encodings, includes and libraries.

use tfha_netlist::{Deck, Diagnostics, Flat};

use crate::support::*;

/// Writes the files to a new folder and reads the first.
pub fn read_files(files: &[(&str, &[u8])]) -> Result<Flat, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    Deck::read(folder.path().join(files[0].0), None)?.flatten(&[])
}

fn including(cards: &str, files: &[(&str, &str)]) -> Result<Flat, Diagnostics> {
    let deck = format!("{BASE}{cards}\n");
    let files = [("deck.cir", deck.as_str())].into_iter().chain(files.iter().copied());
    read_files(&files.map(|(name, text)| (name, text.as_bytes())).collect::<Vec<_>>())
}

#[test]
fn every_encoding_and_line_end_is_the_same_text() {
    let text = LTSPICE_DECK;
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    let variants = [
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        wide(text, u16::to_be_bytes),
        text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        text.replace('µ', "μ").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(' ', "\t").into_bytes(),
        text.replace(' ', "\u{a0}").into_bytes(),
        text.replace(".end\n", "\u{1a}").into_bytes(),
    ];
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(meaning(&read_files(&[("deck.net", bytes)]).unwrap()), meaning(&read(text)), "variant {index}");
    }
}

#[test]
fn paths_are_relative_to_the_including_file_in_any_spelling() {
    let files = [("My Parts/outer.lib", ".inc inner.mod\n.end\n"), ("My Parts/inner.mod", ".end\n.model dm D(N=2)")];
    for card in [
        ".include \"My Parts/outer.lib\"",
        ".lib 'my parts\\OUTER.LIB'",
        ".inc My Parts/outer.lib",
        ".lib My Parts/outer.lib",
        ".lib \"C:\\Users\\me\\My Parts\\outer.lib\"",
    ] {
        assert_eq!(value(&including(&format!("{card}\nD1 out 0 dm"), &files).unwrap(), "DM:N"), 2.0, "{card}");
    }
}

#[test]
fn a_library_gives_one_section_or_its_definitions() {
    let sections = [(
        "c.lib",
        ".lib slow\n.param r=1\n.endl\n.lib fast\n.lib c.lib shared\n.endl fast\n.lib shared\n.param r=2\n.endl",
    )];
    assert_eq!(value(&including(".lib c.lib FAST\nR3 out 0 {r}", &sections).unwrap(), "R3:R"), 2.0);
    assert_holds(
        &including(".lib c.lib fsat", &sections).unwrap_err().to_string(),
        &["no section `FSAT`", "did you mean `FAST`"],
    );
    assert_eq!(meaning(&including(".lib t.lib", &[("t.lib", "R9 out 0 1")]).unwrap()), meaning(&read(BASE)));
}

#[test]
fn a_missing_library_matters_only_if_a_model_is_undefined() {
    let card = ".lib C:\\LTC\\lib\\cmp\\standard.dio";
    assert_eq!(warnings(&including(card, &[]).unwrap()), "");
    let needing = format!("{card}\nD1 out 0 1N4148");
    assert_holds(
        &including(&needing, &[]).unwrap_err().to_string(),
        &["unknown model `1N4148`", "standard.dio` was not found"],
    );
    assert_eq!(value(&including(&needing, &[("standard.dio", ".model 1N4148 D(N=2)")]).unwrap(), "1N4148:N"), 2.0);
    assert_refused(".include rest.cir", &["deck.cir:5", "`rest.cir` was not found"]);
    assert_holds(&Deck::read("no/such.cir", None).unwrap_err().to_string(), &["cannot read `no/such.cir`"]);
}

#[test]
fn an_encrypted_library_is_named_when_it_is_needed() {
    let errors =
        including(".lib e.sub\nX1 out part", &[("e.sub", "* LTspice Encrypted File\n* Begin:\n 0A 1B")]).unwrap_err();
    assert_holds(&errors.to_string(), &["unknown subcircuit `PART`", "encrypted"]);
}

#[test]
fn an_include_cycle_is_spelled_out() {
    let errors = including(".inc a.inc", &[("a.inc", ".inc b.inc"), ("b.inc", ".inc a.inc")]).unwrap_err();
    assert_holds(&errors.to_string(), &["b.inc:1", "a.inc -> b.inc -> a.inc"]);
}

#[test]
fn points_are_read_from_a_file() {
    let flat =
        including("I1 out 0 PWL FILE \"wave.csv\" R=0", &[("wave.csv", "t,i\r\n0, 0\r\n1m, 2\r\n2m, 0\r\n")]).unwrap();
    assert_eq!(meaning(&flat), meaning(&with("I1 out 0 PWL(0 0 1m 2 2m 0) R=0")));
}
