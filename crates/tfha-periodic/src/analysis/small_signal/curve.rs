//! A Bode plot: which frequencies it spans, and where it needs more of them.

use std::f64::consts::TAU;

use super::analyser::{Analyser, Sample};
use super::transfer::Transfer;
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::tuning::small_signal::plot::{
    BEND, DEFAULT, FAINT, FAINT_LOOP, MAX_ADDED, MAX_DAMPING, MAX_SPLITS, MAX_TURN, SCAN, SWITCHING_DECADES,
    SWITCHING_TOP,
};

/// So many frequencies from the first to the second, evenly spaced on a logarithmic axis.
fn spaced([from, to]: [f64; 2], count: usize) -> Vec<f64> {
    let at =
        |point: usize| if point == count - 1 { to } else { from * (to / from).powf(point as f64 / (count - 1) as f64) };
    (0..count).map(at).collect()
}

impl Analyser<'_> {
    /// The whole decades of `scan` in which the response bends, or in which a loop's gain passes one.
    fn features(&mut self, transfer: &Transfer, scan: [f64; 2]) -> Result<Option<[f64; 2]>, Failure> {
        let count = (2.0 * (scan[1] / scan[0]).log10()).round() as usize + 1;
        let samples = self.samples(transfer, &spaced(scan, count), false)?;
        let strongest = largest(samples.iter().map(|own| own.value.norm()).filter(|own| own.is_finite())).1;
        let least = if transfer.is_loop() { FAINT_LOOP * strongest.min(1.0) } else { FAINT * strongest };
        let is_notable = |three: &&[Sample]| {
            let [low, middle, high] = [0, 1, 2].map(|at| three[at].value);
            let bend = (low / middle * high / middle).ln().norm();
            let noise = three.iter().map(|own| own.error).sum::<f64>();
            let crosses = transfer.is_loop() && (low.norm() > 1.0) != (high.norm() > 1.0);
            crosses || (middle.norm() > least && bend > BEND + 2.0 * noise)
        };
        let notable: Vec<f64> = samples.windows(3).filter(is_notable).map(|three| three[1].hertz.log10()).collect();
        let decades = notable.first().zip(notable.last()).map(|(low, high)| [(low - 0.1).floor(), (high + 0.1).ceil()]);
        Ok(decades.map(|ends| ends.map(|decade| 10f64.powi(decade as i32))))
    }

    /// The frequencies between which a transfer has something to show. The period holds `cycles` of the fastest source.
    ///
    /// A switching circuit's end short of its own frequency, unless a loop is faster than that.
    pub fn range(&mut self, transfer: &Transfer, cycles: usize) -> Result<[f64; 2], Failure> {
        let Some(switching) = self.switching_frequency(cycles) else {
            return Ok(self.features(transfer, SCAN)?.unwrap_or(DEFAULT));
        };
        let is_free = self.steady().is_some_and(|steady| steady.limit_cycle().is_some());
        let top = switching * SWITCHING_TOP[usize::from(is_free)];
        let [usual, lowest] = SWITCHING_DECADES.map(|decades| 10f64.powi(switching.log10().round() as i32 - decades));
        let low = self.features(transfer, [lowest, top])?.map_or(usual, |found| found[0].clamp(lowest, usual));
        let is_faster = transfer.is_loop() && !is_free && {
            let near = self.samples(transfer, &[0.45 * switching, top], false)?;
            near.iter().all(|own| own.value.norm() > 1.0)
        };
        let beyond = if is_faster { self.features(transfer, [top, SCAN[1].max(10.0 * top)])? } else { None };
        Ok([low, beyond.map_or(top, |found| found[1])])
    }

    /// Each transfer at `count` frequencies over `range`, and at more where it turns fast or the circuit resonates.
    pub fn curves(
        &mut self,
        transfers: &[Transfer],
        range: [f64; 2],
        count: usize,
    ) -> Result<Vec<Vec<Sample>>, Failure> {
        let mut hertz = spaced(range, count.max(2));
        let sharp = self.poles().into_iter().filter(|pole| pole.re.abs() < MAX_DAMPING * pole.im);
        let flanks =
            sharp.flat_map(|pole| [-1.0, 1.0].map(|side| (pole.im + side * pole.re.abs().max(1e-6 * pole.im)) / TAU));
        hertz.extend(flanks.filter(|own| range[0] < *own && *own < range[1]).take(MAX_ADDED / 4));
        hertz.sort_by(f64::total_cmp);
        hertz.dedup_by(|a, b| *a < *b * (1.0 + 1e-9));
        let (mut curves, most) = (vec![Vec::<Sample>::new(); transfers.len()], hertz.len() + MAX_ADDED);
        for _ in 0..=MAX_SPLITS {
            for (curve, transfer) in curves.iter_mut().zip(transfers) {
                curve.extend(self.respond(transfer, &hertz)?);
                curve.sort_by(|a, b| a.hertz.total_cmp(&b.hertz));
            }
            let turns = |at: &usize| {
                curves
                    .iter()
                    .map(|curve| (curve[*at - 1], curve[*at]))
                    .any(|(low, high)| (high.value / low.value).arg().abs() > MAX_TURN + 2.0 * (low.error + high.error))
            };
            let Some(first) = curves.first() else { break };
            let middles = (1..first.len()).filter(turns).map(|at| (first[at - 1].hertz * first[at].hertz).sqrt());
            hertz = middles.take(most - first.len()).collect();
        }
        Ok(curves)
    }
}
