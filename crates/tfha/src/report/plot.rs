//! A plot as the report's script takes it.

use serde::Serialize;

use crate::quantity::takes_prefix;
use crate::text::printable;

#[derive(Clone, Serialize)]
struct Unit {
    symbol: String,
    prefixed: bool,
}

impl Unit {
    fn new(symbol: &str) -> Self {
        Self { symbol: symbol.into(), prefixed: takes_prefix(symbol) }
    }
}

/// Evenly spaced positions. Plots beside one table zoom together if their axes have the same name.
#[derive(Clone, Serialize)]
pub struct Axis {
    name: &'static str,
    start: f64,
    step: f64,
    unit: Unit,
    /// Whether there is nothing between the positions, so that each is marked.
    discrete: bool,
}

impl Axis {
    /// Samples of one period.
    pub fn time(period: f64, samples: usize) -> Self {
        Self { discrete: false, ..Self::counting("time", 0.0, period / samples.max(1) as f64, "s") }
    }

    /// Separate things, such as harmonics.
    pub fn counting(name: &'static str, start: f64, step: f64, unit: &str) -> Self {
        Self { name, start, step, unit: Unit::new(unit), discrete: true }
    }
}

#[derive(Serialize)]
struct Curve {
    name: &'static str,
    values: Vec<f64>,
}

/// Curves over one axis. The first is solid; the others are dashed, so that they show on top of it and in print.
#[derive(Serialize)]
pub struct Plot {
    title: String,
    x: Axis,
    unit: Unit,
    logarithmic: bool,
    curves: Vec<Curve>,
}

impl Plot {
    pub fn new(title: impl AsRef<str>, x: Axis, unit: &str) -> Self {
        Self { title: printable(title.as_ref()), x, unit: Unit::new(unit), logarithmic: false, curves: Vec::new() }
    }

    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    pub fn curve(mut self, name: &'static str, values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        // Five digits of the curve's swing keep the file small, and still show a ripple on a large offset.
        let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap_or(0.0);
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        let offset = if high > low { low.abs().max(high.abs()) / (high - low) } else { 1.0 };
        let decimals = 4 + offset.log10().round().clamp(0.0, 12.0) as usize;
        for value in &mut values {
            *value = format!("{value:.decimals$e}").parse().unwrap_or(*value);
        }
        self.curves.push(Curve { name, values });
        self
    }
}
