//! Words the solver's failures and caveats for the user, with the circuit's own names.

use tfha_circuit::Circuit;
use tfha_periodic::{Caveat, Failure, Instability};

use crate::Error;

/// An unknown's name, such as `V(OUT)`.
pub(crate) fn name(circuit: &Circuit, unknown: usize) -> &str {
    circuit.unknowns().get(unknown).map_or("a device's internal unknown", |unknown| &unknown.name)
}

fn instability(instability: Instability, multiplier: f64, name: &str) -> String {
    let floquet =
        if multiplier.is_finite() { format!(" (largest Floquet multiplier {multiplier:.4})") } else { String::new() };
    match instability {
        Instability::Subharmonic(periods) => format!(
            "the orbit is unstable: a subharmonic, strongest in {name}, repeats only every {periods} periods{floquet}\n    \
             help: if that is meant, give --period as {periods} times the present one"
        ),
        Instability::Oscillation => format!(
            "the circuit is an oscillator: ringing at a frequency of its own, strongest in {name}, does not die \
             away{floquet}\n    help: look for an unstable loop or a resonance with no loss"
        ),
        Instability::Runaway => {
            format!("the orbit is unstable: a disturbance of {name} grows from period to period{floquet}")
        }
        Instability::Drift if name.starts_with("I(") => format!(
            "{name} drifts, or stays wherever it starts: it flows in an inductor loop with no resistance{floquet}\n    \
             help: put a small resistance in the loop"
        ),
        Instability::Drift => format!(
            "{name} drifts, or stays wherever it starts: it is an integrator or a floating charge with no DC \
             path{floquet}\n    help: give it a leak, such as a large resistor"
        ),
    }
}

pub(crate) fn failure(circuit: &Circuit, failure: &Failure) -> Error {
    let name = |unknown| name(circuit, unknown);
    Error::NoSteadyState(match *failure {
        Failure::TooLarge { .. } => return Error::Input(format!("the problem is past a limit: {failure}")),
        Failure::Singular { unknown } => {
            return Error::Input(format!(
                "the circuit's matrix is singular: nothing determines {}\n    \
                 help: look for a floating node, or for a loop of voltage sources and ideal windings",
                name(unknown)
            ));
        }
        Failure::Interrupted => failure.to_string(),
        Failure::Stuck { time, unknown } => {
            format!("no steady state was found: {} does not converge at t = {time:.6e} s", name(unknown))
        }
        Failure::Chatter { time, control } => format!(
            "no steady state was found: a switch or comparator{} keeps flipping at t = {time:.6e} s\n    \
             help: give it hysteresis or a finite gain",
            control.map_or_else(String::new, |unknown| format!(" on {}", name(unknown)))
        ),
        Failure::Unstable { instability: kind, multiplier, unknown } => {
            format!("no stable periodic steady state: {}", instability(kind, multiplier, name(unknown)))
        }
        Failure::Aperiodic { periods, unknown } => format!(
            "no stable periodic steady state: {} still does not repeat after {periods} periods; the circuit is an \
             oscillator with a frequency of its own, or chaotic, or drifting",
            name(unknown)
        ),
    })
}

pub(crate) fn caveat(output: &str, caveat: Caveat) -> String {
    match caveat {
        Caveat::TiedPeaks(chosen, rival) => format!(
            "{output} has tied peaks, at {chosen:.4e} s and {rival:.4e} s, so it has no plain derivative: the \
             sensitivities are those of the first, and hold for parts that move both alike"
        ),
        Caveat::ZeroAmplitude => {
            format!(
                "{output} rests on a harmonic of zero amplitude, which has no derivative: its sensitivities mean nothing"
            )
        }
        Caveat::Impulse => format!(
            "{output} jumps at an instant that parameters move, so its sensitivities hold impulses that no sample or \
             score shows; spectra and scalar measures include them"
        ),
    }
}
