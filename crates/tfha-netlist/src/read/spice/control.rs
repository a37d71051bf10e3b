//! ngspice's `.control` block. It is never run, but the settings that it makes before its transient analysis hold.

use super::cursor::Cursor;
use crate::{Diagnostic, Place};

/// The variables that `set` can give which are options of the simulator too.
const OPTIONS: [&str; 10] = ["TEMP", "TNOM", "GMIN", "RSHUNT", "DEFL", "DEFW", "DEFAD", "DEFAS", "DEFM", "BADMOS3"];

/// What the blocks of a deck say about its circuit.
#[derive(Debug, Default)]
pub struct ControlBlocks {
    /// The first `tran` line, as a `.tran` card.
    pub transient: Option<Place>,
    /// The `option` and `set` lines, as `.options` cards. They override the deck's.
    pub options: Vec<Place>,
    pub warnings: Vec<Diagnostic>,
    has_run: bool,
}

impl ControlBlocks {
    pub fn take(&mut self, line: &Place) {
        let mut words = Cursor::new(&line.text);
        let command = words.identifier().unwrap_or_default();
        let as_card = |text: String| Place { text: text.into(), ..line.clone() };
        let is_literal = !line.text.contains('$');
        let names_option = || words.rest.split([' ', '=']).any(|word| OPTIONS.contains(&&*word.to_ascii_uppercase()));
        let is_option = matches!(command.as_str(), "OPTION" | "OPTIONS" | "SET") && names_option();
        match command.as_str() {
            "RUN" | "TRAN" => {
                if command == "TRAN" && is_literal && self.transient.is_none() {
                    self.transient = Some(as_card(format!(".{}", line.text)));
                }
                self.has_run = true;
            }
            _ if is_option && is_literal && !self.has_run => {
                self.options.push(as_card(format!(".options{}", words.rest)))
            }
            name if (is_option || matches!(name, "ALTER" | "ALTERMOD" | "ALTERPARAM" | "SOURCE" | "CIRCBYLINE"))
                && self.warnings.len() < crate::limits::MESSAGES =>
            {
                let message = "a `.control` block is never run, so this change to the circuit is not made";
                self.warnings.push(Diagnostic::at(line, message));
            }
            _ => {}
        }
    }
}
