//! The highest or lowest point of a waveform, and how it moves.

use super::functional::Term;
use super::wave::Wave;
use crate::integrate::Orbit;
use crate::integrate::radau::{self, NODES, WEIGHTS};
use crate::tuning::measures::{JUMP, MIN_SWING, TIE, TRANSIENT_STEP};

#[derive(Default)]
pub struct Peak {
    pub value: f64,
    /// In the period from zero.
    pub time: f64,
    /// The change of `value`.
    pub terms: Vec<Term>,
    /// The time of another peak as high.
    pub rival: Option<f64>,
}

/// The highest point of one step, or its lowest.
#[derive(Clone, Copy)]
struct Top {
    step: usize,
    tau: f64,
    /// The value times the sign.
    height: f64,
}

fn top(orbit: &Orbit, wave: &Wave, sign: f64, step: usize) -> Top {
    let (points, basis) = (wave.points(step), orbit.basis(step));
    let [b, c, d] = [1, 2, 3].map(|power| radau::weigh_differences(basis.map(|terms| terms[power]), points));
    // The roots of b + 2cτ + 3dτ², in the form that does not cancel.
    let half = -(c + (c * c - 3.0 * b * d).sqrt().copysign(c));
    let inside = [b / half, half / (3.0 * d)].into_iter().filter(|tau| (0.0..1.0).contains(tau));
    let at = |tau: f64| Top { step, tau, height: sign * wave.at(&orbit.stencil(step, tau)) };
    inside.chain([0.0]).map(at).fold(at(1.0), |best, next| if next.height > best.height { next } else { best })
}

fn slope(orbit: &Orbit, wave: &Wave, step: usize, tau: f64) -> f64 {
    radau::weigh_differences(radau::slopes(orbit.basis(step), tau), wave.points(step)) / orbit.steps[step].span.length()
}

/// The change of the peak at `peak`, whose neighbours are the resolved steps `before` and `after`.
fn terms(orbit: &Orbit, wave: &Wave, peak: Top, [before, after]: [usize; 2], swing: f64) -> Vec<Term> {
    let point = |step, tau, weight, moves_with| Term::Point { step, tau, weight, moves_with };
    let (left, right) = if peak.tau == 1.0 { (peak.step, after) } else { (before, peak.step) };
    let at_end = peak.tau == 0.0 || peak.tau == 1.0;
    if !at_end || right <= left + 1 {
        // Inside a fast transient the sensitivity is mostly the slope times the delay, and that part must cancel.
        let transient =
            orbit.steps[..peak.step].iter().rev().take_while(|step| step.span.length() < TRANSIENT_STEP * orbit.period);
        return vec![point(
            peak.step,
            peak.tau,
            1.0,
            transient.filter_map(|step| step.event).next().filter(|_| !at_end),
        )];
    }
    let mut events = orbit.steps[left + 1..right].iter().filter_map(|step| step.event);
    if let Some(event) = if peak.tau == 1.0 { events.next() } else { events.next_back() } {
        return vec![point(peak.step, peak.tau, 1.0, Some(event))];
    }
    let drop = wave.at(&orbit.stencil(left, 1.0)) - wave.at(&orbit.stencil(right, 0.0));
    let slopes = [slope(orbit, wave, left, 1.0), slope(orbit, wave, right, 0.0)];
    if drop.abs() > JUMP * swing {
        // A jump with no event tells its delay by the impulse that it leaves in the sensitivity: the drop times that.
        let gain = slopes[usize::from(peak.tau == 0.0)] / drop;
        let stages = (left + 1..right).flat_map(|step| NODES.into_iter().zip(WEIGHTS).map(move |stage| (step, stage)));
        let impulse =
            stages.map(|(step, (tau, weight))| point(step, tau, gain * weight * orbit.steps[step].span.length(), None));
        return impulse.chain([point(peak.step, peak.tau, 1.0, None)]).collect();
    }
    // Where two slopes meet, the point moves along both, which weighs each side by the other's steepness.
    let share = slopes[1].abs() / (slopes[0].abs() + slopes[1].abs());
    let share = if share.is_nan() { peak.tau } else { share };
    vec![point(left, 1.0, share, None), point(right, 0.0, 1.0 - share, None)]
}

/// The tops of a waveform's resolved steps.
struct Tops<'a> {
    orbit: &'a Orbit,
    wave: &'a Wave,
    sign: f64,
    tops: Vec<Top>,
    best: usize,
    swing: f64,
}

impl<'a> Tops<'a> {
    fn new(orbit: &'a Orbit, wave: &'a Wave, sign: f64) -> Option<Self> {
        let resolved = (0..orbit.steps.len()).filter(|&step| !orbit.is_event_step(step));
        let tops: Vec<Top> = resolved.map(|step| top(orbit, wave, sign, step)).collect();
        let best = (0..tops.len()).max_by(|&a, &b| tops[a].height.total_cmp(&tops[b].height))?;
        let lowest = tops.iter().map(|own| -top(orbit, wave, -sign, own.step).height).fold(f64::INFINITY, f64::min);
        Some(Self { orbit, wave, sign, best, swing: tops[best].height - lowest, tops })
    }

    fn higher(&self, one: usize, other: usize) -> std::cmp::Ordering {
        self.tops[one].height.total_cmp(&self.tops[other].height)
    }

    /// Heights that differ by less than this are equal.
    fn tie(&self) -> f64 {
        TIE * self.swing.max(MIN_SWING * self.tops[self.best].height.abs())
    }

    /// Once round the period from its lowest step, so that no hill is cut in two.
    fn round(&self) -> Vec<usize> {
        let valley = (0..self.tops.len()).min_by(|&a, &b| self.higher(a, b)).unwrap_or(0);
        (valley..self.tops.len()).chain(0..valley).collect()
    }

    fn time(&self, index: usize) -> f64 {
        self.orbit.steps[self.tops[index].step].span.at(self.tops[index].tau) % self.orbit.period
    }

    fn nearest(&self, among: &[usize], time: f64) -> Option<usize> {
        let away = |index: usize| 0.5 - ((self.time(index) - time).abs() / self.orbit.period - 0.5).abs();
        among.iter().copied().min_by(|&a, &b| away(a).total_cmp(&away(b)))
    }

    /// The local maxima, the highest first. Between two of them the waveform falls by more than a tie.
    fn hills(&self) -> Vec<usize> {
        let (round, mut hills) = (self.round(), Vec::new());
        let (mut extreme, mut direction) = (round[0], 1.0);
        for &index in &round {
            let gain = direction * (self.tops[index].height - self.tops[extreme].height);
            if gain < -self.tie() {
                hills.extend((direction > 0.0).then_some(extreme));
                (extreme, direction) = (index, -direction);
            } else if gain > 0.0 {
                extreme = index;
            }
        }
        hills.extend((direction > 0.0).then_some(extreme));
        hills.sort_by(|&a, &b| self.higher(b, a));
        hills
    }

    fn peak(&self, chosen: usize, rival: Option<usize>) -> Peak {
        let tops = &self.tops;
        let neighbours = [tops.len() - 1, 1].map(|offset| tops[(chosen + offset) % tops.len()].step);
        Peak {
            value: self.sign * tops[chosen].height,
            time: self.time(chosen),
            terms: terms(self.orbit, self.wave, tops[chosen], neighbours, self.swing),
            rival: rival.map(|rival| self.time(rival)),
        }
    }
}

/// The maximum for a `sign` of 1, or the minimum for −1. Of tied peaks, the one nearest to the time `near`.
pub fn find(orbit: &Orbit, wave: &Wave, sign: f64, near: Option<f64>) -> Peak {
    let Some(all) = Tops::new(orbit, wave, sign) else { return Peak::default() };
    let (round, level) = (all.round(), all.tops[all.best].height - all.tie());
    let summit = |hill: &[usize]| hill.iter().copied().max_by(|&a, &b| all.higher(a, b));
    let tied: Vec<usize> = round.split(|&index| all.tops[index].height < level).filter_map(summit).collect();
    let chosen = near.and_then(|near| all.nearest(&tied, near)).unwrap_or(all.best);
    all.peak(chosen, tied.iter().copied().find(|&hill| hill != chosen))
}

/// The local peak nearest to a time, however high it is.
pub fn local(orbit: &Orbit, wave: &Wave, sign: f64, time: f64) -> Peak {
    let peak = |all: Tops| all.peak(all.nearest(&all.hills(), time).unwrap_or(all.best), None);
    Tops::new(orbit, wave, sign).map(peak).unwrap_or_default()
}

/// The time and the value of up to `count` local peaks of an unknown, the most extreme first.
pub fn hills(orbit: &Orbit, unknown: usize, sign: f64, count: usize) -> Vec<(f64, f64)> {
    let wave = Wave::of(orbit, unknown);
    let Some(all) = Tops::new(orbit, &wave, sign) else { return Vec::new() };
    all.hills().into_iter().take(count).map(|hill| (all.time(hill), sign * all.tops[hill].height)).collect()
}
