//! One circuit at many values, on all cores or on many machines.
//!
//! The points are cut into chains that depend on the question alone. A chain is solved in order by one thread of one
//! shard, so no number depends on how many of either there are.

mod shards;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::shards::{ShardMark, Split};
use super::outputs;
use crate::api::{Analysis, Cause, Result, SessionError};
use crate::linearise::Stopwatch;
use crate::study::{Change, LastOrbit, Loaded};

/// The most different warnings of points that a result repeats.
const MAX_WARNINGS: usize = 10;

/// One point of a sweep, or one Monte Carlo sample.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// Its position among all points, from 0.
    pub index: usize,
    /// The values that were set, by their names in Xyce's spelling.
    pub parameters: BTreeMap<String, f64>,
    /// By the outputs' names. It is empty if the point failed.
    pub outputs: BTreeMap<String, f64>,
    /// dU/dp by output and then by parameter, if asked for.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sensitivities: BTreeMap<String, BTreeMap<String, f64>>,
    /// The values of those parameters.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub nominals: BTreeMap<String, f64>,
    /// Why it has no outputs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// Why its numbers miss the request's tolerance, if they do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<String>,
    /// Those that the deck as it stands does not raise.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// How much is solved for.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    Values,
    Slopes,
}

/// The circuit with some changes, from the `last` orbit if there is one.
pub fn solve_at(
    base: &Loaded,
    changes: &[Change],
    last: Option<&LastOrbit>,
    depth: Depth,
) -> Result<(Analysis, Option<LastOrbit>)> {
    let mut moved = base.with_changes(changes)?;
    let solved = match depth {
        Depth::Values => outputs::values(moved.study(), last, moved.request.tol),
        Depth::Slopes => {
            moved.resolve_parameters().and_then(|()| outputs::analyse(moved.study(), last, &mut Stopwatch::start()))
        }
    };
    // A solve that was stopped may have given a rough result, which must not pass for a point's.
    base.control.interruption().map_or(solved, Err)
}

/// Such as `RLOAD:R=2.5, VIN:DCV0=12`.
pub fn label<'a>(values: impl IntoIterator<Item = (&'a String, &'a f64)>) -> String {
    let shown = |(name, &value): (&String, &f64)| {
        format!("{name}={}", tfha_netlist::spice_number(crate::api::rounded(value, 6)))
    };
    values.into_iter().map(shown).collect::<Vec<_>>().join(", ")
}

impl Point {
    pub(crate) fn at(index: usize, changes: &[Change]) -> Self {
        Self { index, parameters: changes.iter().map(|own| (own.name.clone(), own.value)).collect(), ..Self::default() }
    }

    /// With what a solve came to. The `known` warnings are left out. There is no point if the work was stopped.
    pub(crate) fn solved(mut self, base: &Loaded, solved: Result<Analysis>, known: &[String]) -> Option<Self> {
        let analysis = match solved {
            Ok(analysis) => analysis,
            Err(error) if matches!(error.cause, Cause::Cancelled | Cause::TimedOut) => return None,
            Err(error) => {
                let error = SessionError { setting_names: base.request.setting_names, ..error };
                return Some(Self { failure: Some(error.to_string()), ..self });
            }
        };
        for output in analysis.outputs {
            self.outputs.insert(output.name.clone(), output.value.as_slice()[0]);
            for own in output.sensitivities {
                self.nominals.insert(own.parameter.clone(), own.nominal);
                self.sensitivities
                    .entry(output.name.clone())
                    .or_default()
                    .insert(own.parameter, own.value.as_slice()[0]);
            }
        }
        self.warnings = analysis.warnings.into_iter().filter(|warning| !known.contains(warning)).collect();
        Some(Self { shortfall: analysis.shortfall, ..self })
    }
}

/// A set of points, and how they are solved.
pub struct Plan<'a> {
    /// The points' indices.
    pub chains: Vec<Vec<usize>>,
    /// Such as `points`.
    pub noun: &'static str,
    /// All that decides the numbers, beside the deck and the request.
    pub question: String,
    pub split: &'a Split,
}

/// The points of a plan that this run has.
pub struct Points {
    /// In the order of their indices.
    pub points: Vec<Point>,
    pub shard: Option<ShardMark>,
    /// Why some of this run's points are missing or inexact.
    pub shortfall: Option<String>,
}

impl Plan<'_> {
    /// Solves this run's chains, or reads all from the shards. `solve` gets the orbit that the chain has come to.
    pub fn run(
        &self,
        loaded: &Loaded,
        solve: impl Fn(usize, &mut Option<LastOrbit>) -> Option<Point> + Sync,
    ) -> Result<Points> {
        let fingerprint = shards::fingerprint(loaded, &self.question);
        let chains: Vec<_> = self.split.share(&self.chains).collect();
        let (wanted, done) = (chains.iter().map(|chain| chain.len()).sum::<usize>(), AtomicUsize::new(0));
        loaded.control.say(&format!("solving {wanted} {}", self.noun));
        let in_order = |chain: &&Vec<usize>| {
            let mut last = None;
            let next = |&index: &usize| {
                let point = (!loaded.control.must_stop()).then(|| solve(index, &mut last))??;
                loaded.control.report(format_args!("{} done", done.fetch_add(1, Ordering::Relaxed) + 1));
                Some(point)
            };
            chain.iter().map_while(next).collect::<Vec<_>>()
        };
        let mut points = match self.split {
            Split::Merge(files) => shards::merge(files, &fingerprint, &self.chains)?,
            _ => chains.par_iter().with_max_len(1).flat_map_iter(in_order).collect(),
        };
        points.sort_by_key(|point| point.index);
        if let Some(interruption) = loaded.control.interruption().filter(|_| points.is_empty()) {
            return Err(interruption);
        }
        let inexact: Vec<_> = points.iter().filter_map(|point| Some((point, point.shortfall.as_ref()?))).collect();
        let shortfall = match inexact.first() {
            _ if points.len() < wanted => {
                Some(format!("time ran out after {} of {wanted} {}", points.len(), self.noun))
            }
            Some((point, why)) => Some(format!(
                "{} of the {} are inexact; at {}: {why}",
                inexact.len(),
                self.noun,
                label(&point.parameters)
            )),
            None => None,
        };
        let shard = if let Split::Shard(shard) = *self.split {
            Some(ShardMark { shard, fingerprint, finished: points.len() == wanted })
        } else {
            None
        };
        Ok(Points { points, shard, shortfall })
    }
}

/// The points' different warnings. One that not all of them share says where it was first raised.
pub fn warnings(points: &[Point]) -> Vec<String> {
    let mut distinct: Vec<(&Point, &String)> = Vec::new();
    for (point, warning) in points.iter().flat_map(|point| point.warnings.iter().map(move |own| (point, own))) {
        if distinct.len() < MAX_WARNINGS && distinct.iter().all(|(_, known)| *known != warning) {
            distinct.push((point, warning));
        }
    }
    let worded = |(first, warning): (&Point, &String)| {
        let is_common = points.iter().all(|point| point.failure.is_some() || point.warnings.contains(warning));
        if is_common { warning.clone() } else { format!("at {}: {warning}", label(&first.parameters)) }
    };
    distinct.into_iter().map(worded).collect()
}

/// How many points failed, and why the first did.
pub fn failures(points: &[Point], noun: &str) -> Option<String> {
    let failed: Vec<_> = points.iter().filter_map(|point| Some((point, point.failure.as_ref()?))).collect();
    let (first, why) = failed.first()?;
    Some(format!("{} of {} {noun} failed; at {}: {why}", failed.len(), points.len(), label(&first.parameters)))
}
