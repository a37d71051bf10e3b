//! The common period of the sources, and the time from which they all repeat.

use std::collections::HashMap;

use tfha_netlist::{Diagnostic, Expr, Kind, Netlist};

use super::expressions;
use crate::devices::{SourceTiming, behaviour, source_timing};
use crate::mna::{ASKED_SLACK, EXACT, MAX_CYCLES, PartId, Scope, Timing, about, contains, misfit, rounding};

fn expression_in_time<'a>(netlist: &'a Netlist, observed: &'a [Expr], part: PartId) -> Option<&'a Expr> {
    let expr = match part.element(netlist) {
        Some(id) => behaviour(&netlist.elements[id]),
        None => Some(&observed[part.observed(netlist)]),
    };
    expr.filter(|expr| contains(expr, |inner| *inner == Expr::Time))
}

/// How a part depends on time.
pub fn timing_of(scope: &Scope, observed: &[Expr], part: PartId) -> SourceTiming {
    match part.element(scope.netlist).map(|id| (id, &scope.netlist.elements[id].kind)) {
        Some((id, Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform))) => source_timing(scope, id, waveform),
        _ => expression_in_time(scope.netlist, observed, part).map_or_else(SourceTiming::default, |expr| {
            let periods = expressions::periods(scope, expr);
            let smooth_cycle = periods.iter().map(|period| period.value).reduce(f64::min);
            SourceTiming { periods, smooth_cycle, ..SourceTiming::default() }
        }),
    }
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
fn listing(netlist: &Netlist, cycles: &[(PartId, f64)]) -> String {
    let name = |part: PartId| part.element(netlist).map_or("an output", |id| &netlist.elements[id].name);
    let entries: Vec<_> =
        cycles.iter().take(8).map(|&(part, period)| format!("`{}` ({period:.6e} s)", name(part))).collect();
    entries.join(", ") + if cycles.len() > entries.len() { " and more" } else { "" }
}

/// The period, given each (part, period) that must fit it.
fn choose(netlist: &Netlist, cycles: &[(PartId, f64)], asked: Option<f64>) -> Result<f64, Diagnostic> {
    let periods: Vec<f64> = cycles.iter().map(|&(_, period)| period).collect();
    let Some(asked) = asked else {
        return common_multiple(&periods).ok_or_else(|| match cycles.first() {
            None => Diagnostic::new(format!("no source is periodic{}", sources_that_are_not(netlist)))
                .help("drive the circuit with a SIN, a PULSE with a period or a repeating PWL, or give `--period`"),
            Some(_) => Diagnostic::new(format!(
                "the periods of {} have no common multiple within 1000 cycles of the slowest and {MAX_CYCLES} of the fastest",
                listing(netlist, cycles)
            ))
            .help("adjust a frequency, or give a `--period` that nearly holds whole cycles of each"),
        });
    };
    if !(asked.is_normal() && asked > 0.0) {
        return Err(Diagnostic::new(format!("`--period` must be a positive time, not {asked}")));
    }
    let unfit = |&(_, period): &(PartId, f64)| {
        misfit(asked, period) > ASKED_SLACK.max(rounding(period)) || asked / period > MAX_CYCLES * (1.0 + EXACT)
    };
    let unfit: Vec<_> = cycles.iter().copied().filter(unfit).collect();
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

/// Finds the timing. After an error it is still usable, so that the other errors can be found too.
pub fn find_timing(
    netlist: &Netlist,
    observed: &[Expr],
    asked: Option<f64>,
    warnings: &mut Vec<Diagnostic>,
    errors: &mut Vec<Diagnostic>,
) -> Timing {
    let scope = Scope::nominal(netlist);
    let final_value = |part| about(netlist, part, Diagnostic::new("does not repeat: its final value is used"));
    let (mut cycles, mut delay, mut shortest_cycle) = (Vec::new(), 0.0f64, f64::INFINITY);
    let errors_before = errors.len();
    for part in PartId::all(netlist, observed.len()) {
        let source = timing_of(&scope, observed, part);
        if source.damped && asked.is_none() {
            let error = Diagnostic::new("is a damped SIN, which is not periodic")
                .help("set its damping to zero, or give `--period` to use its final value");
            errors.push(about(netlist, part, error));
        } else if source.one_shot {
            warnings.push(final_value(part));
        }
        if source.periods.iter().all(|period| period.value.is_normal()) && source.delay.is_finite() {
            cycles.extend(source.periods.iter().map(|period| (part, period.value)));
            delay = delay.max(source.delay);
            shortest_cycle = shortest_cycle.min(source.smooth_cycle.unwrap_or(f64::INFINITY));
        } else {
            errors.push(about(netlist, part, Diagnostic::new("has a period or a delay that is not a usable time")));
        }
    }
    let period = match choose(netlist, &cycles, asked) {
        Ok(period) => period,
        Err(error) => {
            errors.extend((errors.len() == errors_before || !cycles.is_empty()).then_some(error));
            return Timing { period: f64::NAN, start: 0.0, shortest_cycle, axes: HashMap::new() };
        }
    };
    for &(part, own) in cycles.iter().filter(|&&(_, own)| misfit(period, own) > EXACT) {
        let snapped = period / (period / own).round();
        let message = format!("has a period of {own:.7e} s, taken as {snapped:.7e} s to fit the common period");
        warnings.push(about(netlist, part, Diagnostic::new(message)));
    }
    let mut axes = HashMap::new();
    for part in PartId::all(netlist, observed.len()) {
        let Some(expr) = expression_in_time(netlist, observed, part) else { continue };
        match expressions::settle(&scope, expr, period) {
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
    Timing { period, start, shortest_cycle: shortest_cycle.min(period), axes }
}
