//! Reads the scalar quantities off an orbit.

use super::question::{Caveat, Combined, Quantity, Question};
use crate::integrate::Orbit;
use crate::measure::{Functional, Reading};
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
    let read = |(index, quantity): (usize, &Quantity)| {
        let Quantity::Scalar { measures, formula } = quantity else { return None };
        let earlier = |number: usize| Some(&earlier.get(index)?.as_ref()?.readings[number]);
        let readings =
            measures.iter().zip(0..).map(|(&(measure, unknown), at)| measure.read(orbit, unknown, earlier(at)));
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

    /// An amplitude is zero if it is rounding, or if it is tiny and a finer grid only takes most of it away.
    pub fn caveats(&self, coarse: &Self) -> Vec<Caveat> {
        let vanishes = |(fine, coarse): (&Reading, &Reading)| {
            fine.divisor.zip(coarse.divisor).is_some_and(|(fine, coarse)| {
                fine < ZERO_AMPLITUDE || (fine < VANISHING_AMPLITUDE && (fine - coarse).abs() > fine)
            })
        };
        let zero = self.readings.iter().zip(&coarse.readings).any(vanishes).then_some(Caveat::ZeroAmplitude);
        let tie = self.readings.iter().find_map(|reading| reading.tie);
        tie.map(|(chosen, rival)| Caveat::TiedPeaks(chosen, rival)).into_iter().chain(zero).collect()
    }
}
