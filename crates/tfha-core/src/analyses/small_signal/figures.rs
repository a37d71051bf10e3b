//! The small-signal measures of a study's outputs, each with its derivatives.

use tfha_netlist::{Figure, Form, Measure, MeasureKind, SmallSignal};
use tfha_periodic::Variation;
use tfha_periodic::small_signal::{self as solver, Crossing, Margins, Measured, Transfer};

use super::bias::Stage;
use super::lines::within_reach;
use crate::api::{Result, SessionError};
use crate::study::Study;

/// More crossings than this are counted, not listed.
const MAX_LISTED: usize = 6;

/// One measure, and the first output that holds it.
pub struct Wanted<'a> {
    pub taken: SmallSignal,
    pub measure: &'a Measure,
    pub output: &'a str,
}

/// Where a measure is taken.
pub struct Located {
    pub transfer: Transfer,
    pub hertz: f64,
}

/// The distinct small-signal measures.
pub fn wanted(study: Study<'_>) -> Vec<Wanted<'_>> {
    let mut all: Vec<Wanted> = Vec::new();
    for output in &study.flat.outputs {
        let Form::Scalar { measures, .. } = &output.form else { continue };
        for measure in measures {
            if let MeasureKind::SmallSignal(taken) = measure.kind
                && all.iter().all(|known| known.measure != measure)
            {
                all.push(Wanted { taken, measure, output: &output.name });
            }
        }
    }
    all
}

impl Wanted<'_> {
    pub fn is_of_loop(&self) -> bool {
        self.taken.figure.frequency().is_none()
    }
}

/// What there is to say of a loop that does not have exactly one crossing of a kind.
pub fn remark(
    probe: &str,
    Margins { range: [from, to], of_gain, of_phase }: &Margins,
    is_of_phase: bool,
) -> Option<String> {
    let (all, what, unit) = match is_of_phase {
        true => (of_phase, format!("the phase of the loop at {probe} crosses −180°"), " dB"),
        false => (of_gain, format!("the gain of the loop at {probe} crosses 0 dB"), "°"),
    };
    let Some(decisive) = Crossing::decisive(all) else {
        let lack = if is_of_phase { "no gain margin" } else { "no crossover and no phase margin" };
        return Some(format!("{what} nowhere from {from:.1e} to {to:.1e} Hz, so it has {lack}"));
    };
    let listed = all.iter().take(MAX_LISTED).map(|own| format!("{:.4e} Hz ({:.1}{unit})", own.hertz, own.margin));
    let listed = listed.chain((all.len() > MAX_LISTED).then(|| "…".to_owned())).collect::<Vec<_>>().join(", ");
    let (count, hertz) = (all.len(), decisive.hertz);
    (count > 1).then(|| {
        format!("{what} several times, with {count} crossings: {listed}; the one at {hertz:.4e} Hz has the least margin, and is used")
    })
}

/// Each measure's transfer and frequency. What is said of several crossings is added to `warnings`.
pub fn locate(stage: &mut Stage, wanted: &[Wanted], warnings: &mut Vec<String>) -> Result<Vec<Located>> {
    let (waveforms, mut loops, mut all) = (stage.study.waveforms(), Vec::<(Transfer, Margins)>::new(), Vec::new());
    for Wanted { taken: SmallSignal { source, figure, .. }, measure, output } in wanted {
        let name = stage.study.name(*source);
        if let Some(hertz) = figure.frequency() {
            let transfer =
                stage.response(*source, waveforms.iter().take_while(|own| **own != measure.waveform).count());
            let samples = stage.analyser.respond(&transfer, &[hertz]);
            if !stage.explained(samples)?[0].value.norm().is_normal() {
                let message =
                    format!("in `{output}`, the response to {name} is zero or infinite, and has no derivative");
                return Err(SessionError::input(message).help("see that the source reaches that waveform"));
            }
            if hertz < 1.0 && output.contains("M)") {
                warnings.push(format!("in `{output}`, `M` is milli, as in SPICE; for megahertz write `MHz` or `meg`"));
            }
            all.push(Located { transfer, hertz });
            continue;
        }
        let (transfer, cycles) = (stage.at_source(*source, true)?, stage.cycles());
        let place = loops.iter().take_while(|known| known.0 != transfer).count();
        if place == loops.len() {
            let range = stage.analyser.range(&transfer, cycles);
            let margins = stage.analyser.margins(&transfer, within_reach(stage, stage.explained(range)?));
            loops.push((transfer.clone(), stage.explained(margins)?));
        }
        let (margins, is_of_phase) = (&loops[place].1, *figure == Figure::GainMargin);
        let remark = remark(name, margins, is_of_phase);
        match Crossing::decisive(if is_of_phase { &margins.of_phase } else { &margins.of_gain }) {
            Some(Crossing { hertz, .. }) => all.push(Located { transfer, hertz }),
            None => {
                return Err(SessionError::input(format!("`{output}` has no value: {}", remark.unwrap_or_default())));
            }
        }
        warnings.extend(remark.filter(|own| !warnings.contains(own)));
    }
    Ok(all)
}

fn figure(figure: Figure) -> solver::Figure {
    match figure {
        Figure::Magnitude(_) => solver::Figure::Magnitude,
        Figure::Phase(_) => solver::Figure::Phase,
        Figure::Crossover => solver::Figure::Crossover,
        Figure::PhaseMargin => solver::Figure::PhaseMargin,
        Figure::GainMargin => solver::Figure::GainMargin,
    }
}

/// Each measure, with its derivatives by the parameters whose `sizes` are given. Those at one place share the work.
pub fn measure(
    stage: &mut Stage,
    wanted: &[Wanted],
    sizes: &[f64],
    warnings: &mut Vec<String>,
) -> Result<Vec<Measured>> {
    let variations =
        stage.study.parameters[..sizes.len()].iter().map(|own| Ok(stage.circuit.variation(&own.target)?));
    let variations = variations.collect::<Result<Vec<_>>>()?;
    let variations: Vec<&dyn Variation> = variations.iter().map(|variation| variation as _).collect();
    let (places, mut all) = (locate(stage, wanted, warnings)?, vec![None; wanted.len()]);
    for (first, Located { transfer, hertz }) in places.iter().enumerate() {
        if all[first].is_some() {
            continue;
        }
        let group = Vec::from_iter(
            (first..places.len()).filter(|&at| places[at].transfer == *transfer && places[at].hertz == *hertz),
        );
        let figures: Vec<_> = group.iter().map(|&at| figure(wanted[at].taken.figure)).collect();
        let found = stage.analyser.measure(transfer, (*hertz, &figures), &variations, sizes);
        group.into_iter().zip(stage.explained(found)?).for_each(|(at, own)| all[at] = Some(own));
    }
    Ok(all.into_iter().flatten().collect())
}
