//! Devices whose Jacobians come from Xyce.
//!
//! Xyce runs the whole circuit and prints dF/dx and dQ/dx of the *delegated* devices. Each then stands in our equations
//! as its own tangent along Xyce's waveform, so the solvers take the circuit as they take any other.

mod affine;
mod columns;
mod cycle;
mod forcing;
mod memory;
mod refine;
mod restart;
mod runs;
mod settle;
mod stamps;
mod tangent;
#[cfg(test)]
mod tests;
mod trace;

use tfha_circuit::{Disagreement, foreign_elements, is_nonlinear_device};
use tfha_netlist::{Diagnostic, Diagnostics, ElementId};

use crate::solve::{Solved, Stopwatch};
use crate::study::Study;
use crate::{Error, Forward, Jacobians};
use memory::Memory;
use runs::Runs;

impl Study<'_> {
    fn name(&self, element: ElementId) -> &str {
        &self.flat.netlist.elements[element].name
    }

    fn about(&self, element: ElementId, message: &str) -> Diagnostic {
        Diagnostic::at(&self.flat.netlist.elements[element].place, format!("`{}` {message}", self.name(element)))
    }

    /// What the user must change before Xyce can supply Jacobians, if anything.
    fn obstacle(&self) -> Option<&'static str> {
        if !self.bridge.has_xyce() {
            Some("no Xyce was found: put it on PATH, or name it with --xyce")
        } else if !matches!(self.request.forward, Forward::Auto | Forward::Xyce) {
            Some("use `--forward xyce`")
        } else {
            (self.request.jacobians == Jacobians::Rust).then_some("use `--jacobians auto`")
        }
    }

    /// The devices that the deck and the request leave to Xyce.
    pub(crate) fn delegated(&self) -> Result<Vec<ElementId>, Error> {
        let netlist = &self.flat.netlist;
        let (foreign, is_forced) = (foreign_elements(netlist), self.request.jacobians == Jacobians::Xyce);
        let forced = netlist.elements.indices().filter(|&id| is_forced && is_nonlinear_device(&netlist.elements[id]));
        let mut delegated: Vec<ElementId> = foreign.iter().map(|(id, _)| *id).chain(forced).collect();
        delegated.sort_unstable();
        delegated.dedup();

        let refusal = |&id: &ElementId| {
            let Memory::Hidden(what) = memory::of(netlist, id) else { return None };
            let help = if foreign.iter().any(|(other, _)| *other == id) {
                "use a model made of currents and charges alone, such as a ladder of L and C for a line"
            } else {
                "use `--jacobians auto`, which keeps the built-in model"
            };
            Some(self.about(id, &format!("cannot be linearised by Xyce: its Jacobians leave out {what}")).help(help))
        };
        let mut errors: Vec<Diagnostic> = delegated.iter().filter_map(refusal).collect();
        if let Some(obstacle) = self.obstacle().filter(|_| errors.is_empty()) {
            let help = format!("Xyce would run it; {obstacle}");
            let unknown =
                |(id, why): &(_, String)| self.about(*id, &format!("has no built-in model: {why}")).help(&help);
            errors.extend(foreign.iter().map(unknown));
            if is_forced && errors.is_empty() {
                errors.push(Diagnostic::new("`--jacobians xyce` needs Xyce's transient").help(obstacle));
            }
        }
        if errors.is_empty() { Ok(delegated) } else { Err(Diagnostics(errors).into()) }
    }

    /// Solves with Xyce's Jacobians for the `delegated` devices, and for any whose built-in model proves to differ.
    pub(crate) fn solve_delegating(&self, delegated: &[ElementId], stopwatch: &mut Stopwatch) -> Result<Solved, Error> {
        let circuit = self.circuit(delegated)?;
        stopwatch.lap("equations");
        let (runs, state, disagreements) = Runs::begin(*self, &circuit, delegated)?;
        self.heeding(&disagreements, delegated, stopwatch, |stopwatch| runs.refine(&state, stopwatch))
    }

    /// Leaves the devices that disagree with the simulator to Xyce too. Where that cannot be done, solves
    /// `regardless`. Either way, says so.
    pub(crate) fn heeding(
        &self,
        disagreements: &[Disagreement],
        delegated: &[ElementId],
        stopwatch: &mut Stopwatch,
        regardless: impl FnOnce(&mut Stopwatch) -> Result<Solved, Error>,
    ) -> Result<Solved, Error> {
        let netlist = &self.flat.netlist;
        let can_delegate = |found: &&Disagreement| {
            self.obstacle().is_none()
                && is_nonlinear_device(&netlist.elements[found.element])
                && !delegated.contains(&found.element)
                && !matches!(memory::of(netlist, found.element), Memory::Hidden(_))
        };
        let warning = |found: &Disagreement, outcome: &str| {
            let (device, percent) = (self.name(found.element), 100.0 * found.mismatch);
            format!("the built-in model of {device} is {percent:.1} % off the simulator's solution; {outcome}")
        };
        let added: Vec<&Disagreement> = disagreements.iter().filter(can_delegate).collect();
        let mut outcome = "the result is the built-in model's".to_owned();
        if !added.is_empty() {
            let all: Vec<_> = delegated.iter().copied().chain(added.iter().map(|found| found.element)).collect();
            match self.solve_delegating(&all, stopwatch) {
                Ok(mut solved) => {
                    solved.warnings.extend(added.iter().map(|found| warning(found, "its Jacobians come from Xyce")));
                    return Ok(solved);
                }
                Err(error @ Error::Simulator(_)) => return Err(error),
                Err(error) => outcome += &format!(", because with Xyce's Jacobians {error}"),
            }
        }
        let mut solved = regardless(stopwatch)?;
        solved.warnings.extend(disagreements.iter().map(|found| warning(found, &outcome)));
        Ok(solved)
    }
}
