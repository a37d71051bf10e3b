//! How one parameter enters the equations: the parts that depend on it, built again with it seeded.

use tfha_netlist::{Diagnostic, ElementId, Target};
use tfha_periodic::{Guard, Point, Variation};

use crate::Circuit;
use crate::card::Scope;
use crate::parameters::check_differentiable;
use crate::part::{NOWHERE, Pair, Part, Primitive, Scratch, Side};

/// The derivative of a linear term, with its rows counted among the variation's own.
struct Term {
    side: Side,
    rows: Pair,
    input: Pair,
    slope: f64,
}

/// The derivatives of a circuit's equations by one parameter.
pub struct CircuitVariation {
    rows: Vec<usize>,
    terms: Vec<Term>,
    /// Their outputs' rows too are counted among the variation's own.
    primitives: Vec<Primitive>,
}

impl Circuit {
    /// The derivatives by `target` of all but the delegated elements.
    pub fn variation(&self, target: &Target) -> Result<CircuitVariation, Diagnostic> {
        let plan = &self.plan;
        let reach = self.dependents.reach(target);
        let scope = Scope::seeded(&plan.netlist, target, &reach.params).keeping(&plan.live);
        check_differentiable(&scope, &plan.observed, target, &reach)?;
        let mut whole = Part::default();
        for &id in &reach.parts {
            let (made, _) = plan.make(&scope, id, self.starts[id])?;
            whole.linear.extend(made.part.linear.into_iter().filter(|term| term.factor.slopes[0] != 0.0));
            whole.primitives.extend(made.part.primitives);
        }
        if let Some(key) = scope.lost.get() {
            let name = plan.netlist.target_name(target);
            return Err(Diagnostic::new(format!("`{name}` moves a `{key}` of zero, whose effect is turned off"))
                .help(format!("give `{key}` a value other than zero")));
        }
        Ok(CircuitVariation::new(whole))
    }

    /// The delegated elements that depend on `target`, whose share [`Circuit::variation`] leaves to the caller.
    pub fn delegated_dependents(&self, target: &Target) -> Vec<ElementId> {
        self.dependents.reach(target).parts.into_iter().filter(|id| self.plan.delegated.contains(id)).collect()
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
        let terms = (part.linear.iter())
            .map(|term| Term {
                side: term.side,
                rows: local(term.rows),
                input: term.input,
                slope: term.factor.slopes[0],
            })
            .collect();
        Self { rows, terms, primitives: part.primitives }
    }
}

impl Variation for CircuitVariation {
    fn rows(&self) -> &[usize] {
        &self.rows
    }

    fn load(&self, at: &Point, f: &mut [f64], q: &mut [f64]) {
        f.fill(0.0);
        q.fill(0.0);
        let mut add = |side, rows: Pair, flow| rows.add(if side == Side::Current { f } else { q }, flow);
        for term in &self.terms {
            add(term.side, term.rows, term.slope * term.input.read(at.x));
        }
        for primitive in &self.primitives {
            Scratch::with(|scratch| {
                primitive.evaluate_at(at, scratch);
                for (output, value) in primitive.outputs.iter().zip(&scratch.outputs) {
                    add(output.side, output.rows, value.slopes[0]);
                }
            });
        }
    }

    fn guard(&self, at: &Point, guard: Guard) -> f64 {
        let owner = self.primitives.iter().find(|primitive| primitive.latches.contains(&guard.latch));
        owner.map_or(0.0, |primitive| {
            Scratch::with(|scratch| {
                primitive.evaluate_at(at, scratch);
                primitive.guard(guard, scratch).slopes[0]
            })
        })
    }
}
