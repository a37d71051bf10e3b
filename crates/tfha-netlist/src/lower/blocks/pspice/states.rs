//! The `DINPUT` and `DOUTPUT` models, which list what each logic state means on the analogue side.

use crate::diagnostic::Outcome;
use crate::lower::blocks::digital::interface::{Divider, Receiver};
use crate::lower::blocks::given::{Given, missing};
use crate::{Diagnostic, Expr, NodeId};

/// The prefix, such as `S1`, of the values that belong to the low state and to the high one.
fn prefixes(given: &Given) -> Outcome<[&str; 2]> {
    let of =
        |state: &str| given.words.iter().find_map(|(key, name)| key.strip_suffix("NAME").filter(|_| name == state));
    let both = of("0").zip(of("1"));
    Ok(both.ok_or_else(|| Diagnostic::new("expected a state named `0` and one named `1` in the model"))?.into())
}

/// A `DOUTPUT`. Ranges that overlap are hysteresis. A gap between them is split at its middle.
pub fn receiver(given: &Given, common: NodeId) -> Outcome<Receiver> {
    let bound = |prefix: &str, end: &str| {
        let key = format!("{prefix}{end}");
        given.quantities(&key).first().cloned().ok_or_else(|| missing(&key))
    };
    let [low, high] = prefixes(given)?;
    let is_inverted = bound(low, "VLO")?.1 > bound(high, "VLO")?.1;
    let (lower, upper) = if is_inverted { (high, low) } else { (low, high) };
    let (rising, falling) = (bound(lower, "VHI")?, bound(upper, "VLO")?);
    let middle = (rising.0.clone() + falling.0.clone()) / 2.0;
    let thresholds = if rising.1 > falling.1 { [rising.0, falling.0] } else { [middle.clone(), middle] };
    Ok(Receiver { common, thresholds, is_inverted, delay: None })
}

/// A `DINPUT`.
pub fn divider(given: &Given, rails: [NodeId; 2]) -> Outcome<Divider> {
    let leg = |key: String| given.positive(&key)?.ok_or_else(|| missing(&key));
    let legs = |prefix| -> Outcome<[Expr; 2]> { Ok([leg(format!("{prefix}RLO"))?, leg(format!("{prefix}RHI"))?]) };
    let [low, high] = prefixes(given)?;
    Ok(Divider { rails, low: legs(low)?, high: legs(high)? })
}
