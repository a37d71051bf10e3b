//! Shapes the solver's answer into an [`Analysis`].

use num_complex::Complex64;
use tfha_circuit::Parameter;
use tfha_netlist::{Form, Target};
use tfha_periodic::{Caveat, Curve, Derivative, Outcome, Side};

use super::measured;
use super::small_signal;
use crate::api::{
    Analysis, Method, Mode, Output, Refinement, Request, Result, Rival, Sensitivity, SessionError, Setting, Spectrum,
    Value, Work,
};
use crate::linearise::{Solved, Stopwatch};
use crate::solve::solve;
use crate::study::{LastOrbit, Study, explain, quantities, warnings_of};

fn spectrum(coefficients: &[Complex64]) -> Option<Spectrum> {
    let amplitude =
        coefficients.iter().zip(0..).map(|(own, harmonic)| own.norm() * if harmonic == 0 { 1.0 } else { 2.0 });
    let phase = coefficients.iter().map(|own| own.arg().to_degrees());
    (!coefficients.is_empty()).then(|| Spectrum { amplitude: amplitude.collect(), phase: phase.collect() })
}

fn method(method: tfha_periodic::Method) -> Method {
    if method == tfha_periodic::Method::Harmonic { Method::Harmonic } else { Method::Time }
}

pub fn output(study: Study, asked: &tfha_netlist::Output, outcome: Outcome, from_xyce: &[String]) -> Result<Output> {
    let value = |Curve { values, .. }: Curve, what: &str| match values[..] {
        _ if values.iter().any(|value| !value.is_finite()) => Err(SessionError::input(format!(
            "{what} is not a finite number: look for a division by zero in {}",
            asked.name
        ))),
        [only] if matches!(asked.form, Form::Scalar { .. }) => Ok(Value::Scalar(only)),
        _ => Ok(Value::Waveform(values)),
    };
    let is_void = outcome.caveats.contains(&Caveat::ZeroAmplitude);
    let sensitivity = |(parameter, derivative): (&Parameter, Derivative)| {
        Ok(Sensitivity {
            parameter: parameter.name.clone(),
            nominal: parameter.nominal,
            unit: parameter.unit.to_owned(),
            score: derivative.rms * parameter.nominal.abs(),
            error: if is_void { derivative.error.max(1.0) } else { derivative.error },
            from_xyce: from_xyce.contains(&parameter.name),
            spectrum: spectrum(&derivative.curve.spectrum),
            value: value(derivative.curve, &format!("the derivative by {}", parameter.name))?,
        })
    };
    let (spectrum, own) = (spectrum(&outcome.curve.spectrum), value(outcome.curve, "the output")?);
    let sensitivities: Result<Vec<_>> = study.parameters.iter().zip(outcome.derivatives).map(sensitivity).collect();
    let mut sensitivities = sensitivities?;
    sensitivities.sort_by(|a, b| b.score.total_cmp(&a.score));
    let names = || study.parameters.iter().map(|parameter| parameter.name.clone());
    let rival = |own: tfha_periodic::Rival| Rival { value: own.value, slopes: names().zip(own.slopes).collect() };
    Ok(Output {
        name: asked.name.clone(),
        unit: asked.unit.clone(),
        value: own,
        spectrum,
        sensitivities,
        tolerance: None,
        rivals: outcome.rivals.into_iter().map(rival).collect(),
        measured: Vec::new(),
    })
}

/// A maker's model often holds twin switches that flip at one instant, and then the parts that time them have no
/// derivative. Nobody can change such a part, so unless it was asked for it is left out, with this warning.
fn leave_out_inner_parts(study: Study, outputs: &mut [Output]) -> Option<String> {
    let (request, netlist) = (study.request, &study.flat.netlist);
    let are_named = !request.parameters.is_empty() || !netlist.settings.sensitivity_parameters.is_empty();
    let is_in_library = |parameter: &&Parameter| match parameter.target {
        Target::Instance(id, _) => {
            let element = &netlist.elements[id];
            element.name.contains(':') && *element.place.file != *request.deck.to_string_lossy()
        }
        _ => false,
    };
    let misses = |name: &&str| {
        outputs
            .iter()
            .flat_map(|output| &output.sensitivities)
            .any(|own| own.parameter == *name && own.error > request.tol)
    };
    let inner = study.parameters.iter().filter(is_in_library).map(|parameter| parameter.name.as_str());
    let left_out: Vec<&str> = inner.filter(misses).collect();
    if are_named || request.has_tolerances() || left_out.is_empty() || left_out.len() == study.parameters.len() {
        return None;
    }
    outputs
        .iter_mut()
        .for_each(|output| output.sensitivities.retain(|own| !left_out.contains(&own.parameter.as_str())));
    Some(format!(
        "some switches flip at the very same instant, so these parts inside a library's model have no derivative and \
         are left out: {}",
        left_out.join(", ")
    ))
}

/// Which result misses the tolerance by most, and why.
pub fn shortfall(study: Study, outputs: &[Output], reasons: &[String]) -> Option<String> {
    let all = || outputs.iter().flat_map(|output| output.sensitivities.iter().map(move |own| (output, own)));
    let missing = || all().filter(|(_, own)| own.error > study.request.tol);
    let (output, worst) = missing().max_by(|a, b| a.1.error.total_cmp(&b.1.error))?;
    let others = match missing().count() - 1 {
        0 => String::new(),
        count => format!(", as do {count} more"),
    };
    let reasons: String = reasons.iter().map(|reason| format!("; {reason}")).collect();
    let (name, parameter, error, tol) = (&output.name, &worst.parameter, worst.error, study.request.tol);
    let setting = study.request.name_of(Setting::Tol);
    Some(format!(
        "d({name})/d({parameter}) has an estimated error of {error:.1e} and misses {setting} {tol:e}{others}{reasons}"
    ))
}

/// Also gives the orbit from which a later solve can start, unless it is one of Xyce's devices' tangents.
pub fn analysis(study: Study, solved: Solved) -> Result<(Analysis, Option<LastOrbit>)> {
    let Solved { mut answer, period, report, doubt, xyce_devices, work, unknowns, model_warnings, .. } = solved;
    let mut warnings = warnings_of(study.request, &study.flat.netlist.warnings);
    warnings.extend(solved.warnings.into_iter().chain(model_warnings.iter().cloned()));
    // With no parameters there is no error estimate to carry the reason.
    let of_values = solved.stopped.clone().filter(|_| study.parameters.is_empty());
    let mut reasons: Vec<String> = doubt.iter().cloned().chain(solved.stopped).collect();
    if answer.steady.orbit().has_tied_events() {
        reasons.push(
            "some switches flip at the very same instant, and a parameter that parts them has no derivative".into(),
        );
    }
    let mut outputs = Vec::new();
    for (asked, mut outcome) in study.flat.outputs.iter().zip(answer.outcomes.drain(..)) {
        warnings.extend(explain::caveats(study, &asked.name, &outcome.caveats));
        warnings.extend(quantities::doubts(asked, period));
        if outcome.caveats.contains(&Caveat::ZeroAmplitude) {
            reasons.insert(0, format!("{} rests on a harmonic of zero amplitude", asked.name));
        }
        // No sensitivity is better than the steady state that it belongs to.
        let floor = if doubt.is_some() { 1.0 } else { report.residual }.max(outcome.error);
        outcome.derivatives.iter_mut().for_each(|derivative| derivative.error = derivative.error.max(floor));
        let mut own = output(study, asked, outcome, &solved.xyce_parameters)?;
        if study.request.spectrum.is_some() {
            own.measured = measured::waveforms(study, asked, answer.steady.orbit(), &solved.observed);
        }
        outputs.push(own);
    }
    if answer.steady.orbit().has_tied_events() && doubt.is_none() {
        warnings.extend(leave_out_inner_parts(study, &mut outputs));
    }
    let shortfall = shortfall(study, &outputs, &reasons).or(of_values);
    let refinement = |round: &tfha_periodic::Round| Refinement {
        method: method(round.method),
        size: round.size,
        error: round.error,
    };
    let refinements: Vec<Refinement> = answer.rounds.iter().map(refinement).collect();
    let harmonics = refinements.last().filter(|last| last.method == Method::Harmonic).map(|last| last.size);
    let last =
        xyce_devices.is_empty().then_some(LastOrbit { steady: answer.steady, unknowns, warnings: model_warnings });
    let analysis = Analysis {
        format: 1,
        title: study.flat.netlist.title.clone(),
        period,
        phase_reference: solved.phase_reference,
        cycles: solved.cycles,
        forward: report,
        method: if harmonics.is_some() { Method::Harmonic } else { Method::Time },
        mode: if answer.side == Side::Adjoint { Mode::Adjoint } else { Mode::Direct },
        harmonics,
        tol: study.request.tol,
        converged: shortfall.is_none(),
        shortfall,
        warnings,
        xyce_devices,
        refinements,
        work: Work { stages: Vec::new(), ..work },
        time: (0..answer.samples).map(|sample| sample as f64 * period / answer.samples as f64).collect(),
        outputs,
        requirements: Vec::new(),
        monte_carlo: None,
    };
    Ok((analysis, last))
}

/// Solves a study, from the `last` orbit where that serves, and gives the orbit for the next solve.
pub fn analyse(
    study: Study,
    last: Option<&LastOrbit>,
    stopwatch: &mut Stopwatch,
) -> Result<(Analysis, Option<LastOrbit>)> {
    if study.flat.outputs.iter().any(small_signal::outputs::holds_small_signal) {
        return small_signal::outputs::analysis(study, last, stopwatch);
    }
    analysis(study, solve(study, last, stopwatch)?)
}

/// The outputs without their sensitivities, by the time method at the tolerance `tol`.
pub fn values(study: Study, last: Option<&LastOrbit>, tol: f64) -> Result<(Analysis, Option<LastOrbit>)> {
    let request = Request { method: Some(Method::Time), tol, harmonics: None, mode: None, ..study.request.clone() };
    let (study, mut stopwatch) = (Study { request: &request, parameters: &[], ..study }, Stopwatch::start());
    let (mut analysis, last) = analyse(study, last, &mut stopwatch)?;
    analysis.work.stages = stopwatch.stages;
    Ok((analysis, last))
}
