//! A circuit that is read once and solved many times.

use std::io::Write;
use std::sync::Arc;

use crate::analyses::bench::{self, Bench, BenchOptions};
use crate::analyses::check::{self, Check, CheckOptions};
use crate::analyses::deck_info::{self, EquivalentDeck, ParameterList};
use crate::analyses::monte_carlo::{self, MonteCarloOptions};
use crate::analyses::optimize::{self, OptimizeOptions, Optimum};
use crate::analyses::small_signal::{Ac, AcOptions, bode};
use crate::analyses::sweep::{self, Sweep, SweepOptions};
use crate::analyses::{emc, jacobian, sens};
use crate::api::{Analysis, Dialect, Emissions, Request, Result, SessionError};
use crate::linearise::Stopwatch;
use crate::study::{Control, Loaded, read_deck};

/// A circuit that is read once and solved many times. Each solve starts from the last one's orbit.
///
/// It owns all that it needs, and can be sent to another thread. The request's [`Cancel`](crate::Cancel) token and
/// [`Progress`](crate::Progress) listener serve every call, and its time limit holds for each call anew.
///
/// ```
/// use tfha_core::{Forward, Request, Session};
///
/// let mut request = Request::new("divider.cir");
/// request.outputs = vec!["max(V(out))".to_owned()];
/// request.forward = Forward::Builtin;
/// let deck = "Divider\n.param top=3k\nV1 in 0 SIN(0 4 1k)\nR1 in out {top}\nR2 out 0 1k\n";
/// let mut session = Session::from_text(&request, deck)?;
/// for (top, volts) in [(3e3, 1.0), (1e3, 2.0)] {
///     session.set("top", top)?;
///     let peak = session.values()?.outputs[0].value.as_slice()[0];
///     assert!((peak - volts).abs() < 1e-4);
/// }
/// # Ok::<(), tfha_core::SessionError>(())
/// ```
pub struct Session {
    loaded: Loaded,
    /// The deck, if it was given as text.
    text: Option<String>,
    /// The time that reading took, until a result has reported it.
    reading: Option<Stopwatch>,
}

/// An error from before a circuit is loaded, in the words of the request's caller.
pub(crate) fn worded(request: &Request, error: SessionError) -> SessionError {
    SessionError { setting_names: request.setting_names, ..error }
}

/// The request's deck, or `text` in its place.
pub(crate) fn load(request: &Request, text: Option<&str>) -> Result<Loaded> {
    let control = Arc::new(Control::new(request));
    let loaded = read_deck(request, text).and_then(|deck| Loaded::new(request.clone(), Arc::new(deck), control));
    loaded.map_err(|error| worded(request, error))
}

impl Session {
    /// Reads the request's deck. The file is not read again.
    pub fn open(request: &Request) -> std::result::Result<Self, SessionError> {
        Self::new(request, None)
    }

    /// Reads a deck from text. [`Request::deck`] names it in messages, and its includes are relative to that path.
    pub fn from_text(request: &Request, text: &str) -> std::result::Result<Self, SessionError> {
        Self::new(request, Some(text))
    }

    fn new(request: &Request, text: Option<&str>) -> Result<Self> {
        let mut stopwatch = Stopwatch::start();
        let loaded = load(request, text)?;
        stopwatch.lap("reading");
        Ok(Self { loaded, text: text.map(str::to_owned), reading: Some(stopwatch) })
    }

    /// Does one call's work, within its time limit.
    fn call<T>(&mut self, work: impl FnOnce(&mut Loaded) -> Result<T>) -> Result<T> {
        let control = self.loaded.control.clone();
        control.restart();
        let outcome = control.interruption().map_or_else(|| work(&mut self.loaded), Err);
        // A time limit leaves the best result so far, but one who cancels wants none.
        let cancellation = control.interruption().filter(|_| control.is_cancelled());
        cancellation.map_or(outcome, Err).map_err(|error| self.loaded.explained(error))
    }

    /// Gives a parameter another value, as if the deck had been edited. The name is a `.param`, an element (`R1`), a
    /// value of an element or a model (`M1:W`, `QN:BF`), or `TEMP` in °C. After an error, the session is as it was.
    pub fn set(&mut self, name: &str, value: f64) -> std::result::Result<(), SessionError> {
        self.loaded.set(name, value).map_err(|error| worded(&self.loaded.request, error))
    }

    /// Puts another request in the place of the session's, values included. The deck stays as it was read, and the next
    /// solve still starts from the last orbit. After an error, the session is as it was.
    pub fn ask(&mut self, request: &Request) -> std::result::Result<(), SessionError> {
        let loaded = Loaded::new(request.clone(), self.loaded.deck.clone(), Arc::new(Control::new(request)));
        let earlier = std::mem::replace(&mut self.loaded, loaded.map_err(|error| worded(request, error))?);
        // An orbit of two periods would also pass for the steady state of a request that has one.
        self.loaded.last = earlier.last.filter(|_| earlier.request.period == request.period);
        Ok(())
    }

    /// The outputs in the steady state, with no sensitivities.
    pub fn values(&mut self) -> std::result::Result<Analysis, SessionError> {
        self.call(sens::values)
    }

    /// The sensitivity of each output to each parameter, and the corners if the request has tolerances.
    ///
    /// A result that misses the request's tolerance is still returned, with [`Analysis::converged`] false.
    pub fn sens(&mut self) -> std::result::Result<Analysis, SessionError> {
        let mut stopwatch = Stopwatch::start();
        stopwatch.stages.extend(self.reading.take().into_iter().flat_map(|reading| reading.stages));
        self.call(|loaded| sens::sens(loaded, stopwatch))
    }

    /// The response to a small sine over frequency, an impedance, or a loop's gain with its margins.
    ///
    /// An unstable circuit still has a result, with [`Ac::stable`] false.
    pub fn ac(&mut self, options: &AcOptions) -> std::result::Result<Ac, SessionError> {
        let mut stopwatch = Stopwatch::start();
        stopwatch.stages.extend(self.reading.take().into_iter().flat_map(|reading| reading.stages));
        self.call(|loaded| bode::ac(loaded, options, stopwatch))
    }

    /// What a measuring receiver reads of each output, which must be a waveform, against a `limit`: the name of a
    /// standard, such as `cispr32-b`, or of a CSV file.
    ///
    /// A result that breaks the limit is still returned, with [`Emissions::passes`] false.
    pub fn emc(&mut self, limit: &str) -> std::result::Result<Emissions, SessionError> {
        self.call(|loaded| emc::emc(loaded, limit))
    }

    /// Like [`Session::sens`], with [`Analysis::monte_carlo`]: the spread of each scalar, and the yield against the
    /// request's requirements, among circuits whose parts are drawn from the deck's and the request's tolerances.
    pub fn monte_carlo(&mut self, options: &MonteCarloOptions) -> std::result::Result<Analysis, SessionError> {
        self.call(|loaded| monte_carlo::monte_carlo(loaded, options))
    }

    /// The scalar outputs over a grid of values. A point that fails is marked, and the rest are kept.
    pub fn sweep(&mut self, options: &SweepOptions) -> std::result::Result<Sweep, SessionError> {
        self.call(|loaded| sweep::sweep(loaded, options))
    }

    /// Changes parameters until the request's requirements hold and the goal is at its best. The session keeps its own
    /// values. If the requirements cannot be met, or the work is cancelled or runs out of time, the best design so far
    /// is still returned, with [`Optimum::converged`] false.
    ///
    /// ```
    /// use tfha_core::{Goal, OptimizeOptions, Request, Session};
    ///
    /// let deck = "A source and its load\nV1 in 0 SIN(0 1 1k)\nRs in out 50\nRload out 0 20\n";
    /// let mut options = OptimizeOptions::default();
    /// options.vary = vec!["Rload=1..1k".parse()?];
    /// options.goal = Some(Goal::Maximize("mean(P(Rload))".to_owned()));
    /// let optimum = Session::from_text(&Request::new("load.cir"), deck)?.optimize(&options)?;
    /// assert!((optimum.parameters[0].value - 50.0).abs() < 0.1);
    /// # Ok::<(), tfha_core::SessionError>(())
    /// ```
    pub fn optimize(&mut self, options: &OptimizeOptions) -> std::result::Result<Optimum, SessionError> {
        self.loaded.control.restart();
        optimize::optimize(&self.loaded, self.text.as_deref(), options).map_err(|error| self.loaded.explained(error))
    }

    /// Compares each sensitivity with Xyce's own, within the request's tolerance.
    ///
    /// A result that differs is still returned, with [`Check::agrees`] false.
    pub fn check(&mut self, options: &CheckOptions) -> std::result::Result<Check, SessionError> {
        self.call(|loaded| check::check(loaded, options))
    }

    /// Runs each method in turn on one output, each from a cold start, and measures its cost and its error. Without
    /// Xyce, it runs only ours.
    pub fn bench(&mut self, options: &BenchOptions) -> std::result::Result<Bench, SessionError> {
        self.call(|loaded| bench::bench(loaded, options))
    }

    /// Writes the harmonic Jacobian as [`jacobian`](crate::jacobian()) does, and gives the warnings.
    pub fn jacobian(
        &mut self,
        harmonics: usize,
        out: &mut dyn Write,
    ) -> std::result::Result<Vec<String>, SessionError> {
        self.call(|loaded| jacobian::jacobian(loaded, harmonics, out))
    }

    /// The circuit as it is now set, as a deck for [`Dialect::Xyce`] or [`Dialect::Ngspice`].
    pub fn equivalent_deck(&self, reader: Dialect) -> std::result::Result<EquivalentDeck, SessionError> {
        let Loaded { deck, request, .. } = &self.loaded;
        deck_info::equivalent_deck(deck, request, reader).map_err(|error| self.loaded.explained(error))
    }

    /// The parameters that the deck gives a value, as they are now set.
    pub fn parameters(&self) -> std::result::Result<ParameterList, SessionError> {
        deck_info::parameters(&self.loaded.deck, &self.loaded.request).map_err(|error| self.loaded.explained(error))
    }
}
