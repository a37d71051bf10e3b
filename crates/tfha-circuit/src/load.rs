//! The hot loop: evaluates every primitive and scatters its derivatives into slots found beforehand.

use std::collections::HashMap;

use tfha_netlist::Dual;
use tfha_periodic::{Dae, Entry, Guard, Load, Point, Structure};

use crate::Circuit;
use crate::part::{Part, Primitive, Scratch, Side};

/// Where one derivative of one output goes.
struct Slot {
    output: u32,
    lane: u8,
    index: u32,
    sign: f64,
}

/// The slots that one evaluation fills.
#[derive(Default)]
struct Pass {
    g: Vec<Slot>,
    c: Vec<Slot>,
}

/// A primitive's place in the matrices and in the limiter's memory.
pub struct Wiring {
    part: usize,
    primitive: usize,
    limiter: usize,
    passes: Vec<Pass>,
}

/// Fills in the matrices' structure, and finds every primitive's slots in it.
pub fn wire(parts: &[Part], structure: &mut Structure) -> Vec<Wiring> {
    for term in parts.iter().flat_map(|part| &part.linear) {
        let matrix = if term.side == Side::Current { &mut structure.constant_g } else { &mut structure.constant_c };
        let entry = |(row, column, sign)| Entry { row, column, value: term.factor.value * sign };
        matrix.extend(term.rows.entries(term.input).map::<Entry, _>(|found: (usize, usize, f64)| entry(found)));
    }
    let (mut g_indices, mut c_indices) = (HashMap::new(), HashMap::new());
    let mut wirings = Vec::new();
    for (part, Part { primitives, .. }) in parts.iter().enumerate() {
        for (number, primitive) in primitives.iter().enumerate() {
            let mut passes: Vec<Pass> = (0..primitive.passes()).map(|_| Pass::default()).collect();
            for (position, output) in primitive.outputs.iter().enumerate() {
                for input in output.inputs.clone() {
                    let pass = &mut passes[input / Dual::LANES];
                    let (slots, indices, pattern) = match output.side {
                        Side::Current => (&mut pass.g, &mut g_indices, &mut structure.varying_g),
                        Side::Charge => (&mut pass.c, &mut c_indices, &mut structure.varying_c),
                    };
                    for (row, column, sign) in output.rows.entries(primitive.inputs[input]) {
                        let index = *indices.entry((row, column)).or_insert_with(|| {
                            pattern.push((row, column));
                            pattern.len() as u32 - 1
                        });
                        slots.push(Slot { output: position as u32, lane: (input % Dual::LANES) as u8, index, sign });
                    }
                }
            }
            wirings.push(Wiring { part, primitive: number, limiter: structure.limiter_size, passes });
            structure.limiter_size += primitive.inputs.len();
        }
    }
    wirings
}

#[inline]
fn scatter(slots: &[Slot], outputs: &[Dual], matrix: &mut [f64]) {
    for slot in slots {
        let slope = outputs[slot.output as usize].slopes[usize::from(slot.lane) % Dual::LANES];
        matrix[slot.index as usize] += slot.sign * slope;
    }
}

#[inline]
fn add_flows(primitive: &Primitive, outputs: &[Dual], load: &mut Load, flow: impl Fn(&Dual) -> f64) {
    for (output, value) in primitive.outputs.iter().zip(outputs) {
        output.rows.add(if output.side == Side::Current { &mut load.f } else { &mut load.q }, flow(value));
    }
}

impl Wiring {
    fn load(
        &self,
        primitive: &Primitive,
        at: &Point,
        limiter: Option<&mut [f64]>,
        load: &mut Load,
        scratch: &mut Scratch,
    ) {
        primitive.read(at.x, scratch);
        let mut limited = false;
        if let Some(limiter) = limiter {
            let previous = &mut limiter[self.limiter..][..primitive.inputs.len()];
            primitive.law.limit(&mut scratch.values, previous);
            for ((stored, &used), input) in previous.iter_mut().zip(&scratch.values).zip(&primitive.inputs) {
                // An iterate that has overflowed must not poison the next attempt.
                *stored = if used.is_finite() { used } else { 0.0 };
                limited |= used != input.read(at.x);
            }
            load.limited |= limited;
        }
        for (number, pass) in self.passes.iter().enumerate() {
            primitive.evaluate(at, Some(number), scratch);
            scatter(&pass.g, &scratch.outputs, &mut load.g);
            scatter(&pass.c, &scratch.outputs, &mut load.c);
            if limited {
                let inputs = primitive.inputs.iter().zip(&scratch.values).skip(number * Dual::LANES);
                let shortfalls = inputs.map(|(input, used)| input.read(at.x) - used);
                add_flows(primitive, &scratch.outputs, load, |output| {
                    output.slopes.iter().zip(shortfalls.clone()).map(|(slope, shortfall)| slope * shortfall).sum()
                });
            }
        }
        add_flows(primitive, &scratch.outputs, load, |output| output.value);
        for (distances, guards) in load.guards[primitive.latches.clone()].iter_mut().zip(&scratch.guards) {
            *distances = guards.map(|guard| guard.value);
        }
    }
}

impl Circuit {
    fn primitive(&self, wiring: &Wiring) -> &Primitive {
        &self.parts[wiring.part].primitives[wiring.primitive]
    }
}

impl Primitive {
    /// One of this primitive's guards, from the evaluation last made.
    pub fn guard(&self, guard: Guard, scratch: &Scratch) -> Dual {
        scratch.guards[guard.latch - self.latches.start][usize::from(guard.upper)]
    }
}

impl Dae for Circuit {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn period(&self) -> f64 {
        self.plan.timing.period
    }

    fn corners(&self) -> &[f64] {
        &self.corners
    }

    fn shortest_cycle(&self) -> f64 {
        self.plan.timing.shortest_cycle
    }

    fn load(&self, at: &Point, mut limiter: Option<&mut [f64]>, load: &mut Load) {
        for values in [&mut load.f, &mut load.q, &mut load.g, &mut load.c] {
            values.fill(0.0);
        }
        load.limited = false;
        Scratch::with(|scratch| {
            for wiring in &self.wirings {
                wiring.load(self.primitive(wiring), at, limiter.as_deref_mut(), load, scratch);
            }
        });
    }

    fn guard_gradient(&self, at: &Point, guard: Guard) -> Vec<(usize, f64)> {
        let owner = self.wirings.partition_point(|wiring| self.primitive(wiring).latches.end <= guard.latch);
        let Some(primitive) = self.wirings.get(owner).map(|wiring| self.primitive(wiring)) else { return Vec::new() };
        let mut gradient = std::collections::BTreeMap::new();
        Scratch::with(|scratch| {
            primitive.read(at.x, scratch);
            for (pass, inputs) in primitive.inputs.chunks(Dual::LANES).enumerate() {
                primitive.evaluate(at, Some(pass), scratch);
                for (input, slope) in inputs.iter().zip(primitive.guard(guard, scratch).slopes) {
                    input.ends().for_each(|(unknown, sign)| *gradient.entry(unknown).or_insert(0.0) += sign * slope);
                }
            }
        });
        gradient.into_iter().filter(|&(_, slope)| slope != 0.0).collect()
    }
}
