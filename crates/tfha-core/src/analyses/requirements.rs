//! Judges outputs against the request's requirements.

use tfha_netlist::Form;

use crate::api::{Analysis, Judgement, Requirement, Result, SessionError, Setting, is_same_output};
use crate::study::Study;

/// A requirement, resolved against the outputs.
#[derive(Clone)]
pub struct Limit {
    /// Among the outputs.
    pub output: usize,
    /// What is allowed. An equation has its tolerance here.
    pub low: f64,
    pub high: f64,
    /// The value that an equation asks for.
    pub aim: Option<f64>,
    blank: Judgement,
}

/// The position of a scalar output. `user` is what needs it.
pub fn scalar_output(study: Study, name: &str, user: &str) -> Result<usize> {
    let outputs = &study.flat.outputs;
    let found = outputs.iter().position(|output| is_same_output(&output.name, name));
    found.filter(|&index| !matches!(outputs[index].form, Form::Waveform(_))).ok_or_else(|| {
        SessionError::input(format!("{user} needs a number, and `{name}` is a waveform"))
            .help(&format!("take a measure of it, such as `rms({name})` or `pp({name})`"))
    })
}

impl Limit {
    /// An equation holds within the request's tolerance of its value. For zero, that is of the output's `size`.
    fn new(study: Study, requirement: &Requirement, size: &impl Fn(usize) -> Option<f64>) -> Result<Self> {
        let output = scalar_output(study, &requirement.output, study.request.name_of(Setting::Requirements))?;
        let aim = (requirement.low == requirement.high).then_some(requirement.low);
        let size = if aim == Some(0.0) { size(output) } else { Some(aim.map_or(0.0, f64::abs)) };
        let slack = study.request.tol
            * size.ok_or_else(|| {
                SessionError::input(format!("`{}` does not say how near to zero is near enough", requirement.text))
                    .help(&format!("give a range, such as `{}=-1m..1m`", requirement.output))
            })?;
        let (low, high, asked) = (requirement.low - slack, requirement.high + slack, &study.flat.outputs[output]);
        let blank = Judgement {
            requirement: requirement.text.clone(),
            output: asked.name.clone(),
            unit: asked.unit.clone(),
            low: low.is_finite().then_some(low),
            high: high.is_finite().then_some(high),
            met: true,
            value: None,
            at: None,
            binds: false,
        };
        Ok(Self { output, low, high, aim, blank })
    }

    /// Those of the request.
    pub fn all(study: Study, size: impl Fn(usize) -> Option<f64>) -> Result<Vec<Self>> {
        study.request.requirements.iter().map(|requirement| Self::new(study, requirement, &size)).collect()
    }

    /// How far a value is outside. It is negative inside.
    pub fn excess(&self, value: f64) -> f64 {
        (self.low - value).max(value - self.high)
    }

    /// By the worst of some cases, each with its name and its value. One that has no value fails.
    pub fn judge(&self, cases: impl IntoIterator<Item = (String, Option<f64>)>) -> Judgement {
        let excess = |value: &Option<f64>| value.map_or(f64::INFINITY, |value| self.excess(value));
        let worst =
            cases.into_iter().reduce(|worst, next| if excess(&next.1) > excess(&worst.1) { next } else { worst });
        let Some((at, value)) = worst else { return self.blank.clone() };
        Judgement { met: excess(&value) <= 0.0, value, at: (!at.is_empty()).then_some(at), ..self.blank.clone() }
    }
}

/// Judges an analysis at its nominal values, and perhaps at the corners of its tolerances too.
pub fn judge(limits: &[Limit], analysis: &Analysis, with_corners: bool) -> Vec<Judgement> {
    let judged = |limit: &Limit| {
        let output = &analysis.outputs[limit.output];
        let corners = output.tolerance.iter().filter(|_| with_corners).flat_map(|spread| &spread.corners);
        let corners = corners.map(|corner| (format!("the {} corner", corner.name), corner.simulated));
        limit.judge([(String::new(), Some(output.value.as_slice()[0]))].into_iter().chain(corners))
    };
    limits.iter().map(judged).collect()
}
