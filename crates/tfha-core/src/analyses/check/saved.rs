//! Xyce's answers in a file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use tfha_netlist::{Simulator, WriteOptions};

use super::result::{Against, Comparison, Reference};
use super::verdict::{Pair, Stance, difference, judged, rms, stance, unjudged};
use crate::api::{self, Analysis, Request, Value};
use crate::study::{Flattened, Loaded, flatten};

const FORMAT: u32 = 1;
/// The `source` of a value that is not Xyce's direct result.
const DIFFERENCES: &str = "finite differences";
const ADJOINT: &str = "adjoint";
/// The uncertainty of a direct result and of differences, where a file gives none.
const USUAL_UNCERTAINTY: [f64; 2] = [3e-3, 5e-3];
/// Two periods or two values of a part are the same within this.
const SAME: f64 = 1e-6;

/// Xyce's answers, kept for a later check with no Xyce. Serialise it as JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedAnswers {
    format: Option<u32>,
    #[serde(default)]
    deck: String,
    fingerprint: Option<String>,
    /// Absent from the files of release 0.1.0.
    cards: Option<String>,
    pub(super) period: f64,
    pub(super) samples: usize,
    #[serde(default)]
    pub(super) simulator: String,
    pub(super) outputs: BTreeMap<String, SavedOutput>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedOutput {
    pub value: Value,
    pub sensitivities: BTreeMap<String, Entry>,
}

/// The answer to trust most, and the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    nominal: f64,
    value: Value,
    uncertainty: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<String>,
    /// Between Xyce's direct result and its differences.
    #[serde(skip_serializing_if = "Option::is_none")]
    finite_difference_gap: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    others: Vec<Answer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Answer {
    kind: Against,
    value: Value,
    uncertainty: f64,
}

/// Hashes by which answers are known to belong to a circuit. Neither its title, its comments nor the outputs change them.
pub struct Fingerprints {
    /// Of the circuit as the flat cards that we write for Xyce. Another release may write the same circuit otherwise.
    flat: String,
    /// Of the deck's own cards, and the values set in their place.
    cards: String,
}

/// FNV-1a.
pub fn hash(bytes: impl Iterator<Item = u8>) -> String {
    let hash =
        bytes.fold(0xcbf2_9ce4_8422_2325u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    format!("{hash:016x}")
}

impl Fingerprints {
    pub fn of(loaded: &Loaded) -> api::Result<Self> {
        let Flattened { flat, overrides } = flatten(&loaded.deck, &loaded.request, &[])?;
        let options = WriteOptions { force_flat: true, overrides, ..WriteOptions::default() };
        let text = flat.write(Simulator::Xyce, &options)?.text;
        let values: String = loaded.request.values.iter().map(|(name, value)| format!("{name}={value:e}\n")).collect();
        Ok(Self {
            flat: hash(text.bytes().skip_while(|&byte| byte != b'\n')),
            cards: hash(loaded.deck.cards().flat_map(|card| card.bytes().chain([b'\n'])).chain(values.bytes())),
        })
    }
}

/// Whether saved answers are a circuit's.
#[derive(PartialEq)]
pub enum Freshness {
    Fresh,
    Stale,
    /// Its flat cards are not those of then, which may be our doing. Its steady state has to tell.
    Unknown,
}

/// In the shape of `ours`, to eight digits.
fn value(values: &[f64], ours: &Value) -> Value {
    let rounded: Vec<f64> = values.iter().map(|&value| format!("{value:.7e}").parse().unwrap_or(value)).collect();
    match (ours, &rounded[..]) {
        (Value::Scalar(_), &[only]) => Value::Scalar(only),
        _ => Value::Waveform(rounded),
    }
}

pub fn find<'m, T>(map: &'m BTreeMap<String, T>, name: &str) -> Option<&'m T> {
    let plain = |name: &str| name.split_whitespace().collect::<String>().to_uppercase();
    map.iter().find(|(key, _)| plain(key) == plain(name)).map(|(_, found)| found)
}

pub fn is_same(one: f64, other: f64) -> bool {
    (one - other).abs() <= SAME * other.abs()
}

impl SavedAnswers {
    pub(super) fn new(request: &Request, analysis: &Analysis, simulator: &str, fingerprints: Fingerprints) -> Self {
        Self {
            format: Some(FORMAT),
            deck: request.deck.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            fingerprint: Some(fingerprints.flat),
            cards: Some(fingerprints.cards),
            period: analysis.period,
            samples: request.samples.unwrap_or(analysis.time.len()),
            simulator: simulator.to_owned(),
            outputs: BTreeMap::new(),
        }
    }

    pub(super) fn with(mut self, comparisons: &[Comparison], tol: f64) -> Self {
        for comparison in comparisons {
            let [direct, adjoint, differences] =
                [Against::Direct, Against::Adjoint, Against::FiniteDifference].map(|kind| comparison.reference(kind));
            let sure = differences.filter(|own| stance(own, tol) != Stance::Unsure);
            let Some(best) = sure.or(direct).or(differences).or(adjoint) else { continue };
            let shaped = |values: &[f64]| value(values, &comparison.ours.value);
            let other =
                |own: &Reference| Answer { kind: own.kind, value: shaped(&own.values), uncertainty: own.uncertainty };
            let gap =
                direct.zip(differences).map(|(one, by)| rms(&difference(&one.values, &by.values)) / rms(&by.values));
            let entry = Entry {
                nominal: comparison.ours.nominal,
                value: shaped(&best.values),
                uncertainty: Some(best.uncertainty),
                source: match best.kind {
                    Against::Direct => None,
                    Against::Adjoint => Some(ADJOINT.into()),
                    Against::FiniteDifference => Some(DIFFERENCES.into()),
                },
                finite_difference_gap: gap.filter(|gap| gap.is_finite()),
                others: comparison.references.iter().filter(|own| own.kind != best.kind).map(other).collect(),
            };
            let output = || SavedOutput { value: shaped(&best.output), sensitivities: BTreeMap::new() };
            let output = self.outputs.entry(comparison.output.clone()).or_insert_with(output);
            output.sensitivities.insert(comparison.parameter.clone(), entry);
        }
        self
    }

    pub(super) fn freshness(&self, now: &Fingerprints) -> Freshness {
        match (&self.fingerprint, &self.cards) {
            (None, _) => Freshness::Fresh,
            (Some(flat), _) if *flat == now.flat => Freshness::Fresh,
            (Some(flat), _) if flat.len() != now.flat.len() => Freshness::Stale,
            (_, Some(cards)) if *cards != now.cards => Freshness::Stale,
            _ => Freshness::Unknown,
        }
    }

    pub(super) fn read(path: &Path) -> Result<Self, String> {
        let file = std::fs::File::open(path).map_err(|error| format!("it cannot be read: {error}"))?;
        let saved: Self = serde_json::from_reader(std::io::BufReader::new(file))
            .map_err(|error| format!("it is not a file of saved answers: {error}"))?;
        match saved.format {
            Some(format) if format != FORMAT => Err(format!("it has format {format}, and this tfha reads {FORMAT}")),
            _ if saved.outputs.values().all(|own| own.sensitivities.is_empty()) => Err("it holds no answer".into()),
            _ => Ok(saved),
        }
    }
}

impl Entry {
    pub fn compare(&self, pair: &Pair, output: &Value, request: &Request) -> Result<Comparison, String> {
        let mut comparison = unjudged(pair);
        let (name, nominal) = (comparison.name(), pair.ours.nominal);
        if !is_same(self.nominal, nominal) {
            return Err(format!("it is stale: {} was {:e} and is {nominal:e}", comparison.parameter, self.nominal));
        }
        let (kind, usual) = match self.source.as_deref() {
            None => (Against::Direct, self.finite_difference_gap.unwrap_or(USUAL_UNCERTAINTY[0])),
            Some(DIFFERENCES) => (Against::FiniteDifference, USUAL_UNCERTAINTY[1]),
            Some(ADJOINT) => (Against::Adjoint, USUAL_UNCERTAINTY[0]),
            Some(other) => return Err(format!("{name} has the unknown source `{other}`")),
        };
        let best = Answer { kind, value: self.value.clone(), uncertainty: self.uncertainty.unwrap_or(usual) };
        for Answer { kind, value, uncertainty } in [best].into_iter().chain(self.others.iter().cloned()) {
            let (values, wanted) = (value.as_slice().to_vec(), pair.instants(kind).len());
            if values.len() != wanted {
                return Err(format!("{name} has {} values where {wanted} belong", values.len()));
            } else if uncertainty < 0.0 {
                return Err(format!("{name} has a negative uncertainty"));
            }
            let (distance, output) = (pair.distance(kind, &values), output.as_slice().to_vec());
            comparison.references.push(Reference {
                kind,
                distance,
                uncertainty,
                periods: 0,
                steps: 0,
                smoothed: false,
                values,
                output,
            });
        }
        let direct_differs =
            kind == Against::FiniteDifference && self.finite_difference_gap.is_some_and(|gap| gap > request.tol);
        Ok(judged(comparison, request, direct_differs))
    }
}
