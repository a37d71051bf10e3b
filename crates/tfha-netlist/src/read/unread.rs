//! Libraries that could not be read, and what to tell a user whose model is then undefined.

use crate::{Diagnostic, Hint};

/// An error lists no more libraries than this.
const MAX_REASONS: usize = 5;

/// How the names of many of LTspice's stock diodes and transistors start, before their digits.
const STOCK_SERIES: [&str; 12] = ["1N", "2N", "BAT", "BAV", "BC", "BSS", "BZX", "IRF", "MBR", "MBRS", "MMBT", "MUR"];

const PUT_IN_REACH: &str = "put it beside the deck, or below the library path";
const STOCK_FOLDER: &str = "LTspice keeps its stock parts in `lib/cmp`, on Windows below `%LOCALAPPDATA%\\LTspice` or \
    `Documents\\LTspiceXVII`: put that folder on the library path";

/// A library that matters only if one of its definitions is needed.
#[derive(Debug)]
pub enum Unread {
    /// As the deck writes it.
    Missing(String),
    /// Why, and what to do.
    Unreadable(String),
}

fn name_of(written: &str) -> String {
    written.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase()
}

fn holds_stock_parts(written: &str) -> bool {
    name_of(written).starts_with("standard.")
}

/// Whether a file is one of LTspice's own, which hold no part of a circuit however they are included.
pub fn only_defines(written: &str) -> bool {
    holds_stock_parts(written) || name_of(written) == "opamp.sub" || name_of(written).starts_with("universalopamp")
}

pub fn not_found(written: &str) -> Diagnostic {
    Diagnostic::new(format!("the file `{written}` was not found")).help(PUT_IN_REACH).hint(Hint::LibraryPath)
}

/// Adds to the error for an undefined `model`, or else a subcircuit, why that may be.
pub fn explain(error: Diagnostic, model: Option<&str>, unread: &[Unread]) -> Diagnostic {
    let (mut missing, mut reasons) = (Vec::new(), Vec::from_iter(error.help.clone()));
    for library in unread {
        match library {
            Unread::Missing(written) if only_defines(written) && !(model.is_some() && holds_stock_parts(written)) => {}
            Unread::Missing(written) if !missing.contains(written) && missing.len() < MAX_REASONS => {
                missing.push(written.clone());
            }
            Unread::Unreadable(reason) if reasons.len() < MAX_REASONS => reasons.push(reason.clone()),
            _ => {}
        }
    }
    let is_series = |name: &str| {
        STOCK_SERIES
            .iter()
            .filter_map(|series| name.strip_prefix(series))
            .any(|rest| rest.starts_with(char::is_numeric))
    };
    let (stock, others): (Vec<_>, Vec<_>) = missing.iter().partition(|written| holds_stock_parts(written));
    for (files, advice) in [(others, PUT_IN_REACH), (stock, STOCK_FOLDER)] {
        reasons.extend(files.iter().map(|written| format!("the file `{written}` was not found")));
        reasons.extend((!files.is_empty()).then(|| advice.to_owned()));
    }
    if !missing.is_empty() {
        error.help(reasons.join("; ")).hint(Hint::LibraryPath)
    } else if !reasons.is_empty() {
        error.help(reasons.join("; "))
    } else if model.is_some_and(is_series) {
        let stock = "or LTspice's `standard.dio`, `standard.bjt` or `standard.mos`";
        error
            .help(format!("define it, or `.include` the file that does, {stock}; {STOCK_FOLDER}"))
            .hint(Hint::LibraryPath)
    } else {
        error.help("define it, or `.include` the file that does")
    }
}
