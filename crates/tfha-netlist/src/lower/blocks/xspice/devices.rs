//! XSPICE's switches, potentiometer and simple diode.

use std::f64::consts::LN_10;

use super::analogue::Connections;
use crate::diagnostic::Outcome;
use crate::expr::switching::{conductance_between, eased};
use crate::lower::blocks::equivalent::{Equivalent, across};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::shapes::{ramp, saturated};
use crate::{Diagnostic, Expr, Function};

/// The least `R_ON` of a switch, and its least resistance when it is driven past that.
const LEAST_ON_OHMS: f64 = 1e-3;
const LEAST_OHMS: f64 = 1e-9;
/// How near a potentiometer's wiper comes to an end.
const END_STOP: f64 = 1e-9;
/// A diode's voltage or current past this means no limit.
const UNLIMITED: f64 = 1e29;
/// The share of a diode's rounded knee in which its current makes up the step at the end of it.
const STEP_WIDTH: f64 = 1e-3;

/// How far a switch's control is from closed towards open, and its resistances when closed and when open.
fn switching(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome<[Expr; 3]> {
    if given.nominal("CNTL_ON").unwrap_or(1.0) == given.nominal("CNTL_OFF").unwrap_or(0.0) {
        return Err(Diagnostic::new("`CNTL_ON` and `CNTL_OFF` must differ"));
    }
    let on = given.or("CNTL_ON", 1.0);
    let opening = (on.clone() - ports[0][0].sense(circuit)) / (on - given.or("CNTL_OFF", 0.0));
    Ok([opening, given.or("R_ON", 1.0).max(LEAST_ON_OHMS), given.positive_or("R_OFF", 1e12)?])
}

/// Its resistance, or the logarithm of it, is linear in the control, and goes on so past its ends unless `LIMIT` is set.
pub fn switch(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let [opening, closed, open] = switching(circuit, ports, given)?;
    let (is_limited, branch) = (given.flag("LIMIT").unwrap_or(false), ports[1][0].nodes);
    let opening = if is_limited { opening.max(0.0).min(1.0) } else { opening };
    let at_least = |value: Expr, least: Expr| if is_limited { value } else { value.max(least) };
    let current = if given.flag("LOG").unwrap_or(true) {
        let log = |ohms: Expr| (ohms / closed.clone()).apply(Function::Ln);
        across(branch) * (-at_least(log(open) * opening, log(LEAST_OHMS.into()))).apply(Function::Exp) / closed
    } else {
        across(branch) / at_least(closed.clone() + (open - closed) * opening, LEAST_OHMS.into())
    };
    circuit.current(branch, current);
    Ok(())
}

/// The switch that stands for PSpice's.
pub fn smooth_switch(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let ([opening, closed, open], branch) = (switching(circuit, ports, given)?, ports[1][0].nodes);
    let current = match given.flag("LOG").unwrap_or(true) {
        true => across(branch) * conductance_between(open, closed, eased(Expr::from(1.0) - opening)),
        false => across(branch) / (closed.clone() + (open - closed) * opening.max(0.0).min(1.0)),
    };
    circuit.current(branch, current);
    circuit.resistor(ports[0][0].nodes, given.positive_or("R_CNTL_IN", 1e12)?);
    Ok(())
}

pub fn potentiometer(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let position = given.or("POSITION", 0.5).max(END_STOP).min(1.0 - END_STOP);
    let share = match given.flag("LOG").unwrap_or(false) {
        true => (position * given.positive_or("LOG_MULTIPLIER", 1.0)? * -LN_10).apply(Function::Exp),
        false => position,
    };
    let (ohms, [first, wiper, last]) = (given.positive_or("R", 1e5)?, [0, 1, 2].map(|slot| ports[slot][0].nodes[0]));
    circuit.resistor([first, wiper], ohms.clone() * share.clone());
    circuit.resistor([wiper, last], ohms * (Expr::from(1.0) - share));
    Ok(())
}

pub fn diode(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let (branch, on) = (ports[0][0].nodes, given.positive_or("RON", 1.0)?);
    let leak = Expr::from(1.0) / given.positive_or("ROFF", 1.0)?;
    // What a conducting direction adds to the leakage, at `volts` in that direction.
    let conduction = |volts: Expr, threshold: Expr, ohms: Expr, prefix: &str| -> Outcome<Expr> {
        let (excess, added) = (volts - threshold.clone(), Expr::from(1.0) / ohms.clone() - leak.clone());
        let width = given.positive(&format!("{prefix}EPSILON"))?;
        let end = width.clone().unwrap_or(0.0.into());
        let past = (excess.clone() - end.clone()).max(0.0);
        let Some(limit) = given.when(&format!("{prefix}ILIMIT"), |amperes| amperes > 0.0 && amperes < UNLIMITED) else {
            // Past a rounded knee ngspice returns to the line that it would follow without one, in a step.
            let step = width.clone().map(|width| (past / STEP_WIDTH).min(width) / 2.0);
            return Ok((ramp(excess, width.as_ref()) + step.unwrap_or(0.0.into())) * added);
        };
        let knee = (ramp(excess, width.as_ref()) - past.clone()) * added.clone();
        let left = limit.clone() - (threshold + end.clone()) * leak.clone() - end * added / 2.0;
        Ok(knee + saturated(past.clone() / ohms, &limit) * (left / limit) - past * leak.clone())
    };
    let mut current =
        across(branch) * leak.clone() + conduction(across(branch), given.or("VFWD", 0.0), on.clone(), "")?;
    if let Some(breakdown) = given.when("VREV", |volts| volts < UNLIMITED) {
        current = current - conduction(-across(branch), breakdown, given.positive("RREV")?.unwrap_or(on), "REV")?;
    }
    circuit.current(branch, current);
    Ok(())
}
