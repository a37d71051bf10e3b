//! The goal and the requirements as pure numbers, which the search can weigh against one another.

use std::f64::consts::LN_10;

use super::trials::{Branch, Design};
use crate::analyses::requirements::Limit;

/// A limit is kept by as much as this relative change of every value would take away, so that values can be rounded.
const GUARD: f64 = 2e-4;
const MIN_GUARD: f64 = 1e-7;
/// An equation is aimed at within this share of such a guard.
const EQUATION_SHARE: f64 = 0.05;
/// One that is out of reach may use this share of its tolerance.
const LOOSE_SHARE: f64 = 0.9;
/// A goal is taken as a logarithm down to this share of its first size.
const GOAL_KNEE: f64 = 0.02;

/// How an output becomes a pure number. Most outputs of a circuit are near to powers of its values, so they are
/// nearly linear in the knobs' coordinates as logarithms. The inverse hyperbolic sine is one that passes through zero.
#[derive(Clone, Copy)]
pub enum Scale {
    Linear(f64),
    Asinh(f64),
}

impl Scale {
    fn new(unit: &str, knee: f64) -> Self {
        match unit {
            "°" => Self::Linear(1f64.to_degrees()),
            _ if unit.starts_with("dB") => Self::Linear(20.0 / LN_10),
            _ => Self::Asinh(if knee > 0.0 { knee } else { 1.0 }),
        }
    }

    pub fn of(self, value: f64) -> f64 {
        match self {
            Self::Linear(unit) => value / unit,
            Self::Asinh(knee) => (value / knee).asinh(),
        }
    }

    fn slope(self, value: f64) -> f64 {
        match self {
            Self::Linear(unit) => unit.recip(),
            Self::Asinh(knee) => value.hypot(knee).recip(),
        }
    }
}

/// One smooth function of the knobs. Those of the goal are to be low, and those of a requirement at most zero.
#[derive(Clone)]
pub struct Row {
    /// 0 for the goal, and then one for each requirement. A group's value is that of its highest row.
    pub group: usize,
    /// The operating point, and whether the row bounds its output from above.
    pub source: (usize, bool),
    pub value: f64,
    pub slopes: Vec<f64>,
}

/// A requirement as the search sees it.
pub struct Constraint {
    pub limit: Limit,
    pub scale: Scale,
    /// Added to the guard where a cold solve has differed from the search's.
    pub reserve: f64,
    /// Taken off where the guard or an equation's exact value proved out of reach.
    pub relief: f64,
}

impl Constraint {
    /// Gives up what is `left` of the aim. An equation that cannot hold exactly is then free within its tolerance.
    pub fn relieve(&mut self, left: f64) {
        let [low, high] = [self.limit.low, self.limit.high].map(|end| self.scale.of(end));
        let is_loosened = self.limit.aim.is_some() && left > 0.0;
        self.relief = if is_loosened { left.max(LOOSE_SHARE * (high - low) / 2.0) } else { left };
    }
}

pub struct Merit {
    /// The output, the sign that makes it one to lower, and its scale.
    pub goal: Option<(usize, f64, Scale)>,
    pub constraints: Vec<Constraint>,
}

/// The larger of an output's value and its change for a unit step.
pub fn size(design: &Design, output: usize) -> f64 {
    let Branch { value, slopes } = &design.cases[0].branches[output][0];
    slopes.iter().fold(value.abs(), |most, slope| most.max(slope.abs()))
}

/// The value of each of `groups`, of which the first is the goal. A requirement that holds has zero.
pub fn heights(rows: &[Row], groups: usize) -> Vec<f64> {
    let mut heights = vec![0.0; groups];
    heights[0] = rows.iter().filter(|row| row.group == 0).map(|row| row.value).reduce(f64::max).unwrap_or(0.0);
    rows.iter().filter(|row| row.group > 0).for_each(|row| heights[row.group] = row.value.max(heights[row.group]));
    heights
}

/// The rows of sign·(output − bound) at every operating point. Only the rivals that could raise it count.
fn rows_of(design: &Design, group: usize, (output, sign, scale): (usize, f64, Scale), bound: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    for (corner, case) in design.cases.iter().enumerate() {
        let branches = &case.branches[output];
        for Branch { value, slopes } in branches.iter().filter(|own| sign * own.value <= sign * branches[0].value) {
            let slopes = slopes.iter().map(|slope| sign * slope * scale.slope(*value)).collect();
            rows.push(Row { group, source: (corner, sign > 0.0), value: sign * (scale.of(*value) - bound), slopes });
        }
    }
    rows
}

impl Merit {
    pub fn new(start: &Design, goal: Option<(usize, f64)>, limits: &[Limit]) -> Self {
        let unit = |output: usize| &start.cases[0].analysis.outputs[output].unit;
        let constraint = |limit: &Limit| {
            let ends = limit.aim.map_or([limit.low, limit.high], |aim| [aim; 2]);
            let largest = ends.iter().filter(|end| end.is_finite()).fold(0.0, |most, end| end.abs().max(most));
            let scale = Scale::new(unit(limit.output), if largest > 0.0 { largest } else { size(start, limit.output) });
            Constraint { limit: limit.clone(), scale, reserve: 0.0, relief: 0.0 }
        };
        Self {
            goal: goal.map(|(output, sign)| (output, sign, Scale::new(unit(output), GOAL_KNEE * size(start, output)))),
            constraints: limits.iter().map(constraint).collect(),
        }
    }

    pub fn groups(&self) -> usize {
        self.constraints.len() + 1
    }

    /// How far inside each limit the search aims, near a design.
    pub fn guards(&self, design: &Design) -> Vec<f64> {
        let guard = |Constraint { limit, scale, reserve, .. }: &Constraint| {
            let Branch { value, slopes } = &design.cases[0].branches[limit.output][0];
            let reach = slopes.iter().map(|slope| slope.abs()).sum::<f64>() * scale.slope(*value);
            (GUARD * reach + MIN_GUARD + reserve).min((scale.of(limit.high) - scale.of(limit.low)) / 4.0)
        };
        self.constraints.iter().map(guard).collect()
    }

    fn rows_within(&self, design: &Design, band: impl Fn(usize, &Constraint) -> [f64; 2]) -> Vec<Row> {
        let mut rows = self.goal.map_or_else(Vec::new, |goal| rows_of(design, 0, goal, 0.0));
        for (index, own) in self.constraints.iter().enumerate() {
            for (sign, bound) in [-1.0, 1.0].into_iter().zip(band(index, own)).filter(|(_, bound)| bound.is_finite()) {
                rows.extend(rows_of(design, index + 1, (own.limit.output, sign, own.scale), bound));
            }
        }
        rows
    }

    /// The rows for what the search aims at.
    pub fn rows(&self, design: &Design, guards: &[f64]) -> Vec<Row> {
        self.rows_within(design, |index, Constraint { limit, scale, relief, .. }| {
            let ([low, high], inset) = match limit.aim {
                Some(aim) => ([aim; 2], -EQUATION_SHARE * guards[index]),
                None => ([limit.low, limit.high], guards[index]),
            };
            [scale.of(low) + inset - relief, scale.of(high) - inset + relief]
        })
    }

    /// The rows for what the requirements allow.
    pub fn allowed_rows(&self, design: &Design) -> Vec<Row> {
        self.rows_within(design, |_, Constraint { limit, scale, reserve, .. }| {
            [scale.of(limit.low) + reserve / 2.0, scale.of(limit.high) - reserve / 2.0]
        })
    }

    /// The violation of the requirements, and then the goal. Of two designs, the one with the lower pair is better.
    pub fn rank(&self, design: &Design) -> (f64, f64) {
        let heights = heights(&self.allowed_rows(design), self.groups());
        (heights[1..].iter().sum(), heights[0])
    }
}
