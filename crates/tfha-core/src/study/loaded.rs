//! A circuit that has been read once, and what its last solve left.

use std::ops::ControlFlow;
use std::sync::Arc;

use tfha_circuit::foreign_elements;
use tfha_netlist::{Deck, Target};
use tfha_periodic::{Progress, Steady};
use tfha_sim::Bridge;

use super::bridge::bridge;
use super::control::Control;
use super::deck::{Flattened, check_bin, flatten, meant_target, warnings_of};
use super::moved::{Change, changed};
use super::selection::{Selection, check_options, with_outputs};
use super::view::Study;
use crate::api::{Forward, Jacobians, Request, Result, SessionError};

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
        let request = request.with_required_outputs();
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

    /// The forward solver for many solves. The default one races a simulator against the clock, and a file holds only
    /// one circuit's waveform, so the builtin solver takes their place unless a device needs Xyce.
    pub fn repeatable_forward(&self) -> Forward {
        let needs_xyce =
            self.request.jacobians == Jacobians::Xyce || !foreign_elements(&self.circuit.flat.netlist).is_empty();
        match &self.request.forward {
            Forward::Auto if needs_xyce => Forward::Auto,
            Forward::Auto | Forward::Waveform(_) => Forward::Builtin,
            other => other.clone(),
        }
    }

    /// Like [`Self::with_request`], as the base of many solves: silent, and with no tolerances and no spectra.
    pub fn for_many(&self, mut request: Request) -> Result<Self> {
        (request.tolerances, request.tolerance_bands, request.deck_tolerances) = Default::default();
        (request.forward, request.spectrum, request.moves_far) = (self.repeatable_forward(), None, true);
        let circuit = with_outputs(&self.deck, &request)?;
        Self::of(request, self.deck.clone(), Arc::new(self.control.silent()), circuit)
    }

    /// The same question of the circuit with some values changed.
    pub fn with_changes(&self, changes: &[Change]) -> Result<Self> {
        let ((request, circuit), polled) = (changed(self, changes)?, self.control.clone());
        let (deck, control, bridge) = (self.deck.clone(), self.control.clone(), self.bridge.clone());
        let monitor = Box::new(move |progress| polled.poll(progress));
        Ok(Self { request, deck, circuit, selection: Selection::default(), control, last: None, bridge, monitor })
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
            self.selection = Selection::new(&self.deck, &self.request, &self.circuit)?;
        }
        Ok(())
    }

    /// Gives a parameter another value. After an error, all is as it was.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let mut request = self.request.clone();
        request.values.retain(|(earlier, _)| !earlier.eq_ignore_ascii_case(name));
        request.values.push((name.to_owned(), value));
        // Flattening does not see the value of an element or a model.
        match meant_target(&self.circuit.flat.netlist, name) {
            Ok(target @ (Target::Instance(..) | Target::Model(..))) if value.is_finite() => {
                check_bin(&self.circuit.flat.netlist, &target, value)?;
                self.circuit.overrides.retain(|(earlier, _)| *earlier != target);
                self.circuit.overrides.push((target, value));
            }
            _ => self.circuit = flatten(&self.deck, &request, &request.outputs)?,
        }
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
