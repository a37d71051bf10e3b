//! The instants at which something jumps: the operating point, the start of a pass, a corner and a crossing.

use std::collections::HashSet;
use std::sync::Arc;

use super::Integrator;
use super::crossing::{self, all_guards, flip};
use super::stages::{Problem, State};
use crate::orbit::{Event, Opening, Role, Span, Trigger, thirds};
use crate::{Failure, Load, ModeKind, Point, UnknownKind, ZeroCrossing};

/// The operating point is where the circuit rests after this many periods, which unlike true DC always exists.
const REST: f64 = 1e7;
/// The conductance that holds a node at its initial value.
const PIN: f64 = 1e6;
/// Each round moves a table by one notch, or a chain of logic by one gate.
const MAX_ROUNDS: usize = 5_000;
/// How many sets of modes may fail to converge before the search for one is given up.
const MAX_FAILURES: usize = 6;
/// More guards than this that cross together are not tested for independence.
const MAX_TESTED: usize = 16;

impl Integrator<'_> {
    fn violated<'b>(&'b self, zero_crossings: &'b [[f64; 2]]) -> impl Iterator<Item = ZeroCrossing> + 'b {
        let kinds = self.discrete_modes();
        all_guards(kinds.len())
            .filter(|&guard| crossing::value(zero_crossings, guard) < -crossing::margin(kinds[guard.discrete_mode]))
    }

    fn trigger(&self, guard: ZeroCrossing) -> Option<Trigger> {
        let gradient = self.system.dae.crossing_gradient(&self.orbit.steps.last()?.point(2), guard);
        Some(Trigger { guard, gradient, rate: crossing::value(&self.guard_rates, guard) })
    }

    pub(super) fn chattering(&self, guard: ZeroCrossing) -> Failure {
        let control = self.trigger(guard).and_then(|trigger| Some(trigger.gradient.first()?.0));
        Failure::Chatter { time: self.state.time % self.system.period(), control }
    }

    /// Solves `like` again and again, flipping the latches that it leaves out of their pieces, until none is.
    /// The guards in `barred` are not acted on.
    fn settle(&mut self, like: Settling, mut modes: Vec<i32>, barred: &[ZeroCrossing]) -> Result<Vec<i32>, Failure> {
        let (mut seen, mut repeats, mut earlier) = (HashSet::new(), 0, self.state.zero_crossings.clone());
        let mut failures = 0;
        loop {
            let mut problem = Problem::new(&self.state, like.span, &modes, &self.sizes);
            if let Some((shunts, anchor)) = like.rest {
                let rate = (REST * self.system.period()).recip();
                let rates = [[rate, 0.0, 0.0], [0.0, rate, 0.0], [0.0, 0.0, rate]];
                problem = Problem { rates, shunts, anchor, ..problem };
            }
            let outcome = self.stages.solve_stubbornly(&problem);
            let zero_crossings = &self.stages.loads[2].zero_crossings;
            let mut past: Vec<ZeroCrossing> =
                self.violated(zero_crossings).filter(|guard| !barred.contains(guard)).collect();
            let Some(&first) = past.first() else { return outcome.map(|()| modes) };
            // A piece that is carried far past its end may have no solution, where the next piece has one.
            failures += usize::from(outcome.is_err());
            if failures > MAX_FAILURES {
                outcome?;
            }
            repeats += usize::from(!seen.insert(modes.clone()));
            if repeats > 40 || seen.len() > MAX_ROUNDS {
                return Err(self.chattering(first));
            } else if repeats > 0 {
                // Flipping them all at once goes round in a circle, as two cross-coupled gates do.
                // If that goes round too, an unstable piece lies in the way, and the far end of it is tried.
                let moves =
                    |guard: &ZeroCrossing| crossing::value(zero_crossings, *guard) != crossing::value(&earlier, *guard);
                let kinks = all_guards(modes.len())
                    .filter(|guard| self.discrete_modes()[guard.discrete_mode] == ModeKind::Kink);
                let far = kinks
                    .filter(|guard| (0.0..f64::MAX).contains(&crossing::value(zero_crossings, *guard)))
                    .filter(moves);
                past.extend(far.filter(|guard| repeats > 4 && !barred.contains(guard)));
                past = vec![past[(repeats + repeats / 3) % past.len()]];
            }
            earlier.clone_from(zero_crossings);
            past.into_iter().for_each(|guard| {
                flip(&mut modes, self.discrete_modes(), guard, crossing::value(zero_crossings, guard))
            });
        }
    }

    /// The operating point at the present time, with some unknowns held at given values.
    pub fn rest(mut self, held: &[(usize, f64)]) -> Result<State, Failure> {
        let (system, time) = (self.system, self.state.time);
        let (mut shunts, mut anchor) = (vec![0.0; system.size()], vec![0.0; system.size()]);
        for &(unknown, value) in held.iter().filter(|held| system.kinds()[held.0] == UnknownKind::Voltage) {
            (shunts[unknown], anchor[unknown]) = (PIN, value);
        }
        let like = Settling { span: Span { start: time, end: time }, rest: Some((&shunts, &anchor)) };
        let modes = self.settle(like, self.state.modes.to_vec(), &[])?;
        let mut x = thirds(&self.stages.x)[2].to_vec();
        held.iter().filter(|held| shunts[held.0] == 0.0).for_each(|&(unknown, value)| x[unknown] = value);
        Ok(State::new(system, time, x, modes.into()))
    }

    fn instant(&self) -> Settling<'static> {
        Settling { span: self.span(self.system.instant, 1.25), rest: None }
    }

    /// An instant in which no latch flips.
    fn pause(&mut self, role: Role) -> Result<(), Failure> {
        let span = self.instant().span;
        self.stages.solve_stubbornly(&Problem::new(&self.state, span, &self.state.modes, &self.sizes))?;
        self.accept(span, role, Arc::clone(&self.state.modes))
    }

    /// Makes the unknowns and the modes agree with the starting charges. Tells whether a switch had to flip.
    pub(super) fn begin(&mut self) -> Result<bool, Failure> {
        let (kinds, time) = (self.discrete_modes(), self.state.time);
        // Counters of time are a period ahead. They go back first, or what they drive would see a false value.
        let (mut modes, mut load) = (self.state.modes.to_vec(), Load::new(self.system.dae.structure()));
        for _ in kinds.iter().filter(|kind| **kind == ModeKind::Counter) {
            self.system.dae.load(&Point { time, within: time, x: &self.state.x, modes: &modes }, None, &mut load);
            let past: Vec<ZeroCrossing> = self
                .violated(&load.zero_crossings)
                .filter(|past| kinds[past.discrete_mode] == ModeKind::Counter)
                .collect();
            if past.is_empty() {
                break;
            }
            past.into_iter()
                .for_each(|guard| flip(&mut modes, kinds, guard, crossing::value(&load.zero_crossings, guard)));
        }
        let (role, like) = (self.open(Opening::Corner), self.instant());
        let modes = self.settle(like, modes, &[])?;
        let switched = (0..kinds.len()).any(|at| kinds[at] == ModeKind::Jump && modes[at] != self.state.modes[at]);
        self.accept(like.span, role, modes.into())?;
        self.pause(Role::Settles)?;
        Ok(switched)
    }

    pub(super) fn turn_corner(&mut self) -> Result<(), Failure> {
        let role = self.open(Opening::Corner);
        self.pause(role)
    }

    /// Solves the instant in which the latches of `group` flip, and all that they set off but `held`.
    fn jump(&mut self, group: &[ZeroCrossing], held: &[ZeroCrossing]) -> Result<Vec<i32>, Failure> {
        let mut modes = self.state.modes.to_vec();
        group.iter().for_each(|&guard| flip(&mut modes, self.discrete_modes(), guard, 0.0));
        let back = group.iter().map(|&guard| ZeroCrossing { upper: !guard.upper, ..guard });
        let barred: Vec<ZeroCrossing> =
            back.chain(held.iter().copied().filter(|guard| !group.contains(guard))).collect();
        self.settle(self.instant(), modes, &barred)
    }

    /// Of the guards that cross now, the first and those whose effects do not simply add to its own. Such switches,
    /// like the two of a half bridge, must flip together. The others are events of their own, with their own timing.
    fn group(&mut self, tied: &[ZeroCrossing]) -> Vec<ZeroCrossing> {
        if tied.len() < 2 || tied.len() > MAX_TESTED {
            return tied.to_vec();
        }
        let mut outcome =
            |group: &[ZeroCrossing]| self.jump(group, tied).ok().map(|_| thirds(&self.stages.x)[2].to_vec());
        let (none, mut group) = (outcome(&[]), vec![tied[0]]);
        let alone: Vec<_> = tied.iter().map(|&guard| outcome(&[guard])).collect();
        let mut ours = alone[0].clone();
        let mut next = 1;
        while let Some(&other) = tied.get(next) {
            next += 1;
            if group.contains(&other) {
                continue;
            }
            let joined = [&group[..], &[other]].concat();
            let both = self.jump(&joined, tied).ok().map(|_| thirds(&self.stages.x)[2].to_vec());
            let adds = matches!((&none, &ours, &alone[next - 1], &both), (Some(none), Some(ours), Some(theirs), Some(both))
                if (0..none.len()).all(|i| (both[i] - ours[i] - theirs[i] + none[i]).abs() <= 1e-3 * self.sizes[i]));
            if !adds {
                (group, ours, next) = (joined, both, 1);
            }
        }
        group
    }

    /// Each guard's value at the end of the instant just solved, and its change over that instant.
    fn trends(&self) -> Vec<(ZeroCrossing, f64, f64)> {
        let [first, _, last] = self.stages.loads.each_ref().map(|load| &load.zero_crossings);
        let trend =
            |guard| (guard, crossing::value(last, guard), crossing::value(last, guard) - crossing::value(first, guard));
        all_guards(self.discrete_modes().len()).map(trend).collect()
    }

    /// The guards that must flip when a kink's does. It is that one alone, unless the solution folds back there, as
    /// in an amplifier with positive feedback and no lag. Then the circuit snaps along the unstable piece to its far end.
    fn unfold(&mut self, guard: ZeroCrossing) -> Result<Vec<ZeroCrossing>, Failure> {
        let (before, back) = (self.stages.factoriser.lu.is_negative(), ZeroCrossing { upper: !guard.upper, ..guard });
        let turns_back = |this: &Self| this.trends().iter().any(|&(own, _, change)| own == back && change < 0.0);
        self.jump(&[guard], &[])?;
        if self.stages.factoriser.lu.is_negative() == before || !turns_back(self) {
            return Ok(vec![guard]);
        }
        let flipped = self.trends();
        self.jump(&[], &[guard])?;
        let unflipped = self.trends();
        let differs = |at: usize| {
            let (new, old) = (flipped[at].2, unflipped[at].2);
            !(new - old).is_finite() || (new - old).abs() > 0.1 * (new.abs() + old.abs())
        };
        // The unstable piece is the one ahead, unless the circuit was started in it.
        for (mut path, held) in [(vec![guard], vec![]), (vec![], vec![guard])] {
            self.jump(&path, &held)?;
            let unstable = self.stages.factoriser.lu.is_negative();
            while path.len() < MAX_TESTED {
                // Along it time runs backwards, so the next guard to be met is one that rises.
                let trends = self.trends().into_iter().enumerate();
                let rising = trends.filter(|&(at, (_, value, change))| differs(at) && value > 0.0 && change > 0.0);
                let Some((_, (next, ..))) = rising.min_by(|(_, a), (_, b)| (a.1 / a.2).total_cmp(&(b.1 / b.2))) else {
                    break;
                };
                path.push(next);
                self.jump(&path, &held)?;
                if self.stages.factoriser.lu.is_negative() != unstable {
                    return Ok(path);
                }
            }
        }
        Ok(vec![guard])
    }

    /// Whether every law has the same value now under `modes` as under the present ones, as `if(x>0, x, 0)` has.
    fn is_continuous(&self, modes: &[i32]) -> bool {
        let (time, x) = (self.state.time, &self.state.x[..]);
        let [old, new] = [&self.state.modes[..], modes].map(|modes| {
            let mut load = Load::new(self.system.dae.structure());
            self.system.dae.load(&Point { time, within: time, x, modes }, None, &mut load);
            load
        });
        let allowed = |row: usize| {
            if self.system.kinds()[row] == UnknownKind::Behavioural { 1e-6 * self.sizes[row] } else { 0.0 }
        };
        old.q == new.q && (0..x.len()).all(|row| (old.f[row] - new.f[row]).abs() <= allowed(row))
    }

    /// Flips the latch whose guard has reached zero.
    pub(super) fn cross(&mut self, guard: ZeroCrossing) -> Result<(), Failure> {
        let kinds = self.discrete_modes();
        let crosses_now = |&other: &ZeroCrossing| {
            let rate = crossing::value(&self.guard_rates, other);
            other == guard
                || (rate < 0.0 && crossing::value(&self.state.zero_crossings, other) < -rate * self.system.instant)
        };
        let tied: Vec<ZeroCrossing> = all_guards(kinds.len())
            .filter(|other| kinds[other.discrete_mode] != ModeKind::Kink)
            .filter(crosses_now)
            .collect();
        let group = if tied.is_empty() { self.unfold(guard)? } else { self.group(&tied) };
        let causes = if tied.is_empty() { &[guard][..] } else { &group };
        let mut triggers: Vec<Trigger> = causes.iter().filter_map(|&guard| self.trigger(guard)).collect();
        triggers.retain(|trigger| trigger.rate < 0.0);

        let role = self.open(Opening::Crossing { discrete_mode: causes[0].discrete_mode, upper: causes[0].upper });
        let (span, modes) = (self.instant().span, self.jump(&group, &tied)?);
        // Kinks so close that one instant passes several, as in a comparator made of a huge gain, are a jump too.
        let notches: u64 = modes.iter().zip(&*self.state.modes).map(|(new, old)| u64::from(new.abs_diff(*old))).sum();
        let last = thirds(&self.stages.x)[2];
        let moved = (0..last.len()).find(|&i| (last[i] - self.state.x[i]).abs() > 1e-2 * self.sizes[i]);
        let may_jump = !tied.is_empty() || ((notches > 1 || group != [guard]) && moved.is_some());
        let is_smooth = self.is_continuous(&modes);
        let is_jump = may_jump && !is_smooth;
        // A guard that is not falling, or that crossed long ago, cannot say how the jump's instant moves.
        let lateness = crossing::value(&self.state.zero_crossings, guard) / crossing::value(&self.guard_rates, guard);
        let is_untimed = (is_jump && triggers.is_empty()) || (!is_smooth && lateness > 1e4 * self.system.instant);
        self.orbit.unresolved.extend(moved.filter(|_| is_untimed));
        tracing::trace!(time = self.state.time, ?group, is_jump, is_untimed, "crossing");
        let before = self.flows.clone();
        self.accept(span, role, modes.into())?;
        if !is_jump || self.stops.is_empty() {
            return Ok(());
        }
        if let Some(step) = self.orbit.steps.last_mut().filter(|_| !triggers.is_empty()) {
            step.event = Some(self.orbit.events.len());
            let step = self.orbit.steps.len() - 1;
            self.orbit.events.push(Event { step, triggers, before, after: self.flows.clone() });
        }
        // The sensitivity's fast transients are far larger than the waveform's, and growing steps damp them out.
        self.suggested = 8.0 * self.system.instant;
        self.pause(Role::Settles)
    }
}

/// The kind of step that is solved while modes settle.
#[derive(Clone, Copy)]
struct Settling<'a> {
    span: Span,
    /// For the operating point: the conductances that hold unknowns, and the values held.
    rest: Option<(&'a [f64], &'a [f64])>,
}
