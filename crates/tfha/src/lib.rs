//! The `tfha` program: arguments in; tables, JSON, CSV and reports out.
//!
//! It is a library so that the Python package can hold the same program. It is internal: build on `tfha-core`.

mod args;
mod commands;
mod console;
mod failure;
pub mod forms;
mod json;
mod junit;
mod quantity;
mod report;
mod results;
mod screen;
mod sink;
mod spreadsheet;
mod system;
mod table;
mod text;
mod views;

use std::ffi::OsString;
use std::sync::OnceLock;
use std::thread;

use crate::args::Cli;
use crate::console::Console;

/// What Linux gives a program's first thread. Windows gives an eighth of it, too little for deeply nested expressions.
pub const STACK_BYTES: usize = 8 << 20;

/// The words that would start this run again, if they are known.
static COMMAND_LINE: OnceLock<Vec<OsString>> = OnceLock::new();

/// Runs the program, once in a process, and gives its exit code. `program` is the words that start it.
pub fn main(program: Option<Vec<OsString>>, arguments: &[OsString]) -> u8 {
    if let Some(program) = program {
        COMMAND_LINE.get_or_init(|| [&program, arguments].concat());
    }
    thread::scope(|scope| match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || run(arguments)) {
        Ok(thread) => thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)),
        Err(_) => run(arguments),
    })
}

fn run(arguments: &[OsString]) -> u8 {
    let cli = match Cli::from_arguments(arguments) {
        Ok(cli) => cli,
        Err(usage) => return console::show_usage(&usage),
    };
    let console = Console::new(cli.quiet, cli.verbose);
    match cli.command.run(&console) {
        Ok(()) => 0,
        Err(failure) => {
            console.fail(&failure);
            failure.code
        }
    }
}
