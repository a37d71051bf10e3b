//! The outputs' values, read off the waveforms of a deck that we did not write.

use tfha_netlist::{Dual, Expr, Form, GROUND, MeasureKind, Netlist, Output, ParamId};
use tfha_sim::Waveforms;

use super::trace::Trace;
use crate::study::{Study, quantities};

/// An output that is small beside the swing of its waveform is judged against this share of that swing.
const SWING_SHARE: f64 = 0.1;
/// The change of each other measure that is like a relative change of 1.
const RADIAN: f64 = 57.3;
const NEPER: f64 = 8.69;
const SMALL_DISTORTION: f64 = 0.1;

/// An expression at each of the simulator's time steps, if it wrote all that the expression needs.
pub fn evaluate(netlist: &Netlist, expr: &Expr, waveforms: &Waveforms) -> Option<Vec<f64>> {
    // Each signal stands in the expression as one more parameter.
    let (mut signals, mut is_whole, mut expr) = (Vec::<&[f64]>::new(), true, expr.clone());
    let mut signal = |column| {
        is_whole &= Option::is_some(&column);
        signals.push(column.unwrap_or_default());
        Expr::Param(ParamId::new(netlist.params.len() + signals.len() - 1))
    };
    expr.rewrite(&mut |inner| match *inner {
        Expr::Time => *inner = signal(Some(&waveforms.times[..])),
        Expr::Current(id) => *inner = signal(waveforms.column(&format!("I({})", netlist.elements[id].name))),
        Expr::Voltage(plus, minus) => {
            let [plus, minus] = [plus, minus].map(|node| match node == GROUND {
                true => Expr::Number(0.0),
                false => signal(waveforms.column(&netlist.nodes[node])),
            });
            *inner = plus - minus;
        }
        _ => {}
    });
    let at = |step: usize| {
        let value = |id: ParamId| match netlist.params.get(id) {
            Some(param) => param.value,
            None => signals[id.index() - netlist.params.len()][step],
        };
        expr.constant(&|id| Dual::constant(value(id))).map(|dual| dual.value)
    };
    is_whole.then(|| (0..waveforms.times.len()).map(at).collect())?
}

/// An output in some periods.
pub struct Values {
    /// A scalar's one number or a waveform's samples, for each period.
    pub periods: Vec<Vec<f64>>,
    /// The size under which the output counts as nearly zero.
    pub floor: f64,
}

fn natural_size(kind: &MeasureKind, trace: &Trace) -> f64 {
    match kind {
        MeasureKind::Phase(_) => RADIAN,
        MeasureKind::Dbuv(_) | MeasureKind::Margin(_) => NEPER,
        MeasureKind::Thd | MeasureKind::ThdTo(_) => SMALL_DISTORTION,
        MeasureKind::Period => 0.0,
        _ => SWING_SHARE * trace.measure(&MeasureKind::PeakToPeak),
    }
}

/// An output in the periods that `cut` takes out of a signal. A waveform gets this many `samples`.
pub fn values(
    study: Study,
    output: &Output,
    waveforms: &Waveforms,
    samples: usize,
    cut: impl Fn(&[f64]) -> Vec<Trace>,
) -> Option<Values> {
    let traces = |expr: &Expr| Some(cut(&evaluate(&study.flat.netlist, expr, waveforms)?));
    match &output.form {
        Form::Waveform(expr) => {
            Some(Values { periods: traces(expr)?.iter().map(|trace| trace.samples(samples)).collect(), floor: 0.0 })
        }
        Form::Scalar { measures, formula } => {
            let traces: Vec<Vec<Trace>> = measures.iter().map(|own| traces(&own.waveform)).collect::<Option<_>>()?;
            let (formula, mut values) =
                (quantities::formula(study, formula), Values { periods: Vec::new(), floor: 0.0 });
            for period in 0..traces.first()?.len() {
                let taken = || measures.iter().zip(&traces).map(|(own, traces)| (&own.kind, &traces[period]));
                let combined = formula(&taken().map(|(kind, trace)| trace.measure(kind)).collect::<Vec<_>>());
                let sizes = taken().map(|(kind, trace)| natural_size(kind, trace));
                values.floor = sizes.zip(&combined.by_measure).map(|(size, gain)| (size * gain).abs()).sum();
                values.periods.push(vec![combined.value]);
            }
            Some(values)
        }
    }
}
