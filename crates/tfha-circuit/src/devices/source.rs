//! Independent sources, in the periodic form that they take once their delays have passed.

use std::f64::consts::TAU;

use tfha_netlist::{Diagnostic, Dual, ElementId, Expr, Kind, Waveform};

use super::device::{Device, MULTIPLIER, source_rows};
use super::polyline::{Breakpoint, Polyline, interpolate};
use crate::mna::{Builder, Card, Constant, Equation, Frame, Output, Owner, Scope, Spec, Table, section};

/// After this many time constants an exponential is within a millionth of its end.
const TIME_CONSTANTS: f64 = 14.0;

const SIN: &[Spec] = section! { FREQ 0.0 "Hz" Period; TD 0.0 "s"; THETA 0.0 "1/s" Period; PHASE 0.0 "°"; };
const PULSE: &[Spec] = section! { TD 0.0 "s"; TR 0.0 "s"; TF 0.0 "s"; PW 0.0 "s" Presence; PER 0.0 "s" Period; };
const EXP: &[Spec] = section! { TD1 0.0 "s" Inert; TAU1 0.0 "s" Inert; TD2 0.0 "s" Inert; TAU2 0.0 "s" Inert; };
const SFFM: &[Spec] = section! { FC 0.0 "Hz" Period; MDI 0.0 ""; FS 0.0 "Hz" Period; };
const PWL: &[Spec] = section! { TD 0.0 "s"; R 0.0 "s" Period; };

pub fn table(waveform: &Waveform, is_voltage: bool) -> Table {
    macro_rules! in_unit {
        ($unit:literal) => {
            match waveform {
                Waveform::Dc => &[section! { DCV0 0.0 $unit; }, MULTIPLIER],
                Waveform::Sin => &[section! { V0 0.0 $unit; VA 0.0 $unit; }, SIN, MULTIPLIER],
                Waveform::Sffm => &[section! { V0 0.0 $unit; VA 0.0 $unit; }, SFFM, MULTIPLIER],
                Waveform::Pulse => &[section! { V1 0.0 $unit; V2 0.0 $unit; }, PULSE, MULTIPLIER],
                Waveform::Exp => &[section! { V1 0.0 $unit; V2 0.0 $unit; }, EXP, MULTIPLIER],
                Waveform::Pwl(_) => &[PWL, MULTIPLIER],
            }
        };
    }
    if is_voltage { in_unit!("V") } else { in_unit!("A") }
}

/// How a part depends on time.
#[derive(Default)]
pub struct SourceTiming {
    /// Those that the common period must hold whole cycles of.
    pub periods: Vec<Dual>,
    /// The shortest cycle of anything that has no breakpoints.
    pub smooth_cycle: Option<f64>,
    /// The time from which it repeats, or holds its final value.
    pub delay: f64,
    pub one_shot: bool,
    pub damped: bool,
}

/// offset + amplitude·sin(2π·frequency·(t − delay) + phase + depth·sin(2π·modulation·t))
struct Sine {
    offset: Dual,
    amplitude: Dual,
    frequency: Dual,
    delay: Dual,
    phase: Dual,
    depth: Dual,
    modulation: Dual,
}

impl Equation for Sine {
    fn evaluate(&self, frame: &mut Frame) {
        let mut angle = (frame.time - self.delay) * (TAU * self.frequency.value) + self.phase;
        if !self.depth.is_zero() {
            angle += self.depth * (TAU * self.modulation.value * frame.time).sin();
        }
        frame.outputs[0] = self.offset + self.amplitude * angle.sin();
    }
}

/// A source as the deck gives it.
enum Shape {
    Steady(Dual),
    /// It holds `value` from the time `after`.
    Final {
        value: Dual,
        after: f64,
        damped: bool,
    },
    Sine(Sine),
    Lines {
        points: Vec<Breakpoint>,
        delay: Dual,
        period: Dual,
    },
}

fn one_shot(value: Dual, after: Dual) -> Shape {
    Shape::Final { value, after: after.value, damped: false }
}

fn sine(card: &Card, waveform: &Waveform) -> Shape {
    let (offset, amplitude, zero) = (card.get("V0"), card.get("VA"), Dual::ZERO);
    let plain = Sine { offset, amplitude, frequency: zero, delay: zero, phase: zero, depth: zero, modulation: zero };
    if matches!(waveform, Waveform::Sffm) {
        return Shape::Sine(Sine {
            frequency: card.get("FC"),
            depth: card.get("MDI"),
            modulation: card.get("FS"),
            ..plain
        });
    }
    let delay = card.get("TD");
    match card.nonzero("THETA") {
        Some(damping) if amplitude.value != 0.0 => {
            let after = if damping.value > 0.0 { delay.value + TIME_CONSTANTS / damping.value } else { f64::INFINITY };
            Shape::Final { value: offset, after, damped: true }
        }
        Some(_) => Shape::Steady(offset),
        None => {
            Shape::Sine(Sine { frequency: card.get("FREQ"), delay, phase: card.get("PHASE") * (TAU / 360.0), ..plain })
        }
    }
}

fn pulse(card: &Card) -> Shape {
    let [low, high, delay, rise, fall] = ["V1", "V2", "TD", "TR", "TF"].map(|key| card.get(key));
    let period = card.given("PER").filter(|period| period.value > 0.0);
    let Some(width) = card.given("PW").or(period) else { return one_shot(high, delay + rise) };
    let Some(period) = period else { return one_shot(low, delay + rise + width + fall) };
    let points = vec![(Dual::ZERO, low), (rise, high), (rise + width, high), (rise + width + fall, low)];
    Shape::Lines { points, delay, period }
}

fn piecewise(scope: &Scope, card: &Card, points: &[(Expr, Expr)]) -> Shape {
    let points: Vec<Breakpoint> = points.iter().map(|(time, value)| (scope.value(time), scope.value(value))).collect();
    let Some(&(end, last)) = points.last() else { return Shape::Steady(Dual::ZERO) };
    let Some(from) = card.given("R").filter(|from| from.value < end.value) else {
        let flat = points.iter().all(|(_, value)| value.value == last.value);
        return if flat { Shape::Steady(last) } else { one_shot(last, card.get("TD") + end) };
    };
    let later = points.iter().filter(|(time, _)| time.value > from.value).map(|&(time, value)| (time - from, value));
    let cycle = [(Dual::ZERO, interpolate(&points, from))].into_iter().chain(later).collect();
    Shape::Lines { points: cycle, delay: card.get("TD") + from, period: end - from }
}

impl Shape {
    fn new(scope: &Scope, card: &Card, waveform: &Waveform) -> Self {
        let decayed = |delay, constant| card.get(delay) + card.get(constant) * TIME_CONSTANTS;
        match waveform {
            Waveform::Dc => Self::Steady(card.get("DCV0")),
            Waveform::Sin | Waveform::Sffm => sine(card, waveform),
            Waveform::Pulse => pulse(card),
            Waveform::Exp if card.given("TD2").is_none() => one_shot(card.get("V2"), decayed("TD1", "TAU1")),
            Waveform::Exp => one_shot(card.get("V1"), decayed("TD1", "TAU1").max(decayed("TD2", "TAU2"))),
            Waveform::Pwl(points) => piecewise(scope, card, points),
        }
    }

    /// Its one value, if its amplitude is zero; and whether the target changes that amplitude.
    fn flat(&self) -> Option<(Dual, bool)> {
        match self {
            Self::Steady(value) | Self::Final { value, .. } => Some((*value, false)),
            Self::Sine(sine) => (sine.amplitude.value == 0.0).then(|| (sine.offset, !sine.amplitude.is_zero())),
            Self::Lines { points, .. } => {
                let first = points.first()?.1;
                let mut values = points.iter().map(|point| point.1);
                values
                    .clone()
                    .all(|value| value.value == first.value)
                    .then(|| (first, values.any(|value| value != first)))
            }
        }
    }
}

pub fn source_timing(scope: &Scope, id: ElementId, waveform: &Waveform) -> SourceTiming {
    let is_voltage = matches!(scope.netlist.elements[id].kind, Kind::VoltageSource(_));
    match Shape::new(scope, &scope.card(Some(Owner::Element(id)), table(waveform, is_voltage)), waveform) {
        Shape::Final { after, damped, .. } => {
            SourceTiming { delay: after, one_shot: true, damped, ..SourceTiming::default() }
        }
        Shape::Sine(Sine { amplitude, frequency, delay, depth, modulation, .. }) if amplitude.value != 0.0 => {
            let frequencies = [frequency, if depth.value == 0.0 { Dual::ZERO } else { modulation }];
            let periods =
                frequencies.iter().filter(|hertz| hertz.value != 0.0).map(|hertz| hertz.abs().recip()).collect();
            let fastest = frequency.value.abs() + (depth.value * modulation.value).abs();
            SourceTiming { periods, smooth_cycle: Some(fastest.recip()), delay: delay.value, ..SourceTiming::default() }
        }
        ref shape @ Shape::Lines { delay, period, .. } if shape.flat().is_none() => {
            SourceTiming { periods: vec![period], delay: delay.value, ..SourceTiming::default() }
        }
        _ => SourceTiming::default(),
    }
}

pub fn build(builder: &mut Builder, device: &Device, waveform: &Waveform) -> Result<(), Diagnostic> {
    let (rows, factor) = source_rows(builder, device)?;
    let (timing, outputs) = (builder.timing, vec![Output::current(rows, 0..0)]);
    let snapped = |hertz: Dual| match hertz.value {
        0.0 => Some(Dual::ZERO),
        value => timing.snap(hertz.abs().recip()).map(|period| period.recip().copysign(value).into()),
    };
    let shape = Shape::new(builder.scope, &device.instance, waveform);
    let flat = shape.flat();
    if flat.is_some_and(|(value, _)| !value.value.is_finite()) {
        return Err(Diagnostic::new("has a value that is not finite"));
    }
    match shape {
        Shape::Sine(sine) => {
            let modulation = if sine.depth.is_zero() { Some(Dual::ZERO) } else { snapped(sine.modulation) };
            if let Some((frequency, modulation)) = snapped(sine.frequency).zip(modulation) {
                let (offset, amplitude) = (sine.offset * factor, sine.amplitude * factor);
                builder.primitive(
                    Vec::new(),
                    outputs,
                    Sine { offset, amplitude, frequency, modulation, delay: timing.at_fixed_phase(sine.delay), ..sine },
                );
                return Ok(());
            }
        }
        Shape::Lines { points, delay, period } => {
            if points.windows(2).any(|pair| !(pair[1].0 - pair[0].0).value.ge(&0.0)) {
                return Err(Diagnostic::new("has a negative duration, or times that do not rise"));
            }
            if let Some(snapped) = timing.snap(period) {
                let time_scale = snapped / period.value;
                let points = points
                    .into_iter()
                    .map(|(time, value)| (timing.at_fixed_phase(time) * time_scale, value * factor))
                    .collect();
                let polyline = Polyline::new(points, timing.at_fixed_phase(delay), snapped);
                builder.stamped.breakpoints.extend(polyline.breakpoints(timing.period));
                builder.primitive(Vec::new(), outputs, polyline);
                return Ok(());
            }
        }
        Shape::Steady(_) | Shape::Final { .. } => {}
    }
    match flat {
        Some((value, false)) => builder.smooth([], outputs, Constant(value * factor)),
        // The search for the period has failed, and has said so.
        _ if timing.period.is_nan() => {}
        _ => return Err(Diagnostic::new("would not fit the period if its amplitude or depth moved from zero")),
    }
    Ok(())
}
