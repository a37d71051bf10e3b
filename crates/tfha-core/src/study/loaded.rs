//! A circuit that has been read once, and what its last solve left.

use std::ops::ControlFlow;
use std::sync::Arc;

use tfha_netlist::Deck;
use tfha_periodic::{Progress, Steady};
use tfha_sim::Bridge;

use super::bridge::bridge;
use super::control::Control;
use super::deck::{Flattened, flatten, warnings_of};
use super::selection::{Selection, check_options, with_outputs};
use super::view::Study;
use crate::api::{Request, Result, SessionError};

/// A steady state from which the next one is sought.
pub struct LastOrbit {
    pub steady: Steady,
    /// The names of the unknowns. A circuit with others starts cold.
    pub unknowns: Vec<String>,
    /// Doubts about the devices' models, which only the simulator's run could raise.
    pub warnings: Vec<String>,
}

/// Owns all that a [`Study`] borrows.
pub struct Loaded {
    pub request: Request,
    pub deck: Arc<Deck>,
    pub circuit: Flattened,
    pub selection: Selection,
    pub control: Arc<Control>,
    pub last: Option<LastOrbit>,
    bridge: Bridge,
    monitor: Box<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>,
}

impl Loaded {
    /// Some work needs no outputs or no parameters, so the defaults of each are resolved when first needed.
    pub fn new(request: Request, deck: Arc<Deck>, control: Arc<Control>) -> Result<Self> {
        check_options(&request)?;
        let circuit = flatten(&deck, &request, &request.outputs)?;
        Self::of(request, deck, control, circuit)
    }

    fn of(request: Request, deck: Arc<Deck>, control: Arc<Control>, circuit: Flattened) -> Result<Self> {
        let (bridge, polled) = (bridge(&request.simulator, &control)?, control.clone());
        let monitor = Box::new(move |progress| polled.poll(progress));
        Ok(Self { request, deck, circuit, selection: Selection::default(), control, last: None, bridge, monitor })
    }

    /// The same deck under another request, with its outputs, and within the same time limit.
    pub fn with_request(&self, request: Request) -> Result<Self> {
        let circuit = with_outputs(&self.deck, &request)?;
        Self::of(request, self.deck.clone(), self.control.clone(), circuit)
    }

    /// Like [`Self::with_request`], with its parameters too.
    pub fn asking(&self, request: Request) -> Result<Self> {
        check_options(&request)?;
        let mut loaded = self.with_request(request)?;
        loaded.resolve_parameters()?;
        Ok(loaded)
    }

    pub fn resolve_outputs(&mut self) -> Result<()> {
        if self.circuit.flat.outputs.is_empty() {
            self.circuit = with_outputs(&self.deck, &self.request)?;
        }
        Ok(())
    }

    pub fn resolve_parameters(&mut self) -> Result<()> {
        self.resolve_outputs()?;
        if self.selection.parameters.is_empty() {
            self.selection = Selection::new(&self.request, &self.circuit)?;
        }
        Ok(())
    }

    /// Gives a parameter another value. After an error, all is as it was.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let mut request = self.request.clone();
        request.values.retain(|(earlier, _)| !earlier.eq_ignore_ascii_case(name));
        request.values.push((name.to_owned(), value));
        self.circuit = flatten(&self.deck, &request, &request.outputs)?;
        (self.request, self.selection) = (request, Selection::default());
        Ok(())
    }

    pub fn study(&self) -> Study<'_> {
        Study {
            request: &self.request,
            flat: &self.circuit.flat,
            bridge: &self.bridge,
            control: &self.control,
            monitor: &*self.monitor,
            parameters: &self.selection.parameters,
            overrides: &self.circuit.overrides,
        }
    }

    /// An error as the caller gets it: with its true cause if the work was stopped, and with the deck's warnings.
    pub fn explained(&self, error: SessionError) -> SessionError {
        let mut warnings = warnings_of(&self.request, &self.circuit.flat.netlist.warnings);
        warnings.extend(error.warnings.iter().filter(|own| !warnings.contains(own)).cloned().collect::<Vec<_>>());
        let error = self.control.interruption().unwrap_or(error);
        SessionError { warnings, setting_names: self.request.setting_names, ..error }
    }
}
