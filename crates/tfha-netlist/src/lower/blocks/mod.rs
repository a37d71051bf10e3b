//! Behavioural blocks and logic: LTspice's `A` devices and generic op-amps, XSPICE's code models, and PSpice's digital
//! primitives. Each becomes an equivalent circuit of behavioural sources, capacitors and switches, so it is
//! differentiated, and written for a simulator, as those are.

mod digital;
mod equivalent;
mod given;
mod level;
mod logic;
mod ltspice;
mod oscillator;
mod pspice;
mod reading;
mod shapes;
mod shared;
mod timing;
mod xspice;

use digital::cell::{Behaviour, Cell};
use equivalent::Equivalent;
use ltspice::Opamp;
use reading::{Models, Reading};
use shared::{Origin, Shared};

use super::model::model_kind;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::{Card, ROOT, Site};
use crate::{Diagnostic, ElementId, Expr, Values};

/// What the blocks of one deck share, and those that wait for the rest of its circuit.
#[derive(Default)]
pub struct Blocks {
    shared: Shared,
    models: Models,
    cells: Vec<Cell>,
}

/// Whether a card is a block.
pub fn is_block(cx: &mut Context, card: &Card) -> bool {
    let names = || { card.words }.names();
    match card.letter {
        'A' => true,
        'O' | 'N' => card.words.rest.to_ascii_uppercase().contains("DGTLNET"),
        // Xyce has gates of its own, and to ngspice this letter is a line.
        'U' => {
            !matches!(names().pop().and_then(|name| model_kind(cx, card.site, &name)).as_deref(), Some("DIG" | "URC"))
        }
        'X' => names().split_last().is_some_and(|(name, nodes)| {
            let is_stock = Opamp::named(name).is_some_and(|opamp| opamp.pins() == nodes.len());
            (is_stock || pspice::supply_named(name).is_some())
                && cx.scopes.callers(card.site.instance).all(|id| cx.scopes[id].subcircuit(name).is_none())
        }),
        _ => false,
    }
}

/// An `A` card is LTspice's if the word after its eight nodes is one of that program's functions, or a model of one.
fn special_function(reading: &mut Reading) -> Outcome<Vec<Behaviour>> {
    let names = { reading.card.words }.names();
    let is_function = |kind: &str| ltspice::function_names().any(|function| function == kind);
    if let Some(name) = names.get(8) {
        let model = reading.find_model(name).map(|(_, kind)| kind);
        let ends_in_model = names.last().is_some_and(|last| reading.find_model(last).is_some());
        let is_xspice = ends_in_model && reading.card.words.rest.contains(['[', '%']);
        let function = match &model {
            Some(kind) if is_function(kind) => Some((kind, Some(name.as_str()))),
            _ => (is_function(name) && !is_xspice).then_some((name, None)),
        };
        if let Some((kind, model)) = function {
            return ltspice::device(reading, kind, model).map(|()| Vec::new());
        }
    }
    match names.last() {
        Some(last) if reading.find_model(last).is_none() && is_function(last) => {
            Err(Diagnostic::new(format!("expected 8 nodes before `{last}`, and found {}", names.len() - 1)))
        }
        Some(last) if reading.find_model(last).is_none() && names.len() == 9 => {
            Err(Diagnostic::new(format!("`{last}` is neither a model nor a supported function of an `A` device"))
                .help("many of LTspice's own controller models use functions that only it has")
                .suggest(last, ltspice::function_names()))
        }
        _ => xspice::device(reading),
    }
}

/// A call of a subcircuit that comes with LTspice or PSpice.
fn stock_subcircuit(reading: &mut Reading) -> Outcome {
    let mut names = reading.card.words.names();
    let name = names.pop().unwrap_or_default();
    let nodes = reading.connect(&names)?;
    match (Opamp::named(&name), pspice::supply_named(&name)) {
        (Some(opamp), _) => opamp.lower(reading, &nodes),
        (_, Some(globals)) => pspice::supply(reading, &nodes, globals),
        _ => Err(reading.undefined_model(&name)),
    }
}

/// Counts the elements from `first` on against the limits.
fn spend(cx: &mut Context, first: ElementId) -> Outcome {
    cx.netlist.elements[first..].iter().try_for_each(|element| {
        cx.budget.item(element.name.len())?;
        cx.budget.terms(element.expressions().map(Expr::terms).sum())
    })
}

/// Makes the values of a source parameters of the same names, so that what copies them follows them.
fn share_values(cx: &mut Context, source: ElementId) -> Outcome<Values> {
    let element = cx.netlist.elements[source].clone();
    if !element.generated {
        let site = Site { instance: ROOT, place: &element.place, origin: cx.deck.origin };
        let named =
            |(key, value): (String, Expr)| Ok((key.clone(), cx.named(site, format!("{}:{key}", element.name), value)?));
        let values = element.values.iter().cloned().map(named).collect::<Outcome<_>>()?;
        let element = &mut cx.netlist.elements[source];
        (element.values, element.generated) = (values, true);
        cx.verbatim.wording.forget(source);
    }
    Ok(cx.netlist.elements[source].values.clone())
}

impl Blocks {
    pub fn lower<'a>(&mut self, cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
        cx.rewrite();
        let copies = cx.scopes[card.site.instance].multiplier.clone().unwrap_or(1.0.into());
        let origin = Origin { name: card.name.clone(), place: card.site.place.clone(), copies };
        let (first, shared, models) = (cx.netlist.elements.next_idx(), &mut self.shared, &mut self.models);
        let reading = &mut Reading { cx, card, origin: &origin, shared, models, used: Vec::new() };
        let cells = match reading.card.letter {
            'A' => special_function(reading)?,
            'U' => pspice::primitive(reading)?,
            'X' => stock_subcircuit(reading).map(|()| Vec::new())?,
            _ => pspice::converter(reading)?,
        };
        reading.used.iter().flat_map(|given| given.frozen.take()).for_each(|value| reading.cx.freeze(&value));
        self.cells.extend(cells.into_iter().map(|behaviour| Cell { origin: origin.clone(), behaviour }));
        spend(cx, first)
    }

    /// Builds the blocks that have waited. All the references of the other elements must be linked.
    pub fn finish(mut self, cx: &mut Context) -> Outcome {
        let first = cx.netlist.elements.next_idx();
        for own in std::mem::take(&mut self.shared.oscillators) {
            let source = oscillator::source(&own, &cx.netlist).map(|source| share_values(cx, source)).transpose()?;
            let circuit = &mut Equivalent { netlist: &mut cx.netlist, shared: &mut self.shared, origin: &own.origin };
            oscillator::build(circuit, &own, source);
        }
        let warnings = digital::build(&mut cx.netlist, &mut self.shared, &self.cells);
        warnings.into_iter().for_each(|warning| cx.messages.warn(warning));
        spend(cx, first)
    }
}
