//! Devices that only Xyce knows.

use super::arguments::finish;
use super::model::{model, model_kind, plain_model};
use super::semiconductor::nodes_and_model;
use crate::diagnostic::Outcome;
use crate::elaborate::context::Context;
use crate::elaborate::probes::connect;
use crate::elaborate::scope::Card;
use crate::{Diagnostic, Kind, Values};

/// Xyce's `Y<type> <name> …` and `U<name> <type> …`.
pub fn extension<'a>(cx: &mut Context<'a>, card: &mut Card<'a>) -> Outcome {
    let prefix = &cx.scopes[card.site.instance].prefix;
    let (first, second) = (card.name[prefix.len()..].to_owned(), card.words.name().unwrap_or_default());
    if card.letter == 'Y' {
        card.name = format!("{prefix}{first}!{second}");
    }
    let (nodes, model) = if { card.words }.names().last().is_some_and(|name| model_kind(cx, card.site, name).is_some())
    {
        let (nodes, name) = nodes_and_model(cx, card, 1)?;
        (nodes, Some(model(cx, card.site, &name, &[], plain_model)?))
    } else {
        let names = card.words.names();
        (connect(cx, card, &names)?, None)
    };
    let is_plain = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || "_()".contains(c));
    if (card.letter == 'U' && model.as_ref().is_none_or(|model| model.kind != "DIG"))
        || !is_plain(&first)
        || !is_plain(&second)
    {
        return Err(Diagnostic::new("a digital primitive or a distributed line of this kind is not supported")
            .help("use a model made of analogue elements"));
    }
    let mut values = Values::new();
    finish(cx, card, &[], &mut values)?;
    let id = cx.add(card, Kind::Foreign(if card.letter == 'Y' { first } else { "U".to_owned() }), &nodes, values);
    cx.netlist.elements[id].model = model.map(|model| model.id()).transpose()?;
    if card.letter == 'U' {
        cx.verbatim.wording.headings.insert(id, second);
    }
    Ok(())
}
