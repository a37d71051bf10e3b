//! One question in one call, with the error as text.

use std::io::Write;
use std::path::{Path, PathBuf};

use tfha_netlist::Deck;

use crate::analyses::bench::{self, Bench, BenchOptions, Trial};
use crate::analyses::check::{Check, CheckOptions};
use crate::analyses::deck_info::{self, EquivalentDeck, ParameterList};
use crate::analyses::doctor::{self, Checkup};
use crate::api::{self, Analysis, Dialect, Error, Request, SessionError, Simulator};
use crate::linearise::Stopwatch;
use crate::session::{Session, load, worded};
use crate::study::{flatten, read_deck};

/// The sensitivity of each output's periodic steady state to each parameter. See [`Session::sens`].
pub fn sens(request: &Request) -> Result<Analysis, Error> {
    Ok(Session::open(request)?.sens()?)
}

/// Answers a request, and compares each sensitivity with Xyce's own. See [`Session::check`].
pub fn check(request: &Request, options: &CheckOptions) -> Result<Check, Error> {
    Ok(Session::open(request)?.check(options)?)
}

/// Times our methods beside Xyce's own sensitivities. See [`Session::bench`].
pub fn bench(request: &Request, options: &BenchOptions) -> Result<Bench, Error> {
    Ok(Session::open(request)?.bench(options)?)
}

/// Makes the one run of a benchmark that has this name. See [`BenchOptions::command`].
pub fn trial(request: &Request, name: &str) -> Result<Trial, Error> {
    let stopwatch = Stopwatch::start();
    let loaded = load(request, None)?;
    Ok(bench::trial(&loaded, name, stopwatch).map_err(|error| loaded.explained(error))?)
}

/// Writes the Jacobian of the harmonic-balance equations, with harmonics −K…K, as a Matrix Market file whose comments
/// give its ordering and name its unknowns. The request's outputs and parameters play no part.
///
/// Nothing is written unless the matrix has been found.
pub fn jacobian(request: &Request, harmonics: usize, out: &mut dyn Write) -> Result<(), Error> {
    Session::open(&Request { outputs: Vec::new(), ..request.clone() })?.jacobian(harmonics, out)?;
    Ok(())
}

/// For work that needs the deck, and neither a solver nor a simulator.
fn on_deck<T>(request: &Request, work: impl FnOnce(Deck) -> api::Result<T>) -> Result<T, Error> {
    Ok(read_deck(request, None).and_then(work).map_err(|error| worded(request, error))?)
}

/// The parameters that the request's deck gives a value.
pub fn parameters(request: &Request) -> Result<ParameterList, Error> {
    on_deck(request, |deck| deck_info::parameters(&deck, request))
}

/// The request's circuit as a deck that means the same to `reader`, which is [`Dialect::Xyce`] or [`Dialect::Ngspice`].
pub fn equivalent_deck(request: &Request, reader: Dialect) -> Result<EquivalentDeck, Error> {
    on_deck(request, |deck| deck_info::equivalent_deck(&deck, request, reader))
}

/// The files that the request's deck reads, at any depth.
pub fn included_files(request: &Request) -> Result<Vec<PathBuf>, Error> {
    on_deck(request, |deck| {
        // Data files are read in flattening. An error there is for the work itself to report.
        let _ = flatten(&deck, request, &request.outputs);
        Ok(deck.files())
    })
}

/// The value of a SPICE number, such as `20u` or `4k7`.
pub fn parse_number(text: &str) -> Option<f64> {
    tfha_netlist::parse_number(text)
}

/// Looks for the simulators and container engines, and runs a tiny deck on each with these settings.
pub fn doctor(simulator: &Simulator) -> Result<Checkup, Error> {
    doctor_for(&Request { simulator: simulator.clone(), ..Request::new("") })
}

/// Like [`doctor()`], with a request's simulator, time limit and names of settings. Its deck plays no part.
pub fn doctor_for(request: &Request) -> Result<Checkup, Error> {
    Ok(doctor::doctor(request).map_err(|error| worded(request, error))?)
}

/// From now on Ctrl-C, SIGTERM and SIGHUP end every simulator and container, remove the temporary files, and then end
/// the process with status 128 + the signal's number. It is meant for a program's `main`.
pub fn handle_signals() -> Result<(), Error> {
    Ok(tfha_sim::handle_signals().map_err(SessionError::from)?)
}

/// After [`handle_signals`], the next Ctrl-C uses this token, and only a second one ends the process.
pub fn cancel_on_interrupt(cancel: &api::Cancel) {
    let cancel = cancel.clone();
    tfha_sim::divert_interrupt(move || cancel.cancel());
}

/// Until the returned guard is dropped, a signal that [`handle_signals`] handles also removes this file.
pub fn remove_on_signal(file: &Path) -> impl Sized + use<> {
    tfha_sim::remove_on_signal(file)
}
