//! How far the parts' tolerances move each scalar: by the sensitivities, and at the two corners that they predict.

use tfha_netlist::{Simulator, Target, WriteOptions};

use crate::solve::Stopwatch;
use crate::study::Study;
use crate::{Analysis, Corner, Error, Forward, Method, Output, Request, Share, Spread, Value};

impl Study<'_> {
    /// Each part's share, in the order of `tolerances`.
    fn shares(&self, tolerances: &[(usize, f64)], output: &Output) -> (Vec<Share>, f64, f64) {
        let effect = |&(position, tolerance): &(usize, f64)| {
            let own = output.sensitivities.iter().find(|own| own.parameter == self.parameters[position].name);
            own.map_or(0.0, |own| own.value.as_slice()[0] * own.nominal * tolerance)
        };
        let effects: Vec<f64> = tolerances.iter().map(effect).collect();
        let worst_case: f64 = effects.iter().map(|effect| effect.abs()).sum();
        let rss = effects.iter().map(|effect| effect * effect).sum::<f64>().sqrt();
        let share = |(&(position, tolerance), effect): (&(usize, f64), f64)| Share {
            parameter: self.parameters[position].name.clone(),
            tolerance,
            effect,
            worst_case_share: effect.abs() / worst_case.max(f64::MIN_POSITIVE),
            rss_share: (effect / rss.max(f64::MIN_POSITIVE)).powi(2),
        };
        (tolerances.iter().zip(effects).map(share).collect(), worst_case, rss)
    }

    /// One output's value in the steady state with other values of the parts.
    fn value_at(&self, overrides: &[(Target, f64)], output: usize) -> Result<f64, Error> {
        // A file holds the nominal circuit's waveform, which says nothing about a corner's.
        let is_file = matches!(self.request.forward, Forward::Waveform(_));
        let forward = if is_file { Forward::Builtin } else { self.request.forward.clone() };
        let (method, tol) = (Some(Method::Time), self.request.tol.min(1e-3));
        let request =
            Request { forward, method, tol, harmonics: None, mode: None, spectrum: None, ..self.request.clone() };
        let corner = Study { request: &request, parameters: &[], overrides, ..*self };
        let analysis = corner.analysis(corner.solve(&mut Stopwatch::start())?)?;
        Ok(analysis.outputs[output].value.as_slice()[0])
    }

    pub(crate) fn add_spreads(&self, tolerances: &[(usize, f64)], analysis: &mut Analysis) -> Result<(), Error> {
        for (index, output) in analysis.outputs.iter_mut().enumerate() {
            let Value::Scalar(nominal) = output.value else { continue };
            let (mut parts, worst_case, rss) = self.shares(tolerances, output);
            let mut corners = Vec::new();
            for (name, side) in [("low", -1.0), ("high", 1.0)] {
                self.request.progress.say(&format!("simulating the {name} corner of {}", output.name));
                let moved = |(&(position, tolerance), share): (&(usize, f64), &Share)| {
                    let part = &self.parameters[position];
                    (part.target.clone(), part.nominal * (1.0 + side * tolerance.copysign(share.effect)))
                };
                let overrides: Vec<(Target, f64)> = tolerances.iter().zip(&parts).map(moved).collect();
                let simulated = match self.value_at(&overrides, index) {
                    Err(Error::NoSteadyState(cause) | Error::Input(cause)) => {
                        analysis.warnings.push(format!("at the {name} corner of {}: {cause}", output.name));
                        None
                    }
                    value => Some(value?),
                };
                let predicted = nominal + side * worst_case;
                let deviation =
                    simulated.map(|simulated| (simulated - predicted) / worst_case).filter(|own| own.is_finite());
                let options = WriteOptions { overrides, ..WriteOptions::default() };
                let deck = self.flat.standalone(Simulator::Xyce, &options, Some(analysis.period))?;
                corners.push(Corner { name: name.to_owned(), predicted, simulated, deviation, deck });
            }
            parts.sort_by(|a, b| b.worst_case_share.total_cmp(&a.worst_case_share));
            output.tolerance = Some(Spread { worst_case, rss, parts, corners });
        }
        Ok(())
    }
}
