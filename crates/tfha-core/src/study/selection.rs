//! Which outputs and parameters a request means, and whether its numbers are in range.

use tfha_circuit::{Parameter, parameters, select};
use tfha_netlist::{Deck, Diagnostic, Form, Netlist};

use super::deck::{Flattened, flatten};
use super::tolerances::{self, PartTolerance};
use crate::api::{Method, Request, Result, SessionError, Setting, Tolerance};

/// The most samples of a waveform, and the last harmonic of a spectrum.
const MAX_SAMPLES: usize = 1_000_000;
const MAX_SPECTRUM: usize = 100_000;
/// The most numbers in a result.
const MAX_NUMBERS: usize = 100_000_000;
/// How many outputs are suggested when none is given.
const SUGGESTED_OUTPUTS: usize = 20;

/// The parameters of a request.
#[derive(Default)]
pub struct Selection {
    pub parameters: Vec<Parameter>,
    pub tolerances: Vec<PartTolerance>,
    /// Of the deck's own tolerances that are left out.
    pub warnings: Vec<Diagnostic>,
}

pub fn check_options(request: &Request) -> Result<()> {
    let (is_positive, name) = (|value: f64| value.is_finite() && value > 0.0, request.setting_names);
    let is_band = |own: &Tolerance| -1.0 < own.low && own.low <= own.high && own.high.is_finite();
    let problem = if !is_positive(request.tol) {
        format!("{} must be a positive number, not {}", name(Setting::Tol), request.tol)
    } else if let Some(period) = request.period.filter(|&period| !is_positive(period)) {
        format!("{} must be a positive time, not {period}", name(Setting::Period))
    } else if request.samples.is_some_and(|samples| !(1..=MAX_SAMPLES).contains(&samples)) {
        format!("{} must be from 1 to the limit of {MAX_SAMPLES}", name(Setting::Samples))
    } else if request.spectrum.is_some_and(|last| last > MAX_SPECTRUM) {
        format!("{} is past the limit of {MAX_SPECTRUM} harmonics", name(Setting::Spectrum))
    } else if request.harmonics == Some(0) {
        format!("{} must be at least 1", name(Setting::Harmonics))
    } else if request.harmonics.is_some() && request.method == Some(Method::Time) {
        let (harmonics, method) = (name(Setting::Harmonics), name(Setting::Method));
        format!("{harmonics} implies {method} harmonic, so it cannot go with {method} time")
    } else if let Some((name, size)) = request.tolerances.iter().find(|(_, size)| !(0.0..1.0).contains(size)) {
        format!("the tolerance of `{name}` must be from 0 to under 100 %, not {} %", 100.0 * size)
    } else if let Some(Tolerance { parameter, .. }) = request.tolerance_bands.iter().find(|own| !is_band(own)) {
        format!("the tolerance of `{parameter}` must rise from its lower end, which is above -100 %")
    } else {
        return Ok(());
    };
    Err(SessionError::input(problem))
}

/// The deck, flattened with the outputs asked for or else with its own.
pub fn with_outputs(deck: &Deck, request: &Request) -> Result<Flattened> {
    let flattened = flatten(deck, request, &request.outputs)?;
    let flat = &flattened.flat;
    if !flat.outputs.is_empty() {
        return Ok(flattened);
    } else if !flat.netlist.settings.objectives.is_empty() {
        return flatten(deck, request, &flat.netlist.settings.objectives);
    } else if let Some((outputs, note)) = deck.own_outputs(flat) {
        let mut own = flatten(deck, request, &outputs)?;
        own.flat.netlist.warnings.push(note);
        return Ok(own);
    }
    let mut candidates = flat.candidate_outputs();
    if candidates.len() > SUGGESTED_OUTPUTS {
        candidates.splice(SUGGESTED_OUTPUTS.., ["…".to_owned()]);
    }
    let (outputs, candidates) = (request.name_of(Setting::Outputs), candidates.join(", "));
    Err(SessionError::input("no output is given, and the deck names none")
        .help(&format!("name one with {outputs}; candidates are {candidates}")))
}

/// The parameters named, or else the deck's `.SENS` list, or else every R, L and C value, or else, in a deck with
/// none of those, every parameter.
pub fn chosen_parameters(netlist: &Netlist, named: &[String]) -> Result<Vec<Parameter>> {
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

impl Selection {
    pub fn new(deck: &Deck, request: &Request, Flattened { flat, overrides }: &Flattened) -> Result<Self> {
        let mut parameters = chosen_parameters(&flat.netlist, &request.parameters)?;
        if request.has_tolerances() && flat.outputs.iter().all(|output| matches!(output.form, Form::Waveform(_))) {
            let waveform = flat.outputs.first().map_or("V(out)", |first| &first.name);
            return Err(SessionError::input(format!("{} needs a scalar output", request.name_of(Setting::Tolerances)))
                .help(&format!("ask for one, such as `pp({waveform})`")));
        }
        let (tolerances, warnings) = tolerances::resolve(deck, request, &flat.netlist, &mut parameters)?;
        let mut selection = Self { parameters, tolerances, warnings };
        if selection.parameters.is_empty() {
            let error = SessionError::input("the deck has no value to take sensitivities to");
            return Err(error.help("name parameters").with_setting(Setting::Parameters));
        }
        for (target, value) in overrides {
            selection.parameters.iter_mut().filter(|own| own.target == *target).for_each(|own| own.nominal = *value);
        }
        let waveforms = flat.outputs.iter().filter(|output| matches!(output.form, Form::Waveform(_))).count();
        let each = request.samples.unwrap_or(1) + request.spectrum.map_or(0, |last| 4 * last);
        if waveforms * each * selection.parameters.len() > MAX_NUMBERS {
            return Err(SessionError::input(format!("the result would pass the limit of {MAX_NUMBERS} numbers"))
                .help("ask for fewer samples, harmonics, outputs or parameters"));
        }
        Ok(selection)
    }
}
