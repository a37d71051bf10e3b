//! `STIM`: a list of times and values, which may end in a loop.

use crate::diagnostic::Outcome;
use crate::elaborate::resolve::constant;
use crate::lower::blocks::equivalent::{Equivalent, voltage};
use crate::lower::blocks::logic::{Bit, wire};
use crate::lower::blocks::reading::Reading;
use crate::{Diagnostic, Expr, GROUND, Kind, Waveform, limits};

/// The time in which the source behind a looping stimulus changes.
const EDGE: f64 = 1e-10;

/// A time, and the value of each output from then on.
type Change = (Expr, Vec<bool>);

#[derive(Default)]
pub struct Stimulus {
    /// Those of the loop, if there is one.
    changes: Vec<Change>,
    period: Option<Expr>,
}

fn unsupported(what: &str) -> Diagnostic {
    Diagnostic::new(format!("a stimulus with {what} is not supported")).help("use a `PULSE` or `PWL` source")
}

/// The bits of a value whose digits have the widths in `format`. An unknown or floating one is low.
fn bits(value: &str, format: &[u32]) -> Outcome<Vec<bool>> {
    let digit = |(digit, &width): (char, &u32)| {
        let number = if matches!(digit, 'X' | 'Z') { 0 } else { digit.to_digit(16).filter(|n| n >> width == 0)? };
        Some((0..width).rev().map(move |place| number >> place & 1 == 1))
    };
    let digits: Option<Vec<_>> = value.chars().zip(format).map(digit).collect();
    let digits = digits.filter(|_| value.len() == format.len()).ok_or_else(|| unsupported(&format!("`{value}`")))?;
    Ok(digits.into_iter().flatten().collect())
}

/// The time that comes next: in seconds or in steps, and after `now` if it starts with a plus.
fn time(reading: &mut Reading, now: &Expr, step: &Expr) -> Outcome<Expr> {
    let start = if reading.card.words.symbol('+') { now.clone() } else { 0.0.into() };
    let text = reading.card.words.value().unwrap_or_default();
    let (text, unit) = text.strip_suffix(['c', 'C']).map_or((text, 1.0.into()), |steps| (steps, step.clone()));
    let time = start + constant(reading.cx, reading.card.site, text)? * unit;
    limits::NESTING.check(time.depth()).map(|()| time)
}

impl Stimulus {
    /// Reads the rest of the card. `format` has the number of bits in each digit of a value.
    pub fn read(reading: &mut Reading, format: &[u32]) -> Outcome<Self> {
        let (mut changes, mut labels) = (Vec::<Change>::new(), Vec::new());
        let (mut now, mut step, mut repeat) = (Expr::from(0.0), Expr::from(0.0), None);
        while !reading.card.words.at_end() {
            let words = &mut reading.card.words;
            let mut found_loop = None;
            match words.keyword(&["IO_LEVEL", "TIMESTEP", "LABEL", "STIMULUS", "REPEAT", "ENDREPEAT"]) {
                Some("IO_LEVEL") => drop(words.value()),
                Some("TIMESTEP") => step = time(reading, &now, &step)?,
                Some("LABEL") => labels.push((words.name(), changes.len())),
                Some("REPEAT") if words.keyword(&["FOREVER"]).is_some() => repeat = Some((changes.len(), now.clone())),
                Some("ENDREPEAT") => found_loop = repeat.take(),
                Some(other) => return Err(unsupported(&format!("this `{other}`"))),
                None => {
                    now = time(reading, &now, &step)?;
                    let words = &mut reading.card.words;
                    let value = words.name().unwrap_or_default();
                    if value != "GOTO" {
                        changes.push((now.clone(), bits(&value, format)?));
                        continue;
                    }
                    // The labelled change is made at the time of the jump.
                    let (label, count) = (words.name(), words.name());
                    let first = labels.iter().find(|known| known.0 == label && count.as_deref() == Some("-1"));
                    let start = first.and_then(|&(_, first)| Some((first, changes.get(first)?.0.clone())));
                    found_loop = Some(start.ok_or_else(|| unsupported("a `GOTO` that is not back and for ever"))?);
                }
            }
            if let Some((first, start)) = found_loop {
                return Self::looping(reading, changes.split_off(first), now - start);
            }
        }
        Ok(Self { changes, period: None })
    }

    /// Of two changes at one time, the later holds.
    fn looping(reading: &Reading, all: Vec<Change>, period: Expr) -> Outcome<Self> {
        let seconds = |time: &Expr| reading.cx.value_of(time).unwrap_or(0.0);
        let mut ends: Vec<_> = all.iter().map(|change| seconds(&change.0)).collect();
        ends.push(ends.first().unwrap_or(&0.0) + seconds(&period));
        let lasting = all.into_iter().zip(ends.windows(2)).filter(|(_, span)| span[1] - span[0] > 2.0 * EDGE);
        let changes: Vec<_> = lasting.map(|(change, _)| change).collect();
        if changes.is_empty() || !ends.is_sorted_by(|a, b| a - b < EDGE) {
            return Err(Diagnostic::new("expected rising times in the loop of this stimulus"));
        }
        Ok(Self { changes, period: Some(period) })
    }

    /// One of its outputs. Without a loop, that is its last value.
    pub fn output(&self, circuit: &mut Equivalent, index: usize) -> Bit {
        let last = self.changes.last().is_some_and(|change| change.1[index]);
        let (Some(period), Some((start, _))) = (&self.period, self.changes.first()) else { return last.into() };
        let volts = |is_high: bool| Expr::from(f64::from(u8::from(is_high)));
        let (mut points, mut before) = (Vec::new(), last);
        for (order, (time, bits)) in self.changes.iter().enumerate() {
            let time = if order == 0 { 0.0.into() } else { time.clone() - start.clone() };
            points.extend([(time.clone(), volts(before)), (time + EDGE, volts(bits[index]))]);
            before = bits[index];
        }
        points.push((period.clone(), volts(last)));
        let (node, values) = (circuit.node("STIMULUS"), [("TD", start.clone()), ("R", 0.0.into())]);
        let values = values.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        circuit.add(Kind::VoltageSource(Waveform::Pwl(points)), [node, GROUND], values);
        wire(circuit, Bit::above(voltage(node), 0.5))
    }
}
