//! The common period of the sources, and the time from which they all repeat.

use std::collections::HashMap;

use tfha_netlist::{Diagnostic, Dual, Expr, Kind, Netlist};

use crate::card::{Scope, contains};
use crate::circuit::about;
use crate::dependents::behaviour;
use crate::devices::{Rhythm, rhythm};
use crate::timed::{self, TimeAxis};

/// The most cycles of the fastest source that one period may hold.
const MAX_CYCLES: f64 = 1e5;
/// Periods closer than this, relatively, are the same.
const EXACT: f64 = 1e-9;
/// How far a source's period may be stretched to fit a period that was asked for.
const ASKED_SLACK: f64 = 1e-3;

/// When things happen in a circuit.
pub struct Timing {
    pub period: f64,
    pub start: f64,
    pub shortest_cycle: f64,
    /// For each part with an expression in time.
    axes: HashMap<usize, TimeAxis>,
}

fn expression_in_time<'a>(netlist: &'a Netlist, observed: &'a [Expr], part: usize) -> Option<&'a Expr> {
    let expr = netlist.elements.get(part).map_or_else(|| observed.get(part - netlist.elements.len()), behaviour);
    expr.filter(|expr| contains(expr, |inner| *inner == Expr::Time))
}

/// How a part depends on time.
pub fn rhythm_of(scope: &Scope, observed: &[Expr], part: usize) -> Rhythm {
    match scope.netlist.elements.get(part).map(|element| &element.kind) {
        Some(Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform)) => rhythm(scope, part.into(), waveform),
        _ => expression_in_time(scope.netlist, observed, part).map_or_else(Rhythm::default, |expr| {
            let periods = timed::periods(scope, expr);
            let smooth_cycle = periods.iter().map(|period| period.value).reduce(f64::min);
            Rhythm { periods, smooth_cycle, ..Rhythm::default() }
        }),
    }
}

/// How far, relatively, a period may be from what its author meant: under one unit of its last digit, or of its
/// frequency's. A number of one or two digits is meant as it stands.
fn rounding(period: f64) -> f64 {
    let last_digit = |number: f64| {
        let leading = number / 10f64.powf(number.log10().floor());
        let units = (0..7).map(|decimals| leading * 10f64.powi(decimals));
        units.into_iter().find(|units| (units - units.round()).abs() < 1e-6).map(|units| units.round())
    };
    let fewest = [period, period.recip()].into_iter().filter_map(last_digit).reduce(f64::min);
    fewest.map_or(1e-5, |units| if units < 100.0 { EXACT } else { 0.9 / units })
}

fn misfit(whole: f64, period: f64) -> f64 {
    (whole / (whole / period).round().max(1.0) / period - 1.0).abs()
}

/// The whole multiple nearest to `about` of the period that is least likely to have been rounded.
fn anchored(about: f64, periods: &[f64]) -> f64 {
    let anchor = periods.iter().copied().min_by(|a, b| rounding(*a).total_cmp(&rounding(*b)));
    anchor.map_or(about, |anchor| anchor * (about / anchor).round().max(1.0))
}

/// The shortest time that holds whole cycles of all `periods`, allowing for their rounding only if need be.
fn common_multiple(periods: &[f64]) -> Option<f64> {
    let mut periods = periods.to_vec();
    periods.sort_by(f64::total_cmp);
    periods.dedup();
    let (&shortest, &longest) = periods.first().zip(periods.last())?;
    let search = |most: u32, slack: fn(f64) -> f64| {
        (1..=most)
            .map(|count| anchored(longest * f64::from(count), &periods))
            .take_while(|whole| whole / shortest <= MAX_CYCLES * (1.0 + EXACT))
            .find(|&whole| periods.iter().all(|&period| misfit(whole, period) <= slack(period)))
    };
    search(100, |_| EXACT).or_else(|| search(12, rounding)).or_else(|| search(1000, |_| EXACT))
}

/// Lists sources with their periods, for a message.
fn listing(netlist: &Netlist, clocks: &[(usize, f64)]) -> String {
    let name = |part: usize| netlist.elements.get(part).map_or("an output", |element| &element.name);
    let entries: Vec<_> =
        clocks.iter().take(8).map(|&(part, period)| format!("`{}` ({period:.6e} s)", name(part))).collect();
    entries.join(", ") + if clocks.len() > entries.len() { " and more" } else { "" }
}

/// The period, given each (part, period) that must fit it.
fn choose(netlist: &Netlist, clocks: &[(usize, f64)], asked: Option<f64>) -> Result<f64, Diagnostic> {
    let periods: Vec<f64> = clocks.iter().map(|&(_, period)| period).collect();
    let Some(asked) = asked else {
        return common_multiple(&periods).ok_or_else(|| match clocks.first() {
            None => Diagnostic::new(format!("no source is periodic{}", sources_that_are_not(netlist)))
                .help("drive the circuit with a SIN, a PULSE with a period or a repeating PWL, or give `--period`"),
            Some(_) => Diagnostic::new(format!(
                "the periods of {} have no common multiple within 1000 cycles of the slowest and {MAX_CYCLES} of the fastest",
                listing(netlist, clocks)
            ))
            .help("adjust a frequency, or give a `--period` that nearly holds whole cycles of each"),
        });
    };
    if !(asked.is_normal() && asked > 0.0) {
        return Err(Diagnostic::new(format!("`--period` must be a positive time, not {asked}")));
    }
    let unfit = |&(_, period): &(usize, f64)| {
        misfit(asked, period) > ASKED_SLACK.max(rounding(period)) || asked / period > MAX_CYCLES * (1.0 + EXACT)
    };
    let unfit: Vec<_> = clocks.iter().copied().filter(unfit).collect();
    if !unfit.is_empty() {
        return Err(Diagnostic::new(format!(
            "`--period` {asked:.6e} s does not hold a whole number, up to {MAX_CYCLES}, of cycles of {}",
            listing(netlist, &unfit)
        )));
    }
    let period = anchored(asked, &periods);
    Ok(if misfit(period, asked) <= EXACT { asked } else { period })
}

fn sources_that_are_not(netlist: &Netlist) -> String {
    let sources = netlist
        .elements
        .iter()
        .filter(|element| matches!(element.kind, Kind::VoltageSource(_) | Kind::CurrentSource(_)));
    let names: Vec<_> =
        sources.filter(|source| !source.generated).take(8).map(|source| format!("`{}`", source.name)).collect();
    if names.is_empty() { String::new() } else { format!(": constant or one-shot are {}", names.join(", ")) }
}

impl Timing {
    /// Finds the timing. After an error it is still usable, so that the other errors can be found too.
    pub fn find(
        netlist: &Netlist,
        observed: &[Expr],
        asked: Option<f64>,
        warnings: &mut Vec<Diagnostic>,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let scope = Scope::nominal(netlist);
        let final_value = |part| about(netlist, part, Diagnostic::new("does not repeat: its final value is used"));
        let (mut clocks, mut delay, mut shortest_cycle) = (Vec::new(), 0.0f64, f64::INFINITY);
        let errors_before = errors.len();
        for part in 0..netlist.elements.len() + observed.len() {
            let rhythm = rhythm_of(&scope, observed, part);
            if rhythm.damped && asked.is_none() {
                let error = Diagnostic::new("is a damped SIN, which is not periodic")
                    .help("set its damping to zero, or give `--period` to use its final value");
                errors.push(about(netlist, part, error));
            } else if rhythm.one_shot {
                warnings.push(final_value(part));
            }
            if rhythm.periods.iter().all(|period| period.value.is_normal()) && rhythm.delay.is_finite() {
                clocks.extend(rhythm.periods.iter().map(|period| (part, period.value)));
                delay = delay.max(rhythm.delay);
                shortest_cycle = shortest_cycle.min(rhythm.smooth_cycle.unwrap_or(f64::INFINITY));
            } else {
                errors.push(about(netlist, part, Diagnostic::new("has a period or a delay that is not a usable time")));
            }
        }
        let period = match choose(netlist, &clocks, asked) {
            Ok(period) => period,
            Err(error) => {
                errors.extend((errors.len() == errors_before || !clocks.is_empty()).then_some(error));
                return Self { period: f64::NAN, start: 0.0, shortest_cycle, axes: HashMap::new() };
            }
        };
        for &(part, own) in clocks.iter().filter(|&&(_, own)| misfit(period, own) > EXACT) {
            let snapped = period / (period / own).round();
            let message = format!("has a period of {own:.7e} s, taken as {snapped:.7e} s to fit the common period");
            warnings.push(about(netlist, part, Diagnostic::new(message)));
        }
        let mut axes = HashMap::new();
        for part in 0..netlist.elements.len() + observed.len() {
            let Some(expr) = expression_in_time(netlist, observed, part) else { continue };
            match timed::settle(&scope, expr, period) {
                Some(settled) => {
                    warnings.extend(settled.one_shot.then(|| final_value(part)));
                    delay = delay.max(settled.delay);
                    axes.insert(part, settled.axis);
                }
                None => {
                    let error = Diagnostic::new("depends on time in a way that never becomes periodic")
                        .help("use `time` only in sines, in `floor` or `mod`, or in terms that settle");
                    errors.push(about(netlist, part, error));
                }
            }
        }
        let start = period * (delay / period - EXACT).ceil().abs();
        Self { period, start, shortest_cycle: shortest_cycle.min(period), axes }
    }

    pub fn axis(&self, part: usize) -> TimeAxis {
        self.axes.get(&part).copied().unwrap_or_default()
    }

    /// A source's period, moved onto a whole fraction of the common one. `None` if it is not near one.
    pub fn snap(&self, own: Dual) -> Option<f64> {
        let cycles = (self.period / own.value).round();
        let near = misfit(self.period, own.value) <= ASKED_SLACK.max(rounding(own.value));
        (near && cycles <= MAX_CYCLES).then(|| self.period / cycles)
    }
}
