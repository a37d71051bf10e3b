//! Expressions in `time`: their periods, and the time from which they repeat.

use std::f64::consts::{PI, TAU};

use tfha_netlist::{Binary, Dual, Expr, Function};

use crate::mna::{Scope, TimeAxis, contains};

/// The count of periods that stands for the far future. Phases there still have eight digits.
const FAR: f64 = 16_777_216.0;
/// How close, relative to its size, an expression must be to its far future.
const SETTLED: f64 = 1e-6;
const SAMPLES: u32 = 48;

/// The mean slope in time of an expression in the far future, or `None` if it has none that is easily seen.
fn drift(scope: &Scope, expr: &Expr) -> Option<Dual> {
    let steady = |inner: &Expr| drift(scope, inner).filter(|slope| slope.value == 0.0).map(|_| Dual::ZERO);
    // In `time - T*floor(time/T)` the slopes cancel only up to rounding.
    let sum = |a: Dual, b: Dual| if (a + b).value.abs() <= 1e-12 * a.value.abs() { Dual::ZERO } else { a + b };
    match expr {
        Expr::Time => Some(Dual::ONE),
        Expr::Number(_) | Expr::Param(_) | Expr::Voltage(..) | Expr::Current(_) => Some(Dual::ZERO),
        Expr::Ddt(_) | Expr::Sdt(_) | Expr::Table(..) => Some(Dual::ZERO),
        Expr::Unary(function @ (Function::Negate | Function::Abs), inner) => Some(function.apply(drift(scope, inner)?)),
        Expr::Unary(Function::Floor, inner) => drift(scope, inner),
        Expr::Unary(Function::Sin | Function::Cos | Function::Tan | Function::Tanh, _) => Some(Dual::ZERO),
        Expr::Unary(_, inner) => steady(inner),
        Expr::Binary(operator, inner) => {
            let [a, b] = &**inner;
            match (operator, scope.constant(a), scope.constant(b)) {
                (Binary::Add, ..) => Some(sum(drift(scope, a)?, drift(scope, b)?)),
                (Binary::Subtract, ..) => Some(sum(drift(scope, a)?, -drift(scope, b)?)),
                (Binary::Min | Binary::Max, ..) => Some(operator.apply(drift(scope, a)?, drift(scope, b)?)),
                (Binary::Multiply, Some(factor), _) => Some(drift(scope, b)? * factor),
                (Binary::Multiply | Binary::Divide, _, Some(factor)) => Some(operator.apply(drift(scope, a)?, factor)),
                (Binary::Greater | Binary::GreaterOrEqual | Binary::Equal, ..) => Some(Dual::ZERO),
                _ => steady(a).and(steady(b)),
            }
        }
        Expr::If(inner) => match final_truth(scope, &inner[0]) {
            Some(holds) => drift(scope, &inner[if holds { 1 } else { 2 }]),
            None => drift(scope, &inner[1]).filter(|&then| drift(scope, &inner[2]) == Some(then)),
        },
    }
}

/// What a condition comes to for good, if that is plain.
fn final_truth(scope: &Scope, condition: &Expr) -> Option<bool> {
    match condition {
        Expr::Binary(Binary::Greater | Binary::GreaterOrEqual, inner) => {
            let lead = (drift(scope, &inner[0])? - drift(scope, &inner[1])?).value;
            (lead != 0.0).then_some(lead > 0.0)
        }
        _ => scope.constant(condition).map(|value| value.value != 0.0),
    }
}

fn operands(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Unary(_, inner) | Expr::Ddt(inner) | Expr::Sdt(inner) => vec![inner],
        Expr::Binary(_, inner) => inner.iter().collect(),
        Expr::If(inner) => inner.iter().collect(),
        Expr::Table(input, points) => points.iter().flat_map(|(x, y)| [x, y]).chain([&**input]).collect(),
        _ => Vec::new(),
    }
}

/// The operands that still count in the far future.
fn lasting_operands<'a>(scope: &Scope, expr: &'a Expr) -> Vec<&'a Expr> {
    match expr {
        Expr::If(inner) => match final_truth(scope, &inner[0]) {
            Some(holds) => vec![&inner[0], &inner[if holds { 1 } else { 2 }]],
            None => operands(expr),
        },
        Expr::Binary(Binary::Multiply, inner) if inner.iter().any(|f| scope.constant(f) == Some(Dual::ZERO)) => {
            Vec::new()
        }
        _ => operands(expr),
    }
}

/// The periods of the sines and staircases in an expression.
pub fn periods(scope: &Scope, expr: &Expr) -> Vec<Dual> {
    let own = match expr {
        Expr::Unary(Function::Sin | Function::Cos, inner) => Some((TAU, inner)),
        Expr::Unary(Function::Tan, inner) => Some((PI, inner)),
        Expr::Unary(Function::Floor, inner) => Some((1.0, inner)),
        _ => None,
    };
    let own = own.and_then(|(turn, inner)| Some(turn / drift(scope, inner).filter(|slope| slope.value != 0.0)?.abs()));
    lasting_operands(scope, expr).into_iter().flat_map(|inner| periods(scope, inner)).chain(own).collect()
}

/// The value at a time, with arbitrary but repeatable numbers, picked by `probe`, for the solution.
fn sample(scope: &Scope, expr: &Expr, time: f64, probe: f64) -> f64 {
    let at = |inner: &Expr| sample(scope, inner, time, probe);
    let arbitrary = |salt: usize| 3.0 * (probe * 997.0 + salt as f64 * 1.7).sin();
    match expr {
        Expr::Time => time,
        Expr::Number(_) | Expr::Param(_) => scope.value(expr).value,
        Expr::Voltage(plus, minus) => arbitrary(plus.index()) - arbitrary(minus.index()),
        Expr::Current(element) => arbitrary(element.index()),
        Expr::Ddt(inner) | Expr::Sdt(inner) => at(inner),
        Expr::Unary(function, inner) => function.apply(at(inner).into()).value,
        Expr::Binary(operator, inner) => operator.apply(at(&inner[0]).into(), at(&inner[1]).into()).value,
        Expr::If(inner) => at(&inner[if at(&inner[0]) != 0.0 { 1 } else { 2 }]),
        Expr::Table(input, points) => {
            let number = |inner: &Expr| Expr::Number(at(inner));
            let points = points.iter().map(|(x, y)| (number(x), number(y))).collect();
            scope.value(&Expr::Table(Box::new(number(input)), points)).value
        }
    }
}

/// The count of periods after which the samples of an expression no longer change.
fn periods_until_samples_repeat(scope: &Scope, expr: &Expr, period: f64, cycles: f64) -> Option<f64> {
    let samples = |count: f64| -> Vec<f64> {
        let phases = (1..=SAMPLES).map(|index| (f64::from(index) * 0.618_033_988_749_895).fract());
        phases.map(|phase| sample(scope, expr, (count + phase) * period, phase)).collect()
    };
    let far = (FAR / cycles).round();
    let future = samples(far);
    let size = future.iter().chain(&samples(0.0)).filter(|v| v.is_finite()).fold(0.0f64, |most, v| most.max(v.abs()));
    let settled = |count: f64| samples(count).iter().zip(&future).all(|(a, b)| (a - b).abs() <= SETTLED * size);
    if !(settled(far + 1.0) && settled((far * 0.7).round())) {
        return None;
    }
    // Walk back from the future, so that a late event is not hidden by a calm before it.
    let mut after = (far * 0.7).round();
    let mut before = loop {
        let earlier = (after * 0.8).floor();
        match (settled(earlier), earlier == 0.0) {
            (true, true) => return Some(0.0),
            (true, false) => after = earlier,
            (false, _) => break earlier,
        }
    };
    while after - before > 1.0 {
        let middle = ((after + before) / 2.0).floor();
        *(if settled(middle) { &mut after } else { &mut before }) = middle;
    }
    Some(after)
}

/// Operands are tried first, since samples of a comparison say little about what is compared.
fn periods_until_repeating(scope: &Scope, expr: &Expr, period: f64, cycles: f64) -> Option<f64> {
    if !contains(expr, |inner| *inner == Expr::Time) {
        return Some(0.0);
    }
    let latest = |most: f64, inner| Some(most.max(periods_until_repeating(scope, inner, period, cycles)?));
    let by_operands = (*expr != Expr::Time).then(|| lasting_operands(scope, expr).into_iter().try_fold(0.0, latest));
    by_operands?.or_else(|| periods_until_samples_repeat(scope, expr, period, cycles))
}

/// Where an expression repeats.
pub struct Settled {
    pub axis: TimeAxis,
    /// The time on the deck's axis by which it repeats.
    pub delay: f64,
    /// Whether it does something else at first.
    pub one_shot: bool,
}

/// Finds from when an expression repeats with the circuit's period. `None` if it never does.
pub fn settle(scope: &Scope, expr: &Expr, period: f64) -> Option<Settled> {
    let shortest = periods(scope, expr).into_iter().map(|own| own.value).reduce(f64::min).unwrap_or(period);
    let cycles = (period / shortest).round().max(1.0);
    let own = shortest * cycles;
    let count = periods_until_repeating(scope, expr, own, cycles)?;
    // One period more, since a step just after a period's start may fall before its first sample.
    let axis = TimeAxis { offset: (count + 1.0) * own, period_excess: own / period - 1.0, period_change: 0.0 };
    Some(Settled { axis, delay: count * period, one_shot: count > 0.0 })
}
