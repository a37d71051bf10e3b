//! The values that a deck's `.step` cards run through.

use crate::diagnostic::Outcome;
use crate::read::spice::cursor::Cursor;
use crate::{Diagnostic, Netlist, Place, TEMPERATURE};

const MAX_STEPS: f64 = 1e6;
/// How far rounding may put the last step beside the end, in steps.
const ROUNDING: f64 = 1e-6;

/// One `.step` card.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// A parameter's name, in Xyce's spelling.
    pub parameter: String,
    pub values: Vec<f64>,
}

pub fn is_step(card: &Place) -> bool {
    Cursor::new(&card.text).identifier().is_some_and(|command| command == ".STEP")
}

/// `NAME`, `R1:R`, `TEMP`, or a model's value as `NPN 2N2222(VAF)`.
fn stepped_name(words: &mut Cursor) -> Option<String> {
    let is_param = words.keyword(&["PARAM"]).is_some();
    let (first, mut ahead) = (words.name()?, *words);
    let of_model = |name: &str| {
        let (model, key) = name.strip_suffix(')')?.split_once('(')?;
        Some(format!("{model}:{key}"))
    };
    if let Some(name) = ahead.name().as_deref().and_then(of_model).filter(|_| !is_param) {
        *words = ahead;
        return Some(name);
    }
    words.symbol('=');
    Some(if first == "TEMP" && !is_param { TEMPERATURE.to_owned() } else { of_model(&first).unwrap_or(first) })
}

/// From 0 to `span` in whole steps, and then `span` itself if the end is kept and no step lands on it.
fn positions(span: f64, keeps_end: bool) -> Outcome<impl Iterator<Item = f64>> {
    if !(0.0..MAX_STEPS).contains(&span) {
        return Err(Diagnostic::new(format!("this `.step` does not reach its end within {MAX_STEPS} steps")));
    }
    let whole = (span + ROUNDING).floor();
    Ok((0..=whole as usize).map(|step| step as f64).chain((keeps_end && span - whole > ROUNDING).then_some(span)))
}

/// LTspice always runs the end value.
pub fn read(card: &Place, netlist: &Netlist, keeps_end: bool) -> Outcome<Step> {
    let mut words = Cursor::new(&card.text);
    words.identifier();
    let scale = words.keyword(&["LIN", "OCT", "DEC", "LIST"]);
    let parameter = stepped_name(&mut words).ok_or_else(|| Diagnostic::new("this `.step` names nothing"))?;
    let scale = words.keyword(&["LIST"]).or(scale);
    let number = |text: &str| {
        netlist.number(text).ok_or_else(|| Diagnostic::new(format!("`{text}` is neither a number nor a `.param`")))
    };
    let numbers = std::iter::from_fn(|| words.value()).map(number).collect::<Outcome<Vec<f64>>>()?;
    let values = match (scale, &numbers[..]) {
        (Some("LIST"), [_, ..]) => numbers,
        (Some(scale @ ("OCT" | "DEC")), &[start, end, count]) => {
            let ratio = f64::powf(if scale == "OCT" { 2.0 } else { 10.0 }, count.recip().copysign(end / start - 1.0));
            positions((end / start).log(ratio), keeps_end)?.map(|step| start * ratio.powf(step)).collect()
        }
        (_, &[start, end, size]) => {
            let size = size.copysign(end - start);
            positions((end - start) / size, keeps_end)?.map(|step| start + step * size).collect()
        }
        _ => return Err(Diagnostic::new("expected a start, an end and a step, or `list` and values")),
    };
    Ok(Step { parameter, values })
}
