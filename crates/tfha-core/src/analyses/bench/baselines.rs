//! Xyce's own sensitivities as its user would run them: the deck's transient, at Xyce's default tolerances.

use tfha_sim::Tran;

use super::result::{Timed, Timing};
use crate::analyses::check::{Against, Outcome, Pair, Xyce, is_fatal};
use crate::api::Result;
use crate::steady::simulator::initial_voltages;

pub const EACH: &str = "xyce-direct-each";
pub const ALL: &str = "xyce-direct-all";
pub const ADJOINT: &str = "xyce-adjoint";

/// How many of the runs with one parameter are timed.
const SAMPLED_RUNS: usize = 3;
/// A deck with no transient of its own runs until this is left of its start, within these numbers of periods.
const LEFT: f64 = 1e-4;
const PERIODS: [f64; 2] = [5.0, 2000.0];
/// The fewest steps in a cycle of such a deck.
const STEPS: f64 = 100.0;

/// A transient, and the start of the period that is read off it.
struct Course {
    tran: Tran,
    start: f64,
}

fn course(xyce: &Xyce, warnings: &mut Vec<String>) -> Course {
    let (orbit, settings) = (&xyce.orbit, &xyce.study.flat.netlist.settings);
    let period = orbit.period;
    let own = settings.stop_time.filter(|&stop| stop >= orbit.start_time + 2.0 * period);
    let (stop, max_step) = own.map(|stop| (stop, settings.max_step)).unwrap_or_else(|| {
        let periods = (LEFT.ln() / orbit.multiplier.ln().min(-1e-9)).ceil().clamp(PERIODS[0], PERIODS[1]);
        warnings.push(format!("the deck has no .TRAN of two periods or more, so Xyce runs {periods} periods"));
        (orbit.start_time + periods * period, Some(period.min(orbit.shortest_cycle) / STEPS))
    });
    let start = ((stop / period + 1e-9).floor() - 1.0) * period;
    // Xyce is spared the printing of what is not read.
    let initial = initial_voltages(xyce.study, &xyce.deck);
    Course { tran: Tran { start: (start - period).max(0.0), max_step, initial, ..Tran::until(stop) }, start }
}

/// One run after another, for each group of the first pairs, with the cost scaled to `count` parameters.
fn time_direct(xyce: &Xyce, name: &str, course: &Course, groups: &[&[&Pair]], count: usize) -> Outcome<Timed> {
    let (mut usages, mut values) = (Vec::new(), Vec::new());
    for group in groups {
        let run = xyce.study.bridge.run(&xyce.direct_job(&xyce.deck.text, &course.tran, group))?;
        usages.push(run.usage);
        let read = |(column, pair): (usize, &&Pair)| xyce.read_direct(pair, &run.output, column, &[course.start]);
        values.extend(group.iter().enumerate().map(read).map(|readings| readings.sensitivities.concat()));
    }
    let note = (values.len() < count).then(|| format!("{} runs were timed, and scaled to {count}", values.len()));
    let timing = Timing { note, ..Timing::of(name, &usages, count as f64 / values.len() as f64) };
    Ok(Timed { timing, kind: Against::Direct, derivatives: values.into_iter().enumerate().collect() })
}

fn time_adjoint(xyce: &Xyce, course: &Course, pairs: &[&Pair]) -> Option<Outcome<Timed>> {
    let job = xyce.adjoint_job(&xyce.deck.text, &course.tran, &[course.start], pairs)?;
    let note = format!("{} instants only; each further one takes another backward run", job.instants.len());
    Some(xyce.study.bridge.run(&job).map(|run| Timed {
        timing: Timing { note: Some(note), ..Timing::of(ADJOINT, &[run.usage], 1.0) },
        kind: Against::Adjoint,
        derivatives: run.output.derivatives.into_iter().flatten().enumerate().collect(),
    }))
}

/// A run that Xyce cannot make is left out, with a warning. A scalar has no adjoint in Xyce.
pub fn baselines(xyce: &Xyce, pairs: &[Pair], warnings: &mut Vec<String>) -> Result<Vec<Timed>> {
    let (course, pairs) = (course(xyce, warnings), pairs.iter().collect::<Vec<_>>());
    let singles: Vec<_> = pairs.chunks(1).take(SAMPLED_RUNS).collect();
    let mut runs = Vec::new();
    for name in [EACH, ALL, ADJOINT] {
        xyce.study.control.say(&format!("timing {name}"));
        let outcome = match name {
            EACH => Some(time_direct(xyce, name, &course, &singles, pairs.len())),
            ALL => Some(time_direct(xyce, name, &course, &[&pairs], pairs.len())),
            _ => time_adjoint(xyce, &course, &pairs),
        };
        match outcome.transpose() {
            Ok(run) => runs.extend(run),
            Err(error) if is_fatal(&error) => return Err(error.into()),
            Err(error) => warnings.push(format!("{name} is left out: {error}")),
        }
    }
    Ok(runs)
}
