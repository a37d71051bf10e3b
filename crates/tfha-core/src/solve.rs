//! The way from a study to its sensitivities: equations, steady state, linearised solve.

use tfha_circuit::Circuit;
use tfha_periodic::Variation;

use crate::api::{Result, SessionError};
use crate::linearise::{Solved, Stopwatch, answer};
use crate::steady::{self, Found, Settled};
use crate::study::{LastOrbit, Study, explain, warnings_of};
use crate::{lines, xyce_devices};

/// Solves a study, from the `last` orbit where that serves.
pub fn solve(study: Study, last: Option<&LastOrbit>, stopwatch: &mut Stopwatch) -> Result<Solved> {
    let delegated = xyce_devices::delegated(study)?;
    let line = lines::of(&study.flat.netlist).next();
    if let (Some(line), Some(&device)) = (line, delegated.first()) {
        let message = format!("has a past that Xyce cannot resume from, as it must for `{}`", study.name(device));
        return Err(study.about(line, &message).help("use a built-in model for that device").into());
    } else if !delegated.is_empty() {
        return xyce_devices::solve_delegating(study, &delegated, stopwatch);
    }
    let circuit = study.circuit(&[])?;
    let solved = match line {
        Some(_) => lines::solve(study, &circuit, &mut |study, circuit| solve_built_in(study, circuit, None, stopwatch)),
        None => solve_built_in(study, &circuit, last, stopwatch),
    };
    solved.map_err(|error| SessionError { warnings: warnings_of(study.request, circuit.warnings()), ..error })
}

fn solve_built_in(
    study: Study,
    circuit: &Circuit,
    last: Option<&LastOrbit>,
    stopwatch: &mut Stopwatch,
) -> Result<Solved> {
    let variations = study.parameters.iter().map(|parameter| Ok(circuit.variation(&parameter.target)?));
    let variations = variations.collect::<Result<Vec<_>>>()?;
    let mut system = study.system(circuit).map_err(|failure| explain::failure(circuit, &failure))?;
    stopwatch.lap("equations");
    let mut found = match steady::find(study, circuit, &system, last)? {
        Settled::Found(found) => *found,
        Settled::Again(circuit) => return solve_built_in(study, &circuit, last, stopwatch),
    };
    // Under a slow drive, a comparator's model can switch within the shortest step. Shorter ones risk rounding, so
    // they are tried only then.
    let is_resolved = |found: &Found| found.steady.orbit().unresolved().is_empty();
    if let Some(finer) = system.with_shortest_steps().filter(|_| !is_resolved(&found))
        && let Ok(Settled::Found(again)) = steady::find(study, circuit, &finer, None)
        && is_resolved(&again)
    {
        (system, found) = (finer, *again);
    }
    let Found { steady, report, warnings, disagreements } = found;
    stopwatch.lap("steady state");
    xyce_devices::delegate_disagreeing(study, &disagreements, &[], stopwatch, |stopwatch| {
        let variations: Vec<&dyn Variation> = variations.iter().map(|variation| variation as _).collect();
        let answer = answer(study, circuit, &system, steady, &variations)?;
        stopwatch.lap("sensitivities");
        // Without a simulator's run, what the last one showed of the models still stands.
        let inherited = last.filter(|_| report.periodicity.is_none()).map(|last| last.warnings.clone());
        let solved = Solved::new(study, circuit, &system, answer, report, warnings);
        Ok(Solved { model_warnings: inherited.unwrap_or_default(), ..solved })
    })
}
