//! Words the solver's failures and caveats for the user, with the circuit's own names.

use tfha_circuit::Circuit;
use tfha_periodic::{Caveat, Dae, Failure, Instability, Note, Shortfall};

use super::view::Study;
use crate::api::{Cause, SessionError, Setting};

/// An unknown's name, such as `V(OUT)`.
pub fn name(circuit: &Circuit, unknown: usize) -> &str {
    circuit.unknowns().get(unknown).map_or("a device's internal unknown", |unknown| &unknown.name)
}

fn unstable(instability: Instability, multiplier: f64, signal: &str) -> SessionError {
    let (what, help) = match instability {
        Instability::Subharmonic(periods) => (
            format!(
                "the orbit is unstable: a subharmonic, strongest in {signal}, repeats only every {periods} periods"
            ),
            Some(format!("if that is meant, give a period {periods} times the present one")),
        ),
        Instability::Oscillation => (
            format!(
                "the circuit is an oscillator: ringing at a frequency of its own, strongest in {signal}, does not die away"
            ),
            Some("look for an unstable loop or a resonance with no loss".to_owned()),
        ),
        Instability::Runaway => {
            (format!("the orbit is unstable: a disturbance of {signal} grows from period to period"), None)
        }
        Instability::Drift if signal.starts_with("I(") => (
            format!("{signal} drifts, or stays wherever it starts: it flows in an inductor loop with no resistance"),
            Some("put a small resistance in the loop".to_owned()),
        ),
        Instability::Drift => (
            format!(
                "{signal} drifts, or stays wherever it starts: it is an integrator or a floating charge with no DC path"
            ),
            Some("give it a leak, such as a large resistor".to_owned()),
        ),
    };
    let multiplier = multiplier.is_finite().then_some(multiplier);
    let periods = if let Instability::Subharmonic(periods) = instability { Some(periods) } else { None };
    let floquet = multiplier.map(|size| format!(" (largest Floquet multiplier {size:.4})")).unwrap_or_default();
    let cause = Cause::Unstable { signal: signal.to_owned(), multiplier, periods };
    let error = SessionError::new(cause, format!("no stable periodic steady state: {what}{floquet}"));
    match (help, periods) {
        (Some(help), Some(_)) => error.help(&help).with_setting(Setting::Period),
        (Some(help), None) => error.help(&help),
        (None, _) => error,
    }
}

pub fn failure(circuit: &Circuit, failure: &Failure) -> SessionError {
    let name = |unknown| name(circuit, unknown);
    let not_found = |why: String| SessionError::no_steady_state(format!("no steady state was found: {why}"));
    match *failure {
        Failure::TooLarge { .. } => SessionError::input(format!("the problem is past a limit: {failure}")),
        Failure::Singular { unknown } => {
            SessionError::input(format!("the circuit's matrix is singular: nothing determines {}", name(unknown)))
                .help("look for a floating node, or for a loop of voltage sources and ideal windings")
        }
        Failure::AtRest => SessionError::input("no source is periodic, and the circuit comes to rest")
            .help("drive it with a SIN, a PULSE with a period or a repeating PWL; if it should oscillate, look at its loop gain, or start it with .IC; for the sensitivities at rest, give any period")
            .with_setting(Setting::Period),
        Failure::Divided { periods } => not_found(format!("a divider repeats only after {periods} periods")),
        Failure::Aperiodic { unknown, .. } if circuit.free_running().is_some() => SessionError::no_steady_state(format!(
            "no stable periodic steady state: {} goes on changing and does not repeat; the circuit is chaotic, or has \
             two oscillations that are not in step",
            name(unknown)
        )),
        Failure::Unstable { instability: Instability::Oscillation, multiplier, unknown } if circuit.free_running().is_some() => {
            let (signal, multiplier) = (name(unknown), multiplier.is_finite().then_some(multiplier));
            let message = format!(
                "no stable periodic steady state: beside the circuit's own cycle, a second oscillation, strongest in \
                 {signal}, does not die away"
            );
            SessionError::new(Cause::Unstable { signal: signal.to_owned(), multiplier, periods: None }, message)
                .help("look for an unstable control loop, or a bias network that is too slow")
        }
        Failure::Stuck { time, unknown } => {
            not_found(format!("{} does not converge at t = {time:.6e} s", name(unknown)))
        }
        Failure::Chatter { time, control } => {
            let on = control.map_or_else(String::new, |unknown| format!(" on {}", name(unknown)));
            not_found(format!("a switch or comparator{on} keeps flipping at t = {time:.6e} s"))
                .help("give it hysteresis or a finite gain")
        }
        Failure::Unstable { instability, multiplier, unknown } => unstable(instability, multiplier, name(unknown)),
        Failure::Aperiodic { periods, unknown } => SessionError::no_steady_state(format!(
            "no stable periodic steady state: {} still does not repeat after {periods} periods; the circuit is an \
             oscillator with a frequency of its own, or chaotic, or drifting",
            name(unknown)
        )),
        // The session replaces this by the reason for the stop.
        Failure::Interrupted => SessionError::new(Cause::Cancelled, "the work was stopped"),
    }
}

pub fn shortfall(study: Study, shortfall: &Shortfall) -> String {
    match (shortfall, study.control.interruption()) {
        (Shortfall::Harmonic { .. }, _) => format!("{shortfall}; try {} time", study.request.name_of(Setting::Method)),
        (Shortfall::Interrupted, Some(_)) => format!("the time of {} ran out", study.request.name_of(Setting::Timeout)),
        _ => shortfall.to_string(),
    }
}

pub fn note(note: &Note) -> String {
    match note {
        Note::FastModesUnchecked => {
            "modes too fast for the time steps could not be examined, so an oscillation among them would be missed"
                .into()
        }
        Note::FastModeGrows => "a mode that is faster than the time steps grows".into(),
    }
}

/// The warnings for an output's caveats.
pub fn caveats(study: Study, output: &str, caveats: &[Caveat]) -> Vec<String> {
    let one_sided = caveats.iter().filter_map(|caveat| match caveat {
        Caveat::OneSided(parameter) => Some(study.parameters.get(*parameter)?.name.as_str()),
        _ => None,
    });
    let slopes = match one_sided.collect::<Vec<_>>().join(", ") {
        _ if study.control.must_stop() => "there was no time left to find which slopes are one-sided".to_owned(),
        names if names.is_empty() => "every part asked for moves them alike, so the slopes hold".to_owned(),
        names => {
            format!("the slopes by {names} are one-sided: they are the first peak's, and hold only while it leads")
        }
    };
    let warning = |caveat: &Caveat| {
        Some(match *caveat {
            Caveat::TiedPeaks(chosen, rival) => {
                format!("{output} has tied peaks, at {chosen:.4e} s and {rival:.4e} s; {slopes}")
            }
            Caveat::OneSided(_) => return None,
            Caveat::ZeroAmplitude => {
                format!(
                    "{output} rests on a harmonic of zero amplitude, which has no derivative: its sensitivities mean nothing"
                )
            }
            Caveat::Silent => {
                format!("{output} rests on the floor of -60 dBµV: nothing is emitted where there is a limit")
            }
            Caveat::Sinking => {
                format!("{output} rests on the time steps' own error, which finer ones lower: the true margin is wider")
            }
            Caveat::Impulse => format!(
                "{output} jumps at an instant that parameters move, so its sensitivities hold impulses that no sample or \
             score shows; spectra and scalar measures include them"
            ),
        })
    };
    caveats.iter().filter_map(warning).collect()
}
