//! The measures of a small signal about the steady state, and the sources that it can enter at.

use crate::{Diagnostic, ElementId, GROUND, Kind, Netlist, name_on_sheet};

/// A number taken from the response to a small sine at one source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SmallSignal {
    /// The input, or a loop's probe.
    pub source: ElementId,
    pub is_current: bool,
    pub figure: Figure,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    /// The ratio of the waveform's amplitude to the source's, at this frequency.
    Magnitude(f64),
    /// In degrees.
    Phase(f64),
    /// This and the margins belong to a loop. Their measure's waveform is a constant, and is not used.
    Crossover,
    PhaseMargin,
    GainMargin,
}

impl Figure {
    /// The frequency, unless it is a loop's own.
    pub fn frequency(self) -> Option<f64> {
        if let Self::Magnitude(hertz) | Self::Phase(hertz) = self { Some(hertz) } else { None }
    }
}

/// Which argument of a function is the name of a source, if it is one of these measures.
pub(crate) fn source_argument(function: &str) -> Option<usize> {
    match function {
        "ACMAG" | "ACPHASE" => Some(1),
        "CROSSOVER" | "PHASEMARGIN" | "GAINMARGIN" => Some(0),
        _ => None,
    }
}

impl Netlist {
    /// The independent source of this name, and whether it gives a current.
    pub fn source_named(&self, name: &str) -> Result<(ElementId, bool), Diagnostic> {
        let name = name.trim().to_ascii_uppercase();
        let spelt = |own: &str| {
            [&name, &name.replace('.', ":")].iter().any(|name| own == *name || name_on_sheet(own) == **name)
        };
        let cards = || self.elements.iter_enumerated().filter(|(_, element)| !element.generated);
        // A `V` or `I` card whose value is a formula has been lowered to a behavioural source.
        let is_card = |name: &str| name.rsplit(':').next().is_some_and(|own| own.starts_with(['V', 'I']));
        let Some((id, element)) = cards().find(|(_, element)| spelt(&element.name)) else {
            let sources = cards().map(|(_, element)| element.name.as_str()).filter(|own| is_card(own));
            return Err(Diagnostic::new(format!("unknown source `{name}`")).suggest(&name, sources));
        };
        match element.kind {
            Kind::VoltageSource(_) => Ok((id, false)),
            Kind::CurrentSource(_) => Ok((id, true)),
            Kind::BehaviouralVoltage(_) if is_card(&element.name) => Ok((id, false)),
            Kind::BehaviouralCurrent(_) if is_card(&element.name) => Ok((id, true)),
            _ => Err(Diagnostic::new(format!("`{}` is not an independent source", element.name))
                .help("add a `V` or an `I` source of value 0 where the signal should enter")),
        }
    }

    /// The voltage source of this name, which must lie in a signal's path.
    pub fn probe_named(&self, name: &str) -> Result<ElementId, Diagnostic> {
        let (id, is_current) = self.source_named(name)?;
        let element = &self.elements[id];
        if is_current || element.nodes.contains(&GROUND) {
            let fault = if is_current { "is a current source" } else { "has an end at ground" };
            return Err(Diagnostic::new(format!("`{}` {fault}, so it is no probe for a loop", element.name))
                .help("cut a wire of the feedback path, and put a 0 V source in the cut"));
        }
        Ok(id)
    }
}
