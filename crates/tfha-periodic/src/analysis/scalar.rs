//! Reads the scalar quantities off an orbit.

use super::question::{Caveat, Combined, Quantity, Question};
use crate::integrate::Orbit;
use crate::measure::emission::Margin;
use crate::measure::{Functional, Reading, Spectra};
use crate::tuning::measures::{VANISHING_AMPLITUDE, ZERO_AMPLITUDE};

/// A scalar quantity on one orbit.
pub struct Scalar {
    pub combined: Combined,
    /// How it changes with the sensitivity waveforms.
    pub functional: Functional,
    /// Its derivative by ln T at fixed waveforms. `combined` includes it for a parameter that sets a drive's period.
    pub by_period: f64,
    readings: Vec<Reading>,
}

/// Each quantity's reading, if it is a scalar. `earlier` are those on another grid, or none.
pub fn scalars(question: &Question, orbit: &Orbit, earlier: &[Option<Scalar>]) -> Vec<Option<Scalar>> {
    let measures = question.quantities.iter().flat_map(Quantity::measures);
    let spectra = Spectra::of(orbit, measures.map(|(measure, unknown)| (measure, *unknown)));
    let read = |(index, quantity): (usize, &Quantity)| {
        let Quantity::Scalar { measures, formula } = quantity else { return None };
        let earlier = |number: usize| Some(&earlier.get(index)?.as_ref()?.readings[number]);
        let readings =
            measures.iter().zip(0..).map(|((own, unknown), at)| own.read_with(&spectra, orbit, *unknown, earlier(at)));
        let readings: Vec<Reading> = readings.collect();
        let mut combined = formula(&readings.iter().map(|reading| reading.value).collect::<Vec<_>>());
        let by_period: f64 = readings.iter().zip(&combined.by_measure).map(|(own, slope)| own.by_period * slope).sum();
        for (slope, variation) in combined.by_parameter.iter_mut().zip(question.variations) {
            *slope += by_period * variation.period_change();
        }
        let functional = (readings.iter().zip(&combined.by_measure))
            .flat_map(|(reading, &slope)| {
                reading.functional.iter().map(move |&(unknown, term)| (unknown, term.times(slope)))
            })
            .collect();
        Some(Scalar { combined, functional, by_period, readings })
    };
    question.quantities.iter().enumerate().map(read).collect()
}

impl Scalar {
    /// The part of the functional that belongs to peaks.
    pub fn of_peaks(&self) -> Functional {
        let peaks = self.readings.iter().zip(&self.combined.by_measure).filter(|(own, _)| !own.peaks.is_empty());
        peaks
            .flat_map(|(own, &slope)| own.functional.iter().map(move |&(unknown, term)| (unknown, term.times(slope))))
            .collect()
    }

    /// What rounding in this scalar is relative to.
    pub fn size(&self) -> f64 {
        let shares =
            self.readings.iter().zip(&self.combined.by_measure).map(|(reading, slope)| reading.size * slope.abs());
        shares.fold(self.combined.value.abs(), f64::max)
    }

    /// Its margins, each with its position among the measures and the formula's derivative by it.
    pub fn margins(&self) -> impl Iterator<Item = (usize, &Margin, f64)> {
        let all = self.readings.iter().zip(&self.combined.by_measure).enumerate();
        all.filter_map(|(at, (reading, &slope))| Some((at, reading.margin.as_ref()?, slope)))
    }

    /// The relative error of the value, where a grid that suits the waveform may not suit it.
    pub fn error(&self, coarse: &Self) -> f64 {
        self.margins().zip(coarse.margins()).map(|(fine, coarse)| fine.1.error(coarse.1)).fold(0.0, f64::max)
    }

    /// An amplitude is zero if it is rounding, or if it is tiny and a finer grid only takes most of it away.
    pub fn caveats(&self, coarse: &Self) -> Vec<Caveat> {
        let vanishes = |(fine, coarse): (&Reading, &Reading)| {
            fine.divisor.zip(coarse.divisor).is_some_and(|(fine, coarse)| {
                fine < ZERO_AMPLITUDE || (fine < VANISHING_AMPLITUDE && (fine - coarse).abs() > fine)
            })
        };
        let zero = self.readings.iter().zip(&coarse.readings).any(vanishes).then_some(Caveat::ZeroAmplitude);
        let tie = self.readings.iter().find_map(|reading| reading.tie);
        let silent = self.margins().any(|own| own.1.is_silent()).then_some(Caveat::Silent);
        let sinks = self.margins().zip(coarse.margins()).any(|(fine, coarse)| fine.1.is_sinking(coarse.1));
        let tie = tie.map(|(chosen, rival)| Caveat::TiedPeaks(chosen, rival));
        [tie, zero, silent, sinks.then_some(Caveat::Sinking)].into_iter().flatten().collect()
    }
}
