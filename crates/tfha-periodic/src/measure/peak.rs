//! The highest or lowest point of a waveform, and how it moves.

use super::functional::Term;
use super::wave::Wave;
use crate::integrate::Orbit;
use crate::integrate::radau::{self, NODES, WEIGHTS};
use crate::tuning::measures::{JUMP, MIN_SWING, TIE, TRANSIENT_STEP};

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

/// The maximum for a `sign` of 1, or the minimum for −1. Of tied peaks, the one nearest to the time `near`.
pub fn find(orbit: &Orbit, wave: &Wave, sign: f64, near: Option<f64>) -> Peak {
    let resolved = || (0..orbit.steps.len()).filter(|&step| !orbit.is_event_step(step));
    let tops: Vec<Top> = resolved().map(|step| top(orbit, wave, sign, step)).collect();
    let higher = |a: &usize, b: &usize| tops[*a].height.total_cmp(&tops[*b].height);
    let Some(best) = (0..tops.len()).max_by(higher) else {
        return Peak { value: 0.0, time: 0.0, terms: Vec::new(), rival: None };
    };
    let lowest = |index: usize| -top(orbit, wave, -sign, tops[index].step).height;
    let swing = tops[best].height - (0..tops.len()).map(lowest).fold(f64::INFINITY, f64::min);
    let level = tops[best].height - TIE * swing.max(MIN_SWING * tops[best].height.abs());

    // Once round the period from its lowest step, so that no hill is cut in two.
    let valley = (0..tops.len()).min_by(higher).unwrap_or(0);
    let round: Vec<usize> = (valley..tops.len()).chain(0..valley).collect();
    let hills = round.split(|&index| tops[index].height < level).filter_map(|hill| hill.iter().copied().max_by(higher));
    let hills: Vec<usize> = hills.collect();
    let time = |index: usize| orbit.steps[tops[index].step].span.at(tops[index].tau) % orbit.period;
    let away = |index: usize, near: f64| 0.5 - ((time(index) - near).abs() / orbit.period - 0.5).abs();
    let nearest = near.and_then(|near| hills.iter().copied().min_by(|&a, &b| away(a, near).total_cmp(&away(b, near))));
    let chosen = nearest.unwrap_or(best);
    let neighbours = [tops.len() - 1, 1].map(|offset| tops[(chosen + offset) % tops.len()].step);
    Peak {
        value: sign * tops[chosen].height,
        time: time(chosen),
        terms: terms(orbit, wave, tops[chosen], neighbours, swing),
        rival: hills.iter().find(|&&hill| hill != chosen).map(|&hill| time(hill)),
    }
}
