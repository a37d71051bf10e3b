//! LTspice's `A` devices, `Aname n1 … n8 FUNCTION values`, and its generic op-amps.

mod analogue;
mod gates;
mod opamp;
mod terminals;

use opamp::Lag;
use terminals::Terminals;

use super::equivalent::Equivalent;
use super::given::Given;
use super::reading::{Keys, Reading};
use crate::diagnostic::Outcome;
use crate::elaborate::names::node;
use crate::{Diagnostic, Dialect, NodeId};

const IGNORED: &str = "TRIPDT TRIPDV EN ENK IN INK INCM INCMK NOISELESS";

const fn keys(numbers: &'static str) -> Keys {
    Keys { ignored: IGNORED, ..Keys::numbers(numbers) }
}

const LOGIC: Keys = keys("VHIGH VLOW REF VT VH TD TRISE TFALL TAU ROUT RHIGH RLOW COUT IC");
const COUNTER: Keys = keys("VHIGH VLOW REF TRISE TFALL TAU ROUT RHIGH RLOW COUT CYCLES DUTY");
const OTA: Keys =
    Keys { flags: "LINEAR ASYM", ..keys("G REF IOUT ISRC ISOURCE ISINK VHIGH VLOW RCLAMP EPSILON ROUT COUT") };
const OPAMP: Keys = keys("AVOL GBW SLEW ILIMIT RAIL VOS RIN PHIMARGIN");

type Build = fn(&mut Equivalent, &Terminals, &Given) -> Outcome;

const FUNCTIONS: &[(&str, Keys, Build)] = &[
    ("BUF", LOGIC, gates::buffer),
    ("AND", LOGIC, gates::and),
    ("OR", LOGIC, gates::or),
    ("XOR", LOGIC, gates::xor),
    ("SCHMITT", LOGIC, gates::schmitt),
    ("SRFLOP", LOGIC, gates::set_reset),
    ("DFLOP", LOGIC, gates::flip_flop),
    ("COUNTER", COUNTER, gates::counter),
    ("OTA", OTA, analogue::ota),
    ("VARISTOR", Keys { lists: "TABLE", ..keys("RCLAMP") }, analogue::varistor),
    ("SAMPLEHOLD", keys("REF TD VHIGH VLOW RCLAMP ROUT COUT"), analogue::sample_and_hold),
    ("PHASEDET", keys("REF TD IOUT VHIGH VLOW RCLAMP ROUT COUT"), analogue::phase_detector),
    ("MODULATOR", keys("MARK SPACE ROUT"), analogue::modulator),
];

pub fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|function| function.0)
}

/// Lowers a card whose function is `kind`. `model` is the name of a `.model` of that kind, if the card has one.
pub fn device(reading: &mut Reading, kind: &str, model: Option<&str>) -> Outcome {
    let (_, keys, build) =
        FUNCTIONS.iter().find(|function| function.0 == kind).ok_or_else(|| reading.undefined_model(kind))?;
    let names: Vec<_> = (0..8).map_while(|_| reading.card.words.name()).collect();
    reading.card.words.name();
    let nodes = reading.connect(&names)?;
    // An ammeter must not make a terminal look used.
    let outer: Vec<_> = names.iter().map(|name| node(reading.cx, reading.card.site, name)).collect::<Outcome<_>>()?;
    let used = std::array::from_fn(|index| (outer[index] != outer[7]).then_some(nodes[index]));
    let terminals = Terminals { used, common: nodes[7] };
    let defaults = match model.and_then(|name| Some((reading.find_model(name)?.0, name))) {
        Some((site, name)) => reading.model_at(site, name, keys)?,
        None => Default::default(),
    };
    let given = reading.own_values(keys, &defaults)?;
    build(&mut reading.circuit(), &terminals, &given)
}

/// One of the subcircuits behind the symbols `opamp` and `UniversalOpamp2`.
#[derive(Clone, Copy)]
pub enum Opamp {
    Ideal,
    Unlimited,
    Universal(Lag),
}

impl Opamp {
    pub fn named(name: &str) -> Option<Self> {
        if name == "OPAMP" {
            return Some(Self::Ideal);
        }
        match name.strip_prefix("LEVEL")?.trim_start_matches('.') {
            "1" => Some(Self::Unlimited),
            "2" => Some(Self::Universal(Lag::None)),
            "3A" | "4" => Some(Self::Universal(Lag::Pole)),
            "3B" => Some(Self::Universal(Lag::Delay)),
            _ => None,
        }
    }

    pub fn pins(self) -> usize {
        if matches!(self, Self::Ideal) { 3 } else { 5 }
    }

    pub fn lower(self, reading: &mut Reading, nodes: &[NodeId]) -> Outcome {
        let keys = if matches!(self, Self::Ideal) { keys("AOL GBW") } else { OPAMP };
        let given = reading.own_values(&keys, &Given::default())?;
        if given.get("GBW").is_none() && reading.card.site.origin.dialect != Dialect::Ltspice {
            let message = "this subcircuit is not defined: LTspice's generic op-amp stands in, with its order of pins";
            reading.cx.warn(reading.card.site.place, message);
        }
        let circuit = &mut reading.circuit();
        match (self, nodes.try_into(), nodes.try_into()) {
            (Self::Ideal, Ok(nodes), _) => opamp::ideal(circuit, nodes, &given),
            (Self::Unlimited, _, Ok(nodes)) => opamp::unlimited(circuit, nodes, &given),
            (Self::Universal(lag), _, Ok(nodes)) => opamp::universal(circuit, nodes, lag, &given),
            _ => Err(Diagnostic::new(format!("expected {} nodes", self.pins()))),
        }
    }
}
