//! The analysis of outputs that hold small-signal measures.
//!
//! Those measures are solved here. All other measures and outputs go the usual way, from the same orbit, and the chain
//! rule then joins the two.

use tfha_netlist::{self as netlist, Expr, Flat, Form, Measure, MeasureKind};
use tfha_periodic::small_signal::Measured;
use tfha_periodic::{Curve, Derivative, Outcome};

use super::bias::{Basis, PERIOD_AT_REST, about_bias};
use super::figures::{Wanted, measure, wanted};
use super::result::About;
use super::{differences, lines};
use crate::analyses::outputs::{self, output, shortfall};
use crate::api::{Analysis, Method, Mode, Output, Refinement, Request, Result, Setting};
use crate::linearise::Stopwatch;
use crate::solve::solve;
use crate::study::quantities::formula;
use crate::study::{LastOrbit, Study, warnings_of};

fn is_small_signal(measure: &Measure) -> bool {
    matches!(measure.kind, MeasureKind::SmallSignal(_))
}

/// Whether an output holds a small-signal measure.
pub fn holds_small_signal(output: &netlist::Output) -> bool {
    matches!(&output.form, Form::Scalar { measures, .. } if measures.iter().any(is_small_signal))
}

/// The circuit with each ordinary measure of a mixed output as an output of its own. The last output is a zero that
/// holds the small signals' waveforms, so that both solves have the same unknowns.
fn ordinary(flat: &Flat, wanted: &[Wanted]) -> Flat {
    let scalar = |name: &str, measures, formula| netlist::Output {
        name: name.to_owned(),
        unit: String::new(),
        form: Form::Scalar { measures, formula },
    };
    let (mut split, first) = (flat.clone(), Expr::Param(flat.netlist.params.next_idx()));
    split.outputs.clear();
    for output in &flat.outputs {
        match &output.form {
            Form::Scalar { measures, .. } if holds_small_signal(output) => {
                let own = measures.iter().filter(|own| !is_small_signal(own));
                split.outputs.extend(own.map(|own| scalar(&output.name, vec![own.clone()], first.clone())));
            }
            _ => split.outputs.push(output.clone()),
        }
    }
    let held = wanted.iter().filter(|own| !own.is_of_loop());
    let held = held.map(|own| Measure { kind: MeasureKind::Mean, waveform: own.measure.waveform.clone() });
    split.outputs.push(scalar("", held.collect(), Expr::Number(0.0)));
    split
}

/// An ordinary measure's output, in the order of the study's parameters.
fn measured(study: Study, output: &Output) -> Measured {
    let by = study.parameters.iter().map(|parameter| {
        let own = output.sensitivities.iter().find(|own| own.parameter == parameter.name);
        own.map_or((0.0, 1.0), |own| (own.value.as_slice()[0], own.error))
    });
    let (derivatives, errors) = by.unzip();
    Measured { value: output.value.as_slice()[0], size: 0.0, is_angle: false, error: 0.0, derivatives, errors }
}

/// A formula of measures. Their errors add up, so that one which cancels them shows a large one.
fn combined(study: Study, expr: &Expr, parts: &[Measured], sizes: &[f64]) -> Outcome {
    let combined = formula(study, expr)(&parts.iter().map(|own| own.value).collect::<Vec<_>>());
    let (mut slopes, mut gaps, mut floor) = (combined.by_parameter, vec![0.0; sizes.len()], 0f64);
    for (part, gain) in parts.iter().zip(combined.by_measure) {
        let least = part.least_score(sizes);
        for (at, (own, error)) in part.derivatives.iter().zip(&part.errors).enumerate() {
            slopes[at] += gain * own;
            gaps[at] += gain.abs() * error * own.abs().max(least / sizes[at].abs());
        }
        floor += gain.abs() * least;
    }
    let floor = floor.max(f64::MIN_POSITIVE);
    let curve = |value| Curve { values: vec![value], spectrum: Vec::new() };
    let derivative = |((slope, gap), size): ((f64, f64), &f64)| {
        let error = (gap / slope.abs().max(floor / size.abs())).min(f64::MAX);
        Derivative { curve: curve(slope), rms: slope.abs(), error }
    };
    let derivatives = slopes.into_iter().zip(gaps).zip(sizes).map(derivative).collect();
    Outcome { curve: curve(combined.value), derivatives, ..Outcome::default() }
}

/// An analysis with no outputs yet.
fn empty(study: Study, basis: &Basis, error: f64) -> Analysis {
    Analysis {
        format: 1,
        title: study.flat.netlist.title.clone(),
        period: basis.period.unwrap_or(0.0),
        phase_reference: basis.phase_reference.clone(),
        cycles: basis.cycles.clone(),
        forward: basis.forward.clone(),
        method: Method::Time,
        mode: Mode::Adjoint,
        harmonics: None,
        tol: study.request.tol,
        converged: true,
        shortfall: None,
        warnings: warnings_of(study.request, &study.flat.netlist.warnings),
        xyce_devices: Vec::new(),
        refinements: vec![Refinement { method: Method::Time, size: basis.work.steps, error }],
        work: basis.work.clone(),
        time: Vec::new(),
        outputs: Vec::new(),
        requirements: Vec::new(),
        monte_carlo: None,
    }
}

/// The small-signal measures with their derivatives, and the parameters' sizes.
type Figures = (Vec<Measured>, Vec<f64>);

fn small_signals(
    study: Study,
    wanted: &[Wanted],
    last: Option<&LastOrbit>,
    stopwatch: &mut Stopwatch,
) -> Result<(Figures, Basis)> {
    let solve = |study: Study, _: Option<&_>| {
        let mut remarks = Vec::new();
        let ((mut all, sizes), mut basis) =
            about_bias(study, wanted.iter().any(Wanted::is_of_loop), last, stopwatch, |stage| {
                let period = stage.analyser.steady().map(|steady| steady.orbit().period());
                let sizes = study.sizes(period.unwrap_or(tfha_periodic::Dae::period(stage.circuit)));
                Ok((measure(stage, wanted, &sizes, &mut remarks)?, sizes))
            })?;
        basis.warnings.extend(remarks);
        match (&basis.doubt, &basis.last) {
            (Some(_), _) => all.iter_mut().for_each(|own| (own.error, own.errors) = (1.0, vec![1.0; sizes.len()])),
            (None, Some(last)) => {
                differences::test(study, wanted, last, &sizes, &mut all);
                differences::mend(study, wanted, last, &sizes, &mut all);
            }
            (None, None) => {}
        }
        Ok(((all, sizes), basis))
    };
    lines::refined(study, solve, |(all, sizes), (earlier, _)| {
        all.iter_mut().zip(earlier).for_each(|(own, other)| own.compare(other, sizes));
        all.iter().map(Measured::worst).fold(0.0, f64::max)
    })
}

/// Also gives the orbit from which a later solve can start.
pub fn analysis(
    study: Study,
    last: Option<&LastOrbit>,
    stopwatch: &mut Stopwatch,
) -> Result<(Analysis, Option<LastOrbit>)> {
    let (wanted, tol) = (wanted(study), study.request.tol);
    let flat = ordinary(study.flat, &wanted);
    let ((found, sizes), mut basis) = small_signals(Study { flat: &flat, ..study }, &wanted, last, stopwatch)?;
    let (mut analysis, last) = if flat.outputs.len() > 1 {
        let lacks_period = basis.about == About::Rest && study.circuit(&[])?.cycles().is_empty();
        let period = study.request.period.or(lacks_period.then_some(PERIOD_AT_REST));
        let request = Request { period, ..study.request.clone() };
        let study = Study { request: &request, flat: &flat, ..study };
        outputs::analysis(study, solve(study, basis.last.as_ref().or(last), stopwatch)?)?
    } else {
        (empty(study, &basis, found.iter().map(Measured::worst).fold(0.0, f64::max)), basis.last.take())
    };
    let mut others = std::mem::take(&mut analysis.outputs).into_iter();
    for asked in &study.flat.outputs {
        let (Form::Scalar { measures, formula }, true) = (&asked.form, holds_small_signal(asked)) else {
            analysis.outputs.extend(others.next());
            continue;
        };
        let part = |measure: &Measure| match wanted.iter().position(|own| own.measure == measure) {
            Some(at) => Some(found[at].clone()),
            None => others.next().map(|output| measured(study, &output)),
        };
        let parts: Vec<Measured> = measures.iter().filter_map(part).collect();
        analysis.outputs.push(output(study, asked, combined(study, formula, &parts, &sizes), &[])?);
    }
    basis.warnings.retain(|own| !analysis.warnings.contains(own));
    analysis.warnings.extend(basis.warnings);
    let rough = wanted.iter().zip(&found).find(|(_, own)| own.error > tol).map(|(wanted, own)| {
        let (setting, doubt) = (study.request.name_of(Setting::Tol), basis.doubt.iter().map(|own| format!("; {own}")));
        let doubt: String = doubt.collect();
        format!("{} has an estimated error of {:.1e} and misses {setting} {tol:e}{doubt}", wanted.output, own.error)
    });
    analysis.shortfall = analysis.shortfall.or(rough).or_else(|| shortfall(study, &analysis.outputs, &[]));
    analysis.converged = analysis.shortfall.is_none();
    Ok((analysis, last))
}
