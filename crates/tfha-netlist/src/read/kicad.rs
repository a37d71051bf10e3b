//! The files of a KiCad schematic. KiCad itself makes its netlist.

use std::collections::HashSet;
use std::path::Path;

use super::files::{Files, identity};
use crate::diagnostic::Outcome;
use crate::limits;

/// The property of a hierarchical sheet that names its file, as KiCad 6 and later releases spell it.
const SHEET_FILE: [&str; 2] = ["(property \"Sheet file\" \"", "(property \"Sheetfile\" \""];

/// Reads a schematic, its project and the sheets below it, so that they are among the deck's files.
pub fn read_sheets(top: &Path, files: &Files) -> Outcome {
    let (mut pending, mut seen, mut bytes) = (vec![top.with_extension("kicad_pro"), top.to_owned()], HashSet::new(), 0);
    while let Some(sheet) = pending.pop() {
        // KiCad has said so if a sheet is missing.
        if !sheet.is_file() || !seen.insert(identity(&sheet)) {
            continue;
        }
        limits::SHEETS.check(seen.len())?;
        let content = files.read(&sheet, &mut bytes)?;
        let names =
            SHEET_FILE.iter().flat_map(|key| content.split(key).skip(1)).filter_map(|rest| rest.split('"').next());
        pending.extend(names.map(|name| sheet.with_file_name(name)));
    }
    Ok(())
}
