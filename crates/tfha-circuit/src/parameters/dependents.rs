//! Which params and parts depend on a target, so that a variation stamps only those again.

use std::collections::BTreeSet;

use tfha_netlist::{ElementId, Expr, IndexVec, Kind, ModelId, Netlist, ParamId, Target, Waveform, index_vec};

use crate::devices::{behaviour, follows_temperature};
use crate::mna::PartId;

/// Who uses what directly.
pub struct Dependents {
    params_of_param: IndexVec<ParamId, Vec<ParamId>>,
    parts_of_param: IndexVec<ParamId, Vec<PartId>>,
    models_of_param: IndexVec<ParamId, Vec<ModelId>>,
    elements_of_model: IndexVec<ModelId, Vec<ElementId>>,
    couplings_of_part: IndexVec<PartId, Vec<PartId>>,
}

/// All that one target moves, in rising order.
pub struct Dependence {
    pub params: Vec<ParamId>,
    pub parts: Vec<PartId>,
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
            couplings_of_part: index_vec![Vec::new(); netlist.elements.len() + observed.len()],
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
                PartId::of(id),
                element.values.iter().map(|(_, expr)| expr).chain(behaviour(element)),
            );
            if follows_temperature(element) {
                let settings = &netlist.settings;
                record(
                    &mut this.parts_of_param,
                    PartId::of(id),
                    [&settings.temperature, &settings.nominal_temperature],
                );
            }
            element.model.iter().for_each(|&model| this.elements_of_model[model].push(id));
            match &element.kind {
                Kind::Coupling(inductors) => {
                    inductors.iter().for_each(|&l| this.couplings_of_part[PartId::of(l)].push(PartId::of(id)))
                }
                Kind::VoltageSource(Waveform::Pwl(points)) | Kind::CurrentSource(Waveform::Pwl(points)) => {
                    record(
                        &mut this.parts_of_param,
                        PartId::of(id),
                        points.iter().flat_map(|(time, value)| [time, value]),
                    );
                }
                _ => {}
            }
        }
        for (index, expr) in observed.iter().enumerate() {
            record(&mut this.parts_of_param, PartId::observing(netlist, index), [expr]);
        }
        this
    }

    pub fn users(&self, model: ModelId) -> &[ElementId] {
        &self.elements_of_model[model]
    }

    pub fn of(&self, target: &Target) -> Dependence {
        let (mut params, mut parts) = (BTreeSet::new(), BTreeSet::new());
        match target {
            Target::Instance(id, _) => parts.extend([PartId::of(*id)]),
            Target::Model(id, _) => parts.extend(self.elements_of_model[*id].iter().map(|&id| PartId::of(id))),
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
                                .map(|&id| PartId::of(id)),
                        );
                    }
                }
            }
        }
        let couplings: Vec<PartId> =
            parts.iter().flat_map(|&part: &PartId| &self.couplings_of_part[part]).copied().collect();
        parts.extend(couplings);
        Dependence { params: params.into_iter().collect(), parts: parts.into_iter().collect() }
    }
}
