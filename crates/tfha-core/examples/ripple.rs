//! Prints the five parts that move an output most: `cargo run --example ripple -- DECK 'pp(V(out))'`.

use std::process::ExitCode;

use tfha_core::{Error, Request};

fn rank(deck: &str, output: &str) -> Result<(), Error> {
    let mut request = Request::new(deck);
    request.outputs.push(output.to_owned());
    let analysis = tfha_core::sens(&request)?;
    analysis.warnings.iter().chain(&analysis.shortfall).for_each(|warning| eprintln!("{warning}"));
    for output in &analysis.outputs {
        for part in output.sensitivities.iter().take(5) {
            println!("1 % more {} moves {} by {:.3e} {}", part.parameter, output.name, 0.01 * part.score, output.unit);
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [deck, output] = &arguments[..] else {
        eprintln!("usage: ripple DECK OUTPUT");
        return ExitCode::from(2);
    };
    rank(deck, output).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::from(error.exit_code())
        },
        |()| ExitCode::SUCCESS,
    )
}
