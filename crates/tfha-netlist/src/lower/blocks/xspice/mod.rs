//! ngspice's XSPICE code models: `Aname connections MODEL`.

mod analogue;
mod devices;
mod logic;
mod one_shot;
mod ports;
mod sources;

use analogue::Connections;
use logic::{Cells, Part};
use ports::{
    ANALOGUE, ANALOGUES, BRANCH, LOGIC, LOGICS, OPTIONAL, OPTIONAL_ANALOGUE, Port, Signal, Slot, TERMINAL, Token,
};

use super::digital::cell::Formula;
use super::equivalent::Equivalent;
use super::given::Given;
use super::reading::{Keys, Reading};
use crate::diagnostic::Outcome;
use crate::elaborate::parts::Lead;
use crate::elaborate::probes::current;
use crate::lower::laplace::rational;
use crate::{Diagnostic, GROUND};

#[derive(Clone, Copy)]
enum Build {
    Analogue(fn(&mut Equivalent, Connections, &Given) -> Outcome),
    Digital(fn(&Part, &mut Equivalent) -> Cells),
    Transfer,
}
use Build::{Analogue, Digital, Transfer};

const IGNORED: &str = "FAMILY LOAD INPUT_LOAD ENABLE_LOAD DATA_LOAD CLK_LOAD SET_LOAD RESET_LOAD JK_LOAD T_LOAD \
                       SR_LOAD FREQ_IN_LOAD DEN_DOMAIN INT_IC";

const fn keys(numbers: &'static str, lists: &'static str, flags: &'static str) -> Keys {
    Keys { numbers, lists, flags, ignored: IGNORED, is_open: false }
}

const VECTOR: Keys = keys("OUT_GAIN OUT_OFFSET", "IN_OFFSET IN_GAIN", "");
const DIVIDE: Keys =
    keys("NUM_OFFSET NUM_GAIN DEN_OFFSET DEN_GAIN DEN_LOWER_LIMIT OUT_GAIN OUT_OFFSET", "", "FRACTION");
const LIMIT: Keys = keys("IN_OFFSET GAIN OUT_LOWER_LIMIT OUT_UPPER_LIMIT LIMIT_RANGE", "", "FRACTION");
const CLIMIT: Keys = keys("IN_OFFSET GAIN UPPER_DELTA LOWER_DELTA LIMIT_RANGE", "", "FRACTION");
const HYST: Keys = keys("IN_LOW IN_HIGH HYST OUT_LOWER_LIMIT OUT_UPPER_LIMIT INPUT_DOMAIN", "", "FRACTION");
const ONE_SHOT: Keys = keys(
    "CLK_TRIG OUT_LOW OUT_HIGH RISE_TIME RISE_DELAY FALL_DELAY FALL_TIME",
    "CNTL_ARRAY PW_ARRAY",
    "POS_EDGE_TRIG RETRIG",
);
const INT: Keys = keys("IN_OFFSET GAIN OUT_LOWER_LIMIT OUT_UPPER_LIMIT LIMIT_RANGE OUT_IC", "", "");
const D_DT: Keys = keys("OUT_OFFSET GAIN OUT_LOWER_LIMIT OUT_UPPER_LIMIT LIMIT_RANGE", "", "");
const PWL: Keys = keys("INPUT_DOMAIN", "X_ARRAY Y_ARRAY", "FRACTION LIMIT");
const SWITCH: Keys = keys("CNTL_OFF CNTL_ON R_OFF R_ON", "", "LOG LIMIT");
const POTENTIOMETER: Keys = keys("POSITION R LOG_MULTIPLIER", "", "LOG");
const DIODE: Keys = keys("RON ROFF VFWD VREV RREV ILIMIT REVILIMIT EPSILON REVEPSILON", "", "");
const PSWITCH: Keys = keys("CNTL_OFF CNTL_ON R_OFF R_ON R_CNTL_IN", "", "LOG");
const SINE: Keys = keys("OUT_LOW OUT_HIGH", "CNTL_ARRAY FREQ_ARRAY", "");
/// ngspice no longer delays the edges of these two.
const CLOCK: Keys =
    Keys { ignored: "RISE_DELAY FALL_DELAY", ..keys("DUTY_CYCLE INIT_PHASE", "CNTL_ARRAY FREQ_ARRAY", "") };
const PWM: Keys = Keys { numbers: "FREQUENCY INIT_PHASE", lists: "CNTL_ARRAY DC_ARRAY", ..CLOCK };
const ADC: Keys = keys("IN_LOW IN_HIGH RISE_DELAY FALL_DELAY", "", "");
const DAC: Keys = keys("OUT_LOW OUT_HIGH OUT_UNDEF T_RISE T_FALL", "", "");
const GATE: Keys = keys("RISE_DELAY FALL_DELAY", "", "INERTIAL_DELAY");
const FLIP_FLOP: Keys = keys("CLK_DELAY SET_DELAY RESET_DELAY RISE_DELAY FALL_DELAY IC", "", "");
const LATCH: Keys = keys("DATA_DELAY SR_DELAY ENABLE_DELAY SET_DELAY RESET_DELAY RISE_DELAY FALL_DELAY IC", "", "");
const DIVIDER: Keys = keys("DIV_FACTOR HIGH_CYCLES I_COUNT RISE_DELAY FALL_DELAY", "", "");

const THROUGH: &[Slot] = &[ANALOGUE; 2];
const MANY_INPUTS: &[Slot] = &[LOGICS, LOGIC];
/// One or two data inputs, the clock, set, reset and both outputs.
const ONE_DATUM: &[Slot] = &[LOGIC, LOGIC, OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL];
const TWO_DATA: &[Slot] = &[LOGIC, LOGIC, LOGIC, OPTIONAL, OPTIONAL, OPTIONAL, OPTIONAL];

const MODELS: &[(&str, &[Slot], Keys, Build)] = &[
    ("GAIN", THROUGH, keys("IN_OFFSET GAIN OUT_OFFSET", "", ""), Analogue(analogue::gain)),
    ("SUMMER", &[ANALOGUES, ANALOGUE], VECTOR, Analogue(analogue::summer)),
    ("MULT", &[ANALOGUES, ANALOGUE], VECTOR, Analogue(analogue::multiplier)),
    ("DIVIDE", &[ANALOGUE; 3], DIVIDE, Analogue(analogue::divider)),
    ("LIMIT", THROUGH, LIMIT, Analogue(analogue::limiter)),
    ("CLIMIT", &[ANALOGUE; 4], CLIMIT, Analogue(analogue::controlled_limiter)),
    ("HYST", THROUGH, HYST, Analogue(analogue::hysteresis)),
    ("ONESHOT", &[ANALOGUE, OPTIONAL_ANALOGUE, OPTIONAL_ANALOGUE, ANALOGUE], ONE_SHOT, Analogue(one_shot::build)),
    ("INT", THROUGH, INT, Analogue(analogue::integrator)),
    ("D_DT", THROUGH, D_DT, Analogue(analogue::differentiator)),
    ("PWL", THROUGH, PWL, Analogue(analogue::piecewise_linear)),
    ("S_XFER", THROUGH, keys("IN_OFFSET GAIN DENORMALIZED_FREQ", "NUM_COEFF DEN_COEFF", ""), Transfer),
    ("ASWITCH", &[ANALOGUE, BRANCH], SWITCH, Analogue(devices::switch)),
    ("PSWITCH", &[BRANCH; 2], PSWITCH, Analogue(devices::smooth_switch)),
    ("POTENTIOMETER", &[TERMINAL; 3], POTENTIOMETER, Analogue(devices::potentiometer)),
    ("SIDIODE", &[BRANCH], DIODE, Analogue(devices::diode)),
    ("SINE", THROUGH, SINE, Analogue(sources::sine)),
    (
        "D_OSC",
        &[ANALOGUE, LOGIC],
        CLOCK,
        Digital(|part, own| part.source(sources::clock(own, part.ports, part.given)?)),
    ),
    (
        "D_PWM",
        &[ANALOGUE, LOGIC],
        PWM,
        Digital(|part, own| part.source(sources::modulator(own, part.ports, part.given)?)),
    ),
    ("ADC_BRIDGE", &[ANALOGUES, LOGICS], ADC, Digital(|part, circuit| part.to_digital(circuit))),
    ("DAC_BRIDGE", &[LOGICS, ANALOGUES], DAC, Digital(|part, _| part.to_analogue())),
    ("D_BUFFER", &[LOGIC; 2], GATE, Digital(|part, _| part.gate(Formula::All, false))),
    ("D_INVERTER", &[LOGIC; 2], GATE, Digital(|part, _| part.gate(Formula::All, true))),
    ("D_AND", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::All, false))),
    ("D_NAND", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::All, true))),
    ("D_OR", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::Any, false))),
    ("D_NOR", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::Any, true))),
    ("D_XOR", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::Parity, false))),
    ("D_XNOR", MANY_INPUTS, GATE, Digital(|part, _| part.gate(Formula::Parity, true))),
    ("D_TRISTATE", &[LOGIC; 3], keys("DELAY", "", "INERTIAL_DELAY"), Digital(|part, _| part.tristate())),
    (
        "D_OPEN_C",
        &[LOGIC; 2],
        Keys { numbers: "OPEN_DELAY FALL_DELAY", ..GATE },
        Digital(|part, _| part.open_collector()),
    ),
    ("D_PULLUP", &[LOGIC], keys("", "", ""), Digital(|part, _| part.pull(true))),
    ("D_PULLDOWN", &[LOGIC], keys("", "", ""), Digital(|part, _| part.pull(false))),
    ("D_DFF", ONE_DATUM, FLIP_FLOP, Digital(|part, _| part.data_register(false))),
    ("D_TFF", ONE_DATUM, FLIP_FLOP, Digital(|part, _| part.toggle_flip_flop())),
    ("D_JKFF", TWO_DATA, FLIP_FLOP, Digital(|part, _| part.jk_flip_flop())),
    ("D_SRFF", TWO_DATA, FLIP_FLOP, Digital(|part, _| part.set_reset_register(false))),
    ("D_DLATCH", ONE_DATUM, LATCH, Digital(|part, _| part.data_register(true))),
    ("D_SRLATCH", TWO_DATA, LATCH, Digital(|part, _| part.set_reset_register(true))),
    ("D_FDIV", &[LOGIC; 2], DIVIDER, Digital(|part, _| part.divider())),
];

fn connect(reading: &mut Reading, tokens: Vec<Token>, slots: &[Slot]) -> Outcome<Vec<Vec<Port>>> {
    let written = ports::parse(tokens, slots)?;
    let on_nodes = written.iter().flatten().filter(|port| port.signal != Signal::Source);
    let names: Vec<_> = on_nodes.flat_map(|port| port.names.clone()).collect();
    let mut nodes = reading.connect(&names)?.into_iter();
    let mut port = |written: &ports::Written| {
        let mut port =
            Port { signal: written.signal, nodes: [GROUND; 2], source: None, is_inverted: written.is_inverted };
        if written.signal == Signal::Source {
            port.source = Some(current(reading.cx, reading.card.site, &written.names[0], Lead::Terminal(0))?);
        } else {
            port.nodes.iter_mut().take(written.names.len()).zip(&mut nodes).for_each(|(slot, node)| *slot = node);
        }
        Ok(port)
    };
    written.iter().map(|slot| slot.iter().map(&mut port).collect()).collect()
}

/// The coefficients are in falling powers of s, with s in units of `DENORMALIZED_FREQ` radians a second.
fn transfer(reading: &mut Reading, ports: Connections, given: &Given) -> Outcome {
    let unit = given.positive_or("DENORMALIZED_FREQ", 1.0)?;
    let rising = |key| {
        let scaled =
            given.list(key).into_iter().rev().zip(0..).map(|(own, power)| own / unit.clone().pow(f64::from(power)));
        given.required(key).map(|_| scaled.collect::<Vec<_>>())
    };
    let input = analogue::amplified(&mut reading.circuit(), ports, given);
    let output = rational(reading.cx, reading.card, input, &rising("NUM_COEFF")?, &rising("DEN_COEFF")?)?;
    ports[1][0].drive(&mut reading.circuit(), output)
}

/// Lowers an analogue card at once, and gives the cells of a digital one.
pub fn device(reading: &mut Reading) -> Cells {
    // ngspice needs no space after the `$` of a comment.
    let mut tokens = ports::tokens(reading.card.words.rest.split(" $").next().unwrap_or_default());
    let Some(Token::Name(name)) = tokens.pop() else {
        return Err(Diagnostic::new("expected connections and the name of a model"));
    };
    let (site, kind) = reading.find_model(&name).ok_or_else(|| reading.undefined_model(&name))?;
    let Some(&(_, slots, keys, build)) = MODELS.iter().find(|model| model.0 == kind) else {
        return Err(Diagnostic::new(format!("the XSPICE code model `{}` is not supported", kind.to_lowercase()))
            .help("write its law as a `B` source, or use a model of the part that has none"));
    };
    let (ports, given) = (&connect(reading, tokens, slots)?, &reading.model_at(site, &name, &keys)?);
    match build {
        Analogue(build) => build(&mut reading.circuit(), ports, given).map(|()| Vec::new()),
        Transfer => transfer(reading, ports, given).map(|()| Vec::new()),
        Digital(build) => {
            let interface = reading.automatic_bridges()?;
            build(&Part { ports, given, interface }, &mut reading.circuit())
        }
    }
}
