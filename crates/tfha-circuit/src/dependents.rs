//! Which params and parts a target reaches, so that a variation rebuilds only those.

use std::collections::BTreeSet;

use tfha_netlist::{Element, ElementId, Expr, IndexVec, Kind, ModelId, Netlist, ParamId, Target, Waveform, index_vec};

/// The expression of an element that may depend on time and on the solution.
pub fn behaviour(element: &Element) -> Option<&Expr> {
    match &element.kind {
        Kind::Charge(expr) | Kind::BehaviouralVoltage(expr) | Kind::BehaviouralCurrent(expr) | Kind::Switch(expr) => {
            Some(expr)
        }
        _ => None,
    }
}

/// Who uses what directly. Parts are numbered as the elements, followed by the observed expressions.
pub struct Dependents {
    params_of_param: IndexVec<ParamId, Vec<ParamId>>,
    parts_of_param: IndexVec<ParamId, Vec<usize>>,
    models_of_param: IndexVec<ParamId, Vec<ModelId>>,
    elements_of_model: IndexVec<ModelId, Vec<ElementId>>,
    couplings_of_element: IndexVec<ElementId, Vec<ElementId>>,
}

/// All that one target moves, in rising order.
pub struct Reach {
    pub params: Vec<ParamId>,
    pub parts: Vec<usize>,
}

fn record<'a, User: Copy>(
    users: &mut IndexVec<ParamId, Vec<User>>,
    user: User,
    exprs: impl IntoIterator<Item = &'a Expr>,
) {
    for expr in exprs {
        expr.walk(&mut |inner| {
            if let Expr::Param(id) = inner {
                users[*id].push(user);
            }
        });
    }
}

impl Dependents {
    pub fn new(netlist: &Netlist, observed: &[Expr]) -> Self {
        let mut this = Self {
            params_of_param: index_vec![Vec::new(); netlist.params.len()],
            parts_of_param: index_vec![Vec::new(); netlist.params.len()],
            models_of_param: index_vec![Vec::new(); netlist.params.len()],
            elements_of_model: index_vec![Vec::new(); netlist.models.len()],
            couplings_of_element: index_vec![Vec::new(); netlist.elements.len()],
        };
        for (id, param) in netlist.params.iter_enumerated() {
            record(&mut this.params_of_param, id, [&param.expr]);
        }
        for (id, model) in netlist.models.iter_enumerated() {
            record(&mut this.models_of_param, id, model.values.iter().map(|(_, expr)| expr));
        }
        for (id, element) in netlist.elements.iter_enumerated() {
            record(
                &mut this.parts_of_param,
                id.index(),
                element.values.iter().map(|(_, expr)| expr).chain(behaviour(element)),
            );
            element.model.iter().for_each(|&model| this.elements_of_model[model].push(id));
            match &element.kind {
                Kind::Coupling(inductors) => inductors.iter().for_each(|&l| this.couplings_of_element[l].push(id)),
                Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => {
                    record(&mut this.parts_of_param, id.index(), points.iter().flat_map(|(time, value)| [time, value]));
                }
                _ => {}
            }
        }
        for (index, expr) in observed.iter().enumerate() {
            record(&mut this.parts_of_param, netlist.elements.len() + index, [expr]);
        }
        this
    }

    pub fn users(&self, model: ModelId) -> &[ElementId] {
        &self.elements_of_model[model]
    }

    pub fn reach(&self, target: &Target) -> Reach {
        let (mut params, mut parts) = (BTreeSet::new(), BTreeSet::new());
        match target {
            Target::Instance(id, _) => parts.extend([id.index()]),
            Target::Model(id, _) => parts.extend(self.elements_of_model[*id].iter().map(|id| id.index())),
            Target::Param(id) => {
                let mut waiting = vec![*id];
                while let Some(id) = waiting.pop() {
                    if params.insert(id) {
                        waiting.extend(&self.params_of_param[id]);
                        parts.extend(&self.parts_of_param[id]);
                        parts.extend(
                            self.models_of_param[id]
                                .iter()
                                .flat_map(|&model| &self.elements_of_model[model])
                                .map(|id| id.index()),
                        );
                    }
                }
            }
        }
        let couplings: Vec<usize> = parts
            .iter()
            .filter_map(|&part: &usize| self.couplings_of_element.get(part))
            .flatten()
            .map(|id| id.index())
            .collect();
        parts.extend(couplings);
        Reach { params: params.into_iter().collect(), parts: parts.into_iter().collect() }
    }
}
