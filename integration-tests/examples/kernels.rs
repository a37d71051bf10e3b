//! Times the solver's inner loops on the steady state of a deck.
//!
//!     RAYON_NUM_THREADS=1 cargo run --release --example kernels -- DECK

use std::error::Error;
use std::time::Instant;

use tfha_circuit::{Circuit, Options};
use tfha_netlist::{Deck, ReadOptions};
use tfha_periodic::{Kernel, Start, Steady, System};

const TOL: f64 = 1e-2;
/// The quickest of so many runs is the least disturbed.
const RUNS: usize = 9;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: kernels DECK")?;
    let flat = Deck::read_with(&path, &ReadOptions::default())?.flatten(&[])?;
    let circuit = Circuit::build(&flat.netlist, &Options::default())?;
    let (system, start) = (System::new(&circuit)?, Instant::now());
    let steady = Steady::find(&system, Start::OperatingPoint(circuit.initial_guess()), TOL)?;
    let (seconds, steps) = (start.elapsed().as_secs_f64(), steady.orbit().step_count());
    println!("{} unknowns, {steps} steps, steady state in {seconds:.3} s", system.size());
    for kernel in [Kernel::Load, Kernel::Factor, Kernel::Forward(1), Kernel::Forward(128), Kernel::Backward(128)] {
        let mut least = f64::INFINITY;
        for _ in 0..RUNS {
            let start = Instant::now();
            kernel.run(&system, &steady)?;
            least = least.min(start.elapsed().as_secs_f64());
        }
        println!("{kernel:?}: {:.0} ns for each unknown and step", 1e9 * least / (steps * system.size()) as f64);
    }
    Ok(())
}
