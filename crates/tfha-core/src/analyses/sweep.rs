//! Scalar outputs over a grid of values.

use serde::Serialize;
use tfha_circuit::select;
use tfha_netlist::{Diagnostic, is_step};

use super::points::{self, Depth, Plan, Point, Points, ShardMark, Split, label, solve_at};
use super::requirements::{Limit, scalar_output};
use crate::api::{Judgement, MAX_POINTS, Result, SessionError, Setting, SweepAxis, rounded};
use crate::study::{Change, LastOrbit, Loaded, meant_target, warnings_of};

/// A longer chain would save few cold starts, and leave cores idle.
const MAX_CHAIN: usize = 32;

/// What to sweep.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// Several make a grid, in which the last moves fastest. If empty, those of the deck's `.step` cards.
    pub over: Vec<SweepAxis>,
    /// Whether each point also has the sensitivities to the request's parameters.
    pub sensitivities: bool,
    /// Which points this run solves.
    pub split: Split,
}

/// The outputs over a grid of values. Serialised, it is the JSON of `tfha sweep`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The version of the JSON form.
    pub format: u32,
    /// The deck's title line.
    pub title: String,
    /// Whether every point has a result within the request's tolerance.
    pub converged: bool,
    /// Why not, if not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// What the reader of these numbers should know.
    pub warnings: Vec<String>,
    /// Which share of the points this is, if it is only a share.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<ShardMark>,
    /// What was swept.
    pub axes: Vec<SweepAxis>,
    /// In the order asked for.
    pub outputs: Vec<SweptOutput>,
    /// Each at its worst point.
    pub requirements: Vec<Judgement>,
    /// With the last axis moving fastest.
    pub points: Vec<Point>,
}

/// An output of a sweep.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweptOutput {
    /// As it was typed.
    pub name: String,
    /// Such as `V`.
    pub unit: String,
}

/// The axes under their full names, each with a change of its parameter.
fn axes(loaded: &Loaded, over: &[SweepAxis]) -> Result<Vec<(SweepAxis, Change)>> {
    let (netlist, mut over) = (&loaded.circuit.flat.netlist, over.to_vec());
    if over.is_empty() {
        let tidy = |values: Vec<f64>| values.into_iter().map(|value| rounded(value, 14)).collect();
        over.extend(loaded.deck.steps(netlist)?.into_iter().map(|own| SweepAxis::new(own.parameter, tidy(own.values))));
    }
    if over.is_empty() {
        let error = SessionError::input("there is nothing to sweep, and the deck has no `.step`");
        return Err(error.help("name a parameter and its values").with_setting(Setting::Over));
    } else if over.iter().map(|axis| axis.values.len() as f64).product::<f64>() > MAX_POINTS as f64 {
        return Err(SessionError::input(format!("the grid is past the limit of {MAX_POINTS} points")));
    }
    let mut resolved: Vec<(SweepAxis, Change)> = Vec::new();
    for SweepAxis { parameter, values, .. } in over {
        let target = meant_target(netlist, &parameter)?;
        let name = netlist.target_name(&target);
        if resolved.iter().any(|(axis, _)| axis.parameter == name) {
            return Err(SessionError::input(format!("`{parameter}` is swept twice")));
        } else if values.is_empty() || !values.iter().all(|value| value.is_finite()) {
            return Err(SessionError::input(format!("`{parameter}` needs finite values to be swept over")));
        }
        let unit = select(netlist, std::slice::from_ref(&name)).ok().and_then(|own| Some(own.first()?.unit));
        let axis = SweepAxis { parameter: name.clone(), unit: unit.unwrap_or_default().to_owned(), values };
        resolved.push((axis, Change { name, target, value: 0.0, nominal: None }));
    }
    Ok(resolved)
}

/// A path through a grid that turns back at each row's end, so that every step is to a neighbour, cut into chains.
fn chains(sizes: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut path = vec![0];
    for size in sizes {
        let row = |(turn, outer): (usize, &usize)| {
            let start = outer * size;
            (0..size).map(move |step| start + if turn % 2 == 0 { step } else { size - 1 - step })
        };
        path = path.iter().enumerate().flat_map(row).collect();
    }
    path.chunks(path.len().isqrt().min(MAX_CHAIN)).map(<[usize]>::to_vec).collect()
}

pub fn sweep(loaded: &mut Loaded, options: &SweepOptions) -> Result<Sweep> {
    if options.sensitivities {
        loaded.resolve_parameters()?
    } else {
        loaded.resolve_outputs()?
    }
    let (study, flat) = (loaded.study(), &loaded.circuit.flat);
    flat.outputs.iter().try_for_each(|output| scalar_output(study, &output.name, "a sweep").map(drop))?;
    let (limits, axes) = (Limit::all(study, |_| None)?, axes(loaded, &options.over)?);
    let (base, known) = (loaded.for_many(loaded.request.clone())?, warnings_of(study.request, &flat.netlist.warnings));
    let depth = if options.sensitivities { Depth::Slopes } else { Depth::Values };
    let changes = |mut index: usize| {
        let value = |(axis, change): &(SweepAxis, Change)| {
            let value = axis.values[index % axis.values.len()];
            index /= axis.values.len();
            Change { value, ..change.clone() }
        };
        axes.iter().rev().map(value).collect::<Vec<_>>()
    };
    let solve = |index: usize, last: &mut Option<LastOrbit>| {
        let changes = changes(index);
        let solved = solve_at(&base, &changes, last.as_ref(), depth).map(|(analysis, orbit)| {
            *last = orbit;
            analysis
        });
        Point::at(index, &changes).solved(&base, solved, &known)
    };
    let plain: Vec<SweepAxis> = axes.iter().map(|(axis, _)| axis.clone()).collect();
    let (chains, question) =
        (chains(plain.iter().map(|own| own.values.len())), format!("{plain:?} {}", options.sensitivities));
    let Points { points, shard, shortfall } =
        Plan { chains, noun: "points", question, split: &options.split }.run(loaded, solve)?;
    if shard.is_none() && points.iter().all(|point| point.failure.is_some()) {
        // The first point's own error tells a fault of the deck from a circuit that does not settle.
        solve_at(&base, &changes(0), None, depth)?;
    }

    let is_of_step = |warning: &&Diagnostic| options.over.is_empty() && warning.place.as_ref().is_some_and(is_step);
    let of_deck: Vec<Diagnostic> = flat.netlist.warnings.iter().filter(|own| !is_of_step(own)).cloned().collect();
    let judged = |limit: &Limit| {
        let name = &flat.outputs[limit.output].name;
        limit.judge(points.iter().map(|point| (label(&point.parameters), point.outputs.get(name).copied())))
    };
    let shortfall = [points::failures(&points, "points"), shortfall].into_iter().flatten().reduce(|a, b| a + "\n" + &b);
    Ok(Sweep {
        format: 1,
        title: flat.netlist.title.clone(),
        converged: shortfall.is_none(),
        shortfall,
        warnings: [warnings_of(study.request, &of_deck), points::warnings(&points)].concat(),
        shard,
        axes: plain,
        outputs: flat
            .outputs
            .iter()
            .map(|own| SweptOutput { name: own.name.clone(), unit: own.unit.clone() })
            .collect(),
        requirements: limits.iter().map(judged).collect(),
        points,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_chain_steps_only_to_neighbours() {
        assert_eq!(super::chains([3, 4].into_iter()), [[0, 1, 2], [3, 7, 6], [5, 4, 8], [9, 10, 11]]);
    }
}
