//! Reads the deck that a request names.

use tfha_netlist::{Deck, Diagnostic, Diagnostics};

use crate::{Dialect, Error, Request};

impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Self {
        Self::Input(diagnostics.to_string())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(diagnostic.to_string())
    }
}

pub(crate) fn read_deck(request: &Request) -> Result<Deck, Error> {
    let dialect = match request.dialect {
        Dialect::Auto => None,
        Dialect::Xyce => Some(tfha_netlist::Dialect::Xyce),
        Dialect::Ngspice => Some(tfha_netlist::Dialect::Ngspice),
        Dialect::Ltspice => Some(tfha_netlist::Dialect::Ltspice),
        Dialect::Pspice => Some(tfha_netlist::Dialect::Pspice),
    };
    Ok(Deck::read(&request.deck, dialect)?)
}
