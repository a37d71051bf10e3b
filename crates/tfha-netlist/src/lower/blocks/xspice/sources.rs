//! XSPICE's controlled oscillators and its pulse-width modulator.

use std::f64::consts::{PI, TAU};

use super::analogue::{Connections, Lines};
use super::ports::Signal;
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, voltage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::logic::{Bit, wire};
use crate::lower::blocks::oscillator::start;
use crate::lower::blocks::shared::Tuning;
use crate::{Diagnostic, Expr, Function, GROUND, Kind, Waveform};

/// The least and the most duty of the modulator.
const DUTY_RANGE: [f64; 2] = [0.01, 0.99];
/// The share of its period in which its sawtooth flies back.
const FLYBACK: f64 = 1e-6;

/// Starts the oscillator that the first port controls, and gives its cosine and sine.
fn oscillator(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome<[Expr; 2]> {
    if ports[0][0].signal != Signal::Voltage {
        return Err(Diagnostic::new("an oscillator that a current controls is not supported"));
    }
    let lines = Lines::new(given, "CNTL_ARRAY", "FREQ_ARRAY")?;
    let frequencies = given.list("FREQ_ARRAY");
    let (is_linear, typical) = (frequencies.len() == 2, Expr::sum(frequencies));
    let tuning = Tuning { hertz: Box::new(move |control| lines.sharp(&control)), is_linear, typical };
    Ok(start(circuit, ports[0][0].nodes, tuning))
}

pub fn sine(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let ([_, sine], low, high) =
        (oscillator(circuit, ports, given)?, given.or("OUT_LOW", -1.0), given.or("OUT_HIGH", 1.0));
    ports[1][0].drive(circuit, (high.clone() + low.clone() + (high - low) * sine) / 2.0)
}

/// A cycle starts low, and its last `DUTY_CYCLE` is high.
pub fn clock(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome<Bit> {
    let ([cosine, sine], duty) = (oscillator(circuit, ports, given)?, given.or("DUTY_CYCLE", 0.5));
    let lead = (duty.clone() / 2.0 + given.or("INIT_PHASE", 0.0) / 360.0) * TAU;
    let centred = cosine * lead.clone().apply(Function::Cos) - sine * lead.apply(Function::Sin);
    Ok(wire(circuit, Bit::above(centred, (duty * PI).apply(Function::Cos))))
}

/// The control is compared with a sawtooth, so each cycle starts low.
pub fn modulator(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome<Bit> {
    let duty = Lines::new(given, "CNTL_ARRAY", "DC_ARRAY")?.sharp(&ports[0][0].sense(circuit));
    let (node, period) = (circuit.node("SAWTOOTH"), Expr::from(1.0) / given.positive_or("FREQUENCY", 1e6)?);
    let delay = given.get("INIT_PHASE").map_or(0.0.into(), |degrees| (Expr::from(360.0) - degrees) / 360.0);
    let shares = [("TD", delay), ("TR", (1.0 - 2.0 * FLYBACK).into()), ("TF", FLYBACK.into())];
    let times = shares.into_iter().chain([("PW", 0.0.into()), ("PER", 1.0.into())]);
    let values = times.map(|(key, share): (_, Expr)| (key, share * period.clone()));
    let values = values.chain([("V1", 1.0.into()), ("V2", 0.0.into())]).map(|(key, value)| (key.to_owned(), value));
    circuit.add(Kind::VoltageSource(Waveform::Pulse), [node, GROUND], values.collect());
    Ok(wire(circuit, Bit::above(duty.max(DUTY_RANGE[0]).min(DUTY_RANGE[1]), voltage(node))))
}
