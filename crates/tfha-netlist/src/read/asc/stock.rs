//! The pins and default attributes of LTspice's generic symbols, so that a sheet can be read where it is not installed.

use super::records::{Pin, Point, Symbol};

/// Stands for an order that the symbol has no pin for.
const NO: Point = (i64::MAX, 0);

const LONG: &[Point] = &[(16, 16), (16, 96)];
const SHORT: &[Point] = &[(16, 0), (16, 64)];
const VOLTAGE: &[Point] = &[(0, 16), (0, 96)];
const CURRENT: &[Point] = &[(0, 0), (0, 80)];
const BIPOLAR: &[Point] = &[(64, 0), (0, 48), (64, 96)];
const BIPOLAR_4: &[Point] = &[(64, 0), (0, 48), (64, 96), (64, 48)];
const FET: &[Point] = &[(48, 0), (0, 80), (48, 96)];
const FET_4: &[Point] = &[(48, 0), (0, 80), (48, 96), (48, 48)];
const JFET: &[Point] = &[(48, 0), (0, 64), (48, 96)];
const LINE: &[Point] = &[(-48, -16), (-48, 16), (48, -16), (48, 16)];
const DIP_8: &[Point] =
    &[(-112, -96), (-112, -32), (-112, 32), (-112, 96), (112, 96), (112, 32), (112, -32), (112, -96)];
const GATE: &[Point] = &[(-32, 32), (-32, 48), (-32, 64), (-32, 80), (-32, 96), (32, 80), (32, 48), (-16, 96)];
const BOTH_OUTPUTS: &[Point] = &[(0, 64), NO, NO, NO, NO, (64, 80), (64, 48), (0, 96)];
const BUFFER: &[Point] = &[(0, 64), NO, NO, NO, NO, NO, (64, 64), (0, 80)];
const INVERTER: &[Point] = &[(0, 64), NO, NO, NO, NO, (64, 64), NO, (0, 80)];
const UNIVERSAL: &[Point] = &[(-32, 16), (-32, -16), (0, -32), (0, 32), (32, 0)];

/// The folder, the names that share a row, the prefix, the default value and the pins in netlist order.
type Row = (&'static str, &'static str, &'static str, &'static str, &'static [Point]);

const ROWS: &[Row] = &[
    ("", "res", "R", "R", LONG),
    ("", "res2", "R", "R", SHORT),
    ("", "cap polcap", "C", "C", SHORT),
    ("", "ind ind2", "L", "L", LONG),
    ("", "ferritebead ferritebead2", "L", "", &[(0, -32), (0, 32)]),
    ("", "diode schottky zener led varactor tvsdiode", "D", "D", SHORT),
    ("", "voltage", "V", "V", VOLTAGE),
    ("", "current load2", "I", "I", CURRENT),
    ("", "load", "I", "I", SHORT),
    ("", "bv", "B", "V=F(...)", VOLTAGE),
    ("", "bi", "B", "I=F(...)", CURRENT),
    ("", "bi2", "B", "I=F(...)", &[(0, 80), (0, 0)]),
    ("", "e", "E", "E", &[(0, 16), (0, 96), (-48, 32), (-48, 80)]),
    ("", "e2", "E", "E", &[(0, 16), (0, 96), (-48, 80), (-48, 32)]),
    ("", "f", "F", "F", CURRENT),
    ("", "g", "G", "G", &[(0, 96), (0, 16), (-48, 32), (-48, 80)]),
    ("", "g2", "G", "G", &[(0, 96), (0, 16), (-48, 80), (-48, 32)]),
    ("", "h", "H", "H", VOLTAGE),
    ("", "sw", "S", "SW", &[(0, 16), (0, 96), (-48, 80), (-48, 32)]),
    ("", "csw", "W", "CSW", CURRENT),
    ("", "npn npn2 npn3", "QN", "NPN", BIPOLAR),
    ("", "pnp pnp2", "QP", "PNP", BIPOLAR),
    ("", "npn4", "QN", "NPN", BIPOLAR_4),
    ("", "pnp4", "QP", "PNP", BIPOLAR_4),
    ("", "lpnp", "QP", "LPNP", BIPOLAR_4),
    ("", "nmos", "MN", "NMOS", FET),
    ("", "pmos", "MP", "PMOS", FET),
    ("", "nmos4", "MN", "NMOS", FET_4),
    ("", "pmos4", "MP", "PMOS", FET_4),
    ("", "njf", "JN", "NJF", JFET),
    ("", "pjf", "JP", "PJF", JFET),
    ("", "mesfet", "Z", "NMF", FET),
    ("", "tline", "T", "Td=50n Z0=50", LINE),
    ("", "ltline", "O", "LTRA", LINE),
    ("misc", "europeanresistor", "R", "R", LONG),
    ("misc", "europeancap europeanpolcap xtal", "C", "C", SHORT),
    ("misc", "fixedind", "L", "L", LONG),
    ("misc", "battery", "V", "V", VOLTAGE),
    ("misc", "cell", "V", "V", &[(0, 0), (0, 64)]),
    ("misc", "signal", "V", "SINE(0 1 1K)", VOLTAGE),
    ("misc", "epoly", "E", "POLY()", VOLTAGE),
    ("misc", "gpoly", "G", "POLY()", &[(0, 96), (0, 16)]),
    ("misc", "jumper", "J", "", &[(-32, 64), (32, 64)]),
    ("misc", "nigbt", "Z", "NIGBT", FET),
    ("misc", "pigbt", "Z", "PIGBT", FET),
    ("misc", "diac", "X", "DIAC", &[(32, 0), (32, 64)]),
    ("misc", "scr", "X", "SCR", &[(16, 0), (-32, 64), (16, 64)]),
    ("misc", "triac", "X", "TRIAC", &[(32, 0), (-16, 64), (32, 64)]),
    ("misc", "triode", "X", "Triode", &[(0, -48), (-48, 0), (-32, 48)]),
    ("misc", "tetrode", "X", "Tetrode", &[(0, -48), (48, 0), (-48, 16), (-32, 64)]),
    ("misc", "pentode", "X", "Pentode", &[(-32, 64), (-48, 16), (48, 0), (-48, -16), (0, -64)]),
    ("misc", "xvaristor", "X", "varistor", LONG),
    ("misc", "dip8", "X", "", DIP_8),
    ("misc", "ne555", "X", "NE555", DIP_8),
    ("opamps", "opamp", "X", "opamp", &[(-32, 48), (-32, 80), (32, 64)]),
    ("opamps", "opamp2", "X", "opamp2", &[(-32, 80), (-32, 48), (0, 32), (0, 96), (32, 64)]),
    ("opamps", "universalopamp universalopamp1 universalopamp2 universalopamp3", "X", "", UNIVERSAL),
    ("opamps", "universalopamp3a universalopamp3b universalopamp4", "X", "", UNIVERSAL),
    ("digital", "and", "A", "AND", GATE),
    ("digital", "or", "A", "OR", GATE),
    (
        "digital",
        "xor",
        "A",
        "XOR",
        &[(-48, 32), (-48, 48), (-48, 64), (-48, 80), (-48, 96), (32, 80), (16, 48), (-16, 96)],
    ),
    ("digital", "buf", "A", "BUF", BOTH_OUTPUTS),
    ("digital", "buf1", "A", "BUF", BUFFER),
    ("digital", "inv", "A", "BUF", INVERTER),
    ("digital", "schmitt", "A", "SCHMITT", BOTH_OUTPUTS),
    ("digital", "schmtbuf", "A", "SCHMITT", BUFFER),
    ("digital", "schmtinv", "A", "SCHMITT", INVERTER),
    ("digital", "diffschmitt", "A", "SCHMITT", &[(0, 48), (0, 80), NO, NO, NO, (64, 80), (64, 48), (0, 96)]),
    ("digital", "diffschmtbuf", "A", "SCHMITT", &[(0, 48), (0, 80), NO, NO, NO, NO, (64, 64), (0, 96)]),
    ("digital", "diffschmtinv", "A", "SCHMITT", &[(0, 48), (0, 80), NO, NO, NO, (64, 64), NO, (0, 96)]),
    ("digital", "srflop", "A", "SRFLOP", &[(-48, 48), (-48, 96), NO, NO, NO, (64, 96), (48, 48), (-48, 128)]),
    ("digital", "dflop", "A", "DFLOP", &[(-80, 48), NO, (-80, 96), (0, 0), (0, 144), (96, 96), (80, 48), (-80, 144)]),
    ("digital", "counter", "A", "COUNTER", &[(-80, 32), NO, NO, NO, NO, (144, 64), (144, 0), (-80, 128)]),
    ("digital", "phidet", "A", "PHASEDET", &[(-32, -16), (-32, 16), NO, NO, NO, NO, (96, 0), (-32, 48)]),
    (SPECIAL, "sample", "A", "SAMPLEHOLD", &[(-80, -32), (-80, 0), (-80, 32), (-80, 64), NO, NO, (96, 16), (-80, 96)]),
    (SPECIAL, "modulate", "A", "MODULATOR", &[(0, 0), (0, 64), NO, NO, NO, NO, (144, 32), (0, 96)]),
    (SPECIAL, "modulate2", "A", "MODULATOR", &[(0, 0), (0, 64), NO, NO, NO, (144, 64), (144, 0), (0, 96)]),
    (SPECIAL, "varistor", "A", "VARISTOR", &[(-32, 48), (-32, 80), NO, NO, NO, NO, (-16, 32), (-16, 96)]),
    (SPECIAL, "ota", "A", "OTA", &[(-32, 48), (-32, 80), NO, NO, NO, NO, (48, 64), (-32, 96)]),
    (SPECIAL, "ota2", "A", "OTA", &[(-32, 80), (-32, 48), NO, NO, NO, NO, (48, 64), (-32, 96)]),
    (SPECIAL, "mota", "A", "OTA", &[(-32, 48), (-32, 80), (32, 96), NO, NO, NO, (48, 64), (-32, 96)]),
    (SPECIAL, "mota2", "A", "OTA", &[(-32, 80), (-32, 48), (32, 96), NO, NO, NO, (48, 64), (-32, 96)]),
    (SPECIAL, "mota3", "A", "OTA", &[(-32, 48), (-32, 80), (48, 112), (0, 112), NO, NO, (48, 64), (-32, 112)]),
];

const SPECIAL: &str = "specialfunctions";

/// One of LTspice's own symbols.
pub struct Stock {
    pub symbol: Symbol,
    /// Whether the sheet names it with the folder that LTspice keeps it in, as LTspice itself does.
    pub is_exact: bool,
}

/// The stock symbol that a sheet names, with its own folder or with none.
pub fn stock(written: &str) -> Option<Stock> {
    let (folder, spelled) = written.rsplit_once('/').unwrap_or(("", written));
    let name = spelled.to_ascii_lowercase();
    let &(home, _, prefix, value, points) = ROWS.iter().find(|row| row.1.split(' ').any(|known| known == name))?;
    let is_exact = home.eq_ignore_ascii_case(folder);
    if !is_exact && !folder.is_empty() {
        return None;
    }
    let pins = points.iter().zip(1..).filter(|(at, _)| **at != NO);
    let pins = pins.map(|(&at, order)| Pin { at, order, name: String::new() }).collect();
    let mut attributes = vec![("PREFIX", prefix), (if prefix == "A" { "SPICEMODEL" } else { "VALUE" }, value)];
    attributes.extend(further_attributes(&name, spelled));
    let attributes = attributes.into_iter().map(|(key, text)| (key.to_owned(), text.to_owned())).collect();
    Some(Stock { symbol: Symbol { pins, attributes }, is_exact })
}

fn further_attributes(name: &str, spelled: &str) -> Vec<(&'static str, &'static str)> {
    const SPEED: &str = "Avol=1Meg GBW=10Meg Slew=10Meg";
    const LIMITS: &str = "Ilimit=25m Rail=0 Vos=0";
    const WITH_MARGIN: &str = "Ilimit=25m Rail=0 Vos=0 Phimargin=45";
    const INPUT: &str = "En=0 Enk=0 In=0 Ink=0 Rin=500Meg";
    const WITH_IMPEDANCES: &str = "En=0 Enk=0 In=0 Ink=0 Rin=500Meg Ro=1k Ccm=1p Cdiff=2p";
    let universal = |values: [&'static str; 5]| {
        ["SPICEMODEL", "MODELFILE", "VALUE2", "SPICELINE", "SPICELINE2"].into_iter().zip(values).collect()
    };
    match name {
        "opamp" => vec![("SPICELINE", "Aol=100K"), ("SPICELINE2", "GBW=10Meg")],
        "ne555" => vec![("SPICEMODEL", "NE555.sub"), ("VALUE2", "NE555")],
        // LTspice IV and early releases of XVII spell it so, and choose its level from one library.
        _ if spelled == "UniversalOpamp2" => universal(["level.2", "UniversalOpamps2.sub", SPEED, WITH_MARGIN, INPUT]),
        "universalopamp" | "universalopamp1" => {
            universal(["level1", "UniversalOpAmp1.lib", "Avol=1Meg GBW=10Meg Vos=0", INPUT, ""])
        }
        "universalopamp2" => universal(["level2", "UniversalOpAmp2.lib", SPEED, LIMITS, INPUT]),
        "universalopamp3" | "universalopamp3a" => {
            universal(["level3a", "UniversalOpAmp3a.lib", SPEED, WITH_MARGIN, INPUT])
        }
        "universalopamp3b" => universal(["level3b", "UniversalOpAmp3b.lib", SPEED, WITH_MARGIN, INPUT]),
        "universalopamp4" => universal(["level4", "UniversalOpAmp4.lib", SPEED, WITH_MARGIN, WITH_IMPEDANCES]),
        _ => Vec::new(),
    }
}
