//! What it takes to stamp any part: at first with nominal values, and again seeded by each parameter.

use std::borrow::Cow;
use std::collections::HashSet;

use tfha_netlist::{Diagnostic, ElementId, Expr, IndexVec, Netlist, Target, index_vec};
use tfha_periodic::UnknownKind;

use super::dependents::Dependence;
use super::differentiable::check_differentiable;
use crate::devices::{self, foreign_elements};
use crate::mna::{
    Builder, Offsets, Origin, Part, PartId, Scope, Side, Stamped, Timing, Unknown, UnknownId, Varied, about,
};
use crate::timing::{Wanted, find_timing};

pub struct Plan {
    pub netlist: Netlist,
    pub observed: Vec<Expr>,
    pub delegated: HashSet<ElementId>,
    pub varied: Varied,
    pub timing: Timing,
    pub branches: IndexVec<ElementId, Option<UnknownId>>,
}

impl Plan {
    /// A plan on which to try whether a target can be differentiated by, whatever else is wrong with the deck.
    pub fn trial(netlist: &Netlist) -> Self {
        let delegated = foreign_elements(netlist).into_iter().map(|(id, _)| id).collect();
        let timing = find_timing(netlist, &[], Wanted::default(), &mut Vec::new(), &mut Vec::new());
        let (_, branches) = shared_unknowns(netlist, &delegated);
        Self {
            netlist: netlist.clone(),
            observed: Vec::new(),
            delegated,
            varied: Varied::everything(),
            timing,
            branches,
        }
    }

    pub fn is_delegated(&self, part: PartId) -> bool {
        part.element(&self.netlist).is_some_and(|id| self.delegated.contains(&id))
    }

    /// The unknown of a part's own current, if others may refer to it.
    pub fn branch(&self, part: PartId) -> Option<UnknownId> {
        self.branches[part.element(&self.netlist)?]
    }

    /// Stamps one part. For an observed expression, also gives the unknown that equals it.
    pub fn make(&self, scope: &Scope, id: PartId, start: Offsets) -> Result<(Stamped, Option<UnknownId>), Diagnostic> {
        self.make_timed(scope, &self.timing, id, start)
    }

    fn make_timed(
        &self,
        scope: &Scope,
        timing: &Timing,
        id: PartId,
        start: Offsets,
    ) -> Result<(Stamped, Option<UnknownId>), Diagnostic> {
        let element = id.element(&self.netlist);
        let name = element.map_or("an output's", |element| &self.netlist.elements[element].name);
        let branches = &self.branches;
        let mut builder = Builder { scope, timing, branches, id, name, start, stamped: Stamped::default() };
        let observed = match element {
            Some(_) if self.is_delegated(id) => Ok(None),
            Some(element) => devices::build(&mut builder, element).map(|()| None),
            None => devices::observe(&mut builder, &self.observed[id.observed(&self.netlist)]).map(Some),
        };
        let observed = scope.checked().and(observed);
        observed.map(|observed| (builder.stamped, observed)).map_err(|error| about(&self.netlist, id, error))
    }

    /// The share of the equations that `target` moves, seeded by it, and d ln T/dp.
    ///
    /// In the phase θ = t/T the equations are (1/T)·dq/dθ + f = 0. So a target that moves the period moves every part:
    /// it acts as if all charges shrank as the period grows.
    pub fn moved(
        &self,
        target: &Target,
        dependence: &Dependence,
        start: impl Fn(PartId) -> Offsets,
    ) -> Result<(Part, f64), Diagnostic> {
        let scope = Scope::seeded(&self.netlist, target, &dependence.params).keeping(&self.varied);
        let period_change = check_differentiable(&scope, &self.observed, &self.timing, target, dependence)?;
        let name = || self.netlist.target_name(target);
        let (mut timing, mut parts) = (Cow::Borrowed(&self.timing), Cow::Borrowed(&dependence.parts));
        if period_change != 0.0 {
            if !self.delegated.is_empty() {
                let message = format!("`{}` moves the period, which needs a built-in model of every device", name());
                return Err(Diagnostic::new(message));
            }
            timing.to_mut().period_change = period_change;
            parts = Cow::Owned(PartId::all(&self.netlist, self.observed.len()).collect());
        }
        let mut whole = Part::default();
        for &id in parts.iter() {
            let (mut stamped, _) = self.make_timed(&scope, &timing, id, start(id))?;
            for term in stamped.part.linear.iter_mut().filter(|term| term.side == Side::Charge) {
                term.factor = timing.at_fixed_phase(term.factor);
            }
            whole.linear.extend(stamped.part.linear.into_iter().filter(|term| term.factor.slopes[0] != 0.0));
            whole.primitives.extend(stamped.part.primitives);
        }
        let Some(key) = scope.lost.get() else { return Ok((whole, period_change)) };
        Err(Diagnostic::new(format!("`{}` moves a `{key}` of zero, whose effect is turned off", name()))
            .help(format!("give `{key}` a value other than zero")))
    }
}

/// The node voltages, then the currents that other elements may refer to; and each element's among those.
pub fn shared_unknowns(
    netlist: &Netlist,
    delegated: &HashSet<ElementId>,
) -> (Vec<Unknown>, IndexVec<ElementId, Option<UnknownId>>) {
    let voltage = |(id, name)| Unknown::new(format!("V({name})"), Origin::Node(id), UnknownKind::Voltage);
    let mut unknowns: Vec<Unknown> = netlist.nodes.iter_enumerated().skip(1).map(voltage).collect();
    let mut branches = index_vec![None; netlist.elements.len()];
    for (id, element) in netlist.elements.iter_enumerated() {
        if devices::has_branch(element) && !delegated.contains(&id) {
            branches[id] = Some(UnknownId::new(unknowns.len()));
            unknowns.push(Unknown::branch(id, &element.name));
        }
    }
    (unknowns, branches)
}
