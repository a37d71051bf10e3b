//! PSpice's digital primitives, `Uname KIND(sizes) supply ground pins timing io`, its `O` and `N` converters, and its
//! digital power supplies.

mod boolean;
mod families;
mod io;
mod logic_expressions;
mod pin_delays;
mod primitives;
mod states;
mod stimulus;

use std::rc::Rc;

use primitives::{Primitive, Timing};
use stimulus::Stimulus;

use super::digital::cell::{Behaviour, Delay, Formula, Gate, Pin, Strength};
use super::digital::interface::{Interface, Stage};
use super::digital::supplies::{CD4000_RAILS, DEFAULT_RAILS, DEFAULT_VOLTS};
use super::given::Given;
use super::level::Level;
use super::reading::{Keys, MAX_PINS, Reading};
use crate::diagnostic::Outcome;
use crate::elaborate::names::node;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, NodeId};

type Cells = Outcome<Vec<Behaviour>>;

const TIMING_MODELS: [&str; 5] = ["UGATE", "UTGATE", "UEFF", "UGFF", "UDLY"];
/// The stock timing models that have no delay.
const ZERO_DELAY: [&str; 4] = ["D0_GATE", "D0_TGATE", "D0_EFF", "D0_GFF"];

/// The kind of a primitive, and the words in the parentheses after it.
fn heading(words: &mut Cursor) -> (String, Vec<String>) {
    words.at_end();
    let kind = words.identifier().unwrap_or_default();
    let Some((inside, rest)) = words.symbol('(').then(|| words.rest.split_once(')')).flatten() else {
        return (kind, Vec::new());
    };
    words.rest = rest;
    (kind, Cursor::new(inside).names())
}

/// Reads the supply, the ground and `count` pins. Gives the rails, ground first, and the pins' nodes.
fn connect(reading: &mut Reading, count: usize) -> Outcome<([NodeId; 2], Vec<NodeId>)> {
    let words = &mut reading.card.words;
    let names: Vec<_> = (0..count + 2).map_while(|_| words.name()).collect();
    match reading.connect(&names)?.split_first_chunk() {
        Some((&[supply, ground], pins)) if pins.len() == count => Ok(([ground, supply], pins.to_vec())),
        _ => Err(Diagnostic::new(format!("expected a supply, a ground and {count} pins"))),
    }
}

fn model_name(reading: &mut Reading, what: &str) -> Outcome<String> {
    let words = &mut reading.card.words;
    let name = if { *words }.key().is_some() { None } else { words.name() };
    name.ok_or_else(|| Diagnostic::new(format!("expected the name of {what}: are pins missing?")))
}

fn pin(node: NodeId, interface: &Rc<Interface>) -> Pin {
    Pin { node, is_inverted: false, interface: Rc::clone(interface) }
}

fn driver(value: Formula, strength: Strength, output: Pin) -> Behaviour {
    Behaviour::Gate(Gate { value, strength, delay: Delay::None, output })
}

fn timing_model(reading: &mut Reading) -> Outcome<Rc<Given>> {
    let name = model_name(reading, "a timing model")?;
    match io::model(reading, &name, &TIMING_MODELS)? {
        Some(given) => Ok(given),
        None if ZERO_DELAY.contains(&name.as_str()) => Ok(Rc::default()),
        None if { reading.card.words }.names().is_empty() => {
            Err(Diagnostic::new("expected the name of an I/O model: are pins missing?"))
        }
        None => Err(reading.undefined_model(&name)),
    }
}

/// Reads the I/O model and the options after it. Gives the pins on `nodes`, and the corner of the delays.
fn pins(reading: &mut Reading, rails: [NodeId; 2], nodes: Vec<NodeId>) -> Outcome<(Vec<Pin>, usize)> {
    let io = model_name(reading, "an I/O model")?;
    let options = reading.own_values(&Keys::numbers("MNTYMXDLY IO_LEVEL"), &Given::default())?;
    let interface = io::interface(reading, &io, rails, options.count("IO_LEVEL", 0, 4)?.unwrap_or(0).max(1))?;
    let corner = match options.count("MNTYMXDLY", 0, 4)? {
        Some(1) => 0,
        Some(3) => 2,
        _ => 1,
    };
    Ok((nodes.into_iter().map(|node| pin(node, &interface)).collect(), corner))
}

fn logic(reading: &mut Reading, primitive: Primitive) -> Cells {
    let (rails, nodes) = connect(reading, primitive.pins())?;
    let given = timing_model(reading)?;
    let (pins, corner) = pins(reading, rails, nodes)?;
    Ok(primitive.cells(&pins, &Timing { given: &given, corner }))
}

fn stimulus(reading: &mut Reading, width: usize, format: &str) -> Cells {
    let digits = format.chars().map(|digit| digit.to_digit(10).filter(|bits| matches!(bits, 1 | 3 | 4)));
    let format = digits.collect::<Option<Vec<_>>>().filter(|format| format.iter().sum::<u32>() as usize == width);
    let format = format.ok_or_else(|| Diagnostic::new("expected a format of 1, 3 and 4 that adds up to the width"))?;
    let (rails, nodes) = connect(reading, width)?;
    let io = model_name(reading, "an I/O model")?;
    let (interface, stimulus) = (io::interface(reading, &io, rails, 1)?, Stimulus::read(reading, &format)?);
    let output = |(index, node)| {
        let level = Level::known(stimulus.output(&mut reading.circuit(), index));
        driver(Formula::Level(level), Strength::Strong, pin(node, &interface))
    };
    Ok(nodes.into_iter().enumerate().map(output).collect())
}

fn pull(reading: &mut Reading, count: usize, is_up: bool) -> Cells {
    let (rails, nodes) = connect(reading, count)?;
    let io = model_name(reading, "an I/O model")?;
    let interface = io::resistor(reading, &io, rails)?;
    Ok(nodes.into_iter().map(|node| driver(is_up.into(), Strength::Weak, pin(node, &interface))).collect())
}

pub fn primitive(reading: &mut Reading) -> Cells {
    let (kind, arguments) = heading(&mut reading.card.words);
    let size = |word: &String| word.parse().ok().filter(|size| (1..=MAX_PINS).contains(size));
    let sizes: Vec<usize> = arguments.iter().map_while(size).collect();
    let count = |word: &String| word.parse().ok().filter(|&count| count <= MAX_PINS);
    match (kind.as_str(), arguments.iter().map(count).collect::<Option<Vec<usize>>>().as_deref()) {
        ("LOGICEXP", Some(&[inputs, outputs @ 1..=MAX_PINS])) => {
            return logic_expressions::read(reading, inputs, outputs);
        }
        ("PINDLY", Some(&[paths @ 1..=MAX_PINS, enables, references])) => {
            return pin_delays::read(reading, paths, enables + references);
        }
        _ => {}
    }
    match (kind.as_str(), &sizes[..], Primitive::named(&kind, &sizes)) {
        (.., Some(primitive)) if sizes.len() == arguments.len() => logic(reading, primitive),
        ("STIM", &[width, ..], _) if arguments.len() == 2 => stimulus(reading, width, &arguments[1]),
        ("PULLUP" | "PULLDN", &[count], _) => pull(reading, count, kind == "PULLUP"),
        // It only reports violations of timing.
        ("CONSTRAINT", ..) => Ok(Vec::new()),
        _ => Err(Diagnostic::new(format!("the digital primitive `{kind}` is not supported, or not with these sizes"))
            .help("gates, flip-flops, latches, `LOGICEXP`, `PINDLY`, `DLYLINE`, `STIM` and pull-ups are")),
    }
}

fn global_rails(reading: &mut Reading, names: [&str; 2]) -> Outcome<[NodeId; 2]> {
    let [ground, supply] = names.map(|name| node(reading.cx, reading.card.site, name));
    Ok([ground?, supply?])
}

/// `Oname input reference model DGTLNET=net io`, or `Nname output low high model DGTLNET=net io`.
pub fn converter(reading: &mut Reading) -> Cells {
    let words = &mut reading.card.words;
    let mut names = words.names();
    let (Some(model), Some(_), Some(net), Some(io)) =
        (names.pop(), words.keyword(&["DGTLNET"]), words.name(), words.name())
    else {
        return Err(Diagnostic::new("expected nodes, a model, `DGTLNET=` with a node, and an I/O model"));
    };
    names.push(net);
    let (nodes, rails) = (reading.connect(&names)?, global_rails(reading, DEFAULT_RAILS)?);
    let (interface, is_input) = (io::interface(reading, &io, rails, 1)?, reading.card.letter == 'O');
    let given = io::model(reading, &model, &[if is_input { "DOUTPUT" } else { "DINPUT" }])?;
    let given = given.ok_or_else(|| reading.undefined_model(&model))?;
    Ok(vec![match nodes[..] {
        [input, reference, net] if is_input => {
            let bit = states::receiver(&given, reference)?.read(&mut reading.circuit(), input);
            driver(Formula::Level(Level::known(bit)), Strength::Strong, pin(net, &interface))
        }
        [output, low, high, net] if !is_input => {
            let stage = Stage::Divider(states::divider(&given, [low, high])?);
            Behaviour::Converter(Formula::Pin(pin(net, &interface)), stage, output)
        }
        _ => return Err(Diagnostic::new(format!("expected {} nodes before the model", if is_input { 2 } else { 3 }))),
    }])
}

/// The global ground and supply of the stock power supply of this name.
pub fn supply_named(name: &str) -> Option<[&'static str; 2]> {
    [("DIGIFPWR", DEFAULT_RAILS), ("CD4000_PWR", CD4000_RAILS)].into_iter().find(|own| own.0 == name).map(|own| own.1)
}

/// `nodes` are the analogue ground and then, in place of the `globals`, the supply and the ground.
pub fn supply(reading: &mut Reading, nodes: &[NodeId], globals: [&str; 2]) -> Outcome {
    let (earth, [ground, supply]) = match *nodes {
        [earth] => (earth, global_rails(reading, globals)?),
        [earth, supply, ground] => (earth, [ground, supply]),
        _ => return Err(Diagnostic::new("expected 1 or 3 nodes")),
    };
    let given = reading.own_values(&Keys::numbers("VOLTAGE REFERENCE"), &Given::default())?;
    let mut circuit = reading.circuit();
    circuit.source([supply, ground], given.or("VOLTAGE", DEFAULT_VOLTS));
    if ground != earth {
        circuit.source([ground, earth], given.or("REFERENCE", 0.0));
    }
    Ok(())
}
