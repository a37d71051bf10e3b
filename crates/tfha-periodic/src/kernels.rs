//! The inner loops on one orbit, each alone, so that a benchmark can time them.

use std::hint::black_box;

use crate::dae::{Load, System};
use crate::failure::Failure;
use crate::linalg::Lu;
use crate::linalg::dense::noise;
use crate::steady::Steady;
use crate::sweep::{Column, Probe, Seed, Sweeper};

/// One pass of a kernel over all steps of an orbit.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// The devices at three stages.
    Load,
    /// Writing a step's matrix, and factoring it with known pivots.
    Factor,
    /// A sweep of this many columns, which includes [`Kernel::Factor`].
    Forward(usize),
    Backward(usize),
}

impl Kernel {
    pub fn run(self, system: &System, steady: &Steady) -> Result<(), Failure> {
        let (orbit, seed) = (steady.orbit(), Seed::default());
        let (sweeper, start) = (Sweeper { system, orbit }, Vec::from_iter((0..system.states.len()).map(noise)));
        let (mut lu, mut load) = (Lu::default(), Load::new(system.dae.structure()));
        match self {
            Self::Load => {
                let points = orbit.steps.iter().flat_map(|step| [0, 1, 2].map(|stage| step.point(stage)));
                points.for_each(|point| system.dae.load(&point, None, black_box(&mut load)));
            }
            Self::Factor => {
                for step in &orbit.steps {
                    black_box(&mut lu).replay(&step.matrix(system), &step.ordering)?;
                }
            }
            Self::Forward(count) => {
                black_box(sweeper.forward(&vec![Column { start: &start, variation: None }; count], &[])?);
            }
            Self::Backward(count) => {
                black_box(sweeper.backward(&vec![Probe { end: &start, seed: &seed }; count], &[])?);
            }
        }
        Ok(())
    }
}
