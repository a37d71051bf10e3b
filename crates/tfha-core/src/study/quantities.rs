//! Puts the outputs into the solver's terms: unknowns, measures of them, and formulas of those.

use tfha_netlist::{Dual, Expr, Form, LimitBand, MeasureKind, Order, Output, ParamId, Target};
use tfha_periodic::{Combined, Formula, Mask, Measure, Quantity};

use super::view::Study;
use crate::api::{Result, SessionError};

/// A frequency names the harmonic that is within this fraction of it.
const NEAR: f64 = 0.01;
/// A harmonic's number from here on may have been meant as a frequency.
const LARGE_ORDER: usize = 1000;
/// In a longer period, a receiver's meter follows each burst.
const SLOW_PERIOD: f64 = 0.0501;

/// A limit in the solver's terms. A survey also reads the gaps between its bands.
pub fn mask(bands: &[LimitBand], is_survey: bool) -> Mask {
    let (mut all, mut reached) = (bands.to_vec(), f64::INFINITY);
    for band in bands.iter().filter(|_| is_survey) {
        all.extend((band.from > reached).then(|| LimitBand::unlimited(reached, band.from)).into_iter().flatten());
        reached = if reached.is_finite() { reached.max(band.to) } else { band.to };
    }
    let own = |LimitBand { from, to, bandwidth, limits }| tfha_periodic::LimitBand { from, to, bandwidth, limits };
    Mask { bands: all.into_iter().map(own).collect(), is_survey }
}

fn harmonic(order: Order, period: f64) -> std::result::Result<usize, String> {
    match (order, order.nearest(period)) {
        (Order::Hertz(hertz), number) if (number as f64 - hertz * period).abs() > NEAR * hertz * period => {
            Err(format!("{hertz} Hz is no harmonic of the fundamental, {:.6e} Hz", period.recip()))
        }
        (_, number) => Ok(number),
    }
}

fn measure(study: Study, kind: &MeasureKind, period: f64) -> std::result::Result<Measure, String> {
    Ok(match *kind {
        MeasureKind::Mean => Measure::Mean,
        MeasureKind::Rms => Measure::Rms,
        MeasureKind::Min => Measure::Min,
        MeasureKind::Max => Measure::Max,
        MeasureKind::PeakToPeak => Measure::PeakToPeak,
        MeasureKind::At(time) => Measure::At(time),
        MeasureKind::Harmonic(order) => Measure::Harmonic(harmonic(order, period)?),
        MeasureKind::Phase(order) => Measure::Phase(harmonic(order, period)?),
        MeasureKind::Dbuv(order) => Measure::Dbuv(harmonic(order, period)?),
        MeasureKind::Thd => Measure::Thd,
        MeasureKind::ThdTo(order) if order.last(period) < 2 => {
            return Err(format!("distortion starts at harmonic 2, which is at {:.6e} Hz", 2.0 / period));
        }
        MeasureKind::ThdTo(order) => Measure::ThdTo(order.last(period)),
        MeasureKind::Margin(ref bands) => Measure::Margin(mask(bands, study.request.is_survey).into()),
        MeasureKind::Period => Measure::Period,
        // It has a solver of its own, which all but the comparisons with Xyce's sensitivities go to.
        MeasureKind::SmallSignal(_) => return Err("Xyce has no sensitivities of a small signal to compare with".into()),
    })
}

/// What may be amiss with an output's measures in a circuit with this period.
pub fn doubts(output: &Output, period: f64) -> Vec<String> {
    let Form::Scalar { measures, .. } = &output.form else { return Vec::new() };
    let doubt = |kind: &MeasureKind| match *kind {
        MeasureKind::Harmonic(Order::Number(number))
        | MeasureKind::Phase(Order::Number(number))
        | MeasureKind::Dbuv(Order::Number(number))
            if number >= LARGE_ORDER && harmonic(Order::Hertz(number as f64), period).is_ok() && period < 1e-2 =>
        {
            Some(format!("{number} is the harmonic's number; for its frequency, write `{number}Hz`"))
        }
        MeasureKind::Margin(_) if period > SLOW_PERIOD => Some(
            "the period is over 50 ms; if the emission comes in bursts that rare, a real receiver's quasi-peak and \
             average readings are higher than these"
                .into(),
        ),
        _ => None,
    };
    measures.iter().filter_map(|own| Some(format!("in {}, {}", output.name, doubt(&own.kind)?))).collect()
}

fn evaluate(expr: &Expr, values: &[Dual]) -> Dual {
    expr.constant(&|id| values[id.index()]).unwrap_or(Dual::constant(f64::NAN))
}

/// The param under which a formula knows a target, if it may hold that.
fn param_of(study: Study, target: &Target) -> Option<ParamId> {
    match target {
        Target::Param(id) => Some(*id),
        _ => study.flat.netlist.part_values.iter().find(|(_, part)| part == target).map(|(id, _)| *id),
    }
}

/// The values of the deck's params and then of the measures, differentiated by the one numbered `seed`.
fn inputs(study: Study, measures: &[f64], seed: Option<ParamId>) -> Vec<Dual> {
    let params = &study.flat.netlist.params;
    let mut values: Vec<Dual> = Vec::with_capacity(params.len() + measures.len());
    for id in (0..params.len() + measures.len()).map(ParamId::new) {
        let overridden = study.overrides.iter().rfind(|(target, _)| param_of(study, target) == Some(id));
        let value = match (overridden, params.get(id)) {
            (Some(&(_, value)), _) => value.into(),
            (None, Some(param)) => evaluate(&param.expr, &values),
            (None, None) => measures[id.index() - params.len()].into(),
        };
        values.push(if seed == Some(id) { Dual::variable(value.value, 0) } else { value });
    }
    values
}

pub fn formula<'a>(study: Study<'a>, formula: &'a Expr) -> Formula<'a> {
    let first_measure = study.flat.netlist.params.next_idx();
    let mut holds_params = false;
    formula.walk(&mut |inner| holds_params |= matches!(inner, Expr::Param(id) if *id < first_measure));
    Box::new(move |measures| {
        let by = |seed| evaluate(formula, &inputs(study, measures, seed));
        let by_target = |target: &Target| match param_of(study, target) {
            Some(id) if holds_params => by(Some(id)).slopes[0],
            _ => 0.0,
        };
        Combined {
            value: by(None).value,
            by_measure: (0..measures.len()).map(|index| by(Some(first_measure + index)).slopes[0]).collect(),
            by_parameter: study.parameters.iter().map(|parameter| by_target(&parameter.target)).collect(),
        }
    })
}

/// One for each output. `observed` has the unknown of each of [`Study::waveforms`].
pub fn quantities<'a>(study: Study<'a>, observed: &[usize], period: f64) -> Result<Vec<Quantity<'a>>> {
    let waveforms = study.waveforms();
    let unknown = |expr: &Expr| observed[waveforms.iter().take_while(|other| *other != expr).count()];
    let quantity = |output: &'a Output| match &output.form {
        Form::Waveform(expr) => Ok(Quantity::Waveform(unknown(expr))),
        Form::Scalar { measures, formula: expr } => {
            let refused = |why| SessionError::input(format!("in the output `{}`: {why}", output.name));
            let measures = measures
                .iter()
                .map(|own| Ok((measure(study, &own.kind, period).map_err(refused)?, unknown(&own.waveform))));
            Ok(Quantity::Scalar { measures: measures.collect::<Result<_>>()?, formula: formula(study, expr) })
        }
    };
    study.flat.outputs.iter().map(quantity).collect()
}
