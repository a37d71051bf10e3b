//! Chooses how a response is found at each frequency, and refines the grid until two in a row agree.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::bloch::Grid;
use super::displaced::{self, through_steady_state};
use super::frozen::{Frozen, instants};
use super::rest::{Rest, poles};
use super::transfer::Transfer;
use crate::dae::{System, Variation};
use crate::failure::Failure;
use crate::linalg::dense::largest;
use crate::steady::Steady;
use crate::sweep::{Seed, Weight};
use crate::tuning::small_signal::{
    FROZEN_REACH, INJECTED_VOLTS, MAX_REFINEMENTS, MAX_WORK, REACH, SLOPE_STEP, STEPS_PER_CYCLE,
};

/// What a small signal rides on.
pub enum Bias {
    Rest(Box<Rest>),
    Orbit(Steady),
}

/// A way to a response: frozen or swept, on the grid that has been halved so many times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Route {
    is_swept: bool,
    level: usize,
}

impl Route {
    pub fn finer(self) -> Self {
        Self { level: self.level + 1, ..self }
    }
}

/// A response at one frequency.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub hertz: f64,
    pub value: Complex64,
    /// The estimated relative error.
    pub error: f64,
    /// The coarser of the two that were compared.
    pub(super) route: Route,
}

/// A response with its derivatives: by ln f, and by each parameter unless those could not be found.
pub(super) struct Local {
    pub value: Complex64,
    pub slope: Complex64,
    pub derivatives: Option<Vec<Complex64>>,
    /// The relative error that no finer grid would show.
    pub doubt: f64,
}

/// Answers questions about small signals on one steady state, and keeps what they have in common.
pub struct Analyser<'a> {
    system: System<'a>,
    pub(super) tol: f64,
    rest: Option<Rest>,
    grids: Vec<Grid>,
    /// Why there is no finer grid, once that is known.
    finest: Option<Failure>,
    /// The longest step of the first grid, or nothing if the linearisation is constant.
    longest_step: Option<f64>,
}

impl<'a> Analyser<'a> {
    /// Fails for a steady state that does not quite repeat. An unstable one will do.
    pub fn new(system: &System<'a>, bias: Bias, tol: f64) -> Result<Self, Failure> {
        let system = system.clone().keeping_unstable();
        let mut this = Self { system, tol, rest: None, grids: Vec::new(), finest: None, longest_step: None };
        match bias {
            Bias::Rest(rest) => this.rest = Some(*rest),
            Bias::Orbit(steady) => {
                steady.failure().map_or(Ok(()), Err)?;
                let (steps, all) = (&steady.orbit().steps, instants(steady.orbit()));
                let varies = all.windows(2).any(|pair| pair[0].g != pair[1].g || pair[0].c != pair[1].c);
                let longest = largest(steps.iter().map(|step| step.span.length())).1;
                this.longest_step = (varies || !steady.orbit().events.is_empty()).then_some(longest);
                this.grids.push(Grid::new(steady));
            }
        }
        Ok(this)
    }

    /// The steady state on the finest grid so far, unless it is an operating point.
    pub fn steady(&self) -> Option<&Steady> {
        self.grids.last().map(|grid| &grid.steady)
    }

    /// Whether no disturbance grows, if that can be told.
    pub fn is_stable(&self) -> Option<bool> {
        self.rest.as_ref().map_or_else(|| self.steady().map(Steady::is_stable), Rest::is_stable)
    }

    /// The frequency of the fastest cycle, if the circuit switches or runs by itself.
    pub fn switching_frequency(&self, cycles: usize) -> Option<f64> {
        let (steady, _) = self.steady().zip(self.longest_step)?;
        let has_edges = !(steady.orbit().events.is_empty() && self.system.dae.breakpoints().is_empty());
        (has_edges || steady.limit_cycle().is_some()).then(|| cycles as f64 / steady.orbit().period)
    }

    /// The circuit's natural frequencies per second, as far as they are known, for a plot not to step over.
    pub(super) fn poles(&self) -> Vec<Complex64> {
        match (&self.rest, self.steady()) {
            (Some(rest), _) => rest.poles.clone().unwrap_or_default(),
            (_, Some(steady)) if self.switching_frequency(1).is_some() => {
                let aliases = |own: &Complex64| [own.ln(), own.ln() + Complex64::new(0.0, TAU)];
                steady.multipliers().iter().flat_map(aliases).map(|own| own / steady.orbit().period).collect()
            }
            (_, steady) => {
                steady.and_then(|own| poles(&self.system, instants(own.orbit()).first()?)).unwrap_or_default()
            }
        }
    }

    /// The first grid that resolves a sine.
    fn resolving(&self, hertz: f64) -> Route {
        let steps = STEPS_PER_CYCLE * hertz * self.longest_step.unwrap_or(0.0);
        Route { is_swept: true, level: steps.log2().ceil().clamp(0.0, 64.0) as usize }
    }

    fn first_route(&self, hertz: f64) -> Route {
        let is_in_reach = self.longest_step.is_some_and(|step| hertz * step <= 1.0);
        if is_in_reach { self.resolving(hertz) } else { Route { is_swept: false, level: 0 } }
    }

    /// What to try after `route` has missed the tolerance, where `doubt` is what freezing may have left out.
    pub(super) fn next_route(&self, route: Route, hertz: f64, doubt: f64) -> Option<Route> {
        let resolving = self.resolving(hertz);
        let (next, most) = match route.is_swept {
            false if doubt <= self.tol / 2.0 => (route.finer(), MAX_REFINEMENTS),
            false => (resolving, usize::MAX),
            true => (route.finer(), resolving.level + MAX_REFINEMENTS),
        };
        let work = self.grids.first().map_or(0, |grid| grid.steady.orbit().step_count() * self.system.size());
        (next.level <= most && work as f64 * (next.level as f64).exp2() <= MAX_WORK).then_some(next)
    }

    /// Makes the grids that comparing `route` with the next needs. Tells whether they exist.
    pub(super) fn reaches(&mut self, route: Route) -> Result<bool, Failure> {
        while let Some(last) =
            self.grids.last().filter(|_| self.finest.is_none() && self.grids.len() <= route.level + 1)
        {
            match last.steady.halved(&self.system) {
                Ok(finer) => self.grids.push(Grid::new(finer)),
                Err(failure) if failure == Failure::Interrupted => return Err(failure),
                Err(failure) => self.finest = Some(failure),
            }
        }
        Ok(self.rest.is_some() || self.grids.len() > route.level + 1)
    }

    fn frozen(&self, level: usize) -> Frozen<'_> {
        let orbit = self.grids.get(level).map(|grid| grid.steady.orbit());
        let instants = orbit.map_or_else(|| self.rest.iter().map(Rest::instant).collect(), instants);
        Frozen { system: &self.system, instants, orbit }
    }

    /// The response at each frequency by one route, with what freezing may have left out.
    fn values(&mut self, transfer: &Transfer, route: Route, hertz: &[f64]) -> Result<Vec<(Complex64, f64)>, Failure> {
        let omegas: Vec<f64> = hertz.iter().map(|hertz| TAU * hertz).collect();
        if !route.is_swept {
            let frozen = self.frozen(route.level);
            return omegas
                .iter()
                .map(|&omega| frozen.mean(transfer, omega).map(|own| (own.value, own.doubt)))
                .collect();
        }
        let swept = self.grids[route.level].swept(&self.system, transfer)?;
        Ok(swept.open(&omegas)?.iter().zip(omegas).map(|(open, omega)| (swept.close(open, omega).value, 0.0)).collect())
    }

    /// The response at each frequency, within the tolerance where that is in reach.
    pub fn respond(&mut self, transfer: &Transfer, hertz: &[f64]) -> Result<Vec<Sample>, Failure> {
        self.samples(transfer, hertz, true)
    }

    pub(super) fn samples(
        &mut self,
        transfer: &Transfer,
        hertz: &[f64],
        refines: bool,
    ) -> Result<Vec<Sample>, Failure> {
        let unknown =
            |&hertz: &f64| Sample { hertz, value: f64::NAN.into(), error: 1.0, route: self.first_route(hertz) };
        let mut samples: Vec<Sample> = hertz.iter().map(unknown).collect();
        let mut pending: Vec<Option<Route>> = samples.iter().map(|sample| Some(sample.route)).collect();
        while let Some(route) = pending.iter().flatten().min().copied() {
            let group: Vec<usize> =
                (0..hertz.len()).filter(|&at| pending[at].take_if(|own| *own == route).is_some()).collect();
            let hertz: Vec<f64> = group.iter().map(|&at| hertz[at]).collect();
            if !self.reaches(route)? {
                match &self.finest {
                    Some(failure) if group.iter().any(|&at| samples[at].route == route) => return Err(failure.clone()),
                    _ => continue,
                }
            }
            let fine = self.values(transfer, route.finer(), &hertz)?;
            let coarse = if self.rest.is_some() { fine.clone() } else { self.values(transfer, route, &hertz)? };
            for ((at, (value, doubt)), (other, _)) in group.into_iter().zip(fine).zip(coarse) {
                let error = ((value - other).norm() / value.norm().max(f64::MIN_POSITIVE) + doubt).min(1.0);
                samples[at] = Sample { value, error, route, ..samples[at] };
                pending[at] = self.next_route(route, samples[at].hertz, doubt).filter(|_| refines && error > self.tol);
            }
        }
        Ok(samples)
    }

    /// For each input, an amplitude that a simulator can resolve and that is still small, at a sample's frequency.
    pub fn small_amplitudes(&mut self, transfer: &Transfer, sample: &Sample) -> Result<Vec<f64>, Failure> {
        let (Route { is_swept, level }, omega) = (sample.route, TAU * sample.hertz);
        let (allowed, extents) = if is_swept {
            (1.0, displaced::extents(&self.grids[level].swept(&self.system, transfer)?, omega)?)
        } else {
            (INJECTED_VOLTS, self.frozen(level).peaks(transfer, omega)?)
        };
        Ok(extents.into_iter().map(|extent| allowed / extent).collect())
    }

    /// The period with which the linearisation changes, unless it is constant.
    pub fn modulation(&self) -> Option<f64> {
        self.longest_step.and(self.steady()).map(|steady| steady.orbit().period)
    }

    /// The derivatives of the frozen mean, unless it jumps at a time that may move.
    fn frozen_derivatives(
        &self,
        transfer: &Transfer,
        level: usize,
        omega: f64,
        variations: &[&dyn Variation],
    ) -> Result<Option<Vec<Complex64>>, Failure> {
        let (frozen, mut seeds, mut gradient) = (self.frozen(level), <[Seed; 2]>::default(), Vec::new());
        let (mean, reach) = (frozen.mean(transfer, omega)?, FROZEN_REACH / (level as f64).exp2());
        if mean.jumps > self.tol {
            return Ok(None);
        }
        let direct = frozen.derivatives((transfer, omega, &mean), variations, reach, |instant, by_unknowns| {
            for (unknown, own) in by_unknowns.iter().enumerate().filter(|(_, own)| **own != Complex64::ZERO) {
                let weight = |value| Weight { step: instant.step, stage: instant.stage, unknown, value };
                seeds.iter_mut().zip([own.re, own.im]).for_each(|(seed, value)| seed.weights.push(weight(value)));
            }
            by_unknowns.clone_into(&mut gradient);
        })?;
        let moves = match &self.rest {
            Some(rest) => rest.moves(&self.system, gradient, variations)?,
            None => through_steady_state(&self.system, &self.grids[level].steady, &seeds, variations)?.0,
        };
        Ok(Some(direct.into_iter().zip(moves).map(|(direct, moved)| direct + moved).collect()))
    }

    /// The displacement changes with the grid, so that the difference of two grids shows its error too.
    pub(super) fn local(
        &mut self,
        transfer: &Transfer,
        (route, hertz): (Route, f64),
        variations: &[&dyn Variation],
    ) -> Result<Local, Failure> {
        let near = self.values(transfer, route, &[0.0, SLOPE_STEP, -SLOPE_STEP].map(|step| hertz * step.exp()))?;
        let ((value, doubt), slope) = (near[0], (near[1].0 - near[2].0) / (2.0 * SLOPE_STEP));
        let found = if variations.is_empty() {
            Some((Vec::new(), Vec::new()))
        } else if route.is_swept {
            let reach = REACH[route.level % 2];
            let swept = self.grids[route.level].swept(&self.system, transfer)?;
            displaced::derivatives(&swept, TAU * hertz, variations, reach)?
        } else {
            let found = self.frozen_derivatives(transfer, route.level, TAU * hertz, variations)?;
            found.map(|own| (own, vec![0.0; variations.len()]))
        };
        // Those are at a fixed ωT, which at a fixed frequency grows with the period.
        let derivatives = found.map(|(derivatives, changes)| {
            let changes = changes.into_iter().zip(variations).map(|(own, variation)| own + variation.period_change());
            derivatives.into_iter().zip(changes).map(|(own, change)| own + slope * change).collect()
        });
        Ok(Local { value, slope, derivatives, doubt })
    }
}
