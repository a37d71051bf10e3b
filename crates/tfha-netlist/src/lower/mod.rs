//! Lowering: each element's card becomes elements of the flat netlist, which have Xyce's meaning.
//!
//! A lowering is a function of a [`Context`] and a [`Card`]. It connects the card's nodes (`probes::terminals`), reads
//! its values (`arguments`, `resolve`) and its model (`model::model`), and adds elements (`Context::add` and
//! `Context::generate`). Values stay expressions, so that sensitivities can follow them.

mod arguments;
pub mod blocks;
mod controlled;
mod coupling;
mod foreign;
mod laplace;
mod limited_switch;
mod line;
mod model;
mod parasitics;
mod passive;
mod passive_model;
mod piecewise;
mod rating;
mod semiconductor;
mod source;
mod switch;
mod waveform;

pub use arguments::outer_copies;

use crate::Diagnostic;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::scope::Card;

/// Lowers any element but a subcircuit's call or one of the [`blocks`].
pub fn element<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    match card.letter {
        'R' | 'C' | 'L' => passive::passive(cx, card),
        'K' => coupling::coupling(cx, card),
        'V' | 'I' | 'P' => source::independent_source(cx, card),
        'E' | 'F' | 'G' | 'H' => controlled::controlled_source(cx, card),
        'B' => controlled::behavioural_source(cx, card),
        'S' | 'W' => switch::switch(cx, card),
        'D' | 'Q' | 'M' | 'J' | 'Z' => semiconductor::modelled_device(cx, card),
        'T' | 'O' => line::line(cx, card),
        'Y' | 'U' => foreign::extension(cx, card),
        'N' => Err(Diagnostic::new("an `N` device (a compiled model) is not supported")
            .help("use a model made of SPICE elements")),
        '+' => Err(Diagnostic::new("this continuation line follows no card")),
        _ => Err(Diagnostic::new("this line is neither an element nor a command").help("start a comment with `*`")),
    }
}
