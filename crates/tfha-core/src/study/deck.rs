//! Reads the deck that a request names, and flattens it with the request's values.

use std::sync::Arc;

use tfha_circuit::select;
use tfha_netlist::{Deck, Diagnostic, Flat, Netlist, ReadOptions, Target, library_path};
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

/// The request's file, or `text` in its place.
pub fn read_deck(request: &Request, text: Option<&str>) -> Result<Deck> {
    let _span = tracing::info_span!("reading").entered();
    let dialect = match request.dialect {
        Dialect::Auto => None,
        Dialect::Xyce => Some(tfha_netlist::Dialect::Xyce),
        Dialect::Ngspice => Some(tfha_netlist::Dialect::Ngspice),
        Dialect::Ltspice => Some(tfha_netlist::Dialect::Ltspice),
        Dialect::Pspice => Some(tfha_netlist::Dialect::Pspice),
    };
    if let Some(absent) = request.lib_path.iter().find(|folder| !folder.is_dir()) {
        let option = request.name_of(Setting::LibPath);
        return Err(SessionError::input(format!("in {option}, `{}` is not a folder", absent.display())));
    }
    let options = ReadOptions { dialect, library_path: library_path(&request.lib_path) };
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

/// Where only the outputs are at fault, adds what the circuit without them tells.
fn with_likely_cause(deck: &Deck, request: &Request, outputs: &[String], error: SessionError) -> SessionError {
    let Some(Ok(Flat { netlist, .. })) = (!outputs.is_empty()).then(|| deck.flatten(&[])) else { return error };
    let error = if netlist.elements.is_empty() {
        no_elements(request)
    } else if let Some(meant) = outputs.iter().find_map(|typed| likely_output(&netlist, typed)) {
        error.help(&format!("did you mean `{meant}`?"))
    } else {
        error
    };
    SessionError { warnings: warnings_of(request, &netlist.warnings), ..error }
}

pub fn no_elements(request: &Request) -> SessionError {
    SessionError::input(format!("{}: the deck has no elements", request.deck.display()))
        .help("the first line is the title, and reading ends at `.END`")
}

pub fn flatten(deck: &Deck, request: &Request, outputs: &[String]) -> Result<Flattened> {
    let _span = tracing::info_span!("flattening").entered();
    if let Some((name, value)) = request.values.iter().find(|(_, value)| !value.is_finite()) {
        return Err(SessionError::input(format!("`{name}` cannot be set to {value}")));
    }
    let flat = deck.flatten(outputs).map_err(|errors| with_likely_cause(deck, request, outputs, errors.into()))?;
    let mut overrides = Vec::new();
    for (name, value) in &request.values {
        overrides
            .extend(select(&flat.netlist, std::slice::from_ref(name))?.into_iter().map(|own| (own.target, *value)));
    }
    Ok(Flattened { flat, overrides })
}

/// Warnings as the request's caller words them.
pub fn warnings_of(request: &Request, warnings: &[Diagnostic]) -> Vec<String> {
    warnings.iter().map(|warning| Message::from(warning.clone()).worded(request.setting_names)).collect()
}
