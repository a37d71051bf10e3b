//! `LOGICEXP(inputs, outputs) supply ground pins timing io LOGIC: name = {expression} …`

use std::collections::HashMap;

use super::boolean::{Tokens, spend_on};
use super::primitives::Timing;
use super::{Cells, connect, pins, timing_model};
use crate::Diagnostic;
use crate::lower::blocks::digital::cell::{Behaviour, Formula, Gate, Strength};
use crate::lower::blocks::reading::Reading;

/// Each output is one gate. A name stands for what was last assigned to it, or else for its pin.
pub fn read(reading: &mut Reading, inputs: usize, outputs: usize) -> Cells {
    let mut tokens = Tokens::split_off(&mut reading.card.words, &["LOGIC"]);
    let names = { reading.card.words }.names();
    let (rails, nodes) = connect(reading, inputs + outputs)?;
    let given = timing_model(reading)?;
    let (pins, corner) = pins(reading, rails, nodes)?;
    let named: Vec<_> = names.into_iter().skip(rails.len()).zip(pins).collect();
    if !tokens.keyword("LOGIC", ":") {
        return Err(tokens.expected("`LOGIC:`"));
    }
    let (mut assigned, mut leaves) = (HashMap::<String, Formula>::new(), 0);
    while !tokens.at_end() {
        let name = tokens.word()?;
        tokens.expect("=").and_then(|()| tokens.expect("{"))?;
        let value = tokens.formula(&mut |name, _| {
            let pin = || named.iter().find(|own| own.0 == name).map(|own| Formula::Pin(own.1.clone()));
            let value = assigned.get(&name).cloned().or_else(pin);
            let value =
                value.ok_or_else(|| Diagnostic::new(format!("`{name}` is no pin, and is not assigned before")))?;
            spend_on(&value, &mut leaves).map(|()| value)
        })?;
        tokens.expect("}")?;
        assigned.insert(name, value);
    }
    let delay = Timing { given: &given, corner }.gate_delay();
    let gate = |(name, output): (String, _)| {
        let value =
            assigned.get(&name).ok_or_else(|| Diagnostic::new(format!("the output `{name}` is not assigned")))?;
        Ok(Behaviour::Gate(Gate { value: value.clone(), strength: Strength::Strong, delay: delay.clone(), output }))
    };
    named.into_iter().skip(inputs).map(gate).collect()
}
