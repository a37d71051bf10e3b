//! Times a loop's Bode plot beside the steady state, and its phase margin's sensitivity to many parts beside that to one:
//! `cargo run --release --example loop_cost -- DECK PROBE OUTPUT`.
//!
//! For the second, a ladder of a hundred parts is hung on the node `out`. Every solve starts cold.

use std::error::Error;
use std::fmt::Write;
use std::time::Instant;

use tfha_core::{AcOptions, Forward, Request, Session, SessionError, Stimulus};

const REPEATS: usize = 25;
const SECTIONS: usize = 50;

/// The shortest time in milliseconds that some work takes on a session that has just been opened.
fn time<T>(
    request: &Request,
    deck: &str,
    work: impl Fn(&mut Session) -> Result<T, SessionError>,
) -> Result<f64, SessionError> {
    let mut least = f64::INFINITY;
    for _ in 0..REPEATS {
        let mut session = Session::from_text(request, deck)?;
        let start = Instant::now();
        work(&mut session)?;
        least = least.min(1e3 * start.elapsed().as_secs_f64());
    }
    Ok(least)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, probe, output] = &arguments[..] else { return Err("usage: loop_cost DECK PROBE OUTPUT".into()) };
    let (mut request, deck) = (Request::new(path), std::fs::read_to_string(path)?);
    (request.outputs, request.forward) = (vec![output.clone()], Forward::Builtin);
    let options = AcOptions::new(Stimulus::Loop(probe.clone()));
    let points = Session::open(&request)?.ac(&options)?.frequency.len();
    let (steady, bode) = (time(&request, &deck, Session::values)?, time(&request, &deck, |own| own.ac(&options))?);
    println!("steady state {steady:.2} ms; with a plot of {points} points {bode:.2} ms; ratio {:.2}", bode / steady);

    let mut ladder = String::from("\nVladder n0 out 0\n");
    for at in 1..=SECTIONS {
        writeln!(ladder, "Rladder{at} n{} n{at} 20m\nCladder{at} n{at} 0 200n", at - 1)?;
    }
    let deck = deck.replacen('\n', &ladder, 1);
    request.outputs = vec![format!("phasemargin({probe})")];
    let mut cost = |parameters: &str| {
        request.parameters = vec![parameters.to_owned()];
        time(&request, &deck, |session| session.sens().map(|analysis| assert!(analysis.converged)))
    };
    let (one, all) = (cost("Cladder1")?, cost("*ladder*:?")?);
    println!("phase margin by 1 part {one:.2} ms; by {} parts {all:.2} ms; ratio {:.2}", 2 * SECTIONS, all / one);
    Ok(())
}
