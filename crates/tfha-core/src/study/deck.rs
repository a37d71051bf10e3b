//! Reads the deck that a request names, and flattens it with the request's values.

use std::sync::Arc;

use tfha_circuit::{hold_unheard_sources, target_named};
use tfha_netlist::{
    Category, Deck, Diagnostic, Diagnostics, Expr, Flat, Netlist, ReadOptions, TEMPERATURE, Target, library_path,
};
use tfha_sim::ErrorKind;

use super::bridge::bridge;
use super::control::Control;
use crate::api::{Dialect, Message, Request, Result, SessionError, Setting};

/// A flat circuit with values in place of the deck's.
pub struct Flattened {
    /// Flattened with the values of `.param`s, which may decide its structure.
    pub flat: Flat,
    /// The values of elements and of models.
    pub overrides: Vec<(Target, f64)>,
}

pub fn read_options(request: &Request) -> ReadOptions {
    let dialect = match request.dialect {
        Dialect::Auto => None,
        Dialect::Xyce => Some(tfha_netlist::Dialect::Xyce),
        Dialect::Ngspice => Some(tfha_netlist::Dialect::Ngspice),
        Dialect::Ltspice => Some(tfha_netlist::Dialect::Ltspice),
        Dialect::Pspice => Some(tfha_netlist::Dialect::Pspice),
    };
    ReadOptions { dialect, library_path: library_path(&request.lib_path) }
}

/// The request's file, or `text` in its place.
pub fn read_deck(request: &Request, text: Option<&str>) -> Result<Deck> {
    let _span = tracing::info_span!("reading").entered();
    if let Some(absent) = request.lib_path.iter().find(|folder| !folder.is_dir()) {
        let option = request.name_of(Setting::LibPath);
        return Err(SessionError::input(format!("in {option}, `{}` is not a folder", absent.display())));
    }
    let options = read_options(request);
    let is_kicad = request.deck.extension().is_some_and(|extension| extension == "kicad_sch") && request.deck.is_file();
    Ok(match text {
        Some(text) => Deck::parse_with(&request.deck.to_string_lossy(), text, &options),
        None if is_kicad => {
            let (netlist, remarks) = kicad_netlist(request)?;
            Deck::from_kicad(&request.deck, &netlist, &remarks, &options)
        }
        None => Deck::read_with(&request.deck, &options),
    }?)
}

fn kicad_netlist(request: &Request) -> Result<(String, Vec<String>)> {
    let exported = bridge(&request.simulator, &Arc::new(Control::new(request)))?.kicad_netlist(&request.deck);
    exported.map_err(|error| match error.kind {
        ErrorKind::NotFound | ErrorKind::Rejected => SessionError::input(error.to_string()),
        _ => error.into(),
    })
}

/// The output that a bare name, such as `out`, `Vout` or `IL1`, was likely meant for.
fn likely_output(netlist: &Netlist, typed: &str) -> Option<String> {
    let typed = typed.trim();
    let readings =
        |letter: char| [Some(typed), typed.strip_prefix([letter, letter.to_ascii_lowercase()])].into_iter().flatten();
    let node = readings('V').find(|name| netlist.nodes.iter().any(|node| node.eq_ignore_ascii_case(name)));
    let element = readings('I').find(|name| netlist.elements.iter().any(|own| own.name.eq_ignore_ascii_case(name)));
    node.map(|node| format!("V({node})")).or(element.map(|element| format!("I({element})")))
}

/// Adds what the circuit without the outputs tells: a fault that theirs has hidden, or what they were meant to be.
fn with_likely_cause(
    deck: &Deck,
    request: &Request,
    outputs: &[String],
    values: &[(String, f64)],
    errors: Diagnostics,
) -> SessionError {
    match (!outputs.is_empty()).then(|| deck.flatten_with(&[], values)) {
        Some(Ok(Flat { netlist, .. })) => {
            let error = SessionError { warnings: warnings_of(request, &netlist.warnings), ..errors.into() };
            match outputs.iter().find_map(|typed| likely_output(&netlist, typed)) {
                Some(meant) => error.help(&format!("did you mean `{meant}`?")),
                None => error,
            }
        }
        Some(Err(hidden)) if hidden.0.iter().all(|own| !errors.0.contains(own)) => {
            with_parts_suggested(deck, values, hidden).into()
        }
        _ => with_parts_suggested(deck, values, errors).into(),
    }
}

/// The request's values of `.param`s, and those of elements and models.
type Split<'a> = (Vec<(String, f64)>, Vec<&'a (String, f64)>);

/// What a name means as that of a value to set.
pub fn meant_target(netlist: &Netlist, name: &str) -> std::result::Result<Target, Diagnostic> {
    let is_named = |param: &tfha_netlist::Param| param.name.eq_ignore_ascii_case(name);
    match (&netlist.settings.temperature, netlist.params.position(is_named)) {
        (&Expr::Param(id), _) if name.eq_ignore_ascii_case(TEMPERATURE) => Ok(Target::Param(id)),
        (_, Some(id)) => Ok(Target::Param(id)),
        _ => target_named(netlist, name),
    }
}

/// Sorts the request's values by what their names mean in the deck as it is written.
pub fn split_values<'a>(deck: &Deck, request: &'a Request) -> Split<'a> {
    let (mut of_params, mut of_parts) = (Vec::new(), Vec::new());
    let written = (!request.values.is_empty()).then(|| deck.flatten(&[]).ok()).flatten().map(|flat| flat.netlist);
    for entry @ (name, value) in &request.values {
        let target = written.as_ref().and_then(|netlist| meant_target(netlist, name).ok());
        match (target, &written) {
            (Some(Target::Param(id)), Some(netlist)) => of_params.push((netlist.params[id].name.clone(), *value)),
            (Some(_), _) => of_parts.push(entry),
            (None, _) => of_params.push(entry.clone()),
        }
    }
    (of_params, of_parts)
}

/// A name that is no `.param` may be a misspelt part, which flattening does not know of.
fn with_parts_suggested(deck: &Deck, values: &[(String, f64)], errors: Diagnostics) -> Diagnostics {
    let is_unknown = errors.0.iter().all(|error| error.category == Category::UnknownOverride);
    let Some(Ok(flat)) = is_unknown.then(|| deck.flatten(&[])) else { return errors };
    values.iter().find_map(|(name, _)| target_named(&flat.netlist, name).err()).map_or(errors, Into::into)
}

/// Refuses a size that belongs to another bin of a model, since the bin was chosen by the deck's own size.
pub fn check_bin(netlist: &Netlist, target: &Target, value: f64) -> Result<()> {
    let Target::Instance(id, key) = target else { return Ok(()) };
    let Some(model) = netlist.elements[*id].model.map(|model| &netlist.models[model]) else { return Ok(()) };
    let bound = |end: &str| {
        let (_, expr) = model.values.iter().find(|(name, _)| *name == format!("{key}{end}"))?;
        expr.constant(&|id| netlist.params[id].value.into()).map(|dual| dual.value)
    };
    let is_binned = model.name.contains('.') && (key == "L" || key == "W");
    if is_binned && (bound("MIN").is_some_and(|least| value < least) || bound("MAX").is_some_and(|most| value > most)) {
        let message = format!("{} = {value:e} is outside the bin `{}`", netlist.target_name(target), model.name);
        return Err(SessionError::input(message).help("give the size as a `.param`, and set that"));
    }
    Ok(())
}

/// The circuit as if the deck had been edited to hold the request's values.
pub fn flatten(deck: &Deck, request: &Request, outputs: &[String]) -> Result<Flattened> {
    let _span = tracing::info_span!("flattening").entered();
    if let Some((name, value)) = request.values.iter().find(|(_, value)| !value.is_finite()) {
        return Err(SessionError::input(format!("`{name}` cannot be set to {value}")));
    }
    let (of_params, of_parts) = split_values(deck, request);
    let mut flat = deck
        .flatten_with(outputs, &of_params)
        .map_err(|errors| with_likely_cause(deck, request, outputs, &of_params, errors))?;
    let mut overrides = Vec::new();
    for (name, value) in of_parts {
        let target = target_named(&flat.netlist, name)?;
        check_bin(&flat.netlist, &target, *value)?;
        overrides.push((target, *value));
    }
    hold_unheard_sources(&mut flat, request.period, &overrides);
    Ok(Flattened { flat, overrides })
}

/// Warnings as the request's caller words them.
pub fn warnings_of(request: &Request, warnings: &[Diagnostic]) -> Vec<String> {
    warnings.iter().map(|warning| Message::from(warning.clone()).worded(request.setting_names)).collect()
}
