//! How one parameter enters the equations: the parts that depend on it, stamped again with it seeded.

use tfha_periodic::{LinearTerm, Point, Variation, ZeroCrossing};

use crate::mna::{Pair, Part, Primitive, Scratch, Side, UnknownId};

/// The derivative of a linear term in one of the variation's own rows.
#[derive(Clone, Copy)]
struct Term {
    row: usize,
    input: Pair,
    /// In f and in q.
    slopes: [f64; 2],
}

/// The derivatives of a circuit's equations by one parameter.
pub struct CircuitVariation {
    rows: Vec<usize>,
    /// One for each row, which starts from it. That is all that a resistor, an inductor or a capacitor has.
    first_terms: Vec<Term>,
    other_terms: Vec<Term>,
    /// Their outputs' rows too are counted among the variation's own.
    primitives: Vec<Primitive>,
    period_change: f64,
}

impl CircuitVariation {
    pub(crate) fn new((mut part, period_change): (Part, f64)) -> Self {
        let mut rows: Vec<usize> = part.rows().collect();
        rows.sort_unstable();
        rows.dedup();
        // A flow between a row and itself has no row.
        let position = |end: UnknownId| {
            end.index().and_then(|row| rows.binary_search(&row).ok()).map_or(UnknownId::GROUND, UnknownId::new)
        };
        let local = |pair: Pair| Pair(position(pair.0), position(pair.1));
        for output in part.primitives.iter_mut().flat_map(|primitive| &mut primitive.outputs) {
            output.rows = local(output.rows);
        }
        let (mut first_terms, mut other_terms) = (vec![None; rows.len()], Vec::new());
        for linear in &part.linear {
            for (row, sign) in local(linear.rows).ends() {
                let slope = sign * linear.factor.slopes[0];
                let slopes = if linear.side == Side::Current { [slope, 0.0] } else { [0.0, slope] };
                other_terms.extend(first_terms[row].replace(Term { row, input: linear.input, slopes }));
            }
        }
        let nothing = |row| Term { row, input: Pair::single(UnknownId::GROUND), slopes: [0.0; 2] };
        let first_terms = first_terms.into_iter().enumerate().map(|(row, term)| term.unwrap_or(nothing(row))).collect();
        Self { rows, first_terms, other_terms, primitives: part.primitives, period_change }
    }

    #[inline(never)]
    fn add_rest(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        for term in &self.other_terms {
            let input = term.input.read(at.x);
            f[term.row] += term.slopes[0] * input;
            q[term.row] += term.slopes[1] * input;
        }
        Scratch::with(|scratch| {
            for primitive in &self.primitives {
                primitive.evaluate_at(at, scratch);
                for (output, value) in primitive.outputs.iter().zip(&scratch.outputs) {
                    match output.side {
                        Side::Current => output.rows.add(f, value.slopes[0]),
                        Side::Charge => output.rows.add(q, value.slopes[0] - self.period_change * value.value),
                    }
                }
            }
        });
    }
}

impl Variation for CircuitVariation {
    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        for ((f, q), term) in f.iter_mut().zip(&mut *q).zip(&self.first_terms) {
            let input = term.input.read(at.x);
            [*f, *q] = term.slopes.map(|slope| slope * input);
        }
        if !(self.other_terms.is_empty() && self.primitives.is_empty()) {
            self.add_rest(at, f, q);
        }
    }

    fn visit_linear_terms(&self, visit: &mut dyn FnMut(LinearTerm)) -> bool {
        for &Term { row, input, slopes: [f, q] } in self.first_terms.iter().chain(&self.other_terms) {
            if self.primitives.is_empty() {
                visit(LinearTerm { row: self.rows[row], plus: input.0.index(), minus: input.1.index(), f, q });
            }
        }
        self.primitives.is_empty()
    }

    fn period_change(&self) -> f64 {
        self.period_change
    }

    fn zero_crossing(&self, at: &Point, crossing: ZeroCrossing) -> f64 {
        let owner = self.primitives.iter().find(|primitive| primitive.discrete_modes.contains(&crossing.discrete_mode));
        owner.map_or(0.0, |primitive| {
            Scratch::with(|scratch| {
                primitive.evaluate_at(at, scratch);
                primitive.zero_crossing(crossing, scratch).slopes[0]
            })
        })
    }
}
