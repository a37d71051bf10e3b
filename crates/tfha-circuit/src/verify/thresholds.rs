//! Tells when a waveform is too near a jump to say which side of it a simulator was on.
//!
//! A simulator places a threshold only to its own tolerance, and Xyce stands in for a hard switch with a steep smooth
//! one. Either may take many short steps there.

use tfha_periodic::{ModeKind, Point};

use crate::assemble::Equations;
use crate::mna::{Pair, Primitive, Scratch};

/// How near is too near, as a share of each input's peak.
const MARGIN: f64 = 1e-3;

pub struct Thresholds<'a> {
    kinds: &'a [ModeKind],
    /// How far each unknown may have to move.
    margins: Vec<f64>,
    /// Each mode when it was last clear of a jump. Hysteresis moves a threshold as soon as it is passed.
    clear: Vec<i32>,
}

impl<'a> Thresholds<'a> {
    /// `modes` are those before the first of the `samples`.
    pub fn new(equations: &'a Equations, samples: &[Vec<f64>], modes: &[i32]) -> Self {
        let margin = |unknown: usize| MARGIN * samples.iter().fold(0.0, |peak, x| x[unknown].abs().max(peak));
        let margins = (0..equations.unknowns.len()).map(margin).collect();
        Self { kinds: &equations.structure.discrete_modes, margins, clear: modes.to_vec() }
    }

    /// Whether `primitive` is about to jump, or has just jumped. Ask at each sample in turn.
    pub fn is_near(&mut self, primitive: &Primitive, at: &Point, scratch: &mut Scratch) -> bool {
        let kinds = &self.kinds[primitive.discrete_modes.clone()];
        if kinds.iter().all(|&kind| kind == ModeKind::Kink) {
            return false;
        }
        let mut zero_crossings = |moved: Option<usize>| -> Vec<f64> {
            let value = |(index, input): (usize, &Pair)| {
                let margin = input.ends().map(|(unknown, _)| self.margins[unknown]).sum();
                input.read(at.x) + if moved == Some(index) { margin } else { 0.0 }
            };
            let values = primitive.inputs.iter().enumerate().map(value);
            primitive.evaluate(&Point { modes: &self.clear, ..*at }, values, None, scratch);
            let jumps = scratch.zero_crossings.iter().zip(kinds).filter(|&(_, &kind)| kind != ModeKind::Kink);
            jumps.flat_map(|(ends, _)| ends.map(|end| end.value)).collect()
        };
        let centre = zero_crossings(None);
        let is_near = (0..primitive.inputs.len()).any(|input| {
            zero_crossings(Some(input))
                .iter()
                .zip(&centre)
                .any(|(moved, crossing)| crossing.abs() < (moved - crossing).abs())
        });
        if !is_near {
            self.clear[primitive.discrete_modes.clone()].copy_from_slice(&at.modes[primitive.discrete_modes.clone()]);
        }
        is_near
    }
}
