//! The spectra that some measures need, each found once.

use num_complex::Complex64;

use super::lines::{coefficients, pieces};
use super::reading::Measure;
use super::wave::Wave;
use crate::integrate::Orbit;

/// Some unknowns' Fourier coefficients on one orbit, from the harmonic 0 on.
pub struct Spectra(Vec<(usize, Vec<Complex64>)>);

impl Spectra {
    /// For these measures, each on its unknown.
    pub fn of<'a>(orbit: &Orbit, measures: impl IntoIterator<Item = (&'a Measure, usize)>) -> Self {
        let mut wanted: Vec<(usize, usize)> =
            measures.into_iter().filter_map(|(own, unknown)| Some((unknown, own.last_line(orbit.period)?))).collect();
        wanted.sort_unstable_by(|one, other| other.cmp(one));
        wanted.dedup_by_key(|own| own.0);
        let spectrum = |(unknown, last)| (unknown, coefficients(&pieces(orbit, &Wave::of(orbit, unknown)), last));
        Self(wanted.into_iter().map(spectrum).collect())
    }

    pub fn on(&self, unknown: usize) -> &[Complex64] {
        self.0.iter().find(|own| own.0 == unknown).map_or(&[], |own| &own.1)
    }
}
