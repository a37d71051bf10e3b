//! Solves the final design from a cold start, as the deck that the user gets.

use std::fs;
use std::sync::Arc;

use rayon::prelude::*;
use tfha_circuit::target_named;
use tfha_netlist::{Editor, ReadOptions};

use super::knob::Knob;
use super::trials::{at_corner, changes};
use crate::analyses::points::{Depth, solve_at};
use crate::api::{Analysis, Cancel, Request, Result, SessionError, Setting};
use crate::study::{Control, Loaded, meant_target};

/// An editor that has found every knob's place. A glob's matches that have none are dropped, with a warning.
pub fn editor<'a>(
    loaded: &'a Loaded,
    (name, options): (&'a str, &'a ReadOptions),
    text: Option<&str>,
    knobs: &mut Vec<Knob>,
    warnings: &mut Vec<String>,
) -> Result<Editor<'a>> {
    let (path, option) = (&loaded.request.deck, loaded.request.name_of(Setting::WriteDeck));
    let is_kicad = path.extension().is_some_and(|extension| extension == "kicad_sch");
    let file = text.map(Vec::from).or_else(|| (path.is_file() && !is_kicad).then(|| fs::read(path).ok())?);
    let file = file.ok_or_else(|| {
        SessionError::input(format!(
            "{option} writes a copy of a netlist or an LTspice schematic, and `{name}` is neither"
        ))
        .help("save the netlist as a file and give that, or type the new values in yourself")
    })?;
    let (mut editor, mut dropped) = (Editor::new(&loaded.deck, name, file, options)?, Vec::new());
    loaded.control.say("finding the values in the deck");
    for knob in std::mem::take(knobs) {
        loaded.control.interruption().map_or(Ok(()), Err)?;
        let own = &knob.parameter;
        let target = |netlist: &_| match tfha_netlist::Netlist::is_named(netlist, &own.target, &own.name) {
            true => Ok(own.target.clone()),
            false => target_named(netlist, &own.name),
        };
        match editor.locate(&own.name, own.nominal, target) {
            Ok(()) => knobs.push(knob),
            Err(error) if knob.is_named => return Err(error.into()),
            Err(error) => dropped.push((knob.parameter.name, error)),
        }
    }
    if let Some((first, error)) = dropped.first() {
        if knobs.is_empty() {
            return Err(error.clone().into());
        }
        warnings.push(format!(
            "{} of the parameters that match, such as `{first}`, stay as they are: they have no number of their own in \
             the deck's file for {option} to write",
            dropped.len()
        ));
    }
    Ok(editor)
}

/// A design at each operating point, and its deck if there is an editor. Neither a time limit nor a cancellation
/// that ended the search stops this.
pub fn confirm(
    bases: &[(String, Loaded)],
    editor: Option<&Editor>,
    knobs: &[Knob],
    values: &[f64],
) -> Result<(Vec<Analysis>, Option<Vec<u8>>)> {
    let first = &bases[0].1;
    let cancel = if first.control.is_cancelled() { Cancel::default() } else { first.request.cancel.clone() };
    let control = Arc::new(Control::new(&Request { cancel, ..Request::new("") }));
    let is_knob = |name: &str| {
        let target = meant_target(&first.circuit.flat.netlist, name);
        target.is_ok_and(|target| knobs.iter().any(|knob| knob.parameter.target == target))
    };
    // A value that has not moved keeps the user's own spelling, unless the request had set it.
    let is_set = first.request.values.iter().any(|(name, _)| is_knob(name));
    let moved = knobs.iter().zip(values).filter(|(knob, value)| is_set || knob.parameter.nominal != **value);
    let moved: Vec<(&str, f64)> = moved.map(|(knob, &value)| (&*knob.parameter.name, value)).collect();
    let (file, deck, changes) = match editor.map(|editor| editor.write(&moved)).transpose()? {
        Some((file, deck)) => (Some(file), Arc::new(deck), Vec::new()),
        None => (None, first.deck.clone(), changes(knobs, values)),
    };
    let solve = |(corner, base): &(String, Loaded)| {
        let mut request = base.request.clone();
        request.values.retain(|(name, _)| !is_knob(name));
        let solved = Loaded::new(request, deck.clone(), control.clone())
            .and_then(|own| solve_at(&own, &changes, None, Depth::Values));
        solved.map(|(analysis, _)| analysis).map_err(|error| at_corner(corner, error))
    };
    let analyses: Vec<Result<Analysis>> = bases.par_iter().map(solve).collect();
    Ok((analyses.into_iter().collect::<Result<_>>()?, file))
}
