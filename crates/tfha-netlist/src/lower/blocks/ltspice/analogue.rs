//! LTspice's OTA, varistor, sample-and-hold, phase detector and modulator.

use super::terminals::{COMPLEMENT, OUTPUT, Terminals};
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, across, voltage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::logic::{Bit, Memory, Overrides, wire};
use crate::lower::blocks::oscillator;
use crate::lower::blocks::shapes::{ramp, saturated};
use crate::lower::blocks::shared::Tuning;
use crate::lower::blocks::timing::{Times, inertial};
use crate::{Diagnostic, Expr, Function, NodeId};

/// A limit past this many volts is how a model says that there is none.
const UNLIMITED: f64 = 1e30;
/// The time constant with which a sampler follows its input.
const TRACKING: f64 = 1e-11;
/// The time constant with which it forgets, so that one that is never clocked rests at zero.
const DROOP: f64 = 1e4;

/// The defaults of an output's limits, and of the resistance that holds it to them.
struct Clamp {
    low: f64,
    high: f64,
    ohms: f64,
}

impl Clamp {
    /// The current that it draws from the output.
    fn current(&self, port: [NodeId; 2], given: &Given) -> Outcome<Expr> {
        let limits = [("VLOW", self.low), ("VHIGH", self.high)];
        let [low, high] = limits.map(|(key, default)| given.nominal(key).unwrap_or(default));
        if low > high {
            return Err(Diagnostic::new(format!("`VLOW`, {low} V, is above `VHIGH`, {high} V")));
        }
        let (width, mut excess) = (given.positive("EPSILON")?, Expr::from(0.0));
        if high < UNLIMITED {
            excess = excess + ramp(across(port) - given.or("VHIGH", high), width.as_ref());
        }
        if low > -UNLIMITED {
            excess = excess - ramp(given.or("VLOW", low) - across(port), width.as_ref());
        }
        Ok(excess / given.positive_or("RCLAMP", self.ohms)?)
    }
}

fn shunts(circuit: &mut Equivalent, port: [NodeId; 2], given: &Given) -> Outcome {
    given.positive("ROUT")?.into_iter().for_each(|ohms| circuit.resistor(port, ohms));
    given.positive("COUT")?.into_iter().for_each(|farads| circuit.capacitor(port, farads));
    Ok(())
}

/// An OTA's output current, given what it would be with no limit.
fn limited_current(free: Expr, given: &Given) -> Outcome<Expr> {
    if given.flag("LINEAR") == Some(true) {
        return Ok(free);
    }
    let key = ["ISRC", "ISOURCE"].into_iter().find(|key| given.get(key).is_some()).unwrap_or("IOUT");
    let (source, sink) = (given.or(key, 10e-6), given.get("ISINK"));
    let most = given.nominal(key).unwrap_or(10e-6);
    let least = given.nominal("ISINK").unwrap_or(-most);
    // A limit of zero passes nothing.
    let within = |value: Expr, limit: Expr, size: f64| if size == 0.0 { 0.0.into() } else { saturated(value, &limit) };
    for (key, _) in [(key, most), ("ISINK", least)].into_iter().filter(|limit| limit.1 == 0.0) {
        given.fixed(key);
    }
    Ok(match sink {
        None => within(free, source, most),
        Some(sink) if given.flag("ASYM") == Some(true) => {
            let sourced = free.clone().max(0.0);
            within(sourced.clone(), source, most) + within(free - sourced, sink, least)
        }
        Some(sink) => (source.clone() + sink.clone()) / 2.0 + within(free, (source - sink) / 2.0, most - least),
    })
}

pub fn ota(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    if terminals.port(5).or(terminals.port(6)).is_some() {
        return Err(Diagnostic::new("an OTA with rails on its terminals 5 and 6 is not supported")
            .help("tie them to terminal 8, and give `Vhigh` and `Vlow`"));
    }
    // Many are there only for their noise.
    let Some(port) = terminals.port(OUTPUT) else { return Ok(()) };
    let mut free = (terminals.difference(2, 1) + given.or("REF", 0.0)) * given.or("G", 1.0);
    if terminals.port(3).or(terminals.port(4)).is_some() {
        free = free * terminals.difference(3, 4);
    }
    let clamped = Clamp { low: 0.0, high: 2.0, ohms: 1.0 }.current(port, given)?;
    let leak = across(port) * circuit.netlist.settings.gmin;
    circuit.current(port, clamped + leak - limited_current(free, given)?);
    shunts(circuit, port, given)
}

pub fn varistor(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let Some(port) = terminals.port(OUTPUT) else { return Ok(()) };
    let table = given.quantities("TABLE");
    let points = table.chunks_exact(2);
    if !points.remainder().is_empty() || !points.clone().is_sorted_by_key(|point| point[0].1) {
        return Err(Diagnostic::new("expected pairs of values in `table`, with rising inputs"));
    }
    let breakdown = match table {
        [] => terminals.difference(1, 2).apply(Function::Abs),
        _ => {
            let points = points.map(|point| (point[0].0.clone(), point[1].0.clone())).collect();
            Expr::Table(Box::new(terminals.difference(2, 1)), points)
        }
    };
    let excess = (across(port) - breakdown.clone()).max(0.0) + (across(port) + breakdown).min(0.0);
    let leak = across(port) * circuit.netlist.settings.gmin;
    circuit.current(port, excess / given.positive_or("RCLAMP", 1.0)? + leak);
    Ok(())
}

/// A logic input of one of these parts, whose threshold does not follow the output's limits.
fn command(circuit: &mut Equivalent, terminals: &Terminals, given: &Given, terminal: usize) -> Outcome<Option<Bit>> {
    let Some(volts) = terminals.volts(terminal) else { return Ok(None) };
    let bit = Bit::above(volts, given.or("REF", 0.5));
    Ok(Some(match given.positive("TD")? {
        Some(delay) => inertial(circuit, bit, &Times::both(delay)),
        None => wire(circuit, bit),
    }))
}

fn track(circuit: &mut Equivalent, input: Expr, is_open: &Bit) -> Expr {
    let node = circuit.node("HELD");
    let drive = is_open.select(input - voltage(node), voltage(node) * (-TRACKING / DROOP));
    circuit.integrate(node, TRACKING.into(), drive);
    voltage(node)
}

pub fn sample_and_hold(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let Some(port) = terminals.port(OUTPUT) else { return Ok(()) };
    let input = terminals.difference(1, 2);
    let held = match (command(circuit, terminals, given, 3)?, command(circuit, terminals, given, 4)?) {
        (Some(clock), None) => {
            let master = track(circuit, input, &!clock.clone());
            track(circuit, master, &clock)
        }
        (None, Some(is_open)) => track(circuit, input, &is_open),
        _ => return Err(Diagnostic::new("expected a clock on terminal 3 or a track command on terminal 4, not both")),
    };
    let clamped = Clamp { low: -10.0, high: 10.0, ohms: 1.0 }.current(port, given)?;
    circuit.current(port, (across(port) - held) / given.positive_or("ROUT", 1e3)? + clamped);
    given.positive("COUT")?.into_iter().for_each(|farads| circuit.capacitor(port, farads));
    Ok(())
}

/// A phase-frequency detector and its charge pump: two flip-flops that clear each other when both are set.
pub fn phase_detector(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let Some(port) = terminals.port(OUTPUT) else { return Ok(()) };
    let (up, down) = (Memory::new(circuit, false), Memory::new(circuit, false));
    let pumped = (up.bit().value() - down.bit().value()) * given.or("IOUT", 100e-6);
    let clear = Overrides::reset(wire(circuit, up.bit() & down.bit()));
    for (memory, terminal) in [(up, 1), (down, 2)] {
        let clock = command(circuit, terminals, given, terminal)?.unwrap_or(false.into());
        memory.clocked(circuit, &clock, true.into(), &clear);
    }
    let clamped = Clamp { low: -10.0, high: 10.0, ohms: 10.0 }.current(port, given)?;
    let leak = across(port) * circuit.netlist.settings.gmin;
    circuit.current(port, clamped + leak - pumped);
    shunts(circuit, port, given)
}

/// An unused frequency input gives the mark, and an unused amplitude input 1 V.
pub fn modulator(circuit: &mut Equivalent, terminals: &Terminals, given: &Given) -> Outcome {
    let (mark, space) = (given.required("MARK")?, given.required("SPACE")?);
    let typical = mark.clone().apply(Function::Abs) + space.clone().apply(Function::Abs);
    let space = if terminals.port(1).is_some() { space } else { mark.clone() };
    let hertz = Box::new(move |control: Expr| space.clone() + (mark.clone() - space.clone()) * control);
    let control = terminals.port(1).unwrap_or([terminals.common; 2]);
    let waves = oscillator::start(circuit, control, Tuning { hertz, is_linear: true, typical });
    let (amplitude, ohms) = (terminals.volts(2).unwrap_or(1.0.into()), given.positive_or("ROUT", 1.0)?);
    for (terminal, wave) in [COMPLEMENT, OUTPUT].into_iter().zip(waves) {
        if let Some(port) = terminals.port(terminal) {
            circuit.current(port, (across(port) - amplitude.clone() * wave) / ohms.clone());
        }
    }
    Ok(())
}
