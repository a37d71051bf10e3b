//! `tfha jacobian`.

use std::path::PathBuf;

use clap::Args;

use crate::args::{SteadyState, values};
use crate::console::Console;
use crate::failure::Failure;
use crate::sink::Sinks;

#[derive(Args)]
#[command(after_help = "Example:\n  tfha jacobian rectifier.cir --harmonics 8 --out rectifier.mtx")]
pub struct Jacobian {
    /// The matrix covers harmonics −K to K
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = values::count)]
    harmonics: usize,
    /// Where to write it; `-` is standard output
    #[arg(long, value_name = "FILE.mtx")]
    out: PathBuf,
    #[command(flatten)]
    steady_state: SteadyState,
}

impl Jacobian {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        let request = self.steady_state.request(console)?;
        let sink = Sinks::sparing(&request).claim("--out", &self.out)?;
        // Held back until it is whole, so that neither a failure nor a signal leaves part of a file.
        let mut matrix = Vec::new();
        console.warn(&console.watch(&request, |session| session.jacobian(self.harmonics, &mut matrix))?);
        sink.write(|out| out.write_all(&matrix))
    }
}
