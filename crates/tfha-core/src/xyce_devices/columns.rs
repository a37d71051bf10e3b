//! Which parameters are solved for, and which of them by way of Xyce's central differences.

use tfha_circuit::{Circuit, CircuitVariation, Parameter};
use tfha_periodic::{Answer, Dae, Outcome};

use super::forcing::{Forcing, Joint};
use crate::api::Result;
use crate::study::Study;

/// How many of the most influential parameters check a device whose memory is not known.
const WITNESSES: usize = 3;
/// A witness of one output may hardly touch another. Below this fraction of the largest score it counts for less.
const FULL_VOICE: f64 = 0.1;

/// A relative error for each output and parameter.
pub type Errors = Vec<Vec<f64>>;

pub fn largest(errors: &Errors) -> f64 {
    errors.iter().flatten().copied().fold(0.0, f64::max)
}

/// The study's parameters, and then the witnesses once more.
pub struct Columns<'a> {
    pub parameters: &'a [Parameter],
    /// What each parameter's errors are judged by.
    sizes: Vec<f64>,
    variations: Vec<CircuitVariation>,
    /// The parameters whose effect on the delegated devices comes from a central difference.
    pub differenced: Vec<usize>,
    /// Others that are solved for both with a difference and without, which must come to the same.
    witnesses: Vec<usize>,
}

impl<'a> Columns<'a> {
    /// The parameters that reach a delegated device are differenced, or else `all`.
    pub fn new(circuit: &Circuit, study: &Study<'a>, all: bool) -> Result<Self> {
        let (parameters, sizes) = (study.parameters, study.sizes(circuit.period()));
        let variations: std::result::Result<_, _> =
            parameters.iter().map(|own| circuit.variation(&own.target)).collect();
        let reaches = |&at: &usize| all || !circuit.delegated_dependents(&parameters[at].target).is_empty();
        let differenced: Vec<usize> = (0..parameters.len()).filter(reaches).collect();
        Ok(Self { parameters, sizes, variations: variations?, differenced, witnesses: Vec::new() })
    }

    fn varied_at(&self) -> impl Iterator<Item = usize> {
        self.differenced.iter().chain(&self.witnesses).copied()
    }

    /// The parameters that Xyce is to vary, each with what `forcings` already tell of it.
    pub fn varied<'s>(&'s self, forcings: &'s [Forcing]) -> (Vec<Parameter>, Vec<Joint<'s>>) {
        self.varied_at().enumerate().map(|(number, at)| self.column(at, forcings.get(number))).unzip()
    }

    /// Every column, given a forcing for each of [`Columns::varied`].
    pub fn all<'s>(&'s self, forcings: &'s [Forcing]) -> (Vec<Parameter>, Vec<Joint<'s>>) {
        let forcing = |at: usize| self.differenced.binary_search(&at).ok().map(|number| &forcings[number]);
        let own = (0..self.parameters.len()).map(|at| self.column(at, forcing(at)));
        let witnesses = self.witnesses.iter().zip(&forcings[self.differenced.len()..]);
        own.chain(witnesses.map(|(&at, forcing)| self.column(at, Some(forcing)))).unzip()
    }

    fn column<'s>(&'s self, at: usize, forcing: Option<&'s Forcing>) -> (Parameter, Joint<'s>) {
        (self.parameters[at].clone(), Joint::new(&self.variations[at], forcing))
    }

    pub fn distances(&self, answer: &Answer, other: &Answer) -> Errors {
        let pairs = answer.outcomes.iter().zip(&other.outcomes);
        pairs.map(|(own, other)| own.distances(&other.derivatives, &self.sizes)).collect()
    }

    /// Each parameter's score over the largest.
    fn shares(&self, outcome: &Outcome) -> Vec<f64> {
        let scores = outcome.derivatives.iter().zip(self.parameters).map(|(own, by)| own.rms * by.nominal.abs());
        let top = scores.clone().fold(f64::MIN_POSITIVE, f64::max);
        scores.map(|score| score / top).collect()
    }

    pub fn choose_witnesses(&mut self, answer: &Answer) {
        let shares: Vec<_> = answer.outcomes.iter().map(|outcome| self.shares(outcome)).collect();
        let influence = |at: usize| shares.iter().map(|shares| shares[at]).fold(0.0, f64::max);
        let can_serve = |&at: &usize| influence(at) > 0.0 && !self.differenced.contains(&at);
        self.witnesses = (0..self.parameters.len()).filter(can_serve).collect();
        self.witnesses.sort_by(|&a, &b| influence(b).total_cmp(&influence(a)));
        self.witnesses.truncate(WITNESSES);
    }

    /// Takes the witnesses out of an answer, and tells how far they are from their parameters.
    pub fn hear_witnesses(&self, answer: &mut Answer) -> f64 {
        let distances = answer.outcomes.iter_mut().map(|outcome| {
            let differences = outcome.derivatives.split_off(self.parameters.len());
            let mut others = outcome.derivatives.clone();
            self.witnesses.iter().zip(differences).for_each(|(&witness, difference)| others[witness] = difference);
            let distances = outcome.distances(&others, &self.sizes).into_iter().zip(self.shares(outcome));
            distances.map(|(distance, share)| distance * (share / FULL_VOICE).min(1.0)).collect()
        });
        largest(&distances.collect())
    }
}
