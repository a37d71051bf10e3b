//! `tfha params`.

use std::path::PathBuf;

use clap::Args;
use tfha_core::Parameter;

use crate::args::Deck;
use crate::console::Console;
use crate::failure::Failure;
use crate::json;
use crate::quantity::quantity;
use crate::screen::Screen;
use crate::sink::Sinks;
use crate::table::{Column, Table};

#[derive(Args)]
#[command(after_help = "Example:\n  tfha params boost.cir")]
pub struct Params {
    #[command(flatten)]
    deck: Deck,
    /// Write JSON, to standard output unless a file is named
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,
}

fn table(parameters: &[Parameter]) -> Table {
    let rows = parameters.iter().map(|parameter| {
        let marks = [(parameter.default, "default"), (parameter.from_xyce, "needs Xyce")];
        let marks: Vec<_> = marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark)).collect();
        vec![
            parameter.name.as_str().into(),
            quantity(parameter.nominal, &parameter.unit).into(),
            marks.join(", ").into(),
        ]
    });
    Table::new([Column::left("parameter"), Column::right("nominal"), Column::left("")], rows)
}

impl Params {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let request = self.deck.request();
        let mut sinks = Sinks::sparing(&request);
        let json = sinks.claim_given("--json", self.json.as_deref())?;
        let list = tfha_core::parameters(&request)?;
        console.warn(&list.warnings);
        json::ensure_finite(&list, &[])?;
        json.map(|sink| sink.write(|out| json::write(out, &list))).transpose()?;
        if sinks.stdout_is_free() {
            let mut screen = Screen::default();
            screen.table(&table(&list.parameters));
            screen.print()?;
            console.note("-p can also name a device's or a model's value that the deck leaves at its default");
        }
        Ok(())
    }
}
