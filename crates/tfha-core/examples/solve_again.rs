//! Times the search for the steady state after a 1 % change of each influential part, from the last orbit and from a
//! cold start: `cargo run --release --example solve_again -- DECK OUTPUT`.

use std::error::Error;

use tfha_core::{Analysis, Forward, Request, Session};

/// How many of the most influential parts are changed, and how often each search is timed.
const PARTS: usize = 5;
const REPEATS: usize = 5;

fn search_time(analysis: &Analysis) -> f64 {
    analysis.work.stages.iter().filter(|stage| stage.name == "steady state").map(|stage| stage.wall).sum()
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [deck, output] = &arguments[..] else { return Err("usage: solve_again DECK OUTPUT".into()) };
    let mut request = Request::new(deck);
    (request.outputs, request.forward) = (vec![output.clone()], Forward::Builtin);
    let ranking = Session::open(&request)?.sens()?.outputs.remove(0).sensitivities;
    println!("{:12} {:>9} {:>9} {:>6}", "part", "cold, ms", "again, ms", "ratio");
    for part in ranking.iter().take(PARTS) {
        let (mut cold, mut again) = (Vec::new(), Vec::new());
        for _ in 0..REPEATS {
            let (mut fresh, mut solved) = (Session::open(&request)?, Session::open(&request)?);
            solved.values()?;
            for (session, times) in [(&mut fresh, &mut cold), (&mut solved, &mut again)] {
                session.set(&part.parameter, 1.01 * part.nominal)?;
                times.push(1e3 * search_time(&session.values()?));
            }
        }
        let (cold, again) = (median(cold), median(again));
        println!("{:12} {cold:9.2} {again:9.2} {:6.2}", part.parameter, again / cold);
    }
    Ok(())
}
