//! What makes the written cards differ from the user's.

use std::collections::HashSet;

use crate::netlist::Keyed;
use crate::{Dual, ElementId, Expr, IndexVec, Kind, ModelId, Netlist, ParamId, Target};

pub fn uses(expr: &Expr, params: &IndexVec<ParamId, bool>) -> bool {
    expr.any(|inner| matches!(*inner, Expr::Param(id) if params[id]))
}

#[derive(Default)]
pub struct Changes {
    pub params: HashSet<ParamId>,
    pub models: HashSet<ModelId>,
    pub elements: HashSet<ElementId>,
}

impl Changes {
    pub fn add(&mut self, target: &Target) {
        match target {
            Target::Param(id) => self.params.insert(*id),
            Target::Instance(id, _) => self.elements.insert(*id),
            Target::Model(id, _) => self.models.insert(*id),
        };
    }
}

/// Xyce's options take numbers, so a temperature that is varied goes on the cards and models that follow it.
pub fn follow_temperatures(netlist: &mut Netlist, is_moved: &IndexVec<ParamId, bool>, changes: &mut Changes) {
    let Netlist { settings, elements, models, params, .. } = netlist;
    let [ambient, nominal] = [&settings.temperature, &settings.nominal_temperature]
        .map(|celsius| Some(celsius).filter(|celsius| uses(celsius, is_moved)));
    for celsius in [ambient, nominal] {
        if let Some(&Expr::Param(id)) = celsius {
            changes.params.insert(id);
        }
    }
    for (id, element) in elements.iter_mut_enumerated() {
        let is_passive = matches!(element.kind, Kind::Resistor | Kind::Capacitor | Kind::Inductor);
        let drifts = element.model.is_some() || element.values.iter().any(|(key, _)| key.starts_with("TC"));
        if !(is_passive && drifts || matches!(element.kind, Kind::Diode | Kind::Bjt | Kind::Mosfet | Kind::Jfet)) {
            continue;
        }
        if let Some(ambient) = ambient.filter(|_| element.values.value("TEMP").is_none()) {
            let own = ambient.clone() + element.values.take("DTEMP").unwrap_or(0.0.into());
            element.values.set("TEMP", own);
            changes.elements.insert(id);
        }
        let Some(nominal) = nominal else { continue };
        match element.model {
            Some(model) if models[model].values.value("TNOM").is_none() => {
                models[model].values.set("TNOM", nominal.clone());
                changes.models.insert(model);
            }
            Some(_) => {}
            // With no model to hold it, a higher nominal temperature is a lower one of the element.
            None => {
                let own = element
                    .values
                    .take("TEMP")
                    .unwrap_or(settings.temperature.clone() + element.values.take("DTEMP").unwrap_or(0.0.into()));
                let fixed = nominal.constant(&|id| Dual::constant(params[id].value)).map_or(0.0, |dual| dual.value);
                element.values.set("TEMP", own - nominal.clone() + fixed);
                changes.elements.insert(id);
            }
        }
    }
}
