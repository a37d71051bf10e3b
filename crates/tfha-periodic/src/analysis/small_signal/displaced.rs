//! The derivatives of a response by every parameter at once: a second-order adjoint, forward over reverse.
//!
//! The response is the derivative, along the small signal, of L = (demodulated output) + ηᵀ·(end of the period), where
//! the adjoint η makes L stationary. Mixed derivatives commute. So the period is integrated with the signal really
//! injected, to either side, and the difference of L's gradients on those passes is the response's gradient: by the
//! parameters, and by the start, whose own move one periodic adjoint then gives. Events move as they really do.

use num_complex::Complex64;

use super::bloch::Swept;
use super::open::{Demodulator, Stimulus, joined};
use crate::analysis::time::CycleClosure;
use crate::dae::{Dae, FreeRunning, Load, Point, Structure, System, UnknownKind, Variation, ZeroCrossing};
use crate::failure::Failure;
use crate::integrate::{Orbit, Replay, Role, State, Step, integrate};
use crate::linalg::dense::largest;
use crate::steady::Steady;
use crate::sweep::{Column, Dilation, Probe, Response, Seed, Sweeper, Weight};
use crate::tuning::Options;
use crate::tuning::small_signal::{DELAY_REACH, DISPLACED_SLACK, INJECTED, SHRINKINGS};

type Vector = Vec<Complex64>;

/// A system with a sine added to it.
struct Stimulated<'a> {
    dae: &'a dyn Dae,
    stimulus: &'a Stimulus,
    amplitude: f64,
}

impl Dae for Stimulated<'_> {
    fn structure(&self) -> &Structure {
        self.dae.structure()
    }

    fn period(&self) -> f64 {
        self.dae.period()
    }

    fn free_running(&self) -> Option<FreeRunning<'_>> {
        self.dae.free_running()
    }

    fn breakpoints(&self) -> &[f64] {
        self.dae.breakpoints()
    }

    fn shortest_cycle(&self) -> f64 {
        self.dae.shortest_cycle()
    }

    fn load(&self, at: &Point, limiter: Option<&mut [f64]>, load: &mut Load) {
        self.dae.load(at, limiter, load);
        self.stimulus.terms(at.time).for_each(|(row, term)| load.f[row] += self.amplitude * term);
    }

    fn crossing_gradient(&self, at: &Point, function: ZeroCrossing) -> Vec<(usize, f64)> {
        self.dae.crossing_gradient(at, function)
    }
}

/// How far a response moves the orbit, in the `units` of each unknown and in a unit of delay that is a share of the
/// cycle. After an event it may be judged in the frame that moves with that event, since a replayed grid does so too.
fn extent(Sweeper { system, orbit }: Sweeper, response: &Response, (units, of_cycle): (&[f64], f64)) -> f64 {
    let mut most = largest(response.delays.iter().copied()).1 / (of_cycle * system.cycle.min(orbit.period));
    let mut delay = 0.0;
    for (number, step) in orbit.steps.iter().enumerate() {
        delay = step.event.map_or(delay, |event| response.delays[event]);
        let judged =
            |unknown: &usize| system.kinds()[*unknown] != UnknownKind::Auxiliary && !orbit.is_part_of_jump(number);
        for unknown in (0..system.size()).filter(judged) {
            let ([start, stages @ ..], own) = (orbit.points(number, unknown), response.waves[unknown][number][2]);
            let slope: f64 = step.rates[2].iter().zip(stages).map(|(rate, value)| rate * (value - start)).sum();
            most = most.max(own.abs().min((own + slope * delay).abs()) / units[unknown]);
        }
    }
    most
}

/// An input's two stimuli, the starts that go with them, and the extent of a unit of it.
type Excitation = ([Stimulus; 2], [Vec<f64>; 2], f64);

fn excitation(
    swept: &Swept,
    injection: &[(usize, f64)],
    start: &[Complex64],
    omega: f64,
    units: (&[f64], f64),
) -> Result<Excitation, Failure> {
    let stimuli = Stimulus::pair(swept.sweeper.orbit, injection, omega);
    let shifts: [Vec<f64>; 2] = [start.iter().map(|own| own.re).collect(), start.iter().map(|own| own.im).collect()];
    let columns = [0, 1].map(|part| Column { start: &shifts[part], variation: Some(&stimuli[part]) });
    let responses = swept.sweeper.forward(&columns, &Vec::from_iter(0..swept.sweeper.system.size()))?;
    let most = largest(responses.iter().map(|response| extent(swept.sweeper, response, units))).1;
    Ok((stimuli, shifts, most))
}

/// For each input, how far a unit of it moves the orbit, in units of what a sine in a simulator should.
pub fn extents(swept: &Swept, omega: f64) -> Result<Vec<f64>, Failure> {
    let (scale, kinds) = (&swept.steady.pass().0.scale, swept.sweeper.system.kinds());
    let sizes = scale.swings(kinds).into_iter().zip(scale.levels(kinds));
    let units: Vec<f64> = sizes.map(|(swing, level)| (INJECTED[0] * swing).max(INJECTED[1] * level)).collect();
    let starts = swept.open(&[omega])?.into_iter().flat_map(|open| swept.close(&open, omega).starts);
    let inputs = swept.bloch.transfer.inputs.iter().zip(starts);
    inputs.map(|(injection, start)| Ok(excitation(swept, injection, &start, omega, (&units, INJECTED[2]))?.2)).collect()
}

/// One period with `amplitude` times a stimulus, from a start moved by as many times `shift`. Nothing if it switches
/// otherwise than the steady state does.
///
/// A sweep takes the start from the last step, so one is added that holds it. No adjoint reaches that step.
fn displaced(
    Swept { sweeper: Sweeper { system, orbit }, steady, .. }: &Swept,
    (stimulus, shift): (&Stimulus, &[f64]),
    amplitude: f64,
) -> Result<Option<Orbit>, Failure> {
    let (dae, (closed, options)) = (Stimulated { dae: system.dae, stimulus, amplitude }, steady.pass());
    let mut own: System =
        if steady.limit_cycle().is_some() { system.with_period(orbit.period) } else { System::clone(system) };
    (own.dae, own.event_step) = (&dae, orbit.event_step);
    let (time, mut x) = (orbit.steps[0].span.start, closed.end.x.clone());
    system.states.iter().zip(shift).for_each(|(&unknown, shift)| x[unknown] += amplitude * shift);
    let start = State { ringing: closed.end.ringing, ..State::new(&own, time, x.clone(), closed.end.modes.clone()) };
    let options = Options { step_tolerance: DISPLACED_SLACK * options.step_tolerance, ..options };
    let (sizes, replay) = (closed.scale.swings(system.kinds()), Some(Replay::new(orbit, 1)));
    let mut moved = match integrate(&own, start, sizes, options, time + orbit.period, replay) {
        Err(Failure::Interrupted) => return Err(Failure::Interrupted),
        Ok(pass) if !pass.switched_at_section && pass.orbit.events.len() == orbit.events.len() => pass.orbit,
        _ => return Ok(None),
    };
    // Newton's method left the Jacobians of its last guess, which is not near enough for so small a difference.
    let mut load = Load::new(system.dae.structure());
    for step in &mut moved.steps {
        for stage in 0..3 {
            system.dae.load(&step.point(stage), None, &mut load);
            step.g[stage * load.g.len()..][..load.g.len()].copy_from_slice(&load.g);
            step.c[stage * load.c.len()..][..load.c.len()].copy_from_slice(&load.c);
        }
    }
    let Some(last) = moved.steps.last() else { return Ok(None) };
    system.dae.load(&Point { x: &x, ..last.point(2) }, None, &mut load);
    let (x, g, c) = (x.repeat(3).into(), last.g.clone(), load.c.repeat(3).into());
    let (modes, ordering) = (last.modes.clone(), last.ordering.clone());
    moved.steps.push(Step { x, g, c, modes, ordering, role: Role::Plain, event: None, ..*last });
    Ok(Some(Orbit { level: orbit.level, ..moved }))
}

/// Ends a real and an imaginary seed at `step`, with weights on the state unknowns there.
fn add_end(seeds: &mut [Seed; 2], system: &System, step: usize, weights: &[Complex64]) {
    for (seed, part) in seeds.iter_mut().zip([Complex64::ONE, -Complex64::I]) {
        seed.weights.retain(|weight| weight.step <= step);
        let ends = system.states.iter().zip(weights);
        seed.weights.extend(ends.map(|(&unknown, own)| Weight { step, stage: 2, unknown, value: (part * own).re }));
    }
}

/// The derivative of a complex functional of the steady state by each parameter, and d ln T/dp for a free-running one.
pub fn through_steady_state(
    system: &System,
    steady: &Steady,
    seeds: &[Seed; 2],
    variations: &[&dyn Variation],
) -> Result<(Vector, Vec<f64>), Failure> {
    let periodic = steady.periodic(system);
    system.counters.solves.add(seeds.len());
    let (parts, changes) = match steady.limit_cycle() {
        None => (periodic.adjoint(seeds, variations)?, vec![0.0; variations.len()]),
        Some(cycle) => {
            let closure = steady.monodromy().closure(1.0);
            let cycle = CycleClosure::new(periodic.sweeper, &closure, cycle, variations)?;
            (cycle.adjoint(seeds)?, cycle.period_changes)
        }
    };
    Ok((joined(&parts[0], &parts[1]).collect(), changes))
}

/// The response's derivatives at a fixed ωT, where the passes are displaced by `reach` swings; and d ln T/dp for a
/// free-running circuit. Nothing if even a far smaller signal changes the way that the circuit switches.
pub fn derivatives(
    swept: &Swept,
    omega: f64,
    variations: &[&dyn Variation],
    reach: f64,
) -> Result<Option<(Vector, Vec<f64>)>, Failure> {
    let (Sweeper { system, orbit }, transfer) = (swept.sweeper, &swept.bloch.transfer);
    let Some(open) = swept.open(&[omega])?.pop() else { return Ok(None) };
    let (closed, dilation) = (swept.close(&open, omega), Dilation::new(system));
    let swings = swept.steady.pass().0.scale.swings(system.kinds());
    let mut all: Vec<&dyn Variation> = variations.to_vec();
    all.extend(swept.steady.limit_cycle().map(|_| &dilation as &dyn Variation));
    let (mut by_parameter, mut by_start) =
        (vec![Complex64::ZERO; all.len()], vec![Complex64::ZERO; system.states.len()]);
    let inputs = transfer.inputs.iter().zip(&closed.starts).zip(closed.weights.chunks(transfer.outputs.len()));
    for ((injection, start), weights) in inputs {
        let (stimuli, shifts, most) = excitation(swept, injection, start, omega, (&swings, DELAY_REACH))?;
        let end = swept.adjoint_end(&open, omega, weights);
        let outputs: Vec<_> = transfer.outputs.iter().copied().zip(weights.iter().copied()).collect();
        for (part, turn) in [Complex64::ONE, Complex64::I].into_iter().enumerate().filter(|_| most > 0.0) {
            let both = |share: &f64| {
                let amplitude = share * reach / most;
                let side = |sign: f64| displaced(swept, (&stimuli[part], &shifts[part]), sign * amplitude);
                let (up, down) = rayon::join(|| side(1.0), || side(-1.0));
                up.and_then(|up| Ok(up.zip(down?).map(|(up, down)| [(up, amplitude), (down, -amplitude)]))).transpose()
            };
            let Some(sides) = SHRINKINGS.iter().find_map(both).transpose()? else { return Ok(None) };
            for (moved, amplitude) in sides {
                let mut seeds = Demodulator::new(&moved, omega).seeds(&outputs);
                add_end(&mut seeds, system, moved.step_count() - 2, &end);
                let probes = seeds.each_ref().map(|seed| Probe { end: &[], seed });
                let found = Sweeper { system, orbit: &moved }.backward(&probes, &all)?;
                let sums = by_parameter.iter_mut().chain(&mut by_start);
                let terms = joined(&found[0].by_parameter, &found[1].by_parameter)
                    .chain(joined(&found[0].start, &found[1].start));
                sums.zip(terms).for_each(|(sum, term)| *sum += term * turn / (2.0 * amplitude));
            }
        }
    }
    let mut seeds = Default::default();
    add_end(&mut seeds, system, orbit.step_count() - 1, &by_start);
    let (mut whole, changes) = through_steady_state(system, swept.steady, &seeds, variations)?;
    let by_period = by_parameter.get(variations.len()).copied().unwrap_or_default();
    for ((whole, own), change) in whole.iter_mut().zip(by_parameter).zip(&changes) {
        *whole += own + by_period * change;
    }
    Ok(Some((whole, changes)))
}
