//! A plot as the report's script takes it.

use serde::Serialize;

use super::numbers::{Numbers, rounded};
use crate::quantity::takes_prefix;
use crate::text::printable;

const MAX_BINS: f64 = 60.0;

#[derive(Clone, Serialize)]
struct Unit {
    symbol: String,
    prefixed: bool,
}

impl Unit {
    fn new(symbol: &str) -> Self {
        Self { symbol: printable(symbol), prefixed: takes_prefix(symbol) }
    }
}

/// The horizontal axis. Plots in one group zoom together if their axes have the same name.
#[derive(Clone, Serialize)]
pub struct Axis {
    name: String,
    /// With `step`, where [`Plot::curve`] puts its values.
    start: f64,
    step: f64,
    unit: Unit,
    /// Whether there is nothing between the positions, so that each is marked.
    discrete: bool,
    logarithmic: bool,
}

impl Axis {
    /// For curves that bring their own positions.
    pub fn linear(name: &str, unit: &str) -> Self {
        let (name, unit) = (printable(name), Unit::new(unit));
        Self { name, start: 0.0, step: 1.0, unit, discrete: false, logarithmic: false }
    }

    /// The same in decades. Points at zero or below are left out.
    pub fn logarithmic(name: &str, unit: &str) -> Self {
        Self { logarithmic: true, ..Self::linear(name, unit) }
    }

    /// Samples of one period.
    pub fn time(period: f64, samples: usize) -> Self {
        Self { step: period / samples.max(1) as f64, ..Self::linear("time", "s") }
    }

    /// Separate things, such as harmonics.
    pub fn counting(name: &str, start: f64, step: f64, unit: &str) -> Self {
        Self { start, step, discrete: true, ..Self::linear(name, unit) }
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Style {
    Line,
    Dots,
    Stems,
    Limit,
    Bins,
}

#[derive(Clone, Serialize)]
struct Curve {
    name: String,
    style: Style,
    /// None for the axis's own positions.
    x: Option<Numbers>,
    y: Numbers,
    colour: usize,
    dashed: bool,
    pale: bool,
}

/// A labelled point, or a line across the plot where one coordinate is missing.
#[derive(Clone, Serialize)]
struct Mark {
    label: String,
    x: Option<f64>,
    y: Option<f64>,
}

/// Curves over one axis, each in the next colour. A value that is not finite leaves a gap.
#[derive(Clone, Serialize)]
pub struct Plot {
    title: String,
    x: Axis,
    unit: Unit,
    logarithmic: bool,
    tall: bool,
    overlaid: bool,
    floor: Option<f64>,
    curves: Vec<Curve>,
    marks: Vec<Mark>,
}

impl Plot {
    pub fn new(title: impl AsRef<str>, x: Axis, unit: &str) -> Self {
        let (title, unit, curves, marks) = (printable(title.as_ref()), Unit::new(unit), Vec::new(), Vec::new());
        Self { title, x, unit, logarithmic: false, tall: false, overlaid: false, floor: None, curves, marks }
    }

    /// With the vertical axis in decades.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Higher, for a page's main picture.
    pub fn tall(self) -> Self {
        Self { tall: true, ..self }
    }

    /// For the plot of a table's row: several rows can be ticked, and their curves then share this plot.
    pub fn overlaid(self) -> Self {
        Self { overlaid: true, ..self }
    }

    /// Keeps the vertical axis from reaching below a value.
    pub fn floor(self, value: f64) -> Self {
        Self { floor: Some(value), ..self }
    }

    fn add(mut self, name: &str, style: Style, x: Option<Numbers>, y: Vec<f64>) -> Self {
        let colour = self.curves.iter().map(|curve| curve.colour + 1).max().unwrap_or(0);
        let y = if self.logarithmic { Numbers::relative(y) } else { Numbers::of_swing(y) };
        self.curves.push(Curve { name: printable(name), style, x, y, colour, dashed: false, pale: false });
        self
    }

    fn add_points(self, name: &str, style: Style, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (x, y): (Vec<f64>, _) = points.into_iter().unzip();
        self.add(name, style, Some(Numbers::Plain(x.into_iter().map(|x| rounded(x, 8)).collect())), y)
    }

    /// A line through values at the axis's own positions. Any but the first is dashed, to show on top of it.
    pub fn curve(self, name: impl AsRef<str>, values: impl IntoIterator<Item = f64>) -> Self {
        let plot = self.add(name.as_ref(), Style::Line, None, values.into_iter().collect());
        if plot.curves.len() > 1 { plot.dashed() } else { plot }
    }

    /// A line through points (x, y).
    pub fn line(self, name: impl AsRef<str>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add_points(name.as_ref(), Style::Line, points)
    }

    /// Points that are not joined.
    pub fn dots(self, name: impl AsRef<str>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add_points(name.as_ref(), Style::Dots, points)
    }

    /// The lines of a spectrum, each rising from the bottom.
    pub fn stems(self, name: impl AsRef<str>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add_points(name.as_ref(), Style::Stems, points)
    }

    /// A heavy line, straight between its corners.
    pub fn limit(self, name: impl AsRef<str>, corners: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.add_points(name.as_ref(), Style::Limit, corners)
    }

    /// How many bins a histogram of so many samples has.
    pub fn bins(samples: usize) -> f64 {
        (samples as f64).sqrt().ceil().min(MAX_BINS)
    }

    /// How many of the samples fall in each of about √n equal bins.
    pub fn histogram(self, name: impl AsRef<str>, samples: impl IntoIterator<Item = f64>) -> Self {
        let samples: Vec<f64> = samples.into_iter().filter(|sample| sample.is_finite()).collect();
        let extreme = |pick: fn(f64, f64) -> f64| samples.iter().copied().reduce(pick).unwrap_or(0.0);
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        let bins = if high > low { Self::bins(samples.len()) } else { 1.0 };
        let width = if high > low { (high - low) / bins } else { 1e-3 * low.abs().max(1e-12) };
        let mut counts = vec![0.0; bins as usize];
        for sample in &samples {
            counts[((sample - low) / width).min(bins - 1.0) as usize] += 1.0;
        }
        let edges = (0..=counts.len()).map(|edge| low + edge as f64 * width).collect();
        self.add(name.as_ref(), Style::Bins, Some(Numbers::Plain(edges)), counts)
    }

    /// Dashes the curve that was added last.
    pub fn dashed(mut self) -> Self {
        self.curves.iter_mut().next_back().into_iter().for_each(|curve| curve.dashed = true);
        self
    }

    /// Lightens the curve that was added last, so that a line of its colour shows on top of it.
    pub fn pale(mut self) -> Self {
        self.curves.iter_mut().next_back().into_iter().for_each(|curve| curve.pale = true);
        self
    }

    /// Gives the curve that was added last the colour with this number, counted from 0.
    pub fn coloured(mut self, colour: usize) -> Self {
        self.curves.iter_mut().next_back().into_iter().for_each(|curve| curve.colour = colour);
        self
    }

    fn mark(mut self, label: &str, x: Option<f64>, y: Option<f64>) -> Self {
        if x.into_iter().chain(y).all(f64::is_finite) {
            self.marks.push(Mark { label: printable(label), x, y });
        }
        self
    }

    /// A horizontal reference line. The label may be empty.
    pub fn level(self, label: impl AsRef<str>, y: f64) -> Self {
        self.mark(label.as_ref(), None, Some(y))
    }

    /// A vertical reference line.
    pub fn upright(self, label: impl AsRef<str>, x: f64) -> Self {
        self.mark(label.as_ref(), Some(x), None)
    }

    /// A ring round one point.
    pub fn marker(self, label: impl AsRef<str>, x: f64, y: f64) -> Self {
        self.mark(label.as_ref(), Some(x), Some(y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_histogram_counts_every_finite_sample_once() {
        let counts = |samples: &[f64]| {
            let plot = Plot::new("", Axis::linear("", ""), "").histogram("", samples.iter().copied());
            serde_json::to_string(&plot.curves[0].y).unwrap()
        };
        assert_eq!(counts(&[0.0, 0.1, 0.2, 1.0, f64::NAN]), "[3.0,1.0]");
        assert_eq!(counts(&[5.0; 7]), "[7.0]");
        assert_eq!(counts(&[]), "[0.0]");
    }
}
