//! Parts' values in a scalar output, such as `C1+C2` or `L1:RSER*rms(I(L1))**2`.

use crate::diagnostic::Outcome;
use crate::elaborate::builtins::is_builtin;
use crate::elaborate::context::Context;
use crate::elaborate::scope::ROOT;
use crate::expr::token::is_identifier;
use crate::{Diagnostic, Expr, Form, Kind, Target};

/// What `C1`, `M1:W` or `L1:RSER` stands for. A `.param` of the same name comes first.
fn target(cx: &Context, name: &str) -> Option<Target> {
    if cx.scopes[ROOT].has_param(name) {
        return None;
    } else if let Some(id) = cx.netlist.params.position(|param| param.name == name).filter(|_| name.contains(':')) {
        return Some(Target::Param(id));
    }
    let element = |name: &str| cx.netlist.elements.position(|element| element.name == name && !element.generated);
    let main = element(name).and_then(|id| match cx.netlist.elements[id].kind {
        Kind::Resistor => Some((id, "R")),
        Kind::Capacitor => Some((id, "C")),
        Kind::Inductor => Some((id, "L")),
        _ => None,
    });
    let (id, key) = main.or_else(|| name.rsplit_once(':').and_then(|(owner, key)| Some((element(owner)?, key))))?;
    Some(Target::Instance(id, key.to_owned()))
}

/// A name under which expressions find a part's value.
fn define(cx: &mut Context, name: &str) -> Option<String> {
    let alias = format!("{}#VALUE", name.replace(':', "#"));
    if !cx.scopes[ROOT].params.contains_key(&alias) {
        let value = match target(cx, name)? {
            Target::Param(id) => id,
            part => {
                let (site, expr) = (cx.site(ROOT, &cx.deck.top().header), cx.netlist.expr_of(&part)?.clone());
                let Ok(Expr::Param(id)) = cx.add_param(site, alias.clone(), expr) else { return None };
                cx.netlist.part_values.push((id, part));
                id
            }
        };
        cx.scopes[ROOT].params.insert(alias.clone(), Ok((Expr::Param(value), None)));
        let site = cx.site(ROOT, &cx.deck.top().header);
        cx.scopes[ROOT].defaults.insert(alias.clone(), crate::elaborate::scope::Assignment { text: "0", site });
    }
    Some(alias)
}

/// An output's text, with each part that stands outside any probe or measure under the name of its value.
pub fn with_values_named(cx: &mut Context, text: &str) -> String {
    let is_in_name = |c: char| is_identifier(c) || c == ':';
    let (mut named, mut rest, mut last_word) = (String::new(), text, String::new());
    // For each open parenthesis, whether it belongs to arithmetic.
    let mut open = Vec::new();
    while let Some(first) = rest.chars().next() {
        let length =
            if is_in_name(first) { rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()) } else { first.len_utf8() };
        let (word, after) = rest.split_at(length);
        match word {
            "(" => open.push(!last_word.starts_with(is_in_name) || is_builtin(&last_word)),
            ")" => drop(open.pop()),
            _ => {}
        }
        if word != " " {
            last_word = word.to_ascii_uppercase();
        }
        let is_value = first.is_alphabetic() && !after.trim_start().starts_with('(') && !open.contains(&false);
        named += is_value.then(|| define(cx, &last_word)).flatten().as_deref().unwrap_or(word);
        rest = after;
    }
    named
}

/// Refuses a part's value inside a waveform, where the equations would not follow it.
pub fn check(cx: &Context, form: &Form) -> Outcome {
    let holds_one = |expr: &Expr| {
        expr.any(|inner| matches!(inner, Expr::Param(id) if cx.netlist.part_values.iter().any(|own| own.0 == *id)))
    };
    let is_inside = match form {
        Form::Waveform(waveform) => holds_one(waveform),
        Form::Scalar { measures, .. } => measures.iter().any(|measure| holds_one(&measure.waveform)),
    };
    let error = Diagnostic::new("a part's value cannot stand in a waveform");
    if is_inside { Err(error.help("put it outside the measure, or give the part a `.param`")) } else { Ok(()) }
}
