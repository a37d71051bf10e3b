//! XSPICE's analogue blocks. Each takes its connections in the order of its slots.

use super::ports::Port;
use crate::diagnostic::Outcome;
use crate::lower::blocks::equivalent::{Equivalent, voltage};
use crate::lower::blocks::given::Given;
use crate::lower::blocks::logic::schmitt;
use crate::lower::blocks::shapes::{corner, limited};
use crate::{Diagnostic, Expr};

/// An integrator's capacitance, which only sets the size of its equation.
const INTEGRATOR_FARADS: f64 = 1e-6;
/// The time constant with which an integrator comes to rest at a limit.
const INTEGRATOR_STOP: f64 = 1e-10;

/// The least distance between two limits that their rounding is a share of.
const LEAST_SPAN: f64 = 1e-9;

pub type Connections<'p> = &'p [Vec<Port>];

/// The first input with `IN_OFFSET` and `GAIN` applied.
pub fn amplified(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Expr {
    (ports[0][0].sense(circuit) + given.or("IN_OFFSET", 0.0)) * given.or("GAIN", 1.0)
}

pub fn gain(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let value = amplified(circuit, ports, given) + given.or("OUT_OFFSET", 0.0);
    ports[1][0].drive(circuit, value)
}

/// Each input of a vector with its own offset and gain.
fn terms(circuit: &mut Equivalent, inputs: &[Port], given: &Given) -> Outcome<Vec<Expr>> {
    let per_input = |key: &str, default: f64| match given.list(key) {
        values if values.is_empty() => Ok(vec![default.into(); inputs.len()]),
        values if values.len() == inputs.len() => Ok(values),
        values => Err(Diagnostic::new(format!("`{key}` has {} values for {} inputs", values.len(), inputs.len()))),
    };
    let weights = per_input("IN_OFFSET", 0.0)?.into_iter().zip(per_input("IN_GAIN", 1.0)?);
    Ok(inputs.iter().zip(weights).map(|(input, (offset, gain))| (input.sense(circuit) + offset) * gain).collect())
}

fn scaled_output(value: Expr, given: &Given) -> Expr {
    value * given.or("OUT_GAIN", 1.0) + given.or("OUT_OFFSET", 0.0)
}

pub fn summer(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let sum = Expr::sum(terms(circuit, &ports[0], given)?);
    ports[1][0].drive(circuit, scaled_output(sum, given))
}

pub fn multiplier(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let product = terms(circuit, &ports[0], given)?.into_iter().fold(Expr::from(1.0), |product, term| product * term);
    ports[1][0].drive(circuit, scaled_output(product, given))
}

pub fn divider(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let numerator = (ports[0][0].sense(circuit) + given.or("NUM_OFFSET", 0.0)) * given.or("NUM_GAIN", 1.0);
    let denominator = (ports[1][0].sense(circuit) + given.or("DEN_OFFSET", 0.0)) * given.or("DEN_GAIN", 1.0);
    let least = given.positive_or("DEN_LOWER_LIMIT", 1e-10)?;
    let is_negative = Expr::from(0.0).above(denominator.clone());
    let kept_from_zero = is_negative.select(denominator.clone().min(-least.clone()), denominator.max(least));
    ports[2][0].drive(circuit, scaled_output(numerator / kept_from_zero, given))
}

fn limits(given: &Given) -> Outcome<[Option<Expr>; 2]> {
    let keys = ["OUT_LOWER_LIMIT", "OUT_UPPER_LIMIT"];
    match keys.map(|key| given.nominal(key)) {
        [Some(lower), Some(upper)] if lower > upper => Err(Diagnostic::new("the lower limit is above the upper one")),
        _ => Ok(keys.map(|key| given.get(key))),
    }
}

/// The default rounding is a microvolt, and is left out.
fn within_limits(value: Expr, given: &Given) -> Outcome<Expr> {
    let limits = limits(given)?;
    let reach = match (given.positive("LIMIT_RANGE")?, &limits) {
        (Some(share), [Some(lower), Some(upper)]) if given.flag("FRACTION") == Some(true) => {
            Some(share * (upper.clone() - lower.clone()))
        }
        (reach, _) => reach,
    };
    Ok(limited(value, limits, reach.as_ref()))
}

pub fn limiter(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let value = within_limits(amplified(circuit, ports, given), given)?;
    ports[1][0].drive(circuit, value)
}

/// Its limits are two more inputs.
pub fn controlled_limiter(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let upper = ports[1][0].sense(circuit) - given.or("UPPER_DELTA", 0.0);
    let lower = ports[2][0].sense(circuit) + given.or("LOWER_DELTA", 0.0);
    let reach = given.positive("LIMIT_RANGE")?.map(|reach| match given.flag("FRACTION") {
        Some(true) => reach * (upper.clone() - lower.clone()).max(LEAST_SPAN),
        _ => reach,
    });
    let value = limited(amplified(circuit, ports, given), [Some(lower), Some(upper)], reach.as_ref());
    ports[3][0].drive(circuit, value)
}

/// A limiter whose slope lies `HYST` to the right until the output has reached the top, and then as far to the left
/// until it has reached the bottom.
pub fn hysteresis(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    if given.nominal("IN_HIGH").unwrap_or(1.0) <= given.nominal("IN_LOW").unwrap_or(0.0) {
        return Err(Diagnostic::new("`IN_HIGH` must be above `IN_LOW`"));
    }
    let (low, shift) = (given.or("IN_LOW", 0.0), given.or("HYST", 0.1));
    let width = given.or("IN_HIGH", 1.0) - low.clone();
    // Everything is in units of that width, from `IN_LOW`.
    let reach = if given.get("INPUT_DOMAIN").is_some() { given.positive("INPUT_DOMAIN")? } else { Some(0.01.into()) };
    let reach = reach.map(|own| if given.flag("FRACTION") == Some(false) { own / width.clone() } else { own });
    let (input, shift) = ((ports[0][0].sense(circuit) - low) / width.clone(), shift / width);
    let margin = shift.clone() + reach.clone().unwrap_or(0.0.into());
    let is_falling = schmitt(circuit, input.clone(), [margin.clone() + 1.0, -margin], false);
    let shifted = input + is_falling.select(shift.clone(), -shift);
    let share = limited(shifted, [Some(0.0.into()), Some(1.0.into())], reach.as_ref());
    let (lower, upper) = (given.or("OUT_LOWER_LIMIT", 0.0), given.or("OUT_UPPER_LIMIT", 1.0));
    ports[1][0].drive(circuit, lower.clone() + (upper - lower) * share)
}

pub fn differentiator(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let slope = Expr::Ddt(Box::new(ports[0][0].sense(circuit))) * given.or("GAIN", 1.0);
    ports[1][0].drive(circuit, within_limits(slope + given.or("OUT_OFFSET", 0.0), given)?)
}

/// It stops at a limit, and so does not wind up.
pub fn integrator(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let node = circuit.node("INTEGRAL");
    let fastest = limits(given)?.map(|limit| Some((limit? - voltage(node)) / INTEGRATOR_STOP));
    let rate = limited(amplified(circuit, ports, given), fastest, None);
    circuit.integrate(node, INTEGRATOR_FARADS.into(), rate * INTEGRATOR_FARADS);
    circuit.netlist.settings.initial.push((node, given.nominal("OUT_IC").unwrap_or(0.0)));
    ports[1][0].drive(circuit, voltage(node))
}

/// Straight lines through the points of two lists, which go on past the ends.
pub struct Lines {
    xs: Vec<Expr>,
    first: Expr,
    widths: Vec<Expr>,
    slopes: Vec<Expr>,
}

impl Lines {
    pub fn new(given: &Given, x: &str, y: &str) -> Outcome<Self> {
        let (xs, ys) = (given.list(x), given.list(y));
        if xs.len() < 2 || xs.len() != ys.len() || !given.quantities(x).is_sorted_by(|a, b| a.1 < b.1) {
            return Err(Diagnostic::new(format!("expected two or more rising values in `{x}`, and as many in `{y}`")));
        }
        let steps = |values: &[Expr]| Vec::from_iter(values.windows(2).map(|ends| ends[1].clone() - ends[0].clone()));
        let widths = steps(&xs);
        let slopes = steps(&ys).into_iter().zip(&widths).map(|(rise, width)| rise / width.clone()).collect();
        Ok(Self { xs, first: ys[0].clone(), widths, slopes })
    }

    /// `reach` gives the rounding of a corner from the narrower line beside it. Flat ends are corners too.
    fn at(&self, input: &Expr, has_flat_ends: bool, reach: impl Fn(Expr) -> Option<Expr>) -> Expr {
        let Self { xs, first, widths, slopes } = self;
        let mut terms = vec![first.clone()];
        terms.extend((!has_flat_ends).then(|| slopes[0].clone() * (input.clone() - xs[0].clone())));
        for (at, x) in xs.iter().enumerate().filter(|&(at, _)| has_flat_ends || (1..widths.len()).contains(&at)) {
            let sides = [at.checked_sub(1), (at < widths.len()).then_some(at)];
            let [before, after] = sides.map(|side| side.map_or(0.0.into(), |side| slopes[side].clone()));
            let narrower = sides.into_iter().flatten().map(|side| widths[side].clone()).reduce(Expr::min);
            terms.push((after - before) * corner(input.clone() - x.clone(), narrower.and_then(&reach).as_ref()));
        }
        Expr::sum(terms)
    }

    pub fn sharp(&self, input: &Expr) -> Expr {
        self.at(input, false, |_| None)
    }
}

pub fn piecewise_linear(circuit: &mut Equivalent, ports: Connections, given: &Given) -> Outcome {
    let (lines, domain) = (Lines::new(given, "X_ARRAY", "Y_ARRAY")?, given.positive_or("INPUT_DOMAIN", 0.01)?);
    let is_relative = given.flag("FRACTION").unwrap_or(true);
    let reach = |narrower: Expr| Some(if is_relative { narrower * domain.clone() } else { domain.clone() });
    let value = lines.at(&ports[0][0].sense(circuit), given.flag("LIMIT").unwrap_or(false), reach);
    ports[1][0].drive(circuit, value)
}
