//! Puts the outputs into the solver's terms: unknowns, measures of them, and formulas of those.

use tfha_netlist::{Dual, Expr, Form, MeasureKind, ParamId, Target};
use tfha_periodic::{Combined, Formula, Measure, Quantity};

use super::view::Study;

fn measure(kind: MeasureKind) -> Measure {
    match kind {
        MeasureKind::Mean => Measure::Mean,
        MeasureKind::Rms => Measure::Rms,
        MeasureKind::Min => Measure::Min,
        MeasureKind::Max => Measure::Max,
        MeasureKind::PeakToPeak => Measure::PeakToPeak,
        MeasureKind::At(time) => Measure::At(time),
        MeasureKind::Harmonic(harmonic) => Measure::Harmonic(harmonic),
        MeasureKind::Phase(harmonic) => Measure::Phase(harmonic),
        MeasureKind::Dbuv(harmonic) => Measure::Dbuv(harmonic),
        MeasureKind::Thd => Measure::Thd,
        MeasureKind::Period => Measure::Period,
    }
}

fn evaluate(expr: &Expr, values: &[Dual]) -> Dual {
    expr.constant(&|id| values[id.index()]).unwrap_or(Dual::constant(f64::NAN))
}

/// The values of the deck's params and then of the measures, differentiated by the one numbered `seed`.
fn inputs(study: Study, measures: &[f64], seed: Option<ParamId>) -> Vec<Dual> {
    let params = &study.flat.netlist.params;
    let mut values: Vec<Dual> = Vec::with_capacity(params.len() + measures.len());
    for id in (0..params.len() + measures.len()).map(ParamId::new) {
        let overridden = study.overrides.iter().rfind(|(target, _)| *target == Target::Param(id));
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
        let by_target = |target: &Target| match target {
            Target::Param(id) if holds_params => by(Some(*id)).slopes[0],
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
pub fn quantities<'a>(study: Study<'a>, observed: &[usize]) -> Vec<Quantity<'a>> {
    let waveforms = study.waveforms();
    let unknown = |expr: &Expr| observed[waveforms.iter().take_while(|other| *other != expr).count()];
    let quantity = |form: &'a Form| match form {
        Form::Waveform(expr) => Quantity::Waveform(unknown(expr)),
        Form::Scalar { measures, formula: expr } => Quantity::Scalar {
            measures: measures.iter().map(|taken| (measure(taken.kind), unknown(&taken.waveform))).collect(),
            formula: formula(study, expr),
        },
    };
    study.flat.outputs.iter().map(|output| quantity(&output.form)).collect()
}
