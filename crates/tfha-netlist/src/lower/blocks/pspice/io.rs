//! I/O models, which name the subcircuits that PSpice puts between a digital pin and an analogue net.
//!
//! Of such a subcircuit only the `O` or `N` device is taken. One that is absent, or that has more between that device
//! and its ports, is replaced by the family that its name stands for.

use std::rc::Rc;

use super::families::Family;
use super::states;
use crate::diagnostic::Outcome;
use crate::elaborate::names::owner;
use crate::elaborate::scope::Site;
use crate::lower::blocks::digital::interface::{Divider, Interface, OFF_OHMS, Stage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::reading::{Keys, Reading};
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Dialect, NodeId};

pub const ANY_KEYS: Keys = Keys { is_open: true, ..Keys::numbers("") };
/// An output whose resistance is this or more counts as off.
const OFF_FROM_OHMS: f64 = 20e3;

/// The values of a model, if there is one of this name. It must be of one of the `kinds`.
pub fn model(reading: &mut Reading, name: &str, kinds: &[&str]) -> Outcome<Option<Rc<Given>>> {
    let Some((site, kind)) = reading.find_model(name) else { return Ok(None) };
    if !kinds.contains(&kind.as_str()) {
        let needed = kinds.join(" or ");
        return Err(Diagnostic::new(format!("model `{name}` is of kind {kind}, and this element needs {needed}")));
    }
    reading.model_at(site, name, &ANY_KEYS).map(Some)
}

/// The model of the device in an interface whose name starts with `letter`, if its nodes are the ports of these numbers.
fn converter(reading: &mut Reading, subcircuit: &str, letter: char, ports: &[usize]) -> Outcome<Option<Rc<Given>>> {
    let user = reading.card.site;
    let instance = owner(reading.cx, user, |_, instance| instance.subcircuit(subcircuit).is_some());
    let Some(id) = instance.and_then(|instance| reading.cx.scopes[instance].subcircuit(subcircuit)) else {
        return Ok(None);
    };
    let definition = &reading.cx.deck.definitions[id];
    let header = Cursor::new(&definition.header.text).names();
    let mut cards = definition.cards.iter().map(|card| Cursor::new(&card.text).names());
    let is_on_ports = |names: &Vec<String>| {
        names.len() == ports.len() + 2
            && names[0].starts_with(letter)
            && ports.iter().zip(&names[1..]).all(|(port, name)| header.get(port + 2) == Some(name))
    };
    let Some(name) = cards.find(is_on_ports).and_then(|mut names| names.pop()) else { return Ok(None) };
    match definition.models.get(&name) {
        Some(local) => {
            let site = Site { place: &local.chosen, ..user };
            reading.model_at(site, &format!("{subcircuit}:{name}"), &ANY_KEYS).map(Some)
        }
        None => model(reading, &name, &["DINPUT", "DOUTPUT"]),
    }
}

fn family(reading: &mut Reading, subcircuit: &str) -> Family {
    Family::named(subcircuit).unwrap_or_else(|| {
        let message = format!("the interface `{subcircuit}` is missing or is not a plain one: TTL levels stand in");
        reading.cx.warn(reading.card.site.place, message);
        Family::DEFAULT
    })
}

/// The interface of the I/O model `name`, between ground and supply `rails`. `level` is from 1 to 4.
pub fn interface(reading: &mut Reading, name: &str, rails: [NodeId; 2], level: u32) -> Outcome<Rc<Interface>> {
    if reading.card.site.origin.is_surely(Dialect::Ngspice) {
        return reading.automatic_bridges();
    }
    let io = model(reading, name, &["UIO"])?;
    if io.is_none() && Family::named(name).is_none() {
        return Err(reading.undefined_model(name));
    }
    let [input, output] = ["ATOD", "DTOA"].map(|stem| match &io {
        Some(io) => io.word(&format!("{stem}{level}")).map_or(format!("{stem}DEFAULT"), str::to_owned),
        None => name.to_owned(),
    });
    let receiver = match converter(reading, &input, 'O', &[0, 3])? {
        Some(given) => states::receiver(&given, rails[0])?,
        None => family(reading, &input).receiver(rails),
    };
    let divider = match converter(reading, &output, 'N', &[1, 3, 2])? {
        Some(given) => states::divider(&given, rails)?,
        None => family(reading, &output).divider(rails),
    };
    let is_open_collector = io.and_then(|io| io.nominal("DRVH")).is_some_and(|ohms| ohms >= OFF_FROM_OHMS)
        || Family::named(&output).is_some_and(|family| family.is_open_collector);
    let pull_up = Family::named(&input).and_then(|family| Some((rails[1], family.pull_up()?)));
    Ok(Rc::new(Interface { receiver, pull_up, stage: Stage::Divider(divider), is_open_collector }))
}

/// That of a pull-up or a pull-down, which is the I/O model's own resistance to a rail.
pub fn resistor(reading: &mut Reading, name: &str, rails: [NodeId; 2]) -> Outcome<Rc<Interface>> {
    let io = model(reading, name, &["UIO"])?.ok_or_else(|| reading.undefined_model(name))?;
    let (low, high) = (io.positive_or("DRVL", 50.0)?, io.positive_or("DRVH", 50.0)?);
    let stage = Stage::Divider(Divider { rails, low: [low, OFF_OHMS.into()], high: [OFF_OHMS.into(), high] });
    Ok(Rc::new(Interface { receiver: Family::DEFAULT.receiver(rails), pull_up: None, stage, is_open_collector: false }))
}
