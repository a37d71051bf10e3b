//! The smooth branches of a scalar that is the greatest or the least of many: of peaks, or of a spectrum's lines.
//!
//! An optimiser takes each as a constraint of its own. A survey of emissions lists the lines as its findings.

use std::sync::Arc;

use super::question::{Answer, Combined, Formula, Quantity, Question};
use super::scalar::{Scalar, scalars};
use super::time::{Derivatives, TimeSolution};
use crate::dae::System;
use crate::failure::Failure;
use crate::integrate::Orbit;
use crate::linalg::dense::largest;
use crate::measure::emission::{Channel, Finding, Mask, Scan};
use crate::measure::{Measure, Spectra, hills};
use crate::steady::Steady;
use crate::tuning::time::CHEAP;

/// A survey compares its findings' derivatives on at most this many pairs of grids.
const MAX_PAIRS: usize = 4;
/// It judges a derivative under this share of the strongest against that share.
const WEAK: f64 = 0.1;

/// A scalar, with one of its measures taken at another peak or line.
#[derive(Clone, Debug)]
pub struct Rival {
    pub value: f64,
    /// One for each parameter.
    pub slopes: Vec<f64>,
}

/// A finding of a survey, and how its margin moves.
#[derive(Clone, Debug)]
pub struct Explained {
    pub finding: Finding,
    /// For each parameter, the derivative and its relative error.
    pub slopes: Vec<(f64, f64)>,
}

/// All that a receiver reads of one waveform.
#[derive(Clone, Debug)]
pub struct Survey {
    pub mask: Arc<Mask>,
    pub channels: Vec<Channel>,
    /// The least margin of each band that has a limit.
    pub by_band: Vec<Finding>,
    /// The least margins on separate humps of the spectrum, in rising order.
    pub worst: Vec<Explained>,
}

/// The values and derivatives of scalars on one grid.
fn solve(
    system: &System,
    steady: &Steady,
    question: &Question,
    earlier: Option<&TimeSolution>,
) -> Result<(TimeSolution, Vec<Rival>), Failure> {
    let solution = TimeSolution::new(system, steady, &Question { side: None, ..*question }, 0, earlier)?;
    let rival = |(scalar, derivatives): (&Option<Scalar>, &Derivatives)| match derivatives {
        Derivatives::Numbers(slopes) => Some(Rival { value: scalar.as_ref()?.combined.value, slopes: slopes.clone() }),
        Derivatives::Waves(_) => None,
    };
    let rivals = solution.scalars.iter().zip(&solution.derivatives).filter_map(rival).collect();
    Ok((solution, rivals))
}

/// Up to `count` branches of a measure, with their values.
fn branches(orbit: &Orbit, measure: &Measure, unknown: usize, count: usize) -> Vec<(Measure, f64)> {
    let hills = |sign: f64| hills(orbit, unknown, sign, count).into_iter();
    match measure {
        Measure::Max => hills(1.0).map(|(time, value)| (Measure::Hill { sign: 1.0, time }, value)).collect(),
        Measure::Min => hills(-1.0).map(|(time, value)| (Measure::Hill { sign: -1.0, time }, value)).collect(),
        Measure::PeakToPeak => {
            let lows: Vec<_> = hills(-1.0).collect();
            let pairs = hills(1.0).flat_map(|high| lows.iter().map(move |&low| (high, low)));
            pairs.map(|(high, low)| (Measure::Swing { high: high.0, low: low.0 }, high.1 - low.1)).collect()
        }
        Measure::Margin(mask) => {
            let spectra = Spectra::of(orbit, [(measure, unknown)]);
            let scan = Scan::new(mask, orbit.period, spectra.on(unknown));
            let worst = scan.worst(&scan.sweep(), count.div_ceil(2), count).into_iter();
            worst.map(|own| (Measure::MarginAt(mask.clone(), own.tuning()), own.margin)).collect()
        }
        _ => Vec::new(),
    }
}

/// Up to `count` branches of a quantity, the nearest to its value first.
fn nearest<'a>(orbit: &Orbit, measures: &[(Measure, usize)], formula: &'a Formula, count: usize) -> Vec<Quantity<'a>> {
    let all: Vec<_> = measures.iter().map(|(measure, unknown)| branches(orbit, measure, *unknown, count)).collect();
    if all.iter().all(Vec::is_empty) {
        return Vec::new();
    }
    // The first of a measure's branches is the measure itself.
    let leader = |((measure, unknown), own): (&(Measure, usize), &Vec<(Measure, f64)>)| {
        own.first().cloned().unwrap_or_else(|| (measure.clone(), measure.read(orbit, *unknown, None).value))
    };
    let (leaders, values): (Vec<Measure>, Vec<f64>) = measures.iter().zip(&all).map(leader).unzip();
    let gains = formula(&values).by_measure;
    let others = all.iter().enumerate().filter(|(at, _)| gains[*at] != 0.0);
    let mut others: Vec<_> = others.flat_map(|(at, own)| own.iter().skip(1).map(move |branch| (at, branch))).collect();
    let distance = |&(at, (_, value)): &(usize, &(Measure, f64))| (gains[at] * (value - values[at])).abs();
    others.sort_by(|one, other| distance(one).total_cmp(&distance(other)));
    let quantity = |(changed, branch): (usize, &Measure)| {
        let chosen =
            |(at, leader): (usize, &Measure)| ((if at == changed { branch } else { leader }).clone(), measures[at].1);
        Quantity::Scalar {
            measures: leaders.iter().enumerate().map(chosen).collect(),
            formula: Box::new(move |values| formula(values)),
        }
    };
    [(0, &leaders[0])]
        .into_iter()
        .chain(others.iter().map(|(at, branch)| (*at, &branch.0)))
        .take(count)
        .map(quantity)
        .collect()
}

/// Gives each outcome up to `count` branches, the leading one first.
pub fn add_rivals(system: &System, answer: &mut Answer, question: &Question, count: usize) -> Result<(), Failure> {
    let steady = &answer.steady;
    let (mut quantities, mut counts) = (Vec::new(), Vec::new());
    for quantity in question.quantities {
        let before = quantities.len();
        if let Quantity::Scalar { measures, formula } = quantity {
            quantities.extend(nearest(steady.orbit(), measures, formula, count));
        }
        counts.push(quantities.len() - before);
    }
    let question = Question { quantities: &quantities, ..*question };
    let mut all = if question.variations.is_empty() || quantities.is_empty() {
        let scalars = scalars(&question, steady.orbit(), &[]).into_iter().flatten();
        scalars.map(|scalar| Rival { value: scalar.combined.value, slopes: Vec::new() }).collect()
    } else {
        solve(system, steady, &question, None)?.1
    };
    for (outcome, count) in answer.outcomes.iter_mut().zip(counts) {
        outcome.rivals = all.drain(..count.min(all.len())).collect();
    }
    Ok(())
}

/// The derivatives of some scalars with their errors, from an answer's last two grids, or finer ones if need be.
fn verified(system: &System, answer: &Answer, question: &Question) -> Result<Vec<Vec<(f64, f64)>>, Failure> {
    let steady = answer.coarser.as_ref().unwrap_or(&answer.steady);
    let mut known = answer.coarser.is_some().then(|| answer.steady.clone());
    let (mut solution, first) = solve(system, steady, question, None)?;
    let unverified = |rival: Rival| rival.slopes.into_iter().map(|slope| (slope, 1.0)).collect();
    let (mut found, mut steady): (Vec<Vec<(f64, f64)>>, _) =
        (first.into_iter().map(unverified).collect(), steady.clone());
    for _ in 0..MAX_PAIRS {
        let Ok(finer) = known.take().map_or_else(|| steady.halved(system), Ok) else { break };
        let Ok((next, rivals)) = solve(system, &finer, question, Some(&solution)) else { break };
        for (old, new) in found.iter_mut().zip(rivals) {
            let strongest = largest(new.slopes.iter().zip(question.nominals).map(|(slope, size)| slope * size)).1;
            for ((old, slope), size) in old.iter_mut().zip(new.slopes).zip(question.nominals) {
                let scale = slope.abs().max(WEAK * strongest / size.abs()).max(f64::MIN_POSITIVE);
                *old = (slope, (slope - old.0).abs() / scale);
            }
        }
        let error = largest(found.iter().flatten().map(|own| own.1)).1;
        (question.progress)(&format!(
            "{} time steps: the worst lines' error is {error:.1e}",
            finer.orbit().step_count()
        ));
        (solution, steady) = (next, finer);
        if error <= question.tol || steady.orbit().step_count() * system.size() > CHEAP {
            break;
        }
    }
    Ok(found)
}

/// Gives each outcome that is a margin its survey, with up to `count` findings. After a failure they lack their slopes.
pub fn add_surveys(system: &System, answer: &mut Answer, question: &Question, count: usize) -> Result<(), Failure> {
    let (orbit, parameters, mut quantities) = (answer.steady.orbit(), question.variations.len(), Vec::new());
    for (quantity, outcome) in question.quantities.iter().zip(&mut answer.outcomes) {
        let [(measure @ Measure::Margin(mask), unknown)] = quantity.measures() else { continue };
        let spectra = Spectra::of(orbit, [(measure, *unknown)]);
        let scan = Scan::new(mask, orbit.period, spectra.on(*unknown));
        let channels = scan.sweep();
        let worst = scan.notable(&channels, count);
        quantities.extend(worst.iter().map(|finding| Quantity::Scalar {
            measures: vec![(Measure::MarginAt(mask.clone(), finding.tuning()), *unknown)],
            formula: Box::new(move |own| Combined {
                value: own[0],
                by_measure: vec![1.0],
                by_parameter: vec![0.0; parameters],
            }),
        }));
        let worst = worst.into_iter().map(|finding| Explained { finding, slopes: Vec::new() }).collect();
        outcome.survey = Some(Survey { mask: mask.clone(), by_band: scan.worst_by_band(&channels), channels, worst });
    }
    let slopes = verified(system, answer, &Question { quantities: &quantities, ..*question })?;
    let surveys = answer.outcomes.iter_mut().flat_map(|outcome| &mut outcome.survey);
    surveys.flat_map(|survey| &mut survey.worst).zip(slopes).for_each(|(own, slopes)| own.slopes = slopes);
    Ok(())
}
