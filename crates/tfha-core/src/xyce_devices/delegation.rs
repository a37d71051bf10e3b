//! Which devices are left to Xyce.

use tfha_circuit::{Disagreement, foreign_elements, is_nonlinear_device};
use tfha_netlist::{Diagnostic, Diagnostics, ElementId};

use super::memory::{self, Memory};
use super::refine::refine;
use super::runs::Runs;
use crate::api::{Forward, Jacobians, Result, Setting};
use crate::linearise::{Solved, Stopwatch};
use crate::study::Study;

/// What the user must change before Xyce can supply Jacobians, if anything.
fn obstacle(study: Study) -> Option<String> {
    let name = study.request.setting_names;
    if !study.bridge.has_xyce() {
        Some(format!("no Xyce was found: put it on PATH, or name it with {}", name(Setting::Xyce)))
    } else if !matches!(study.request.forward, Forward::Auto | Forward::Xyce) {
        Some(format!("use `{} xyce`", name(Setting::Forward)))
    } else {
        (study.request.jacobians == Jacobians::Rust).then(|| format!("use `{} auto`", name(Setting::Jacobians)))
    }
}

/// The devices that the deck and the request leave to Xyce.
pub fn delegated(study: Study) -> Result<Vec<ElementId>> {
    let netlist = &study.flat.netlist;
    let (foreign, is_forced) = (foreign_elements(netlist), study.request.jacobians == Jacobians::Xyce);
    let forced = netlist.elements.indices().filter(|&id| is_forced && is_nonlinear_device(&netlist.elements[id]));
    let mut delegated: Vec<ElementId> = foreign.iter().map(|(id, _)| *id).chain(forced).collect();
    delegated.sort_unstable();
    delegated.dedup();

    let jacobians = study.request.name_of(Setting::Jacobians);
    let refusal = |&id: &ElementId| {
        let Memory::Hidden(what) = memory::of(netlist, id) else { return None };
        let help = if foreign.iter().any(|(other, _)| *other == id) {
            "use a model made of currents and charges alone, or a `T` line for a delay".to_owned()
        } else {
            format!("use `{jacobians} auto`, which keeps the built-in model")
        };
        Some(study.about(id, &format!("cannot be linearised by Xyce: its Jacobians leave out {what}")).help(help))
    };
    let mut errors: Vec<Diagnostic> = delegated.iter().filter_map(refusal).collect();
    if let Some(obstacle) = obstacle(study).filter(|_| errors.is_empty()) {
        let help = format!("Xyce would run it; {obstacle}");
        let unknown = |(id, why): &(_, String)| study.about(*id, &format!("has no built-in model: {why}")).help(&help);
        errors.extend(foreign.iter().map(unknown));
        if is_forced && errors.is_empty() {
            errors.push(Diagnostic::new(format!("`{jacobians} xyce` needs Xyce's transient")).help(obstacle));
        }
    }
    if errors.is_empty() { Ok(delegated) } else { Err(Diagnostics(errors).into()) }
}

/// Solves with Xyce's Jacobians for the `delegated` devices, and for any whose built-in model proves to differ.
pub fn solve_delegating(study: Study, delegated: &[ElementId], stopwatch: &mut Stopwatch) -> Result<Solved> {
    let circuit = study.circuit(delegated)?;
    stopwatch.lap("equations");
    let (runs, state, disagreements) = Runs::begin(study, &circuit, delegated)?;
    delegate_disagreeing(study, &disagreements, delegated, stopwatch, |stopwatch| refine(&runs, &state, stopwatch))
}

/// Leaves the devices that disagree with the simulator to Xyce too. Where that cannot be done, solves
/// `regardless`. Either way, says so.
pub fn delegate_disagreeing(
    study: Study,
    disagreements: &[Disagreement],
    delegated: &[ElementId],
    stopwatch: &mut Stopwatch,
    regardless: impl FnOnce(&mut Stopwatch) -> Result<Solved>,
) -> Result<Solved> {
    let netlist = &study.flat.netlist;
    let can_delegate = |found: &&Disagreement| {
        obstacle(study).is_none()
            && is_nonlinear_device(&netlist.elements[found.element])
            && !delegated.contains(&found.element)
            && !matches!(memory::of(netlist, found.element), Memory::Hidden(_))
    };
    let warning = |found: &Disagreement, outcome: &str| {
        let (device, percent) = (study.name(found.element), 100.0 * found.mismatch);
        format!("the built-in model of {device} is {percent:.1} % off the simulator's solution; {outcome}")
    };
    let added: Vec<&Disagreement> = disagreements.iter().filter(can_delegate).collect();
    let mut outcome = "the result is the built-in model's".to_owned();
    if !added.is_empty() {
        let all: Vec<_> = delegated.iter().copied().chain(added.iter().map(|found| found.element)).collect();
        match solve_delegating(study, &all, stopwatch) {
            Ok(mut solved) => {
                solved.warnings.extend(added.iter().map(|found| warning(found, "its Jacobians come from Xyce")));
                return Ok(solved);
            }
            Err(error) if !error.is_of_the_circuit() => return Err(error),
            Err(error) => outcome += &format!(", because with Xyce's Jacobians {error}"),
        }
    }
    let mut solved = regardless(stopwatch)?;
    solved.model_warnings.extend(disagreements.iter().map(|found| warning(found, &outcome)));
    Ok(solved)
}
