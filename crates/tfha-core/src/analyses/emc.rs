//! Conducted emissions: each waveform's margin, with a survey of its spectrum.

use tfha_netlist::Form;
use tfha_periodic::{Explained, Survey};

use super::outputs;
use crate::api::{
    ByDetector, Channel, Detector, Emission, EmissionBand, Emissions, Finding, Influence, Request, Result,
    SessionError, Setting,
};
use crate::linearise::Stopwatch;
use crate::solve::solve;
use crate::study::{Loaded, Study};

fn finding(own: &tfha_periodic::Finding, parts: Vec<Influence>) -> Finding {
    let (detector, level, margin) = (Detector::ALL[own.detector as usize], own.level(), own.margin);
    Finding { frequency: own.channel.frequency, detector, level, limit: level + margin, margin, parts }
}

fn explained(study: Study, own: &Explained) -> Finding {
    let parts = study.parameters.iter().zip(&own.slopes).map(|(parameter, &(slope, error))| Influence {
        parameter: parameter.name.clone(),
        nominal: parameter.nominal,
        unit: parameter.unit.to_owned(),
        gain: 0.01 * parameter.nominal * slope,
        error,
    });
    let mut parts: Vec<Influence> = parts.collect();
    parts.sort_by(|one, other| other.gain.abs().total_cmp(&one.gain.abs()));
    finding(&own.finding, parts)
}

/// Bands that overlap or meet have read the same frequencies, which are given once for each bandwidth.
fn spectrum(Survey { mask, channels, .. }: &Survey) -> Vec<Channel> {
    let place = |own: &tfha_periodic::Channel| (own.frequency, mask.bands[own.band].bandwidth);
    let mut heard: Vec<_> = channels.iter().filter(|own| !own.is_silent()).collect();
    heard.sort_by(|one, other| place(one).0.total_cmp(&place(other).0).then(place(one).1.total_cmp(&place(other).1)));
    heard.dedup_by_key(|own| place(own));
    let channel = |own: &tfha_periodic::Channel| {
        let (frequency, bandwidth) = place(own);
        let bands = || mask.bands.iter().filter(|band| band.bandwidth == bandwidth && band.holds(frequency));
        let lowest = |detector| bands().filter_map(|band| band.limit(detector, frequency)).reduce(f64::min);
        let limits = ByDetector::new(tfha_periodic::Detector::ALL.map(lowest));
        Channel { frequency, levels: ByDetector::new(own.levels), limits }
    };
    heard.into_iter().map(channel).collect()
}

fn emission(study: Study, waveform: &tfha_netlist::Output, survey: &Survey) -> Emission {
    let band = |worst: &tfha_periodic::Finding| {
        let tfha_periodic::LimitBand { from, to, bandwidth, limits } = survey.mask.bands[worst.channel.band];
        EmissionBand { from, to, bandwidth, limits: ByDetector::new(limits), worst: finding(worst, Vec::new()) }
    };
    let all = survey.by_band.iter().chain(survey.worst.iter().map(|own| &own.finding));
    Emission {
        name: waveform.name.clone(),
        unit: if waveform.unit == "A" { "dBµA" } else { "dBµV" }.into(),
        margin: all.map(|own| own.margin).fold(f64::INFINITY, f64::min),
        bands: survey.by_band.iter().map(band).collect(),
        worst: survey.worst.iter().map(|own| explained(study, own)).collect(),
        spectrum: spectrum(survey),
    }
}

/// The request for each waveform's margin.
fn margins(loaded: &Loaded, limit: &str) -> Result<Request> {
    let (request, waveforms) = (&loaded.request, &loaded.circuit.flat.outputs);
    if limit.contains('"') {
        return Err(SessionError::input(format!("the name of a limit cannot hold a double quote, as `{limit}` does")));
    } else if let Some(scalar) = waveforms.iter().find(|own| !matches!(own.form, Form::Waveform(_))) {
        let error = SessionError::input(format!("`{}` is a number, and a receiver needs a waveform", scalar.name));
        return Err(error.help("name the line network's port, as `V(port)`").with_setting(Setting::Outputs));
    }
    let limit = if limit.contains([',', ')']) { format!("\"{limit}\"") } else { limit.to_owned() };
    let outputs = waveforms.iter().map(|own| format!("margin({},{limit})", own.name)).collect();
    Ok(Request {
        outputs,
        is_survey: true,
        tolerances: Vec::new(),
        tolerance_bands: Vec::new(),
        deck_tolerances: false,
        spectrum: None,
        ..request.clone()
    })
}

pub fn emc(loaded: &mut Loaded, limit: &str) -> Result<Emissions> {
    loaded.resolve_outputs()?;
    let (asked, mut stopwatch) = (loaded.asking(margins(loaded, limit)?)?, Stopwatch::start());
    let study = asked.study();
    let mut solved = solve(study, loaded.last.as_ref(), &mut stopwatch)?;
    let surveys: Vec<Survey> = solved.answer.outcomes.iter_mut().filter_map(|own| own.survey.take()).collect();
    let (mut analysis, last) = outputs::analysis(study, solved)?;
    (analysis.work.stages, loaded.last) = (stopwatch.stages, last);

    let waveforms = loaded.circuit.flat.outputs.iter();
    let outputs: Vec<Emission> = waveforms.zip(&surveys).map(|(own, survey)| emission(study, own, survey)).collect();
    let mut warnings = analysis.warnings.clone();
    let is_rough = |own: &&Finding| own.parts.is_empty() || own.parts.iter().any(|part| part.error > analysis.tol);
    warnings.extend(outputs.iter().filter_map(|output| {
        let (count, tol) = (output.worst.iter().filter(is_rough).count(), study.request.name_of(Setting::Tol));
        (count > 0).then(|| format!("the parts' effects on {count} of the margins of {} miss {tol}", output.name))
    }));
    let margin = outputs.iter().map(|own| own.margin).fold(f64::INFINITY, f64::min);
    Ok(Emissions {
        format: 1,
        title: analysis.title.clone(),
        period: analysis.period,
        limit: limit.to_owned(),
        passes: margin >= 0.0,
        margin,
        converged: analysis.converged,
        shortfall: analysis.shortfall.clone(),
        warnings,
        outputs,
        analysis,
    })
}
