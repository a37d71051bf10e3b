//! Sequential quadratic programming in a trust region (Nocedal and Wright, 2006, section 18.5).
//!
//! It first meets the requirements, and then lowers the goal. The loop is here, and not in the optimiser's crate,
//! because the peaks and lines that bound a design differ from one design to the next, because the values carry the
//! solver's error, and because a design may have no steady state.

use std::sync::Arc;

use super::merit::{Merit, Row, heights};
use super::step::{Curvature, Step, dot};
use super::trials::{Design, Stop, Trials};

/// The trust region, in coordinates: at first, at most, and where the search ends.
const FIRST_RADIUS: f64 = 0.5;
const MAX_RADIUS: f64 = 2.0;
const MIN_STEP: f64 = 1e-4;
/// The search comes no nearer than this to a design that has no steady state.
const MIN_STEP_AT_EDGE: f64 = 1e-2;
/// The first curvature, for slopes of about 1. It is low, since the updates raise it faster than they lower it.
const FIRST_CURVATURE: f64 = 0.1;
/// The least slope that the goal's rows, and a requirement's, are scaled up from.
const MIN_SLOPES: [f64; 2] = [1e-4, 1e-3];
/// The price of a violation, while the requirements are sought and afterwards.
const PRICES: [f64; 2] = [10.0, 1e3];
/// A step is taken if it gains the first share of what was predicted. Below the second the region shrinks, and above
/// the third it grows.
const RATIOS: [f64; 3] = [0.01, 0.25, 0.7];
/// The error of an output, as a share of the request's tolerance.
const NOISE: f64 = 0.01;
/// The search ends once this many steps have together gained too little.
const WINDOW: usize = 5;
/// That gain, relative to the output, for one knob. It grows with the square of their number, up to a limit, since
/// many knobs always have some weak ones that creep.
const STALL: (f64, f64) = (1e-5, 2e-2);

/// A search's means, and the best design that it has seen.
pub struct Search<'a> {
    pub trials: Trials<'a>,
    pub merit: Merit,
    pub best: Arc<Design>,
    pub tol: f64,
}

/// What one descent works on.
struct Phase<'a> {
    free: &'a [usize],
    has_goal: bool,
    /// For each group, the factor that brings its slopes to about 1.
    gains: Vec<f64>,
}

impl Phase<'_> {
    fn rows(&self, merit: &Merit, design: &Design, guards: &[f64]) -> Vec<Row> {
        let scaled = |row: Row| {
            let gain = self.gains[row.group];
            Row { value: gain * row.value, slopes: self.free.iter().map(|&at| gain * row.slopes[at]).collect(), ..row }
        };
        merit.rows(design, guards).into_iter().filter(|row| self.has_goal || row.group > 0).map(scaled).collect()
    }
}

/// The row of another design that continues `row`: the one of its kind whose slopes are nearest.
fn continuation<'a>(row: &'a Row, others: &'a [Row]) -> &'a Row {
    let distance = |other: &Row| other.slopes.iter().zip(&row.slopes).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let alike = others.iter().filter(|other| (other.group, other.source) == (row.group, row.source));
    alike.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(row)
}

fn with_values(rows: &[Row], value: impl Fn(&Row) -> f64) -> Vec<Row> {
    rows.iter().map(|row| Row { value: value(row), ..row.clone() }).collect()
}

impl Search<'_> {
    /// Solves a design, and keeps it if it is the best so far.
    pub fn attempt(&mut self, values: Vec<f64>, near: &Design) -> Result<Option<Arc<Design>>, Stop> {
        let design = self.trials.attempt(values, near)?;
        if let Some(better) = design.as_ref().filter(|own| self.merit.rank(own) < self.merit.rank(&self.best)) {
            self.best = better.clone();
        }
        Ok(design)
    }

    fn attempt_step(&mut self, from: &Design, free: &[usize], step: &Step) -> Result<Option<Arc<Design>>, Stop> {
        let mut values = from.values.clone();
        free.iter()
            .zip(&step.shift)
            .for_each(|(&at, &shift)| values[at] = self.trials.knobs[at].moved(values[at], shift));
        self.attempt(values, from)
    }

    fn phase<'f>(&self, design: &Design, free: &'f [usize], has_goal: bool) -> Phase<'f> {
        let mut phase = Phase { free, has_goal, gains: vec![1.0; self.merit.groups()] };
        let rows = phase.rows(&self.merit, design, &self.merit.guards(design));
        for (group, gain) in phase.gains.iter_mut().enumerate() {
            let highest = rows.iter().filter(|row| row.group == group).max_by(|a, b| a.value.total_cmp(&b.value));
            let slopes = highest.into_iter().flat_map(|row| &row.slopes).map(|slope| slope.abs());
            *gain = slopes.fold(MIN_SLOPES[usize::from(group > 0)], f64::max).min(1.0).recip();
        }
        // Violations that compete are weighed as they are reported.
        if !has_goal {
            let worst =
                rows.iter().max_by(|a, b| a.value.total_cmp(&b.value)).map_or(1.0, |row| phase.gains[row.group]);
            phase.gains.fill(worst);
        }
        phase
    }

    fn room(&self, design: &Design, free: &[usize], radius: f64) -> Vec<[f64; 2]> {
        let room = |&at: &usize| {
            let knob = &self.trials.knobs[at];
            let [low, here, high] = [knob.low, design.values[at], knob.high].map(|value| knob.coordinate(value));
            [here - low, high - here].map(|room| room.clamp(0.0, radius))
        };
        free.iter().map(room).collect()
    }

    /// Whether a design is within a part of each guard of what is aimed at.
    fn is_on_aim(&self, design: &Design) -> bool {
        let guards = self.merit.guards(design);
        let heights = heights(&self.merit.rows(design, &guards), self.merit.groups());
        heights[1..].iter().zip(guards).all(|(height, guard)| *height <= guard / 2.0)
    }

    /// Goes downhill from a design, by the goal and the violations, or by the violations alone until there is none.
    fn descend(&mut self, mut design: Arc<Design>, free: &[usize], has_goal: bool) -> Result<Arc<Design>, Stop> {
        let (phase, groups) = (self.phase(&design, free, has_goal), self.merit.groups());
        let prices: Vec<f64> =
            (0..groups).map(|own| if own == 0 { 1.0 } else { PRICES[usize::from(has_goal)] }).collect();
        let mut weights: Vec<f64> =
            if has_goal { (0..groups).map(|own| f64::from(own == 0)).collect() } else { prices.clone() };
        let fresh = || Curvature::uniform(free.len(), FIRST_CURVATURE);
        let (mut curvature, mut radius, mut gained) = (fresh(), FIRST_RADIUS, Vec::new());
        let stall = (STALL.0 * (free.len() as f64).powi(2)).min(STALL.1);
        while has_goal || !self.is_on_aim(&design) {
            let (guards, room) = (self.merit.guards(&design), self.room(&design, free, radius));
            let rows = phase.rows(&self.merit, &design, &guards);
            let Some(step) = Step::find(&rows, &prices, &curvature, &room).or_else(|| {
                curvature = fresh();
                Step::find(&rows, &prices, &curvature, &room)
            }) else {
                break;
            };
            // A violation must cost more than it could gain.
            for (group, weight) in weights.iter_mut().enumerate().skip(1).filter(|_| has_goal) {
                let own = rows.iter().zip(&step.multipliers).filter(|(row, _)| row.group == group);
                *weight = (2.0 * own.map(|(_, multiplier)| multiplier).sum::<f64>()).max(*weight / 3.0).max(1e-2);
            }
            let cost = |rows: &[Row]| dot(&heights(rows, groups), &weights);
            let now = cost(&rows);
            let predicted =
                now - cost(&with_values(&rows, |row| row.value + dot(&row.slopes, &step.shift))) - step.bend();
            let is_settled = step.length() < MIN_STEP && self.is_on_aim(&design);
            tracing::debug!(now, predicted, radius, length = step.length(), ?weights, "design step");
            if predicted <= 1e-12 || is_settled || radius < MIN_STEP {
                break;
            }
            let Some(mut trial) = self.attempt_step(&design, free, &step)? else {
                radius = step.length() / 3.0;
                if radius < MIN_STEP_AT_EDGE / 3.0 { break } else { continue }
            };
            let after = phase.rows(&self.merit, &trial, &guards);
            let mut gain = now - cost(&after);
            // Where the values differ by no more than their error, the slopes at both ends tell the change better.
            let along =
                |row: &Row| (dot(&row.slopes, &step.shift) + dot(&continuation(row, &after).slopes, &step.shift)) / 2.0;
            let noise = NOISE * self.tol * dot(&phase.gains, &weights);
            if has_goal && predicted < noise && gain.abs() < noise {
                let is_goal = |row: &&Row| row.group == 0;
                let mut judged = with_values(&rows, |row| row.value + along(row));
                judged.retain(|row| is_goal(&row));
                judged.extend(after.iter().filter(|row| !is_goal(row)).cloned());
                gain = gain.max(now - cost(&judged));
            }
            // A limit that curves spoils a good step. The second-order correction aims at the limit as it was found.
            let violation = |rows: &[Row]| dot(&heights(rows, groups)[1..], &weights[1..]);
            if has_goal && gain < RATIOS[1] * predicted && gain + violation(&after) > RATIOS[1] * predicted {
                let bent = with_values(&rows, |row| continuation(row, &after).value - dot(&row.slopes, &step.shift));
                if let Some(corrected) = Step::find(&bent, &prices, &curvature, &room)
                    && let Some(second) = self.attempt_step(&design, free, &corrected)?
                {
                    let second_gain = now - cost(&phase.rows(&self.merit, &second, &guards));
                    if second_gain > gain {
                        (trial, gain) = (second, second_gain);
                    }
                }
            }
            let mut change = vec![0.0; free.len()];
            for (row, multiplier) in rows.iter().zip(&step.multipliers).filter(|(_, multiplier)| **multiplier > 0.0) {
                let slopes = continuation(row, &after).slopes.iter().zip(&row.slopes);
                change.iter_mut().zip(slopes).for_each(|(sum, (new, old))| *sum += multiplier * (new - old));
            }
            curvature.update(&step, &change);
            if gain < RATIOS[1] * predicted {
                radius = step.length() / 2.0;
            } else if gain > RATIOS[2] * predicted {
                radius = (2.0 * step.length()).clamp(radius, MAX_RADIUS);
            }
            if gain > RATIOS[0] * predicted {
                design = trial;
                self.trials.take(&design);
                gained.push(gain / phase.gains[0] / if has_goal { 1.0 } else { PRICES[0] });
                let has_stalled = gained
                    .last_chunk::<WINDOW>()
                    .is_some_and(|last| last.iter().sum::<f64>() < stall * (1.0 / phase.gains[0]).sqrt());
                if has_stalled {
                    break;
                }
            }
        }
        Ok(design)
    }

    /// The best design near `start`, with only the `free` knobs changed.
    pub fn run(&mut self, start: Arc<Design>, free: &[usize]) -> Result<Arc<Design>, Stop> {
        self.best = start.clone();
        self.merit.constraints.iter_mut().for_each(|own| own.relief = 0.0);
        let mut design = if free.is_empty() { return Ok(start) } else { self.descend(start, free, false)? };
        if self.merit.rank(&design).0 == 0.0 && self.merit.goal.is_some() {
            if !self.is_on_aim(&design) {
                let left = heights(&self.merit.rows(&design, &self.merit.guards(&design)), self.merit.groups());
                self.merit.constraints.iter_mut().zip(&left[1..]).for_each(|(own, left)| own.relieve(*left));
            }
            design = self.descend(design, free, true)?;
            design = self.descend(design, free, false)?;
        }
        // The best design seen may owe its rank to the slack of an equation, or to the solver's error.
        Ok(if self.merit.rank(&design).0 == 0.0 { design } else { self.best.clone() })
    }
}
