//! Shares the chains of points among machines, and puts their results together again.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Point;
use crate::analyses::check::hash;
use crate::api::{Result, SessionError, Shard};
use crate::study::Loaded;

/// How many missing shards a message names.
const MAX_NAMED: usize = 20;

/// Which points a run solves.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// All of them.
    #[default]
    Whole,
    /// Only this share.
    Shard(Shard),
    /// None: they are read from these files, which hold the JSON of every shard's result. The result is that of
    /// [`Split::Whole`].
    Merge(Vec<PathBuf>),
}

/// What marks a result as only a share.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ShardMark {
    /// Which share it is.
    #[serde(flatten)]
    pub shard: Shard,
    /// A hash of the deck and the question, which all shards of one result have in common.
    pub fingerprint: String,
    /// Whether it has all of its points. If not, it must be run again.
    pub finished: bool,
}

impl Split {
    pub(super) fn share<'a, T>(&self, chains: &'a [T]) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let Shard { index, count } = if let Self::Shard(shard) = *self { shard } else { Shard { index: 1, count: 1 } };
        chains.iter().skip(index - 1).step_by(count)
    }
}

/// No path enters it, since each machine may have its own.
pub fn fingerprint(loaded: &Loaded, question: &str) -> String {
    let (request, files) = (&loaded.request, loaded.deck.files());
    let regular = files.iter().filter(|file| file.is_file()).filter_map(|file| fs::read(file).ok());
    let mut contents: Vec<String> = regular.map(|bytes| hash(bytes.into_iter())).collect();
    contents.sort();
    let outputs: Vec<_> = loaded.circuit.flat.outputs.iter().map(|output| &output.name).collect();
    let asked = (outputs, &request.parameters, &request.values, &request.requirements, request.period, request.tol);
    let solver = (request.forward.name(), request.method, request.mode, request.harmonics, request.jacobians);
    let (version, dialect) = (env!("CARGO_PKG_VERSION"), loaded.deck.dialect());
    let settings = format!("{version} {contents:?} {dialect:?} {asked:?} {solver:?} {question}");
    hash(loaded.deck.cards().flat_map(|card| card.bytes().chain([b'\n'])).chain(settings.bytes()))
}

/// The part of a result that a merge reads.
#[derive(Deserialize)]
struct Saved {
    shard: Option<ShardMark>,
    #[serde(default)]
    points: Vec<Point>,
    monte_carlo: Option<Box<Saved>>,
}

fn read(file: &Path, fingerprint: &str) -> Result<(Shard, Vec<Point>)> {
    let refusal =
        |why: &dyn std::fmt::Display| SessionError::input(format!("`{}` cannot be merged: {why}", file.display()));
    let saved: Saved = serde_json::from_slice(&fs::read(file).map_err(|error| refusal(&error))?)
        .map_err(|error| refusal(&format_args!("it is not the JSON of a shard ({error})")))?;
    let (mark, points) = saved.monte_carlo.map_or((saved.shard, saved.points), |inner| (inner.shard, inner.points));
    match mark.filter(|mark| (1..=mark.shard.count).contains(&mark.shard.index)) {
        None => Err(refusal(&"it is not the result of a shard")),
        Some(mark) if mark.fingerprint == fingerprint => Ok((mark.shard, points)),
        Some(_) => Err(refusal(&"it is of another deck, other settings or another version")
            .help("merge with the very settings that the shards had")),
    }
}

/// The points of all chains.
pub fn merge(files: &[PathBuf], fingerprint: &str, chains: &[Vec<usize>]) -> Result<Vec<Point>> {
    let (mut whole, mut count) = (BTreeMap::new(), None);
    for file in files {
        let (shard, points) = read(file, fingerprint)?;
        if let Some(other) = count.replace(shard.count).filter(|&other| other != shard.count) {
            return Err(SessionError::input(format!(
                "`{}` is shard {shard}, and the others are of {other}",
                file.display()
            )));
        }
        let mut wanted: Vec<usize> = Split::Shard(shard).share(chains).flatten().copied().collect();
        wanted.sort_unstable();
        if points.iter().map(|point| point.index).eq(wanted) {
            whole.insert(shard.index, points);
        }
    }
    let count = count.ok_or_else(|| SessionError::input("no file is given to merge"))?;
    // A shard beyond the last chain has no points.
    let missing = (1..=count.min(chains.len())).filter(|index| !whole.contains_key(index));
    let missing: Vec<String> = missing.take(MAX_NAMED).map(|index| Shard { index, count }.to_string()).collect();
    if !missing.is_empty() {
        let error = SessionError::input(format!("these shards are missing or unfinished: {}", missing.join(", ")));
        return Err(error.help("run them again, and then merge"));
    }
    Ok(whole.into_values().flatten().collect())
}
