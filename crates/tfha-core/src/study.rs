//! A request with every name resolved against its deck.

use tfha_circuit::{Circuit, Options, Parameter, parameters, select};
use tfha_netlist::{Diagnostic, ElementId, Expr, Flat, Form, Netlist, Target};
use tfha_sim::Bridge;

use crate::deck::read_deck;
use crate::simulator::bridge;
use crate::{Error, Method, Request};

/// The most samples of a waveform, and the last harmonic of a spectrum.
const MAX_SAMPLES: usize = 1_000_000;
const MAX_SPECTRUM: usize = 100_000;
/// The most numbers in a result.
const MAX_NUMBERS: usize = 100_000_000;
/// How many outputs are suggested when none is given.
const SUGGESTED_OUTPUTS: usize = 20;

/// The deck, the simulators, and what is asked of them.
#[derive(Clone, Copy)]
pub(crate) struct Study<'a> {
    pub request: &'a Request,
    pub flat: &'a Flat,
    pub bridge: &'a Bridge,
    pub parameters: &'a [Parameter],
    /// Values in place of the deck's.
    pub overrides: &'a [(Target, f64)],
}

/// What a [`Study`] borrows.
pub(crate) struct Resolved {
    pub flat: Flat,
    pub bridge: Bridge,
    pub parameters: Vec<Parameter>,
    /// Each a position in `parameters`, and its relative tolerance.
    pub tolerances: Vec<(usize, f64)>,
}

pub(crate) fn check_options(request: &Request) -> Result<(), Error> {
    let is_positive = |value: f64| value.is_finite() && value > 0.0;
    let problem = if !is_positive(request.tol) {
        format!("--tol must be a positive number, not {}", request.tol)
    } else if let Some(period) = request.period.filter(|&period| !is_positive(period)) {
        format!("--period must be a positive time, not {period}")
    } else if request.samples.is_some_and(|samples| !(1..=MAX_SAMPLES).contains(&samples)) {
        format!("--samples must be from 1 to the limit of {MAX_SAMPLES}")
    } else if request.spectrum.is_some_and(|last| last > MAX_SPECTRUM) {
        format!("--spectrum is past the limit of {MAX_SPECTRUM} harmonics")
    } else if request.harmonics == Some(0) {
        "--harmonics must be at least 1".to_owned()
    } else if request.harmonics.is_some() && request.method == Some(Method::Time) {
        "--harmonics belongs to the harmonic method, not to --method time".to_owned()
    } else if let Some((name, size)) = request.tolerances.iter().find(|(_, size)| !(0.0..1.0).contains(size)) {
        format!("the tolerance of `{name}` must be from 0 to under 100 %, not {} %", 100.0 * size)
    } else {
        return Ok(());
    };
    Err(Error::Input(problem))
}

/// The deck, flattened with the outputs asked for or else with its own.
fn flatten(request: &Request) -> Result<Flat, Error> {
    let deck = read_deck(request)?;
    let flat = deck.flatten(&request.outputs)?;
    if !flat.outputs.is_empty() {
        return Ok(flat);
    } else if !flat.netlist.settings.objectives.is_empty() {
        return Ok(deck.flatten(&flat.netlist.settings.objectives)?);
    }
    let mut candidates = flat.candidate_outputs();
    if candidates.len() > SUGGESTED_OUTPUTS {
        candidates.splice(SUGGESTED_OUTPUTS.., ["…".to_owned()]);
    }
    let help = format!("name one with -o; candidates are {}", candidates.join(", "));
    Err(Diagnostic::new("no output is given, and the deck has no .SENS objective").help(help).into())
}

/// The parameters named, or else the deck's `.SENS` list, or else every R, L and C value, or else, in a deck with
/// none of those, every parameter.
pub(crate) fn chosen_parameters(netlist: &Netlist, named: &[String]) -> Result<Vec<Parameter>, Error> {
    let named = if named.is_empty() { &netlist.settings.sensitivity_parameters } else { named };
    if named.is_empty() {
        let (passives, others): (Vec<_>, _) = parameters(netlist).into_iter().partition(|parameter| parameter.default);
        return Ok(if passives.is_empty() {
            others.into_iter().filter(|other| !other.foreign).collect()
        } else {
            passives
        });
    }
    Ok(select(netlist, named)?)
}

impl Resolved {
    pub fn new(request: &Request) -> Result<Self, Error> {
        check_options(request)?;
        let flat = flatten(request)?;
        let parameters = chosen_parameters(&flat.netlist, &request.parameters)?;
        let mut resolved = Self { flat, bridge: bridge(request)?, parameters, tolerances: Vec::new() };
        resolved.add_tolerances(request)?;
        if resolved.parameters.is_empty() {
            let help = "name parameters with -p; `tfha params` lists them";
            return Err(Diagnostic::new("the deck has no value to take sensitivities to").help(help).into());
        }
        let waveforms = resolved.flat.outputs.iter().filter(|output| matches!(output.form, Form::Waveform(_))).count();
        let each = request.samples.unwrap_or(1) + request.spectrum.map_or(0, |last| 4 * last);
        if waveforms * each * resolved.parameters.len() > MAX_NUMBERS {
            let help = "ask for fewer samples, harmonics, outputs or parameters";
            return Err(Diagnostic::new(format!("the result would pass the limit of {MAX_NUMBERS} numbers"))
                .help(help)
                .into());
        }
        Ok(resolved)
    }

    /// A part with a tolerance is a parameter, whether or not it was asked for as one.
    fn add_tolerances(&mut self, request: &Request) -> Result<(), Error> {
        let has_scalar = self.flat.outputs.iter().any(|output| matches!(output.form, Form::Scalar { .. }));
        if !request.tolerances.is_empty() && !has_scalar {
            let help = format!(
                "ask for one, such as `pp({})`",
                self.flat.outputs.first().map_or("V(out)", |first| &first.name)
            );
            return Err(Diagnostic::new("--tolerance needs a scalar output").help(help).into());
        }
        for (pattern, tolerance) in &request.tolerances {
            let mut parts = select(&self.flat.netlist, std::slice::from_ref(pattern))?;
            // `R*` means the resistors, and not also a `.param` that sets one of them.
            if parts.iter().any(|part| part.default) && !pattern.contains(':') {
                parts.retain(|part| part.default);
            }
            for part in parts {
                let known = self.parameters.iter().position(|known| known.target == part.target);
                let position = known.unwrap_or(self.parameters.len());
                self.parameters.extend(known.is_none().then_some(part));
                self.tolerances.retain(|earlier| earlier.0 != position);
                self.tolerances.push((position, *tolerance));
            }
        }
        Ok(())
    }

    pub fn study<'a>(&'a self, request: &'a Request) -> Study<'a> {
        Study { request, flat: &self.flat, bridge: &self.bridge, parameters: &self.parameters, overrides: &[] }
    }
}

impl Study<'_> {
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

    /// Each parameter's value. One of zero has no score, yet its derivative is wanted, so for judging errors it
    /// stands in as a small value of its kind.
    pub fn sizes(&self, period: f64) -> Vec<f64> {
        let size = |parameter: &Parameter| match parameter.unit {
            _ if parameter.nominal != 0.0 => parameter.nominal,
            "s" | "H" => 1e-2 * period,
            "F" => 1e-4 * period,
            _ => 0.1,
        };
        self.parameters.iter().map(size).collect()
    }

    pub fn targets(&self) -> Vec<Target> {
        self.parameters.iter().map(|parameter| parameter.target.clone()).collect()
    }

    /// The equations of all but the `delegated` elements.
    pub fn circuit(&self, delegated: &[ElementId]) -> Result<Circuit, Error> {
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
