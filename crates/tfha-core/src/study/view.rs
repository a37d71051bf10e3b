//! What one solve is about.

use tfha_circuit::{Circuit, Options, Parameter};
use tfha_netlist::{Diagnostic, ElementId, Expr, Flat, Form, Target};
use tfha_periodic::{Dae, Failure, Monitor, System};
use tfha_sim::Bridge;

use super::control::Control;
use super::memory;
use crate::api::{Request, Result};

/// The circuit, the simulators, and what is asked of them. A copy with a field replaced asks something else.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub request: &'a Request,
    pub flat: &'a Flat,
    pub bridge: &'a Bridge,
    pub control: &'a Control,
    pub monitor: &'a Monitor<'a>,
    pub parameters: &'a [Parameter],
    /// Values in place of the deck's.
    pub overrides: &'a [(Target, f64)],
}

/// A parameter's value. One of zero has no score, yet its derivative is wanted, so for errors and differences it stands
/// in as a small value of its kind.
pub fn typical_size(parameter: &Parameter, period: f64) -> f64 {
    match parameter.unit {
        _ if parameter.nominal != 0.0 => parameter.nominal,
        "s" | "H" => 1e-2 * period,
        "F" => 1e-4 * period,
        _ => 0.1,
    }
}

impl<'a> Study<'a> {
    pub fn name(&self, element: ElementId) -> &'a str {
        &self.flat.netlist.elements[element].name
    }

    /// A message that starts with an element's name.
    pub fn about(&self, element: ElementId, message: &str) -> Diagnostic {
        Diagnostic::at(&self.flat.netlist.elements[element].place, format!("`{}` {message}", self.name(element)))
    }

    /// The solver's form of some equations, which reports progress and can be stopped.
    pub fn system<'d>(&self, dae: &'d dyn Dae) -> std::result::Result<System<'d>, Failure>
    where
        'a: 'd,
    {
        Ok(System::new(dae)?.with_monitor(self.monitor).with_memory_limit(memory::allowance()))
    }

    /// The distinct waveforms that the outputs are made of.
    pub fn waveforms(&self) -> Vec<Expr> {
        let mut distinct = Vec::new();
        for output in &self.flat.outputs {
            let waveforms = match &output.form {
                Form::Waveform(expr) => vec![expr],
                Form::Scalar { measures, .. } => measures.iter().map(|measure| &measure.waveform).collect(),
            };
            for waveform in waveforms {
                distinct.extend((!distinct.contains(waveform)).then(|| waveform.clone()));
            }
        }
        distinct
    }

    pub fn sizes(&self, period: f64) -> Vec<f64> {
        self.parameters.iter().map(|parameter| typical_size(parameter, period)).collect()
    }

    pub fn targets(&self) -> Vec<Target> {
        self.parameters.iter().map(|parameter| parameter.target.clone()).collect()
    }

    /// The equations of all but the `delegated` elements.
    pub fn circuit(&self, delegated: &[ElementId]) -> Result<Circuit> {
        let _span = tracing::info_span!("equations").entered();
        let options = Options {
            targets: self.targets(),
            observed: self.waveforms(),
            period: self.request.period,
            delegated: delegated.to_vec(),
            overrides: self.overrides.to_vec(),
        };
        Ok(Circuit::build(&self.flat.netlist, &options)?)
    }
}
