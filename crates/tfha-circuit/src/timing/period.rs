//! The common period of the sources, and the time from which they all repeat.

use std::collections::HashMap;

use tfha_netlist::{Diagnostic, Expr, Hint, Kind, Netlist};

use super::common::{MOST, anchored, common_multiple};
use super::expressions;
use crate::devices::{SourceTiming, behaviour, source_timing};
use crate::mna::{ASKED_SLACK, EXACT, MAX_CYCLES, PartId, Scope, Timing, about, contains, misfit, rounding};

/// With no hint, a free-running circuit's period is guessed as this, or so that its `.TRAN` holds that many cycles.
const GUESSED_PERIOD: f64 = 1e-6;
const GUESSED_CYCLES: f64 = 100.0;

/// What is known of the period beside the sources.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    /// The user's. For a free-running circuit it is a hint.
    pub period: Option<f64>,
    /// How many times longer a divider makes the period, or zero.
    pub division: usize,
    /// Whether the period must come from the user or the sources, and cannot be an unknown.
    pub is_driven: bool,
}

pub fn expression_in_time<'a>(netlist: &'a Netlist, observed: &'a [Expr], part: PartId) -> Option<&'a Expr> {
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

fn part_name(netlist: &Netlist, part: PartId) -> String {
    part.element(netlist).map_or("an output".into(), |id| format!("`{}`", netlist.elements[id].name))
}

/// Lists sources with their periods, for a message.
fn listing(netlist: &Netlist, cycles: &[(PartId, f64)]) -> String {
    let entries: Vec<_> =
        cycles.iter().take(8).map(|&(part, period)| format!("{} ({period:.6e} s)", part_name(netlist, part))).collect();
    entries.join(", ") + if cycles.len() > entries.len() { " and more" } else { "" }
}

/// The period, given each (part, period) that must fit it.
pub fn choose(netlist: &Netlist, cycles: &[(PartId, f64)], asked: Option<f64>) -> Result<f64, Diagnostic> {
    let periods: Vec<f64> = cycles.iter().map(|&(_, period)| period).collect();
    let Some(asked) = asked else {
        return common_multiple(&periods).ok_or_else(|| match cycles.first() {
            None => Diagnostic::new("no source is periodic, and an unknown period needs a built-in model of every device")
                .help("drive the circuit with a SIN, a PULSE with a period or a repeating PWL, or use other models"),
            Some(_) => Diagnostic::new(format!(
                "the periods of {} have no common multiple within {MOST} cycles of the slowest and {MAX_CYCLES} of the fastest",
                listing(netlist, cycles)
            ))
            .help("adjust a frequency, or give a period that nearly holds whole cycles of each").hint(Hint::Period),
        });
    };
    if !(asked.is_normal() && asked > 0.0) {
        return Err(Diagnostic::new(format!("the period must be a positive time, not {asked}")).hint(Hint::Period));
    }
    let unfit = |&(_, period): &(PartId, f64)| {
        misfit(asked, period) > ASKED_SLACK.max(rounding(period)) || asked / period > MAX_CYCLES * (1.0 + EXACT)
    };
    let unfit: Vec<_> = cycles.iter().copied().filter(unfit).collect();
    if !unfit.is_empty() {
        return Err(Diagnostic::new(format!(
            "the period of {asked:.6e} s does not hold a whole number, up to {MAX_CYCLES}, of cycles of {}",
            listing(netlist, &unfit)
        ))
        .hint(Hint::Period));
    }
    let period = anchored(asked, &periods);
    Ok(if misfit(period, asked) <= EXACT { asked } else { period })
}

/// d ln T/dp for the target that `scope` is seeded by, which reaches `parts`. The error names two sources that it
/// would take out of step.
pub fn period_change(scope: &Scope, observed: &[Expr], timing: &Timing, parts: &[PartId]) -> Result<f64, String> {
    let changes = |part: PartId| {
        timing_of(scope, observed, part).periods.into_iter().map(move |period| (part, period.slopes[0] / period.value))
    };
    let Some((moved, change)) = parts.iter().copied().flat_map(changes).find(|(_, change)| *change != 0.0) else {
        return Ok(0.0);
    };
    let mut all = timing.cycles.iter().flat_map(|&(part, _)| changes(part));
    match all.find(|(_, other)| (other / change - 1.0).abs() > EXACT) {
        None => Ok(change),
        Some((other, _)) if other == moved => Err(format!("the rates of {}", part_name(scope.netlist, moved))),
        Some((other, _)) => Err(format!("{} and {}", part_name(scope.netlist, moved), part_name(scope.netlist, other))),
    }
}

/// Finds the timing. After an error it is still usable, so that the other errors can be found too.
pub fn find_timing(
    netlist: &Netlist,
    observed: &[Expr],
    wanted: Wanted,
    warnings: &mut Vec<Diagnostic>,
    errors: &mut Vec<Diagnostic>,
) -> Timing {
    let scope = Scope::nominal(netlist);
    let resting = netlist.settings.resting_period.filter(|_| wanted.is_driven);
    let wanted = Wanted { period: wanted.period.or(resting), ..wanted };
    let final_value = |part| about(netlist, part, Diagnostic::new("does not repeat: its final value is used"));
    let sources: Vec<_> =
        PartId::all(netlist, observed.len()).map(|part| (part, timing_of(&scope, observed, part))).collect();
    let is_free_running = !wanted.is_driven && sources.iter().all(|(_, source)| source.periods.is_empty());
    let (mut cycles, mut delay, mut shortest_cycle) = (Vec::new(), 0.0f64, f64::INFINITY);
    let errors_before = errors.len();
    for (part, source) in sources {
        if source.damped && wanted.period.is_none() && !is_free_running {
            let error = Diagnostic::new("is a damped SIN, which is not periodic")
                .help("set its damping to zero, or give a period to use its final value")
                .hint(Hint::Period);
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
    let guess = netlist.settings.stop_time.map_or(GUESSED_PERIOD, |stop| stop / GUESSED_CYCLES);
    let period = match choose(netlist, &cycles, wanted.period.or(is_free_running.then_some(guess))) {
        Ok(period) => period * wanted.division.max(1) as f64,
        Err(error) => {
            errors.extend((errors.len() == errors_before || !cycles.is_empty()).then_some(error));
            return Timing { period: f64::NAN, shortest_cycle, ..Timing::default() };
        }
    };
    for &(part, own) in cycles.iter().filter(|&&(_, own)| misfit(period, own) > EXACT) {
        let count = (period / own).round();
        let snapped = period / count;
        let message = format!(
            "has a period of {own:.7e} s, taken as {snapped:.7e} s so that the common period of {period:.7e} s holds {count} cycles"
        );
        warnings.push(about(netlist, part, Diagnostic::new(message)));
    }
    if wanted.division > 1 {
        let message = format!(
            "a divider repeats only after {} periods of the sources, so the period is {period:.7e} s",
            wanted.division
        );
        warnings.push(Diagnostic::new(message));
    }
    if wanted.is_driven && cycles.is_empty() {
        warnings.push(Diagnostic::new("no source is periodic, so the result is that of the circuit at rest"));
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
    let cycles = cycles.into_iter().map(|(part, own)| (part, (period / own).round() as usize)).collect();
    let shortest_cycle = shortest_cycle.min(period / wanted.division.max(1) as f64);
    Timing { period, is_free_running, start, shortest_cycle, axes, cycles, period_change: 0.0 }
}
