//! The load, which is the hot loop: every primitive writes its flows and their slopes into one flat list of
//! results, which is then scattered into slots found beforehand.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use tfha_netlist::{Dual, IndexVec};
use tfha_periodic::{Entry, Load, Point, Structure, ZeroCrossing};

use crate::mna::{Pair, Part, PartId, Primitive, Scratch, Side};

/// Where one result goes.
struct Slot {
    result: u32,
    index: u32,
    sign: f64,
}

/// The slots of f and G, or of q and C.
#[derive(Default)]
struct Slots {
    vector: Vec<Slot>,
    /// For each entry of the matrix, the (result, sign) that it starts from.
    matrix_starts: Vec<(u32, f64)>,
    matrix: Vec<Slot>,
}

/// A primitive's place among the inputs, which is also its place in the limiter's memory, and among the results.
struct Place {
    part: PartId,
    primitive: usize,
    inputs: Range<usize>,
    results: Range<usize>,
}

impl Place {
    fn primitive<'a>(&self, parts: &'a IndexVec<PartId, Part>) -> &'a Primitive {
        &parts[self.part].primitives[self.primitive]
    }
}

/// How all primitives connect to the unknowns and to the matrices.
#[derive(Default)]
pub struct Wiring {
    inputs: Vec<Pair>,
    places: Vec<Place>,
    result_count: usize,
    currents: Slots,
    charges: Slots,
}

impl Wiring {
    /// Fills in the matrices' structure, and finds every primitive's slots in it.
    pub fn new(parts: &IndexVec<PartId, Part>, structure: &mut Structure) -> Self {
        for term in parts.iter().flat_map(|part| &part.linear) {
            let matrix = if term.side == Side::Current { &mut structure.constant_g } else { &mut structure.constant_c };
            for (row, column, sign) in term.rows.entries(term.input) {
                matrix.push(Entry { row, column, value: term.factor.value * sign });
            }
        }
        let (mut this, mut indices) = (Self::default(), HashMap::new());
        for (part, Part { primitives, .. }) in parts.iter_enumerated() {
            for (number, primitive) in primitives.iter().enumerate() {
                let (first_input, first_result) = (this.inputs.len(), this.result_count);
                this.connect(primitive, structure, &mut indices);
                let (inputs, results) = (first_input..this.inputs.len(), first_result..this.result_count);
                this.places.push(Place { part, primitive: number, inputs, results });
            }
        }
        structure.limiter_size = this.inputs.len();
        this
    }

    fn connect(
        &mut self,
        primitive: &Primitive,
        structure: &mut Structure,
        indices: &mut HashMap<(Side, usize, usize), usize>,
    ) {
        for output in &primitive.outputs {
            let (slots, pattern) = match output.side {
                Side::Current => (&mut self.currents, &mut structure.varying_g),
                Side::Charge => (&mut self.charges, &mut structure.varying_c),
            };
            let slot = |result: usize, index: usize, sign| Slot { result: result as u32, index: index as u32, sign };
            slots.vector.extend(output.rows.ends().map(|(row, sign)| slot(self.result_count, row, sign)));
            for input in output.inputs.clone() {
                for (row, column, sign) in output.rows.entries(primitive.inputs[input]) {
                    let result = self.result_count + 1 + input;
                    let index = *indices.entry((output.side, row, column)).or_insert(pattern.len());
                    if index == pattern.len() {
                        pattern.push((row, column));
                        slots.matrix_starts.push((result as u32, sign));
                    } else {
                        slots.matrix.push(slot(result, index, sign));
                    }
                }
            }
            self.result_count += 1 + primitive.inputs.len();
        }
        self.inputs.extend(&primitive.inputs);
    }

    /// See [`tfha_periodic::Dae::load`].
    pub fn load(&self, parts: &IndexVec<PartId, Part>, at: &Point, limiter: Option<&mut [f64]>, load: &mut Load) {
        thread_local!(static ROOM: std::cell::RefCell<Room> = Default::default());
        ROOM.with_borrow_mut(|room| self.load_in(room, parts, at, limiter, load));
    }

    fn load_in(
        &self,
        room: &mut Room,
        parts: &IndexVec<PartId, Part>,
        at: &Point,
        mut limiter: Option<&mut [f64]>,
        load: &mut Load,
    ) {
        let Room { inputs, results, scratch } = room;
        inputs.clear();
        inputs.extend(self.inputs.iter().map(|input| input.read(at.x)));
        results.resize(results.len().max(self.result_count), 0.0);
        load.limited = false;
        for place in &self.places {
            let primitive = place.primitive(parts);
            let (wanted, results) = (&inputs[place.inputs.clone()], &mut results[place.results.clone()]);
            let stored = limiter.as_deref_mut().map(|limiter| &mut limiter[place.inputs.clone()]);
            match stored.and_then(|stored| primitive.equation.limit(wanted, stored).then_some(stored)) {
                Some(used) => {
                    primitive.linearise(at, used, results, scratch);
                    extrapolate(results, used, wanted);
                    load.limited = true;
                }
                None => primitive.linearise(at, wanted, results, scratch),
            }
            for (distances, zero_crossings) in
                load.zero_crossings[primitive.discrete_modes.clone()].iter_mut().zip(&scratch.zero_crossings)
            {
                *distances = zero_crossings.map(|crossing| crossing.value);
            }
        }
        self.currents.scatter(results, &mut load.f, &mut load.g);
        self.charges.scatter(results, &mut load.q, &mut load.c);
    }

    pub fn crossing_gradient(
        &self,
        parts: &IndexVec<PartId, Part>,
        at: &Point,
        crossing: ZeroCrossing,
    ) -> Vec<(usize, f64)> {
        let places = &self.places;
        let owner = places.partition_point(|place| place.primitive(parts).discrete_modes.end <= crossing.discrete_mode);
        let Some(primitive) = places.get(owner).map(|place| place.primitive(parts)) else { return Vec::new() };
        let values: Vec<f64> = primitive.read(at.x).collect();
        let mut gradient = BTreeMap::new();
        Scratch::with(|scratch| {
            for (pass, inputs) in primitive.inputs.chunks(Dual::LANES).enumerate() {
                primitive.evaluate(at, values.iter().copied(), Some(pass), scratch);
                for (input, slope) in inputs.iter().zip(primitive.zero_crossing(crossing, scratch).slopes) {
                    input.ends().for_each(|(unknown, sign)| *gradient.entry(unknown).or_insert(0.0) += sign * slope);
                }
            }
        });
        gradient.into_iter().filter(|&(_, slope)| slope != 0.0).collect()
    }
}

/// What a thread needs for a load. It only grows, so that a load does not allocate.
#[derive(Default)]
struct Room {
    inputs: Vec<f64>,
    results: Vec<f64>,
    scratch: Scratch,
}

impl Slots {
    fn scatter(&self, results: &[f64], vector: &mut [f64], matrix: &mut [f64]) {
        vector.fill(0.0);
        for (entry, &(result, sign)) in matrix.iter_mut().zip(&self.matrix_starts) {
            *entry = sign * results[result as usize];
        }
        for (slots, sums) in [(&self.vector, vector), (&self.matrix, matrix)] {
            for slot in slots {
                sums[slot.index as usize] += slot.sign * results[slot.result as usize];
            }
        }
    }
}

/// Moves results along their tangents, from the inputs that were `used` to those that were `wanted`.
fn extrapolate(results: &mut [f64], used: &[f64], wanted: &[f64]) {
    for flow in results.chunks_exact_mut(1 + used.len()) {
        flow[0] += (0..used.len()).map(|input| flow[1 + input] * (wanted[input] - used[input])).sum::<f64>();
    }
}
