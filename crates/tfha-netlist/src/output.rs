//! What the user asks to see of a circuit.

use std::sync::Arc;

use crate::{Binary, Expr, Figure, Function, LimitBand, SmallSignal};

/// A waveform or a number.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    /// As typed.
    pub name: String,
    /// Empty for a pure number, or where it is not known.
    pub unit: String,
    pub form: Form,
}

impl Output {
    /// The waveforms that it is made of.
    pub fn waveforms(&self) -> Vec<&Expr> {
        match &self.form {
            Form::Waveform(waveform) => vec![waveform],
            Form::Scalar { measures, .. } => measures.iter().map(|measure| &measure.waveform).collect(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Waveform(Expr),
    /// In `formula`, measure i is `Expr::Param(netlist.params.len() + i)`.
    Scalar {
        measures: Vec<Measure>,
        formula: Expr,
    },
}

/// A number taken from one period of a waveform.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub kind: MeasureKind,
    pub waveform: Expr,
}

/// Which harmonic is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Number(usize),
    Hertz(f64),
}

impl Order {
    /// The number of the nearest harmonic.
    pub fn nearest(self, period: f64) -> usize {
        match self {
            Self::Number(number) => number,
            Self::Hertz(frequency) => (frequency * period).round() as usize,
        }
    }

    /// The number of the last harmonic that is not above it.
    pub fn last(self, period: f64) -> usize {
        match self {
            Self::Number(number) => number,
            Self::Hertz(frequency) => (frequency * period * (1.0 + 1e-6)) as usize,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum MeasureKind {
    Mean,
    Rms,
    Min,
    Max,
    PeakToPeak,
    /// The value at this time.
    At(f64),
    /// The peak amplitude of this harmonic.
    Harmonic(Order),
    /// In degrees, of a cosine.
    Phase(Order),
    /// The RMS value of this harmonic in dBµV.
    Dbuv(Order),
    Thd,
    /// The same up to a harmonic.
    ThdTo(Order),
    /// The least of these limits less a receiver's readings, in dB.
    Margin(Arc<[LimitBand]>),
    /// The period. Its waveform is a constant, and is not used.
    Period,
    /// Of the waveform's response to a small sine, and not of the waveform itself.
    SmallSignal(SmallSignal),
}

/// The powers of volts, of amperes and of seconds.
type Dimension = (i32, i32, i32);

/// The dimension of an expression, where it is known. The measures' ids start at `first_measure`.
fn dimension(expr: &Expr, measures: &[Measure], first_measure: usize) -> Option<Dimension> {
    let of = |inner| dimension(inner, measures, first_measure);
    let common = |a, b| match (a, b) {
        (&Expr::Number(_), other) | (other, &Expr::Number(_)) => of(other),
        _ => of(a).filter(|&first| Some(first) == of(b)),
    };
    match expr {
        Expr::Number(_) => Some((0, 0, 0)),
        Expr::Voltage(..) => Some((1, 0, 0)),
        Expr::Current(_) => Some((0, 1, 0)),
        Expr::Param(id) => match measures.get(id.index().checked_sub(first_measure)?)? {
            Measure { kind: MeasureKind::Phase(_) | MeasureKind::Dbuv(_) | MeasureKind::Margin(_), .. } => None,
            Measure { kind: MeasureKind::Thd | MeasureKind::ThdTo(_), .. } => Some((0, 0, 0)),
            Measure { kind: MeasureKind::Period, .. } => Some((0, 0, 1)),
            Measure { kind: MeasureKind::SmallSignal(taken), waveform } => match taken.figure {
                Figure::Magnitude(_) => {
                    of(waveform).map(|(v, a, s)| if taken.is_current { (v, a - 1, s) } else { (v - 1, a, s) })
                }
                Figure::Crossover => Some((0, 0, -1)),
                _ => None,
            },
            Measure { waveform, .. } => of(waveform),
        },
        Expr::Unary(Function::Negate | Function::Abs, inner) => of(inner),
        Expr::Binary(Binary::Add | Binary::Subtract | Binary::Min | Binary::Max, inner) => common(&inner[0], &inner[1]),
        Expr::Binary(operator @ (Binary::Multiply | Binary::Divide), inner) => {
            let (a, b, sign) = (of(&inner[0])?, of(&inner[1])?, if *operator == Binary::Divide { -1 } else { 1 });
            Some((a.0 + sign * b.0, a.1 + sign * b.1, a.2 + sign * b.2))
        }
        Expr::If(inner) => common(&inner[1], &inner[2]),
        _ => None,
    }
}

/// Whether an expression only adds, subtracts and compares margins and numbers.
fn is_margin(expr: &Expr, measures: &[Measure], first_measure: usize) -> bool {
    match expr {
        Expr::Number(_) => true,
        Expr::Param(id) => {
            let measure = id.index().checked_sub(first_measure).and_then(|index| measures.get(index));
            matches!(measure, Some(Measure { kind: MeasureKind::Margin(_), .. }))
        }
        Expr::Unary(Function::Negate, inner) => is_margin(inner, measures, first_measure),
        Expr::Binary(Binary::Add | Binary::Subtract | Binary::Min | Binary::Max, inner) => {
            inner.iter().all(|own| is_margin(own, measures, first_measure))
        }
        _ => false,
    }
}

impl Form {
    /// The measures' ids start at `first_measure`.
    pub fn unit(&self, first_measure: usize) -> &'static str {
        let (expr, measures) = match self {
            Self::Waveform(expr) => (expr, &[][..]),
            Self::Scalar { measures, formula } => (formula, &measures[..]),
        };
        if let ([measure], Expr::Param(_)) = (measures, expr) {
            match (&measure.kind, dimension(&measure.waveform, &[], first_measure)) {
                (MeasureKind::Phase(_), _) => return "°",
                (MeasureKind::Dbuv(_), Some((0, 1, 0))) => return "dBµA",
                (MeasureKind::Dbuv(_), _) => return "dBµV",
                (MeasureKind::SmallSignal(taken), _) => match taken.figure {
                    Figure::Phase(_) | Figure::PhaseMargin => return "°",
                    Figure::GainMargin => return "dB",
                    _ => {}
                },
                _ => {}
            }
        }
        match dimension(expr, measures, first_measure) {
            Some((1, 0, 0)) => "V",
            Some((0, 1, 0)) => "A",
            Some((1, 1, 0)) => "W",
            Some((0, 0, 1)) => "s",
            Some((0, 0, -1)) => "Hz",
            Some((1, 1, 1)) => "J",
            Some((0, 1, 1)) => "C",
            Some((1, -1, 0)) => "Ω",
            Some((-1, 1, 0)) => "S",
            None if is_margin(expr, measures, first_measure) => "dB",
            _ => "",
        }
    }
}
