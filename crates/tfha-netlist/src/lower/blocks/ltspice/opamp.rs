//! Op-amps that stand in for LTspice's generic ones, where its library is not at hand.

use std::f64::consts::TAU;

use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, across, voltage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::shapes::{limited, saturated};
use crate::{Diagnostic, Expr, Function, GROUND, NodeId};

/// The open-loop output resistance of the levels that have an output stage.
const OUTPUT_OHMS: f64 = 10.0;
const OUTPUT_FARADS: f64 = 1e-12;
/// How far past a rail an overdriven gain stage goes, in volts. It takes time to slew back from there.
const WINDUP: f64 = 5.0;
/// The share of the current limit over which the load passes from one rail to the other.
const CROSSOVER: f64 = 0.02;

/// What lies between the dominant pole and the output stage, and takes the phase margin.
#[derive(Clone, Copy)]
pub enum Lag {
    None,
    Pole,
    Delay,
}

/// One pole and no limits, behind `ohms`. The nodes are the inverting input, the other one, and the output.
fn linear(
    circuit: &mut Equivalent,
    [minus, plus, output]: [NodeId; 3],
    gain: Expr,
    given: &Given,
    ohms: f64,
) -> Outcome {
    let (port, siemens) = ([output, GROUND], gain / ohms);
    circuit.capacitor(port, siemens.clone() / (given.positive_or("GBW", 10e6)? * TAU));
    circuit.resistor(port, ohms.into());
    circuit.current([GROUND, output], (across([plus, minus]) + given.or("VOS", 0.0)) * siemens);
    Ok(())
}

pub fn ideal(circuit: &mut Equivalent, nodes: [NodeId; 3], given: &Given) -> Outcome {
    linear(circuit, nodes, given.positive_or("AOL", 100e3)?, given, 1.0)
}

fn load_inputs(circuit: &mut Equivalent, inputs: [NodeId; 2], rails: [NodeId; 2], given: &Given) -> Outcome {
    let ohms = given.positive_or("RIN", 1e9)? * 2.0;
    inputs
        .into_iter()
        .for_each(|input| rails.into_iter().for_each(|rail| circuit.resistor([input, rail], ohms.clone())));
    Ok(())
}

pub fn unlimited(circuit: &mut Equivalent, [plus, minus, upper, lower, output]: [NodeId; 5], given: &Given) -> Outcome {
    load_inputs(circuit, [plus, minus], [upper, lower], given)?;
    linear(circuit, [minus, plus, output], given.positive_or("AVOL", 1e6)?, given, 0.1)
}

/// `input` after the lag that leaves the given phase margin. `unity` is the time of one radian at the gain-bandwidth.
fn lagged(circuit: &mut Equivalent, input: Expr, lag: Lag, unity: &Expr, given: &Given) -> Outcome<Expr> {
    if matches!(lag, Lag::None) {
        return Ok(input);
    } else if given.nominal("PHIMARGIN").is_some_and(|degrees| degrees <= 0.0) {
        return Err(Diagnostic::new("`PHIMARGIN` must be positive"));
    }
    let margin = given.or("PHIMARGIN", 45.0).min(89.0) * (TAU / 360.0);
    if matches!(lag, Lag::Pole) {
        let time = margin.clone().apply(Function::Cos) / margin.apply(Function::Sin).pow(2.0) * unity.clone();
        let node = circuit.node("POLE");
        circuit.integrate(node, time, input - voltage(node));
        return Ok(voltage(node));
    }
    // Two second-order Butterworth sections, each with half of the delay.
    let half = (Expr::from(TAU / 4.0) - margin) * unity.clone() / 2.0;
    Ok((0..2).fold(input, |input, _| {
        let [first, second] = ["LAG"; 2].map(|part| circuit.node(part));
        circuit.integrate(first, half.clone(), input - voltage(second));
        circuit.integrate(second, half.clone() / 2.0, across([first, second]));
        voltage(second)
    }))
}

/// One with a slew rate, and an output that keeps within its rails and its current limit.
pub fn universal(circuit: &mut Equivalent, nodes: [NodeId; 5], lag: Lag, given: &Given) -> Outcome {
    let [plus, minus, upper, lower, output] = nodes;
    load_inputs(circuit, [plus, minus], [upper, lower], given)?;
    let unity = Expr::from(TAU.recip()) / given.positive_or("GBW", 10e6)?;
    let (node, most) = (circuit.node("GAIN"), given.positive_or("SLEW", 10e6)? * unity.clone());
    let [over, under] = [upper, lower].map(|rail| across([node, rail]));
    let drive = saturated(across([plus, minus]) + given.or("VOS", 0.0), &most)
        - (over.clone() + under.clone()) / (given.positive_or("AVOL", 1e6)? * 2.0)
        - (over.max(0.0) + under.min(0.0)) * (most / WINDUP);
    circuit.integrate(node, unity.clone(), drive);

    let (wanted, headroom) = (lagged(circuit, voltage(node), lag, &unity, given)?, given.or("RAIL", 0.0));
    let allowed = limited(wanted, [Some(voltage(lower) + headroom.clone()), Some(voltage(upper) - headroom)], None);
    let (drop, most) = (circuit.node("DROP"), given.positive_or("ILIMIT", 25e-3)? * OUTPUT_OHMS);
    circuit.assign(drop, limited(allowed - voltage(output), [Some(-most.clone()), Some(most.clone())], None));
    let magnitude = (voltage(drop).pow(2.0) + (most * CROSSOVER).pow(2.0)).apply(Function::Sqrt);
    circuit.current([lower, output], voltage(drop) / OUTPUT_OHMS);
    circuit.current([upper, lower], (voltage(drop) + magnitude) / (2.0 * OUTPUT_OHMS));
    [upper, lower].into_iter().for_each(|rail| circuit.capacitor([output, rail], OUTPUT_FARADS.into()));
    Ok(())
}
