//! Decides which cards are passed on as written, and prepares the values of the others.

use std::collections::{HashMap, HashSet};

use super::changes::{Changes, follow_temperatures, uses};
use super::options::{Simulator, WriteOptions};
use super::semiconductor::Translated;
use crate::netlist::Keyed;
use crate::wording::Wording;
use crate::{
    Binary, Diagnostic, Dual, Element, ElementId, Expr, IndexVec, Kind, ModelId, Netlist, Param, ParamId, Target,
    Values, Waveform, index_vec, limits,
};

pub struct WritePlan<'a> {
    pub simulator: Simulator,
    pub wording: &'a Wording,
    /// The circuit with its overrides. What is written flat refers to no parameters but the targets.
    pub netlist: Netlist,
    /// The devices that the simulator would read otherwise than we do.
    pub translated: Translated,
    pub verbatim_cards: Vec<bool>,
    /// By element. Those past its end stand in for others, and are flat.
    verbatim_elements: IndexVec<ElementId, bool>,
    /// The definitions that are written as they are.
    pub verbatim_pieces: Vec<bool>,
    /// The parameters that Xyce is to vary, in order.
    pub varied: Vec<ParamId>,
    /// Each parameter in terms of the varied ones.
    pub params: IndexVec<ParamId, Expr>,
    param_terms: IndexVec<ParamId, usize>,
    /// Parameters that stand for targets which Xyce cannot name.
    stand_ins: HashMap<Target, Target>,
}

/// An expression with each parameter replaced, and with all arithmetic on plain numbers done.
pub fn substituted(expr: &Expr, params: &IndexVec<ParamId, Expr>) -> Expr {
    let mut expr = expr.clone();
    expr.rewrite(&mut |inner| {
        *inner = match std::mem::replace(inner, Expr::Time) {
            Expr::Param(id) => params[id].clone(),
            Expr::Unary(function, argument) => argument.apply(function),
            Expr::Binary(operator, operands) => {
                let [left, right] = *operands;
                left.with(operator, right)
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = *parts;
                condition.select(then, otherwise)
            }
            // Xyce does not follow a parameter into the points of a table.
            Expr::Table(input, points)
                if points.iter().any(|point| !matches!(point, (Expr::Number(_), Expr::Number(_)))) =>
            {
                input.ramps(&points)
            }
            table @ Expr::Table(..) if !table.any(|part| part.varies() || matches!(part, Expr::Param(_))) => {
                table.constant(&|_| Dual::ZERO).map_or(table, |dual| dual.value.into())
            }
            other => other,
        }
    });
    expr
}

fn values_of<'n>(netlist: &'n mut Netlist, target: &'n Target) -> Option<(&'n mut Values, &'n str)> {
    match target {
        Target::Param(_) => None,
        Target::Instance(id, key) => Some((&mut netlist.elements[*id].values, key)),
        Target::Model(id, key) => Some((&mut netlist.models[*id].values, key)),
    }
}

impl<'a> WritePlan<'a> {
    pub fn new(
        original: &Netlist,
        wording: &'a Wording,
        simulator: Simulator,
        options: &WriteOptions,
    ) -> Result<Self, Diagnostic> {
        let (verbatim_cards, verbatim_elements, verbatim_pieces, varied, params, param_terms, stand_ins) =
            Default::default();
        let netlist = original.clone();
        let mut plan = Self {
            simulator,
            wording,
            netlist,
            translated: Translated::default(),
            verbatim_cards,
            verbatim_elements,
            verbatim_pieces,
            varied,
            params,
            param_terms,
            stand_ins,
        };
        let mut changes = Changes::default();
        for (target, value) in &options.overrides {
            if !value.is_finite() {
                return Err(Diagnostic::new(format!("`{}` cannot be {value}", original.target_name(target))));
            }
            changes.add(target);
            match (values_of(&mut plan.netlist, target), target) {
                (Some((values, key)), _) => values.set(key, *value),
                (None, Target::Param(id)) => plan.netlist.params[*id].expr = (*value).into(),
                _ => {}
            }
        }
        let targets = if simulator == Simulator::Xyce { &options.targets[..] } else { &[] };
        plan.translated = Translated::choose(&mut plan.netlist, simulator, targets);
        changes.elements.extend(&plan.translated.elements);
        changes.models.extend(&plan.translated.models);
        if simulator == Simulator::Xyce {
            plan.choose_varied(&options.targets, &mut changes);
        }
        let changed = plan.evaluate_params(&changes)?;
        plan.choose_verbatim(&changes, &changed, options.force_flat || simulator != Simulator::Xyce);
        plan.substitute()?;
        Ok(plan)
    }

    pub fn stand_in<'t>(&'t self, target: &'t Target) -> &'t Target {
        self.stand_ins.get(target).unwrap_or(target)
    }

    pub fn is_verbatim(&self, element: ElementId) -> bool {
        self.verbatim_elements.get(element) == Some(&true)
    }

    pub fn is_verbatim_piece(&self, piece: Option<&usize>) -> bool {
        piece.is_some_and(|&piece| self.verbatim_pieces[piece])
    }

    /// Whether a target is written in a form that has no such key, or one that Xyce's `.SENS` does not reach.
    fn needs_stand_in(&self, target: &Target, coupled: &HashSet<ElementId>) -> bool {
        match target {
            Target::Param(_) => false,
            _ if self.translated.holds(target) => true,
            Target::Model(id, _) => {
                matches!(self.netlist.models[*id].kind.as_str(), "SW" | "CSW" | "VSWITCH" | "ISWITCH" | "SWITCH")
            }
            Target::Instance(id, _) => match self.netlist.elements[*id].kind {
                Kind::Cccs(_) | Kind::Ccvs(_) | Kind::Coupling(_) | Kind::Switch(_) => true,
                _ => coupled.contains(id),
            },
        }
    }

    fn choose_varied(&mut self, targets: &[Target], changes: &mut Changes) {
        let windings =
            |element: &Element| if let Kind::Coupling(ids) = &element.kind { ids.clone() } else { Vec::new() };
        let coupled = self.netlist.elements.iter().flat_map(windings).collect();
        // Xyce cuts a value that it varies off from the parameters that it is made of.
        let mut is_moved = IndexVec::new();
        let (asked, mut seen) = (targets.iter().collect::<HashSet<_>>(), HashSet::new());
        for (id, param) in self.netlist.params.iter_enumerated() {
            is_moved.push(asked.contains(&Target::Param(id)) || uses(&param.expr, &is_moved));
        }
        follow_temperatures(&mut self.netlist, &is_moved, changes);
        for target in targets.iter().filter(|target| seen.insert(*target)) {
            let (id, name) = (self.netlist.params.next_idx(), self.netlist.target_name(target));
            let needs_stand_in = self.needs_stand_in(target, &coupled);
            let given = values_of(&mut self.netlist, target)
                .and_then(|(values, key)| values.iter_mut().find(|entry| entry.0 == key));
            match (target, given) {
                (_, Some((_, value))) if needs_stand_in || uses(value, &is_moved) => {
                    let expr = std::mem::replace(value, Expr::Param(id));
                    self.netlist.params.push(Param {
                        name,
                        expr,
                        value: f64::NAN,
                        usage: Default::default(),
                        place: Default::default(),
                    });
                    self.stand_ins.insert(target.clone(), Target::Param(id));
                    self.varied.push(id);
                }
                (Target::Param(id), _) => self.varied.push(*id),
                // Xyce has no name for a model inside a subcircuit.
                (Target::Model(id, _), _) if !self.wording.models.contains_key(id) => changes.add(target),
                _ => {}
            }
        }
        self.varied.sort_unstable();
    }

    /// Fills in `params`, and tells for each parameter whether the user's own definition no longer serves.
    fn evaluate_params(&mut self, changes: &Changes) -> Result<IndexVec<ParamId, bool>, Diagnostic> {
        let (mut changed, mut terms) = (IndexVec::new(), 0);
        for id in self.netlist.params.indices() {
            let params = &self.netlist.params;
            let value =
                params[id].expr.constant(&|id| Dual::constant(params[id].value)).map_or(f64::NAN, |dual| dual.value);
            self.check_size(&params[id].expr, &mut terms)?;
            let expr = substituted(&params[id].expr, &self.params);
            limits::NESTING.check(expr.depth())?;
            let (is_varied, is_number) = (self.varied.binary_search(&id).is_ok(), matches!(expr, Expr::Number(_)));
            let is_own = self.wording.params.get(&id).is_some_and(|&piece| !self.wording.pieces[piece].rewritten);
            changed.push(
                changes.params.contains(&id) || uses(&params[id].expr, &changed) || is_varied && !(is_own && is_number),
            );
            // The share of the varied parameters that it is made of is added to it.
            self.params.push(if is_varied {
                Expr::Param(id) + (if is_number { 0.0.into() } else { expr - value })
            } else {
                expr
            });
            self.param_terms.push(self.params[id].terms());
            self.netlist.params[id].value = value;
        }
        Ok(changed)
    }

    /// Refuses an expression that would be too large when written.
    fn check_size(&self, expr: &Expr, total: &mut usize) -> Result<(), Diagnostic> {
        *total = total.saturating_add(self.written_terms(expr));
        limits::ALL_TERMS.check(*total)
    }

    /// At most how many terms an expression has once its parameters are replaced and its tables are ramps.
    fn written_terms(&self, expr: &Expr) -> usize {
        let sum = |parts: &mut dyn Iterator<Item = &Expr>| {
            parts.map(|part| self.written_terms(part)).fold(1, usize::saturating_add)
        };
        match expr {
            Expr::Param(id) => self.param_terms[*id],
            Expr::Unary(_, inner) | Expr::Ddt(inner) | Expr::Sdt(inner) => self.written_terms(inner).saturating_add(1),
            Expr::Binary(Binary::Atan2, inner) => sum(&mut inner.iter()).saturating_mul(3),
            Expr::Binary(_, inner) => sum(&mut inner.iter()),
            Expr::If(inner) => sum(&mut inner.iter()),
            Expr::Table(input, points) => {
                let inputs = self.written_terms(input).saturating_mul(points.len());
                inputs.saturating_add(sum(&mut points.iter().flat_map(|(x, y)| [x, y])).saturating_mul(3))
            }
            _ => 1,
        }
    }

    fn choose_verbatim(&mut self, changes: &Changes, changed: &IndexVec<ParamId, bool>, force_flat: bool) {
        let (netlist, wording) = (&self.netlist, self.wording);
        let changed_models: IndexVec<ModelId, _> = (netlist.models.iter_enumerated())
            .map(|(id, model)| {
                changes.models.contains(&id) || model.values.iter().any(|(_, value)| uses(value, changed))
            })
            .collect();
        let first_tie = wording.cards.last().map_or(ElementId::new(0), |card| card.elements.end);
        let tied: HashSet<_> = netlist.elements[first_tie..]
            .iter()
            .map(|tie| tie.nodes[0])
            .filter(|&node| netlist.nodes[node].contains(':'))
            .collect();
        let is_changed = |id: ElementId| {
            let element = &netlist.elements[id];
            changes.elements.contains(&id)
                || element.model.is_some_and(|model| changed_models[model])
                || element.expressions().any(|expr| uses(expr, changed) || self.has_varied_table(expr))
                || element.nodes.iter().any(|node| tied.contains(node))
                || (element.name.contains('!') && element.name.contains(':'))
        };
        let mut serves: Vec<_> = wording.pieces.iter().map(|piece| !piece.rewritten && !force_flat).collect();
        wording.params.iter().for_each(|(&id, &piece)| serves[piece] &= !changed[id]);
        wording.models.iter().for_each(|(&id, &piece)| serves[piece] &= !changed_models[id]);
        // A piece comes after all that it needs.
        for (id, piece) in wording.pieces.iter().enumerate() {
            serves[id] &= piece.needs.iter().all(|&need| serves[need]);
        }
        let cards: Vec<_> =
            wording.cards.iter().map(|card| serves[card.piece] && !card.element_ids().any(is_changed)).collect();
        let (mut elements, mut pieces) = (index_vec![false; netlist.elements.len()], vec![false; serves.len()]);
        for (card, &is_verbatim) in wording.cards.iter().zip(&cards) {
            card.element_ids().for_each(|id| elements[id] = is_verbatim);
            pieces[card.piece] = is_verbatim;
        }
        for &piece in wording.models.values().chain(self.varied.iter().filter_map(|id| wording.params.get(id))) {
            pieces[piece] = serves[piece];
        }
        for (id, piece) in wording.pieces.iter().enumerate().rev() {
            if pieces[id] {
                piece.needs.iter().for_each(|&need| pieces[need] = true);
            }
        }
        (self.verbatim_cards, self.verbatim_elements, self.verbatim_pieces) = (cards, elements, pieces);
    }

    fn has_varied_table(&self, expr: &Expr) -> bool {
        let is_varied = |inner: &Expr| matches!(*inner, Expr::Param(id) if !matches!(self.params[id], Expr::Number(_)));
        expr.any(|inner| matches!(inner, Expr::Table(_, points) if points.iter().any(|(x, y)| x.any(is_varied) || y.any(is_varied))))
    }

    fn substitute(&mut self) -> Result<(), Diagnostic> {
        let (mut netlist, mut terms) = (std::mem::take(&mut self.netlist), 0);
        let of_elements = netlist.elements.iter_mut().flat_map(|Element { kind, values, .. }| {
            let own: Vec<_> = match kind {
                Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => {
                    points.iter_mut().flat_map(|(x, y)| [x, y]).collect()
                }
                kind => kind.law_mut().into_iter().collect(),
            };
            values.iter_mut().map(|entry| &mut entry.1).chain(own)
        });
        let of_models = netlist.models.iter_mut().flat_map(|model| &mut model.values).map(|entry| &mut entry.1);
        for expr in of_elements.chain(of_models) {
            self.check_size(expr, &mut terms)?;
            *expr = substituted(expr, &self.params);
        }
        self.netlist = netlist;
        Ok(())
    }
}
