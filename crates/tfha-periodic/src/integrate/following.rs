//! Discrete modes that follow each Newton iterate, so that the equations are the piecewise ones themselves, as in SPICE.
//!
//! A piece carried far past its end can be anything, such as the other half of a parabola. With many kinks and no
//! good guess, solving under fixed modes therefore wanders.

use super::crossing::{self, flip};
use crate::dae::{Load, ModeKind, Point, System, ZeroCrossing};
use crate::tuning::events::MAX_FOLLOWING_LOADS;

pub struct Following {
    pub modes: Vec<i32>,
    /// The modes that switches start from at each iterate, so that a wild one cannot latch them. `None` if they stay.
    switches: Option<Vec<i32>>,
    /// The functions that are not acted on.
    barred: Vec<ZeroCrossing>,
}

impl Following {
    pub fn kinks(modes: &[i32], barred: &[ZeroCrossing]) -> Self {
        Self { modes: modes.to_vec(), switches: None, barred: barred.to_vec() }
    }

    pub fn all(modes: &[i32], barred: &[ZeroCrossing]) -> Self {
        Self { switches: Some(modes.to_vec()), ..Self::kinks(modes, barred) }
    }

    /// Moves the modes to the pieces that hold the unknowns of `at`. `load` is space to work in.
    pub fn update(&mut self, system: &System, at: Point, load: &mut Load) {
        let kinds = &system.dae.structure().discrete_modes;
        for (mode, &initial) in
            self.switches.iter().flatten().enumerate().filter(|&(mode, _)| kinds[mode] == ModeKind::Jump)
        {
            self.modes[mode] = initial;
        }
        for _ in 0..MAX_FOLLOWING_LOADS {
            system.dae.load(&Point { modes: &self.modes, ..at }, None, load);
            let follows = |own: &ZeroCrossing| {
                let kind = kinds[own.discrete_mode];
                !self.barred.contains(own)
                    && (kind == ModeKind::Kink || (kind == ModeKind::Jump && self.switches.is_some()))
            };
            let past: Vec<ZeroCrossing> = crossing::violated(kinds, &load.zero_crossings).filter(follows).collect();
            if past.is_empty() {
                return;
            }
            past.into_iter().for_each(|function| flip(&mut self.modes, kinds, function, 0.0));
        }
    }
}
