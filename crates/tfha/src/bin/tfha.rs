//! The `tfha` program.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    let program = env::current_exe().ok().map(|path| vec![path.into()]);
    tfha::main(program, &env::args_os().skip(1).collect::<Vec<_>>()).into()
}
