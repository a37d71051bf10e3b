//! The event steps in which discrete modes change: at the start of a pass, and at a zero crossing.

use super::crossing::{self, flip};
use super::fold::{crossings_at_kink, jump_past_fold};
use super::modes::{Settling, jump, settle};
use super::orbit::{Cause, Event, Intermediate, Role, SegmentStart};
use super::stepper::Stepper;
use crate::dae::{Load, ModeKind, Point, UnknownKind, ZeroCrossing};
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::tuning::{event_step, events};

/// The equations at the present unknowns, under `modes`.
fn load_with(stepper: &Stepper, modes: &[i32]) -> Load {
    let (time, mut load) = (stepper.state.time, Load::new(stepper.system.dae.structure()));
    stepper.system.dae.load(&Point { time, within: time, x: &stepper.state.x, modes }, None, &mut load);
    load
}

/// Makes the unknowns and the modes agree with the starting charges. Tells whether a switch had to flip.
pub fn begin(stepper: &mut Stepper) -> Result<bool, Failure> {
    let (kinds, mut modes) = (stepper.mode_kinds(), stepper.state.modes.to_vec());
    // Counters of time are a period ahead. They go back first, or what they drive would see a false value.
    for _ in kinds.iter().filter(|kind| **kind == ModeKind::Counter) {
        let values = load_with(stepper, &modes).zero_crossings;
        let is_counter = |own: &ZeroCrossing| kinds[own.discrete_mode] == ModeKind::Counter;
        let past: Vec<ZeroCrossing> = crossing::violated(kinds, &values).filter(is_counter).collect();
        if past.is_empty() {
            break;
        }
        past.into_iter().for_each(|own| flip(&mut modes, kinds, own, crossing::value(&values, own)));
    }
    let role = stepper.start_segment(SegmentStart::Breakpoint);
    let modes = settle(stepper, Settling::EventStep, modes, &[])?;
    let switched = (0..kinds.len()).any(|at| kinds[at] == ModeKind::Jump && modes[at] != stepper.state.modes[at]);
    stepper.accept(stepper.event_span(), role, modes.into())?;
    stepper.take_event_step(Role::Settles)?;
    Ok(switched)
}

/// Of the functions that cross zero now, the first and those whose effects do not simply add to its own. Such
/// switches, like the two of a half bridge, must flip together. The others are events with their own timing.
fn interacting(stepper: &mut Stepper, tied: &[ZeroCrossing]) -> Vec<ZeroCrossing> {
    if tied.len() < 2 || tied.len() > events::MAX_TESTED {
        return tied.to_vec();
    }
    let (sizes, rates) = (stepper.sizes.clone(), stepper.crossing_rates.clone());
    let stale = event_step::STALE_CROSSING * stepper.system.event_step;
    let mut outcome = |group: &[ZeroCrossing]| {
        jump(stepper, group, tied)
            .ok()
            .map(|_| (stepper.solved().to_vec(), stepper.stages.loads[2].zero_crossings.clone()))
    };
    let (none, mut group) = (outcome(&[]), vec![tied[0]]);
    let alone: Vec<_> = tied.iter().map(|&function| outcome(&[function])).collect();
    let mut ours = alone[0].clone();
    let mut next = 1;
    while let Some(&other) = tied.get(next) {
        next += 1;
        if group.contains(&other) {
            continue;
        }
        let joined = [&group[..], &[other]].concat();
        let both = outcome(&joined);
        let adds = match (&none, &ours, &alone[next - 1], &both) {
            (Some((none, before)), Some((ours, after)), Some((theirs, _)), Some((both, _))) => {
                // One that the others push far past zero has lost its own timing, as the second half of a `sgn` has.
                let push = crossing::value(before, other) - crossing::value(after, other);
                let is_pushed = push.is_finite() && push > stale * crossing::value(&rates, other).abs();
                let adds = |i: usize| (both[i] - ours[i] - theirs[i] + none[i]).abs() <= events::ADDITIVITY * sizes[i];
                !is_pushed && (0..none.len()).all(adds)
            }
            _ => false,
        };
        if !adds {
            (group, ours, next) = (joined, both, 1);
        }
    }
    group
}

/// For each of two interacting switches, how things stand if it flips first. Nothing for any other number of them.
fn intermediates(stepper: &mut Stepper, causes: &[Cause], tied: &[ZeroCrossing]) -> Vec<Intermediate> {
    if causes.len() != 2 || stepper.system.dae.free_running().is_some() {
        return Vec::new();
    }
    let alone = |cause: &Cause| {
        jump(stepper, &[cause.function], tied).ok()?;
        Some(Intermediate { x: stepper.solved().to_vec(), flows: stepper.solved_flows(stepper.event_span()) })
    };
    causes.iter().map(alone).collect::<Option<_>>().unwrap_or_default()
}

/// Whether every equation has the same value now under `modes` as under the present ones, as `if(x>0, x, 0)` has.
fn is_continuous(stepper: &Stepper, modes: &[i32]) -> bool {
    let (old, new) = (load_with(stepper, &stepper.state.modes), load_with(stepper, modes));
    let allowed = |row: usize| match stepper.system.kinds()[row] {
        UnknownKind::Behavioural => events::CONTINUITY * stepper.sizes[row],
        _ => 0.0,
    };
    old.q == new.q && (0..old.f.len()).all(|row| (old.f[row] - new.f[row]).abs() <= allowed(row))
}

/// Changes the mode whose zero-crossing function has reached zero.
pub fn cross(stepper: &mut Stepper, function: ZeroCrossing) -> Result<(), Failure> {
    let (kinds, shortest) = (stepper.mode_kinds(), stepper.system.event_step);
    let switches = crossing::all(kinds.len()).filter(|other| kinds[other.discrete_mode] != ModeKind::Kink);
    let tied: Vec<ZeroCrossing> = switches.filter(|&other| other == function || stepper.crosses_now(other)).collect();
    let sign = stepper.stages.factoriser.lu.is_negative();
    let group = if tied.is_empty() { crossings_at_kink(stepper, function)? } else { interacting(stepper, &tied) };
    let crossed = if tied.is_empty() { &[function][..] } else { &group };
    let mut causes: Vec<Cause> = crossed.iter().filter_map(|&own| stepper.cause(own)).collect();
    causes.retain(|cause| cause.rate < 0.0);

    let mut intermediates = intermediates(stepper, &causes, &tied);

    let ZeroCrossing { discrete_mode, upper } = crossed[0];
    let role = stepper.start_segment(SegmentStart::Crossing { discrete_mode, upper });
    let (span, (modes, has_folded)) = (stepper.event_span(), jump_past_fold(stepper, &group, &tied, sign)?);
    // Kinks so close that one event step passes several, as in a comparator made of a huge gain, are a jump too.
    let passed: u64 = modes.iter().zip(&*stepper.state.modes).map(|(new, old)| u64::from(new.abs_diff(*old))).sum();
    let moved = stepper.jumping_unknown();
    let may_jump = !tied.is_empty() || ((passed > 1 || has_folded || group != [function]) && moved.is_some());
    let is_smooth = is_continuous(stepper, &modes);
    let is_jump = may_jump && !is_smooth;
    // A function that is not falling, or that crossed zero long ago, cannot say how the jump's time moves.
    let lateness =
        crossing::value(&stepper.state.zero_crossings, function) / crossing::value(&stepper.crossing_rates, function);
    let is_untimed = (is_jump && causes.is_empty()) || (!is_smooth && lateness > event_step::STALE_CROSSING * shortest);
    stepper.orbit.unresolved.extend(moved.filter(|_| is_untimed));
    tracing::trace!(time = stepper.state.time, ?group, is_jump, is_untimed, "crossing");
    let before = stepper.flows.clone();
    stepper.accept(span, role, modes.into())?;
    if !is_jump || stepper.stops.is_empty() {
        return Ok(());
    }
    if !causes.is_empty() {
        let (orbit, after) = (&mut stepper.orbit, stepper.flows.clone());
        // A half bridge with both switches on or off would magnify the least error in the lag between them.
        let most = events::MAX_INTERMEDIATE_FLOW * largest(before.iter().chain(&after).copied()).1;
        if intermediates.iter().any(|own| largest(own.flows.iter().copied()).1 > most) {
            intermediates.clear();
        }
        let step = orbit.steps.len() - 1;
        orbit.steps[step].event = Some(orbit.events.len());
        orbit.events.push(Event { step, causes, before, after, intermediates });
    }
    // The sensitivity's fast transients are far larger than the waveform's, and growing steps damp them out.
    stepper.suggested = event_step::AFTER_JUMP * shortest;
    stepper.take_event_step(Role::Settles)
}
