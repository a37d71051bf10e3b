//! The subcommands, one to a file.

mod ac;
mod bench;
mod check;
mod corners;
mod doctor;
mod emc;
mod jacobian;
mod netlist;
mod optimize;
mod params;
mod sens;
mod sweep;

use clap::{CommandFactory, Subcommand};

use crate::args::Cli;
use crate::console::Console;
use crate::failure::Failure;
use crate::sink::Sink;

#[derive(Subcommand)]
pub enum Command {
    /// Rank the parts by their influence on the periodic steady state
    Sens(Box<sens::Sens>),
    /// Give a Bode plot about the steady state: a response, an impedance, or a loop's gain and margins
    Ac(Box<ac::Ac>),
    /// Hold conducted emissions against a limit, and find the parts that move the margins
    Emc(Box<emc::Emc>),
    /// Change values until the requirements hold and a goal is at its best
    #[command(alias = "optimise")]
    Optimize(Box<optimize::Optimize>),
    /// Solve for scalar outputs over a range or a grid of values
    Sweep(Box<sweep::Sweep>),
    /// Compare the sensitivities with Xyce's own
    Check(Box<check::Check>),
    /// Time tfha beside Xyce's own sensitivities
    Bench(Box<bench::Bench>),
    /// Write the harmonic Jacobian as a Matrix Market file
    Jacobian(Box<jacobian::Jacobian>),
    /// List what -p can name, with values and units
    Params(params::Params),
    /// Print the equivalent deck for Xyce or ngspice
    Netlist(netlist::Netlist),
    /// Say which simulators are found, and whether each runs
    Doctor(Box<doctor::Doctor>),
    /// Print a script that completes tfha's command line in a shell
    #[command(after_help = "Example:\n  tfha completions bash > ~/.local/share/bash-completion/completions/tfha")]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn run(self, console: &Console) -> Result<(), Failure> {
        tfha_core::handle_signals()?;
        match self {
            Self::Sens(command) => command.run(console),
            Self::Emc(command) => command.run(console),
            Self::Optimize(command) => command.run(console),
            Self::Sweep(command) => command.run(console),
            Self::Ac(command) => command.run(console),
            Self::Jacobian(command) => command.run(console),
            Self::Check(command) => command.run(console),
            Self::Bench(command) => command.run(console),
            Self::Params(command) => command.run(console),
            Self::Netlist(command) => command.run(console),
            Self::Doctor(command) => command.run(),
            Self::Completions { shell } => {
                // The generator panics when a write fails, so it writes to memory.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "tfha", &mut script);
                Sink::stdout().write(|out| out.write_all(&script))
            }
        }
    }
}
