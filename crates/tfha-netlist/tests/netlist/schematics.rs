//! LTspice's sheets, symbols and blocks.

use proptest::prelude::*;
use proptest::sample::Index;
use tfha_netlist::{Deck, Dialect};

use crate::folder::Folder;
use crate::properties::seeded;
use crate::support::{assert_holds, attempt, meaning, nodes, read, value, warnings};

const BUCK: &str = include_str!("../../../../xyce-decks/buck.asc");

fn sheet(records: &[String]) -> String {
    format!("Version 4\nSHEET 1 880 680\n{}", records.concat())
}

/// An upright part, with a label at each of its pins.
fn part(symbol: &str, x: i32, attributes: &[&str], labels: &[(i32, i32, &str)]) -> String {
    let flags: String = labels.iter().map(|(dx, y, name)| format!("FLAG {} {y} {name}\n", x + dx)).collect();
    let attributes: String = attributes.iter().map(|text| format!("SYMATTR {text}\n")).collect();
    format!("{flags}SYMBOL {symbol} {x} 0 R0\n{attributes}")
}

fn source() -> String {
    part("voltage", -320, &["InstName V1", "Value 1"], &[(0, 16, "in"), (0, 96, "0")])
}

fn resistor(x: i32, name: &str, resistance: &str, [top, bottom]: [&str; 2]) -> String {
    part("res", x, &[&format!("InstName {name}"), &format!("Value {resistance}")], &[(16, 16, top), (16, 96, bottom)])
}

fn directive(text: &str) -> String {
    format!("TEXT 0 400 Left 2 !{text}\n")
}

/// A symbol with the pin `a` at its origin and `b` below it, which is written first.
fn symbol(attributes: &str) -> String {
    format!(
        "Version 4\nSymbolType BLOCK\nLINE Normal 0 0 0 64\n{attributes}PIN 0 64 NONE 8\nPINATTR PinName b\n\
         PINATTR SpiceOrder 2\nPIN 0 0 NONE 8\nPINATTR PinName a\nPINATTR SpiceOrder 1\n"
    )
}

fn two_pin(symbol: &str, x: i32, attributes: &[&str], [a, b]: [&str; 2]) -> String {
    part(symbol, x, attributes, &[(0, 0, a), (0, 64, b)])
}

#[track_caller]
fn netlist(records: &[String]) -> String {
    let deck = Deck::parse("sheet.asc", &sheet(records), None).unwrap_or_else(|errors| panic!("{errors}"));
    deck.schematic_netlist().unwrap().to_owned()
}

#[test]
fn a_sheet_gives_the_cards_that_ltspice_would_write() {
    let text = netlist(&[
        part("npn", 0, &["InstName Q1"], &[(64, 0, "c"), (0, 48, "b"), (64, 96, "e")]),
        part("NMOS", 160, &["InstName high", "Value IRF", "SpiceLine m=2"], &[(48, 0, "d"), (48, 96, "s")]),
        part("nmos", 320, &["InstName U2", "Prefix X", "Value FET"], &[(48, 0, "d"), (0, 80, "g"), (48, 96, "s")]),
        part("voltage", 480, &["InstName V1", "Value \"\"", "Value2 AC 1"], &[(0, 16, "c"), (0, 96, "0")]),
        part("Digital\\\\inv", 640, &["InstName A1", "Value2 Vhigh=5"], &[(0, 64, "b"), (64, 64, "g")]),
        part("Opamps\\\\opamp", 800, &["InstName U1"], &[(-32, 48, "minus"), (-32, 80, "plus"), (32, 64, "o")]),
        directive(".param a=1\\n+ b=2\\n.lib C:\\\\new\\\\parts.lib"),
        "TEXT 0 500 Left 2 ;.param a=2\n".to_owned(),
    ]);
    let cards = "Q1 c b e 0 NPN\nM§high d NC_01 s s IRF m=2\nXU2 d g s FET\nV1 c 0 AC 1\nA1 b 0 0 0 0 g 0 0 BUF Vhigh=5\n\
        XU1 minus plus o opamp Aol=100K GBW=10Meg\n.param a=1\n+ b=2\n.lib C:\\new\\parts.lib\n.model NPN NPN\n\
        .lib standard.mos\n.backanno\n.end\n";
    assert_eq!(text.split_once('\n').unwrap().1, cards);
}

#[test]
fn a_symbol_is_turned_and_then_mirrored() {
    // Where a JFET's drain, gate and source lie in each orientation.
    for (orientation, pins) in [
        ("R0", [(48, 0), (0, 64), (48, 96)]),
        ("R90", [(0, 48), (-64, 0), (-96, 48)]),
        ("R180", [(-48, 0), (0, -64), (-48, -96)]),
        ("R270", [(0, -48), (64, 0), (96, -48)]),
        ("M0", [(-48, 0), (0, 64), (-48, 96)]),
        ("M90", [(0, 48), (64, 0), (96, 48)]),
        ("M180", [(48, 0), (0, -64), (48, -96)]),
        ("M270", [(0, -48), (-64, 0), (-96, -48)]),
    ] {
        let flags =
            pins.iter().zip(["d", "g", "s"]).map(|((x, y), name)| format!("FLAG {} {} {name}\n", x + 16, y - 32));
        let records = [flags.collect(), format!("SYMBOL njf 16 -32 {orientation}\nSYMATTR InstName J1\n")];
        assert_holds(&netlist(&records), &["J1 d g s NJF"]);
    }
}

#[test]
fn what_lies_on_a_wire_is_joined_and_wires_that_cross_are_not() {
    let place =
        |name: &str, x: i32, y: i32| format!("SYMBOL cap {x} {y} R0\nSYMATTR InstName {name}\nSYMATTR Value 1n\n");
    let text = netlist(&[
        "WIRE 0 0 400 0\nWIRE 216 -64 216 64\nWIRE 320 0 320 -32\nWIRE 416 64 544 192\nFLAG 480 128 slant\n".to_owned(),
        place("C1", 0, 0),
        place("C2", 200, 64),
        place("C3", 304, -96),
        place("C4", 400, 64),
        place("C5", 0, 64),
    ]);
    assert_holds(&text, &["C1 N001 P001 1n", "C2 N002 NC_01", "C3 NC_02 N001", "C4 slant NC_03", "C5 P001 NC_04"]);
}

#[test]
fn a_net_answers_to_each_of_its_labels() {
    let text = sheet(&[
        source(),
        resistor(0, "R1", "1k", ["IN", "left"]),
        part("Misc\\\\jumper", 160, &["InstName X1"], &[(-32, 64, "left"), (32, 64, "right")]),
        resistor(320, "R2", "1k", ["right", "0"]),
        directive("R3 left 0 1k"),
    ]);
    let flat = attempt(&text, None, &["V(left)", "V(right)"]).unwrap();
    assert_eq!(nodes(&flat, "R1"), ["IN", nodes(&flat, "R2")[0]]);
    assert_eq!(nodes(&flat, "R3"), nodes(&flat, "R2"));
}

#[test]
fn a_sheet_means_the_same_in_every_encoding() {
    let text = sheet(&[source(), resistor(0, "R1", "47µ", ["in", "0"])]).replace('\n', "\r\n");
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let latin = text.chars().map(|c| c as u8).collect();
    let marked = format!("\u{feff}{text}");
    for bytes in [latin, wide(&text), wide(&marked), text.into_bytes(), marked.into_bytes()] {
        let folder = Folder::with(&[]);
        folder.write("sheet.asc", bytes);
        let flat = folder.flat("sheet.asc", &[]);
        assert_eq!((value(&flat, "R1:R"), flat.netlist.dialect), (47e-6, Dialect::Ltspice));
    }
}

#[test]
fn the_users_symbol_brings_its_pins_and_its_model() {
    let folder = Folder::with(&[
        (
            "work/top.asc",
            &sheet(&[source(), two_pin("Mine\\\\Load", 0, &["InstName U1", "SpiceLine r=5"], ["in", "0"])]),
        ),
        (
            "parts/sym/mine/load.ASY",
            &symbol("SYMATTR Prefix X\nSYMATTR SpiceModel my load.sub\nSYMATTR Value shown\nSYMATTR Value2 load\n"),
        ),
        ("parts/sub/my load.sub", ".subckt load p n r=1\nR1 p n {r}\n.ends\n"),
    ]);
    let flat = folder.flat("work/top.asc", &["parts"]);
    assert_eq!((nodes(&flat, "XU1:R1"), value(&flat, "XU1:R1:R")), (vec!["IN", "0"], 5.0));
    assert_holds(&warnings(&flat), &["`load.ASY`", "parts/sub/my load.sub` is taken"]);
}

#[test]
fn only_a_file_in_a_stock_symbols_own_place_replaces_it() {
    let own = symbol("SYMATTR Prefix R\n");
    let labels = [(16, 16, "in"), (16, 96, "0"), (0, 0, "0"), (0, 64, "in")];
    let top = sheet(&[source(), part("res", 0, &["InstName R1", "Value 1"], &labels)]);
    let folder = Folder::with(&[("work/top.asc", &top), ("parts/sym/other/res.asy", &own)]);
    assert_eq!(nodes(&folder.flat("work/top.asc", &["parts"]), "R1"), ["IN", "0"]);
    folder.write("parts/sym/res.asy", &own);
    assert_eq!(nodes(&folder.flat("work/top.asc", &["parts"]), "R1"), ["0", "IN"]);
}

#[test]
fn blocks_are_sheets_with_parameters_and_all_their_files_are_listed() {
    let folder = Folder::with(&[
        ("top.asc", &sheet(&[source(), two_pin("pair", 0, &["InstName X1", "SpiceLine total=8"], ["in", "0"])])),
        ("pair.asy", &symbol("")),
        (
            "pair.asc",
            &sheet(&[
                two_pin("leg", 0, &["InstName X1", "SpiceLine r={total/4}"], ["A", "mid"]),
                two_pin("leg", 160, &["InstName X2"], ["mid", "b"]),
            ]),
        ),
        ("blocks/leg.asy", &symbol("")),
        ("blocks/leg.asc", &sheet(&[resistor(0, "R1", "{r}", ["a", "b"]), directive(".param r=7")])),
    ]);
    let deck = folder.deck("top.asc", &[]).unwrap();
    let flat = deck.flatten(&[]).unwrap();
    assert_eq!((value(&flat, "XX1:XX1:R1:R"), value(&flat, "XX1:XX2:R1:R")), (2.0, 7.0));
    assert_eq!(nodes(&flat, "XX1:XX2:R1"), ["XX1:MID", "0"]);
    let names = ["blocks/leg.asc", "blocks/leg.asy", "pair.asc", "pair.asy", "top.asc"];
    assert_eq!(deck.files(), names.map(|name| folder.path(name)));
}

#[test]
fn two_ports_on_one_net_are_joined_outside() {
    let top =
        sheet(&[source(), two_pin("link", 0, &["InstName X1"], ["in", "out"]), resistor(160, "R1", "1", ["out", "0"])]);
    let link = sheet(&["WIRE 0 0 64 0\nFLAG 0 0 a\nFLAG 64 0 b\n".to_owned()]);
    let flat = Folder::with(&[("top.asc", &top), ("link.asy", &symbol("")), ("link.asc", &link)]).flat("top.asc", &[]);
    assert_eq!(
        nodes(&flat, &flat.netlist.elements.iter().find(|part| part.name.starts_with("XX1:")).unwrap().name),
        ["OUT", "IN"]
    );
}

#[test]
fn an_error_names_the_part_and_the_line_of_its_own_sheet() {
    let folder = Folder::with(&[
        ("top.asc", &sheet(&[source(), two_pin("leg", 0, &["InstName X1"], ["in", "0"])])),
        ("leg.asy", &symbol("")),
        ("leg.asc", &sheet(&[resistor(0, "Rbad", "{absent}", ["a", "b"])])),
    ]);
    assert_holds(&folder.refusal("top.asc", &[]), &["leg.asc:5: ", "Rbad a b {absent}"]);
}

#[test]
fn what_cannot_be_read_is_named_with_what_to_do() {
    let chip = |name: &str| two_pin(name, 0, &["InstName U1"], ["in", "0"]);
    for (records, said) in [
        (chip("Power\\\\LT9999"), &["top.asc:10: ", "`Power\\LT9999` of `U1`", "`LT9999.asy`", "library path"][..]),
        (chip("secret"), &["top.asc:10: ", "XU1", "secret.sub", "encrypted"]),
        (chip("empty"), &["`U1`", "`empty.asc` was not found"]),
        (chip("top"), &["holds itself"]),
        (part("diode", 0, &["InstName D1", "Value 1N4148"], &[(16, 0, "in"), (16, 64, "0")]), &["1N4148", "lib/cmp"]),
        ("FLAG 0 0 D[0:7]\n".to_owned(), &["top.asc:8: ", "buses"]),
        ("WIRE 0 0 16\n".to_owned(), &["top.asc:8: ", "WIRE X1 Y1 X2 Y2"]),
        ("SYMBOL res 0 0 R45\n".to_owned(), &["top.asc:8: ", "SYMBOL NAME X Y R0"]),
        ("SYMBOL res 0 0 R0\n".to_owned(), &["top.asc:8: ", "no name"]),
    ] {
        let folder = Folder::with(&[
            ("top.asc", &sheet(&[source(), records])),
            ("secret.asy", &symbol("SYMATTR Prefix X\nSYMATTR Value secret\nSYMATTR ModelFile secret.sub\n")),
            ("secret.sub", "* LTspice Encrypted File\n* Begin:\n 0A 1B\n"),
            ("empty.asy", &symbol("")),
            ("top.asy", &symbol("")),
        ]);
        assert_holds(&folder.refusal("top.asc", &[]), said);
    }
    assert_holds(&attempt(&symbol(""), None, &[]).unwrap_err().to_string(), &["an LTspice symbol"]);
}

#[test]
fn sheets_nest_and_grow_only_to_their_limits() {
    let folder = Folder::with(&[]);
    for level in 0..60 {
        folder.write(&format!("s{level}.asy"), symbol(""));
        folder.write(
            &format!("s{level}.asc"),
            sheet(&[two_pin(&format!("s{}", level + 1), 0, &["InstName X1"], ["a", "b"])]),
        );
    }
    assert_holds(&folder.refusal("s0.asc", &[]), &["limit of 50 levels of sheets"]);
    let long = sheet(&["\n".repeat(1_000_000)]);
    assert_holds(&attempt(&long, None, &[]).unwrap_err().to_string(), &["limit of 1000000 lines"]);
}

#[test]
fn the_netlist_made_from_a_sheet_is_the_same_circuit() {
    let deck = Deck::parse("buck.asc", BUCK, None).unwrap();
    assert_eq!(meaning(&deck.flatten(&[]).unwrap()), meaning(&read(deck.schematic_netlist().unwrap())));
}

const WORDS: [&str; 20] = [
    "",
    "\n",
    "WIRE",
    "FLAG",
    "SYMBOL",
    "SYMATTR",
    "\nSYMATTR Prefix",
    "TEXT",
    "-2147483648",
    "2147483647",
    "0",
    "M270",
    "!",
    "\\n+",
    "\\\\",
    "µ",
    "\"\"",
    "Digital\\\\dflop",
    "Misc\\\\jumper",
    "A",
];

proptest! {
    #![proptest_config(seeded(std::env::var("TFHA_FUZZ").map_or(1000, |cases| cases.parse().unwrap())))]

    #[test]
    fn a_damaged_sheet_gives_a_circuit_or_a_message_within_its_lines(
        edits in prop::collection::vec((any::<Index>(), prop::sample::select(&WORDS[..])), 1..6),
    ) {
        let mut words: Vec<_> = BUCK.split_inclusive([' ', '\n']).map(str::to_owned).collect();
        for (index, word) in edits {
            let old = index.get_mut(&mut words[5..]);
            *old = format!("{word}{}", if old.ends_with('\n') { '\n' } else { ' ' });
        }
        let text = words.concat();
        if let Err(errors) = attempt(&text, None, &[]) {
            let mut places = errors.0.iter().filter_map(|error| error.place.as_ref());
            prop_assert!(!errors.0.is_empty() && places.all(|place| (1..=text.lines().count()).contains(&place.line)));
        }
    }

    #[test]
    fn a_damaged_symbol_gives_a_circuit_or_a_message(edits in prop::collection::vec((any::<Index>(), "[ -~µ\n]{0,6}"), 1..4)) {
        let whole = symbol("SYMATTR Prefix R\nSYMATTR Value 1\n");
        let mut words: Vec<_> = whole.split(' ').map(str::to_owned).collect();
        edits.into_iter().for_each(|(index, word)| *index.get_mut(&mut words) = word);
        let top = sheet(&[source(), two_pin("own", 0, &["InstName R1"], ["in", "0"])]);
        let folder = Folder::with(&[("top.asc", &top), ("own.asy", &words.join(" "))]);
        if let Err(errors) = folder.deck("top.asc", &[]).and_then(|deck| deck.flatten(&[])) {
            prop_assert!(errors.to_string().contains(".as"), "{errors}");
        }
    }
}
