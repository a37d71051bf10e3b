//! Distances, and what they come to.

use super::result::{Against, Comparison, Reference, Verdict};
use crate::api::{Analysis, Output, Request, Sensitivity, Setting, Value};

/// A score under this fraction of the largest is measured against that fraction, so that noise is not chased.
const SCORE_FLOOR: f64 = 1e-3;
/// A score under this fraction of the output itself is rounding.
const ROUNDING: f64 = 1e-9;
/// An uncertain reference contradicts us only from this many times its uncertainty away.
pub const MARGIN: f64 = 3.0;
/// At how many instants Xyce's adjoint is taken.
const ADJOINT_INSTANTS: usize = 4;

pub fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len().max(1) as f64).sqrt()
}

pub fn difference(one: &[f64], other: &[f64]) -> Vec<f64> {
    one.iter().zip(other).map(|(one, other)| one - other).collect()
}

/// One of our sensitivities.
pub struct Pair<'a> {
    /// The output's position.
    pub index: usize,
    pub output: &'a Output,
    pub ours: &'a Sensitivity,
}

impl<'a> Pair<'a> {
    /// Each output with its `most` influential parameters.
    pub fn all(analysis: &'a Analysis, most: Option<usize>) -> Vec<Self> {
        let of_output = |(index, output): (usize, &'a Output)| {
            output.sensitivities.iter().take(most.unwrap_or(usize::MAX)).map(move |ours| Self { index, output, ours })
        };
        analysis.outputs.iter().enumerate().flat_map(of_output).collect()
    }

    pub fn is_waveform(&self) -> bool {
        matches!(self.output.value, Value::Waveform(_))
    }

    /// The samples that a reference of this kind has.
    pub fn instants(&self, kind: Against) -> Vec<usize> {
        let samples = self.ours.value.as_slice().len();
        let count = if kind == Against::Adjoint { ADJOINT_INSTANTS.min(samples) } else { samples };
        (0..count).map(|part| (2 * part + 1) * samples / (2 * count)).collect()
    }

    /// The size of a `gap` between two versions of this sensitivity, relative to `theirs`.
    pub fn relative(&self, gap: &[f64], theirs: &[f64]) -> f64 {
        let ours = self.ours.value.as_slice();
        let largest = self.output.sensitivities.first().map_or(0.0, |first| first.score);
        let least_score = (SCORE_FLOOR * largest).max(ROUNDING * rms(self.output.value.as_slice()));
        let floor = if self.ours.nominal == 0.0 { rms(ours) } else { least_score / self.ours.nominal.abs() };
        let is_whole = theirs.len() == ours.len();
        // Sources mostly have a corner at time 0, where a sensitivity can have two values.
        let gap = if is_whole && gap.len() > 100 { &gap[1..] } else { gap };
        let size = rms(if is_whole { theirs } else { ours }).max(floor);
        if size > 0.0 { (rms(gap) / size).min(f64::MAX) } else { f64::from(u8::from(rms(gap) > 0.0)) }
    }

    fn gap(&self, kind: Against, theirs: &[f64]) -> Vec<f64> {
        self.instants(kind)
            .into_iter()
            .zip(theirs)
            .map(|(at, theirs)| self.ours.value.as_slice()[at] - theirs)
            .collect()
    }

    /// How far our result is from `theirs`.
    pub fn distance(&self, kind: Against, theirs: &[f64]) -> f64 {
        self.relative(&self.gap(kind, theirs), theirs)
    }

    /// How far `theirs` is from our result, where that is the reference.
    pub fn error_of(&self, kind: Against, theirs: &[f64]) -> f64 {
        self.relative(&self.gap(kind, theirs), self.ours.value.as_slice())
    }
}

/// What one reference says of our result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stance {
    Agrees,
    Differs,
    Unsure,
}

pub fn stance(reference: &Reference, tol: f64) -> Stance {
    let is_sharp = reference.uncertainty <= tol;
    if reference.distance > tol + reference.uncertainty * if is_sharp { 1.0 } else { MARGIN } {
        Stance::Differs
    } else if is_sharp {
        Stance::Agrees
    } else {
        Stance::Unsure
    }
}

/// Whether no further refinement could bring it near our result.
pub fn is_far(reference: &Reference, tol: f64) -> bool {
    reference.distance > MARGIN * (tol + MARGIN * reference.uncertainty)
}

/// Differences have the last word. Where they were tried and cannot tell, a `.SENS` that differs may be the one at fault.
fn verdict(direct: Option<Stance>, adjoint: Option<Stance>, differences: Option<Stance>) -> Verdict {
    use Stance::{Agrees, Differs, Unsure};
    match (differences, direct.filter(|&direct| direct != Unsure).or(adjoint)) {
        (Some(Agrees), _) if direct == Some(Differs) => Verdict::XyceDirectDiffers,
        (Some(Differs), _) | (None, Some(Differs)) => Verdict::Differs,
        (Some(Agrees), _) | (_, Some(Agrees)) => Verdict::Agrees,
        _ => Verdict::Inconclusive,
    }
}

/// A comparison with no reference yet.
pub fn unjudged(pair: &Pair) -> Comparison {
    Comparison {
        output: pair.output.name.clone(),
        parameter: pair.ours.parameter.clone(),
        frequency: None,
        direct: None,
        adjoint: None,
        finite_difference: None,
        verdict: Verdict::Inconclusive,
        references: Vec::new(),
        notes: Vec::new(),
        ours: pair.ours.clone(),
    }
}

/// With its distances and its verdict. A file may say that `direct_differs` without holding that result.
pub fn judged(mut comparison: Comparison, request: &Request, direct_differs: bool) -> Comparison {
    let (tol, setting) = (request.tol, request.name_of(Setting::Tol));
    let kinds = [Against::Direct, Against::Adjoint, Against::FiniteDifference];
    [comparison.direct, comparison.adjoint, comparison.finite_difference] =
        kinds.map(|kind| Some(comparison.reference(kind)?.distance));
    let [direct, adjoint, differences] = kinds.map(|kind| Some(stance(comparison.reference(kind)?, tol)));
    comparison.verdict = verdict(direct.or(direct_differs.then_some(Stance::Differs)), adjoint, differences);
    for reference in &comparison.references {
        let (name, uncertainty) = (reference.kind.name(), reference.uncertainty);
        match stance(reference, tol) {
            Stance::Unsure => comparison.notes.push(format!(
                "Xyce's {name} did not hold still within {setting} {tol:e}: the uncertainty is {uncertainty:.1e}"
            )),
            Stance::Differs if reference.kind == Against::Adjoint && comparison.verdict.is_agreement() => {
                comparison.notes.push("Xyce's adjoint differs, from its other answers too".into());
            }
            _ => {}
        }
    }
    if comparison.verdict == Verdict::Differs && comparison.references.iter().any(|own| own.smoothed) {
        comparison.verdict = Verdict::Inconclusive;
        comparison
            .notes
            .push("Xyce ran only with 1 mΩ in series with each B source, which may be why it differs".into());
    }
    if comparison.ours.from_xyce {
        comparison.notes.push("this sensitivity came from Xyce in the first place".into());
    }
    comparison
}

#[cfg(test)]
mod tests {
    use super::Stance::{Agrees, Differs, Unsure};
    use super::*;

    #[test]
    fn an_uncertain_reference_never_agrees() {
        let stance = |distance, uncertainty| {
            let (kind, values, output) = (Against::Direct, Vec::new(), Vec::new());
            stance(
                &Reference { kind, distance, uncertainty, periods: 0, steps: 0, smoothed: false, values, output },
                0.01,
            )
        };
        assert_eq!(stance(0.012, 0.003), Agrees);
        assert_eq!(stance(0.014, 0.003), Differs);
        assert_eq!(stance(0.0, 0.02), Unsure);
        assert_eq!(stance(0.06, 0.02), Unsure);
        assert_eq!(stance(0.08, 0.02), Differs);
    }

    #[test]
    fn differences_arbitrate() {
        for (direct, differences, wanted) in [
            (Some(Agrees), None, Verdict::Agrees),
            (Some(Agrees), Some(Unsure), Verdict::Agrees),
            (Some(Agrees), Some(Differs), Verdict::Differs),
            (Some(Differs), Some(Agrees), Verdict::XyceDirectDiffers),
            (Some(Differs), Some(Differs), Verdict::Differs),
            (Some(Differs), Some(Unsure), Verdict::Inconclusive),
            (Some(Differs), None, Verdict::Differs),
            (Some(Unsure), Some(Agrees), Verdict::Agrees),
            (Some(Unsure), None, Verdict::Inconclusive),
            (None, Some(Agrees), Verdict::Agrees),
        ] {
            assert_eq!(verdict(direct, None, differences), wanted, "{direct:?}, {differences:?}");
        }
    }
}
