//! Which elements a simulator would not read as we do.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::models::{Temperatures, differences, find, find_in, semiconductor_tables, symbolic_cards};
use crate::netlist::Keyed;
use crate::write::options::Simulator;
use crate::{Dialect, Dual, Element, ElementId, IndexVec, ModelId, Netlist, ParamId, Target, Values};

/// The keys by which a model sets the temperature of its devices.
pub const PLACING: [&str; 5] = ["T_ABS", "T_REL_GLOBAL", "T_REL_LOCAL", "TEMP", "DTEMP"];

pub fn dialect_of(simulator: Simulator) -> Dialect {
    if simulator == Simulator::Xyce { Dialect::Xyce } else { Dialect::Ngspice }
}

/// The elements that must be translated.
#[derive(Default)]
pub struct Translated {
    pub elements: BTreeSet<ElementId>,
    pub models: HashSet<ModelId>,
    /// Those of which more than the temperature must be written otherwise.
    rebuilt: HashSet<ElementId>,
}

impl Translated {
    /// Also gives each of their `targets` its default, where it has no value, so that a parameter can stand for it.
    pub fn choose(netlist: &mut Netlist, simulator: Simulator, targets: &[Target]) -> Self {
        let (mut this, mut verdicts, other) = (Self::default(), HashMap::new(), dialect_of(simulator));
        let params = moving_values(netlist, targets);
        let is_thermal = |key: &str| key == "TNOM" || PLACING.contains(&key);
        let moves_a_temperature = targets
            .iter()
            .any(|target| matches!(target, Target::Instance(_, key) | Target::Model(_, key) if is_thermal(key)));
        for (id, element) in netlist.elements.iter_enumerated() {
            let (Some(model_id), Some(cards)) = (element.model, symbolic_cards(netlist, element)) else { continue };
            let model = &netlist.models[model_id];
            let is_rebuilt = semiconductor_tables(model).is_some_and(|(instance, table)| {
                let rise = Temperatures::of(&cards).rise().constant(&|id| params[id]);
                let is_heated = moves_a_temperature || rise.is_none_or(|rise| !rise.is_zero());
                let lacks = |values: &Values, table| {
                    values.iter().any(|(key, _)| find(table, key).is_some() && find_in(table, key, other).is_none())
                };
                let differs = *verdicts.entry((model_id, is_heated)).or_insert_with(|| {
                    model.kind == "VDMOS"
                        || model.kind == "D" && model.level != 1 && other != Dialect::Xyce
                        || model.kind == "D" && model.level == 3
                        || model.values.value("BADMOS3").is_some()
                        || lacks(&model.values, table)
                        || !differences(&model.kind, table, &cards, other, is_heated).is_empty()
                });
                differs || lacks(&element.values, instance) || model.dialect != other && is_sized(element, id, targets)
            });
            if is_rebuilt {
                this.rebuilt.insert(id);
            }
            let is_built_in = semiconductor_tables(model).is_some() || ["R", "C", "L"].contains(&model.kind.as_str());
            if is_rebuilt || is_built_in && PLACING.iter().any(|key| model.values.value(key).is_some()) {
                this.elements.insert(id);
                this.models.insert(model_id);
            }
        }
        targets.iter().filter(|target| this.holds(target)).for_each(|target| give_default(netlist, target));
        this
    }

    pub fn is_rebuilt(&self, element: ElementId) -> bool {
        self.rebuilt.contains(&element)
    }

    /// Whether a target is a value of one of these elements, or of its model.
    pub fn holds(&self, target: &Target) -> bool {
        match target {
            Target::Param(_) => false,
            Target::Instance(id, _) => self.elements.contains(id),
            Target::Model(id, _) => self.models.contains(id),
        }
    }
}

/// The simulators scale different values by a device's area.
fn is_sized(element: &Element, id: ElementId, targets: &[Target]) -> bool {
    element.values.value("AREA").is_some_and(|area| *area != 1.0.into())
        || targets.contains(&Target::Instance(id, "AREA".to_owned()))
}

/// Each parameter's value, with a slope if any target moves it.
fn moving_values(netlist: &Netlist, targets: &[Target]) -> IndexVec<ParamId, Dual> {
    let (mut values, targets) = (IndexVec::<ParamId, Dual>::new(), targets.iter().collect::<HashSet<_>>());
    for (id, param) in netlist.params.iter_enumerated() {
        let value = param.expr.constant(&|id| values[id]).unwrap_or(f64::NAN.into());
        // Unequal slopes do not cancel in a difference of two temperatures.
        let slope = if targets.contains(&Target::Param(id)) { 1.0 + id.index() as f64 } else { 0.0 };
        values.push(value + Dual::variable(0.0, 0) * slope);
    }
    values
}

fn give_default(netlist: &mut Netlist, target: &Target) {
    let (model, key) = match target {
        Target::Param(_) => return,
        Target::Instance(id, key) => (netlist.elements[*id].model, key),
        Target::Model(id, key) => (Some(*id), key),
    };
    let Some((model, tables)) = model.and_then(|id| Some((id, semiconductor_tables(&netlist.models[id])?))) else {
        return;
    };
    let dialect = netlist.models[model].dialect;
    let (values, table) = match target {
        Target::Instance(id, _) => (&mut netlist.elements[*id].values, tables.0),
        _ => (&mut netlist.models[model].values, tables.1),
    };
    if let (None, Some(spec)) = (values.value(key), find_in(table, key, dialect).or_else(|| find(table, key))) {
        values.set(key, spec.default);
    }
}
