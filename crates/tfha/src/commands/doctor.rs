//! `tfha doctor`.

use std::path::PathBuf;

use clap::Args;
use tfha_core::{Checkup, Health};

use crate::args::Simulator;
use crate::failure::Failure;
use crate::json;
use crate::screen::Screen;
use crate::sink::Sinks;

#[derive(Args)]
#[command(after_help = "It exits 3 if the Xyce that other commands would use does not work.\n\n\
    Examples:\n  tfha doctor\n  tfha doctor --xyce podman:localhost/tfha-xyce --json")]
pub struct Doctor {
    /// Write JSON, to standard output unless a file is named
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,
    #[command(flatten)]
    simulator: Simulator,
}

fn screen(checkup: &Checkup) -> Screen {
    let mut screen = Screen::default();
    for program in &checkup.programs {
        let health = match program.health {
            Health::Works => "works",
            Health::Missing if program.location.is_some() => "not set up",
            Health::Missing => "not found",
            Health::Untried => "not tried",
            _ => "FAILS",
        };
        let version = program.version.as_ref().map_or(String::new(), |version| format!(" {version}"));
        screen.heading(&format!("{}{version}: {health}", program.name));
        program.location.iter().map(String::as_str).chain(program.detail.lines()).for_each(|line| screen.line(line));
    }
    screen.heading(&format!("--forward auto is --forward {}", checkup.forward));
    screen
}

impl Doctor {
    pub fn run(self) -> Result<(), Failure> {
        let mut sinks = Sinks::default();
        let json = sinks.claim_given("--json", self.json.as_deref())?;
        let mut request = tfha_core::Request::new("");
        self.simulator.fill(&mut request);
        // Each program gets the whole time, so that one that hangs does not hide the others.
        request.simulator.timeout = request.timeout.take();
        let checkup = tfha_core::doctor_for(&request)?;
        json.map(|sink| sink.write(|out| json::write(out, &checkup))).transpose()?;
        if sinks.stdout_is_free() {
            screen(&checkup).print()?;
        }
        if checkup.ready {
            return Ok(());
        }
        Err(Failure::no_result("the Xyce that would be used does not work: mend it, or use --forward builtin"))
    }
}
