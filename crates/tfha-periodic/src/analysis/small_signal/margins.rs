//! Where a loop's gain is one, and where its phase is −180°.

use num_complex::Complex64;

use super::analyser::{Analyser, Sample};
use super::transfer::Transfer;
use crate::failure::Failure;
use crate::tuning::small_signal::plot::{MAX_ROOT_STEPS, ROOT_ACCURACY, SEARCHED_PER_DECADE};

/// How far a loop gain is from a line that it may cross.
type Miss = fn(Complex64) -> f64;

/// One crossing, with its margin: in degrees where the gain is one, and in decibels where the phase is −180°.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub hertz: f64,
    pub margin: f64,
}

/// All crossings between two frequencies, in rising order.
#[derive(Clone, Debug)]
pub struct Margins {
    pub range: [f64; 2],
    pub of_gain: Vec<Crossing>,
    pub of_phase: Vec<Crossing>,
}

impl Crossing {
    /// The one that is nearest to oscillation, on whichever side.
    pub fn decisive(all: &[Self]) -> Option<Self> {
        all.iter().copied().min_by(|a, b| a.margin.abs().total_cmp(&b.margin.abs()))
    }
}

impl Analyser<'_> {
    /// The sample between two at which `miss` is zero, by the Illinois method in ln f.
    fn root(&mut self, transfer: &Transfer, pair: &[Sample], miss: Miss) -> Result<Sample, Failure> {
        let [mut far, mut near] = [pair[0], pair[1]].map(|own| (own.hertz.ln(), miss(own.value)));
        let mut best = pair[1];
        for _ in 0..MAX_ROOT_STEPS {
            let next = near.0 - near.1 * (near.0 - far.0) / (near.1 - far.1);
            if !next.is_finite() || (next - near.0).abs() < ROOT_ACCURACY {
                break;
            }
            best = self.respond(transfer, &[next.exp()])?[0];
            let found = (next, miss(best.value));
            far = if (found.1 > 0.0) == (near.1 > 0.0) { (far.0, far.1 / 2.0) } else { near };
            near = found;
        }
        Ok(best)
    }

    /// The crossings along a curve of at least two samples.
    pub fn margins_along(&mut self, transfer: &Transfer, curve: &[Sample]) -> Result<Margins, Failure> {
        let (level, lead): (Miss, Miss) = (|gain| gain.norm().ln(), |gain| (-gain).arg());
        let (mut of_gain, mut of_phase) = (Vec::new(), Vec::new());
        // A curve that only lingers within its error of the line does not cross it.
        let clear = |miss: Miss| {
            let is_clear =
                |own: &Sample| own.value.norm().is_normal() && miss(own.value).abs() > own.error.min(0.1) + 1e-9;
            curve.iter().copied().filter(is_clear).collect::<Vec<_>>()
        };
        for pair in clear(level).windows(2).filter(|pair| level(pair[0].value) * level(pair[1].value) < 0.0) {
            let Sample { hertz, value, .. } = self.root(transfer, pair, level)?;
            of_gain.push(Crossing { hertz, margin: lead(value).to_degrees() });
        }
        let passes = |pair: &&[Sample]| {
            lead(pair[0].value) * lead(pair[1].value) < 0.0 && pair.iter().all(|own| own.value.re < 0.0)
        };
        for pair in clear(lead).windows(2).filter(passes) {
            let Sample { hertz, value, .. } = self.root(transfer, pair, lead)?;
            of_phase.push(Crossing { hertz, margin: -20.0 * value.norm().log10() });
        }
        Ok(Margins { range: [curve[0].hertz, curve[curve.len() - 1].hertz], of_gain, of_phase })
    }

    /// The crossings within `range`.
    pub fn margins(&mut self, transfer: &Transfer, range: [f64; 2]) -> Result<Margins, Failure> {
        let count = (SEARCHED_PER_DECADE * (range[1] / range[0]).log10()).ceil() as usize;
        let curve = self.curves(std::slice::from_ref(transfer), range, count)?.concat();
        self.margins_along(transfer, &curve)
    }
}
