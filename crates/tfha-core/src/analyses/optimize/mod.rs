//! Changes parameters within their ranges until the requirements hold and the goal is at its best.

mod confirm;
mod knob;
mod merit;
mod pictures;
mod report;
mod result;
mod search;
mod series;
mod step;
mod trials;

use std::sync::Arc;

use tfha_netlist::Editor;

use self::confirm::confirm;
use self::knob::Knob;
use self::merit::Merit;
pub use self::result::*;
use self::search::Search;
pub use self::series::Series;
use self::trials::{Design, Stop, Trials};
use super::points::label;
use super::requirements::{Limit, scalar_output};
use crate::api::{Analysis, Method, Request, Result, SessionError, Setting};
use crate::study::{Loaded, meant_target, read_options};

/// How often the search goes on with a wider guard, if the cold solve misses a limit that the search's own met.
const MAX_ROUNDS: usize = 3;
/// How many peaks or lines of each output are limits of their own.
const RIVALS: usize = 12;

/// The design that a search ends on.
struct Ending {
    /// As the search last solved it.
    design: Arc<Design>,
    /// As they are reported, and solved cold at each operating point.
    values: Vec<f64>,
    after: Vec<Analysis>,
    deck: Option<Vec<u8>>,
    /// Why the search ended early, if it did.
    stop: Option<Stop>,
    /// Why an earlier design stands for the last one, if one does.
    retreat: Option<SessionError>,
}

/// The circuit at the deck's own operating point and at each corner, with the words for that.
fn operating_points(loaded: &Loaded, options: &OptimizeOptions, knobs: &[Knob]) -> Result<Vec<(String, Loaded)>> {
    let at = |corner: &Vec<(String, f64)>| {
        let mut request =
            Request { method: loaded.request.fixed_method().or(Some(Method::Time)), ..loaded.request.clone() };
        request.rivals = RIVALS;
        request.parameters = knobs.iter().map(|knob| knob.parameter.name.clone()).collect();
        for (name, value) in corner {
            let target = meant_target(&loaded.circuit.flat.netlist, name)?;
            if knobs.iter().any(|knob| knob.parameter.target == target) {
                let [vary, corners] = [Setting::Vary, Setting::Corners].map(request.setting_names);
                return Err(SessionError::input(format!("`{name}` is in both {vary} and {corners}")));
            }
            request.values.push((name.clone(), *value));
        }
        Ok((label(corner.iter().map(|(name, value)| (name, value))), loaded.for_many(request)?))
    };
    [&Vec::new()].into_iter().chain(&options.corners).map(at).collect()
}

/// Searches from `design`, and solves the outcome cold. If that fails, earlier designs are tried, ever further back.
fn finish(search: &mut Search, design: Arc<Design>, ladders: &[Vec<f64>], editor: Option<&Editor>) -> Result<Ending> {
    let (knobs, bases) = (search.trials.knobs, search.trials.bases);
    let mut stop = None;
    let mut or_best = |search: &Search, outcome: std::result::Result<Arc<Design>, Stop>| {
        outcome.unwrap_or_else(|why| {
            stop = Some(why);
            search.best.clone()
        })
    };
    let outcome = search.run(design, &(0..knobs.len()).collect::<Vec<_>>());
    let mut design = or_best(search, outcome);
    if ladders.iter().any(|ladder| !ladder.is_empty()) && !search.trials.control.must_stop() {
        search.trials.budget = search.trials.budget.max(search.trials.count).saturating_add(2 * series::MAX_TRIALS);
        let outcome = series::settle(search, ladders, design);
        design = or_best(search, outcome);
    }
    let path = &search.trials.path;
    let earlier =
        (1..usize::BITS).map_while(|power| path.len().checked_sub(1 << power)).chain([0]).map(|at| &path[at].0);
    let mut retreat = None;
    for values in [&design.values].into_iter().chain(earlier) {
        let tidied: Vec<f64> = knobs.iter().zip(values).map(|(knob, &value)| knob.tidied(value)).collect();
        let values = series::snapped(ladders, &tidied);
        let mut solved = confirm(bases, editor, knobs, &values);
        if solved.is_err() && stop.is_none() && search.trials.control.is_cancelled() {
            solved = confirm(bases, editor, knobs, &values);
        }
        match solved {
            Ok((after, deck)) => return Ok(Ending { design: design.clone(), values, after, deck, stop, retreat }),
            Err(error) if error.is_of_the_circuit() => retreat = retreat.or(Some(error)),
            Err(error) => return Err(error),
        }
    }
    Err(retreat.unwrap_or_else(|| SessionError::no_steady_state("no design has a steady state")))
}

/// Widens the guard of each limit that the cold solve misses though the search's met it. Tells whether there is one.
fn widen_guards(merit: &mut Merit, ending: &Ending) -> bool {
    let (is_met, mut is_widened) = (merit.rank(&ending.design).0 == 0.0, false);
    for own in merit.constraints.iter_mut().filter(|_| is_met && ending.stop.is_none() && ending.retreat.is_none()) {
        for (cold, warm) in ending.after.iter().zip(&ending.design.cases) {
            let [cold, warm] =
                [cold, &warm.analysis].map(|analysis| analysis.outputs[own.limit.output].value.as_slice()[0]);
            if own.limit.excess(cold) > 0.0 {
                own.reserve = (2.0 * own.reserve).max(3.0 * (own.scale.of(cold) - own.scale.of(warm)).abs());
                is_widened = true;
            }
        }
    }
    is_widened
}

/// `text` is the deck, if it was not read from a file.
pub fn optimize(session: &Loaded, text: Option<&str>, options: &OptimizeOptions) -> Result<Optimum> {
    let mut request = session.request.clone();
    if options.goal.is_none() && request.requirements.is_empty() {
        let [goal, requirements] = [Setting::Goal, Setting::Requirements].map(request.setting_names);
        return Err(SessionError::input("there is nothing to aim for").help(&format!("give {goal}, or {requirements}")));
    }
    if let Some(goal) = &options.goal {
        request.outputs.retain(|output| !crate::api::is_same_output(output, goal.output()));
        request.outputs.insert(0, goal.output().to_owned());
    }
    let loaded = session.with_request(request)?;
    let study = loaded.study();
    study.flat.outputs.iter().try_for_each(|output| scalar_output(study, &output.name, "an optimisation").map(drop))?;
    let (mut knobs, mut warnings) = knob::knobs(&loaded, &options.vary)?;
    let (name, reading) = (loaded.request.deck.to_string_lossy(), read_options(&loaded.request));
    let editor =
        options.write_deck.then(|| confirm::editor(&loaded, (&name, &reading), text, &mut knobs, &mut warnings));
    let editor = editor.transpose()?;
    let ladder = |knob| options.series.map_or(Ok(Vec::new()), |series| series.ladder(knob));
    let ladders: Vec<Vec<f64>> = knobs.iter().map(ladder).collect::<Result<_>>()?;
    let bases = operating_points(&loaded, options, &knobs)?;

    loaded.control.say("solving the design as it is");
    let (control, budget) = (&*loaded.control, options.max_evaluations);
    let mut trials =
        Trials { knobs: &knobs, bases: &bases, control, count: 0, budget, path: Vec::new(), failure: None };
    let given = trials.solve(knobs.iter().map(|knob| knob.parameter.nominal).collect(), None)?;
    let within: Vec<f64> = knobs.iter().map(|knob| knob.parameter.nominal.clamp(knob.low, knob.high)).collect();
    let start = if within == given.values { given.clone() } else { trials.solve(within, Some(&given))? };
    trials.take(&start);
    let limits = Limit::all(study, |output| Some(merit::size(&start, output)))?;
    let goal = options.goal.as_ref().map(|goal| (0, if matches!(goal, Goal::Minimize(_)) { 1.0 } else { -1.0 }));
    let merit = Merit::new(&start, goal, &limits);
    let mut search = Search { trials, merit, best: start.clone(), tol: loaded.request.tol };

    let mut ending = finish(&mut search, start, &ladders, editor.as_ref())?;
    for _ in 1..MAX_ROUNDS {
        if widen_guards(&mut search.merit, &ending) {
            ending = finish(&mut search, ending.design, &ladders, editor.as_ref())?;
        }
    }
    let (mut waveforms, mut emissions) = (Vec::new(), Vec::new());
    if loaded.request.spectrum.is_some() {
        let of = |values, near| pictures::waveforms(&bases[0].1, &knobs, values, near).into_iter();
        waveforms.extend(of(&given.values, &given).zip(of(&ending.values, &ending.design)).map(<[_; 2]>::from));
        emissions = pictures::emissions(&bases[0].1, &knobs, [&given.values, &ending.values]);
    }
    Ok(Optimum { waveforms, emissions, ..report::optimum(options, search, &given, ending, warnings) })
}
