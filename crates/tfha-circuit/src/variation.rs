//! How one parameter enters the equations: the parts that depend on it, built again with it seeded.

use tfha_netlist::{Diagnostic, ElementId, Target};
use tfha_periodic::{Point, Variation, ZeroCrossing};

use crate::Circuit;
use crate::builder::Start;
use crate::card::Scope;
use crate::circuit::Plan;
use crate::dependents::Reach;
use crate::parameters::check_differentiable;
use crate::part::{NOWHERE, Pair, Part, Primitive, Scratch, Side};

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
}

impl Plan {
    /// The share of the equations that `target` moves, seeded by it.
    pub fn moved(&self, target: &Target, reach: &Reach, start: impl Fn(usize) -> Start) -> Result<Part, Diagnostic> {
        let scope = Scope::seeded(&self.netlist, target, &reach.params).keeping(&self.live);
        check_differentiable(&scope, &self.observed, target, reach)?;
        let mut whole = Part::default();
        for &id in &reach.parts {
            let (made, _) = self.make(&scope, id, start(id))?;
            whole.linear.extend(made.part.linear.into_iter().filter(|term| term.factor.slopes[0] != 0.0));
            whole.primitives.extend(made.part.primitives);
        }
        let Some(key) = scope.lost.get() else { return Ok(whole) };
        let name = self.netlist.target_name(target);
        Err(Diagnostic::new(format!("`{name}` moves a `{key}` of zero, whose effect is turned off"))
            .help(format!("give `{key}` a value other than zero")))
    }
}

impl Circuit {
    /// The derivatives by `target` of all but the delegated elements.
    pub fn variation(&self, target: &Target) -> Result<CircuitVariation, Diagnostic> {
        self.plan.moved(target, &self.dependents.reach(target), |id| self.starts[id]).map(CircuitVariation::new)
    }

    /// The delegated elements that depend on `target`, whose share [`Circuit::variation`] leaves to the caller.
    pub fn delegated_dependents(&self, target: &Target) -> Vec<ElementId> {
        self.dependents
            .reach(target)
            .parts
            .into_iter()
            .map(ElementId::new)
            .filter(|id| self.plan.delegated.contains(id))
            .collect()
    }
}

impl CircuitVariation {
    fn new(mut part: Part) -> Self {
        let mut rows: Vec<usize> = part.rows().collect();
        rows.sort_unstable();
        rows.dedup();
        let position = |row| rows.binary_search(&row).unwrap_or(NOWHERE);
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
        let nothing = Term { row: NOWHERE, input: Pair::single(NOWHERE), slopes: [0.0; 2] };
        let first_terms = first_terms.into_iter().map(|term| term.unwrap_or(nothing)).collect();
        Self { rows, first_terms, other_terms, primitives: part.primitives }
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
                    output.rows.add(if output.side == Side::Current { f } else { q }, value.slopes[0]);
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

    fn zero_crossing(&self, at: &Point, guard: ZeroCrossing) -> f64 {
        let owner = self.primitives.iter().find(|primitive| primitive.discrete_modes.contains(&guard.discrete_mode));
        owner.map_or(0.0, |primitive| {
            Scratch::with(|scratch| {
                primitive.evaluate_at(at, scratch);
                primitive.zero_crossing(guard, scratch).slopes[0]
            })
        })
    }
}
