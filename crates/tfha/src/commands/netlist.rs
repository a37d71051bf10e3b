//! `tfha netlist`.

use clap::Args;
use tfha_core::Dialect;

use crate::args::{Deck, choice};
use crate::console::Console;
use crate::failure::Failure;
use crate::sink::Sink;
use crate::text::printable_lines;

#[derive(Args)]
#[command(after_help = "Example:\n  tfha netlist export.net --dialect ltspice > for-xyce.cir")]
pub struct Netlist {
    #[command(flatten)]
    deck: Deck,
    /// The simulator that is to read it
    #[arg(long = "for", value_name = "SIMULATOR", default_value = "xyce", ignore_case = true)]
    #[arg(value_parser = choice(vec![("xyce", Dialect::Xyce), ("ngspice", Dialect::Ngspice)]))]
    reader: Dialect,
}

impl Netlist {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let deck = tfha_core::equivalent_deck(&self.deck.request(), self.reader)?;
        console.warn(&deck.warnings);
        Sink::stdout().write(|out| writeln!(out, "{}", printable_lines(&deck.text)))
    }
}
