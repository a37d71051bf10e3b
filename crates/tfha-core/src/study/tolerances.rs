//! Which parts have a tolerance: by the deck's own word, and by the request's.

use tfha_circuit::{Parameter, select};
use tfha_netlist::{Deck, Diagnostic, Netlist, Scatter};

use super::deck::{split_values, warnings_of};
use super::moved::Change;
use crate::api::{Distribution, Request, Result, SessionError, Setting, Tolerance};

/// One source of deviation. A parameter may have several.
#[derive(Clone, Copy, Debug)]
pub struct PartTolerance {
    /// Among the study's parameters.
    pub position: usize,
    pub low: f64,
    pub high: f64,
    pub distribution: Distribution,
    /// Whether the ends are in the parameter's own unit, as they are where the deck varies a zero.
    pub is_absolute: bool,
}

impl PartTolerance {
    pub fn middle(&self) -> f64 {
        (self.high + self.low) / 2.0
    }

    pub fn half_width(&self) -> f64 {
        (self.high - self.low) / 2.0
    }

    /// What a deviation of 1 adds to the parameter.
    pub fn size(&self, parameters: &[Parameter]) -> f64 {
        if self.is_absolute { 1.0 } else { parameters[self.position].nominal }
    }
}

/// The values at some place within the tolerances, whose ends are at ±1.
pub fn deviated(parameters: &[Parameter], tolerances: &[PartTolerance], places: &[f64]) -> Vec<Change> {
    let mut changes: Vec<Option<Change>> = vec![None; parameters.len()];
    for (own, place) in tolerances.iter().zip(places) {
        let part = &parameters[own.position];
        let unmoved = || Change { nominal: Some(part.nominal), ..Change::to(part, part.nominal) };
        changes[own.position].get_or_insert_with(unmoved).value +=
            own.size(parameters) * (own.middle() + place * own.half_width());
    }
    changes.into_iter().flatten().collect()
}

/// The parameters that a name or a glob means as parts. `R*` is the resistors, and not also a `.param` that sets one.
pub fn parts_named(netlist: &Netlist, pattern: &str) -> Result<Vec<Parameter>> {
    let mut parts = select(netlist, &[pattern.to_owned()])?;
    if parts.iter().any(|part| part.default) && !pattern.contains(':') {
        parts.retain(|part| part.default);
    }
    Ok(parts)
}

/// A part with a tolerance is a parameter, whether or not it was asked for as one.
fn position(parameters: &mut Vec<Parameter>, part: Parameter) -> usize {
    parameters.iter().position(|known| known.target == part.target).unwrap_or_else(|| {
        parameters.push(part);
        parameters.len() - 1
    })
}

fn of_deck(
    deck: &Deck,
    request: &Request,
    netlist: &Netlist,
    parameters: &mut Vec<Parameter>,
) -> Result<(Vec<PartTolerance>, Vec<Diagnostic>)> {
    let (given, mut tolerances) = (deck.tolerances(&split_values(deck, request).0)?, Vec::new());
    let mut warnings = given.warnings;
    for own in given.found {
        let Some(part) = select(netlist, std::slice::from_ref(&own.parameter)).ok().and_then(|mut own| own.pop())
        else {
            warnings
                .push(Diagnostic::new(format!("`{}` has no derivative, so its tolerance is left out", own.parameter)));
            continue;
        };
        let is_absolute = part.nominal == 0.0;
        let high = if is_absolute { own.size } else { own.size / part.nominal.abs() };
        let distribution = match own.scatter {
            Scatter::Uniform => Distribution::Uniform,
            Scatter::Normal => Distribution::Normal,
            Scatter::Extremes => Distribution::Extremes,
        };
        tolerances.push(PartTolerance {
            position: position(parameters, part),
            low: -high,
            high,
            distribution,
            is_absolute,
        });
    }
    Ok((tolerances, warnings))
}

/// The tolerances, and warnings of those that are left out. Each of the request's replaces what came before it.
pub fn resolve(
    deck: &Deck,
    request: &Request,
    netlist: &Netlist,
    parameters: &mut Vec<Parameter>,
) -> Result<(Vec<PartTolerance>, Vec<Diagnostic>)> {
    let (mut tolerances, warnings) =
        if request.deck_tolerances { of_deck(deck, request, netlist, parameters)? } else { Default::default() };
    if request.deck_tolerances && tolerances.is_empty() && request.all_tolerances().is_empty() {
        let error = SessionError::input("no part has a tolerance").help("give some, in the deck or as a setting");
        return Err(SessionError {
            warnings: warnings_of(request, &warnings),
            ..error.with_setting(Setting::Tolerances)
        });
    }
    for Tolerance { parameter, low, high, distribution } in request.all_tolerances() {
        for part in parts_named(netlist, &parameter)? {
            let position = position(parameters, part);
            tolerances.retain(|earlier| earlier.position != position);
            tolerances.push(PartTolerance { position, low, high, distribution, is_absolute: false });
        }
    }
    Ok((tolerances, warnings))
}
