//! The `tfha` program: arguments in; tables, JSON, CSV and reports out.

mod args;
mod commands;
mod console;
mod failure;
mod json;
mod junit;
mod quantity;
mod report;
mod results;
mod screen;
mod sink;
mod spreadsheet;
mod table;
mod text;
mod views;

use std::process::ExitCode;

use crate::args::Cli;
use crate::console::Console;

fn main() -> ExitCode {
    let cli = match Cli::from_arguments() {
        Ok(cli) => cli,
        Err(usage) => return ExitCode::from(console::show_usage(&usage)),
    };
    let console = Console::new(cli.quiet, cli.verbose);
    match cli.command.run(&console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console.fail(&failure);
            ExitCode::from(failure.code)
        }
    }
}
