//! XSPICE's `oneshot`: a pulse for each edge of a clock, whose width a control sets at that edge.

use super::analogue::{Connections, Lines};
use crate::Expr;
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, voltage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::logic::{Bit, Memory, Overrides, wire};
use crate::lower::blocks::timing::{SHORTEST, Times, inertial, slew, transport};

/// The default of each edge and each delay.
const NANOSECOND: f64 = 1e-9;
/// The timer is loaded for this share of the widest pulse, which is this many of its time constants.
const LOADING: f64 = 1e-3;
const TIME_CONSTANTS: f64 = 15.0;
/// The share of an edge in which it is rounded off, and the share of the swing below which a pulse has ended.
const ROUNDING: f64 = 1e-3;

/// The width now, and the largest in the table. Without a control, it is that for an input of zero.
fn widths(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome<[Expr; 2]> {
    let Some(widest) = given.list("PW_ARRAY").into_iter().reduce(Expr::max) else {
        return Ok([1e-6.into(), 1e-6.into()]);
    };
    let control = ports[1].first().map_or(0.0.into(), |port| port.sense(circuit));
    Ok([Lines::new(given, "CNTL_ARRAY", "PW_ARRAY")?.sharp(&control).max(0.0), widest])
}

/// A timer follows the wanted length until a trigger, and then runs down to zero.
pub fn build(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let time = |key| match given.get(key) {
        Some(_) => given.positive_or(key, SHORTEST),
        None => Ok(NANOSECOND.into()),
    };
    let (delay, rise, fall) = (time("RISE_DELAY")?, time("RISE_TIME")?, time("FALL_TIME")?);
    let ([width, widest], added) = (widths(circuit, ports, given)?, rise.clone() + time("FALL_DELAY")?);
    let (length, scale) = (width + added.clone(), widest + added);

    let mut is_high = |slot: usize| {
        let input = ports[slot].first().map(|port| port.sense(circuit));
        input.map_or(false.into(), |input| wire(circuit, Bit::above(input, given.or("CLK_TRIG", 0.5))))
    };
    let (clock, clear) = (is_high(0), is_high(2));
    let trigger = if given.flag("POS_EDGE_TRIG") == Some(false) { !clock } else { clock };

    let [loading, running, cleared] = [(); 3].map(|()| Memory::new(circuit, false));
    let (is_loading, is_running) = (loading.bit(), running.bit());
    let (node, pause) = (circuit.node("TIMER"), scale.clone() * LOADING);
    let target = (length - pause.clone()) / scale.clone();
    let following = (target - voltage(node)) * (TIME_CONSTANTS / LOADING);
    circuit.integrate(node, scale, (is_running.clone() & !is_loading.clone()).blend((-1.0).into(), following));
    circuit.leak(node);
    let has_run_down = wire(circuit, Bit::above(0.0.into(), voltage(node))) & !is_loading.clone();
    running.latch(circuit, &Overrides { set: is_loading.clone(), reset: has_run_down | clear.clone() });

    let level = transport(circuit, is_running.clone(), &Times::both(delay));
    let edges = Times::new(rise, fall);
    let position = slew(circuit, [&level, &!level.clone()], 0.0.into(), &edges, edges.mean() * ROUNDING);
    // `clear` ends a pulse at once, with no delay and no edge.
    let is_cleared = cleared.latch(circuit, &Overrides { set: clear.clone(), reset: is_loading.clone() });
    let is_ready = match given.flag("RETRIG") {
        Some(true) => true.into(),
        _ => is_cleared.clone() | !(is_running | level | wire(circuit, Bit::above(position.clone(), ROUNDING))),
    };
    let is_loaded = inertial(circuit, is_loading, &Times::both(pause));
    let reset = wire(circuit, is_loaded | clear);
    loading.clocked(circuit, &trigger, is_ready, &Overrides::reset(reset));

    let (low, high) = (given.or("OUT_LOW", 0.0), given.or("OUT_HIGH", 1.0));
    ports[3][0].drive(circuit, low.clone() + (high - low) * position * (!is_cleared).value())
}
