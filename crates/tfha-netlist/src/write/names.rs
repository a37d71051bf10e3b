//! What nodes, elements, models and parameters are called in a written deck.

use std::collections::{HashMap, HashSet};

use super::options::Simulator;
use super::plan::WritePlan;
use crate::wording::{RESERVED, is_plain_name};
use crate::{Element, ElementId, IndexVec, Kind, ModelId, NodeId, ParamId, Target};

#[derive(Clone, Debug)]
pub struct WrittenNames {
    pub simulator: Simulator,
    pub nodes: IndexVec<NodeId, String>,
    pub elements: IndexVec<ElementId, String>,
    pub has_branch: IndexVec<ElementId, bool>,
    pub models: IndexVec<ModelId, String>,
    /// Those that Xyce is to vary.
    pub params: HashMap<ParamId, String>,
}

/// Gives out names that no other has.
#[derive(Default)]
struct NameRegister {
    taken: HashSet<String>,
    counter: usize,
}

impl NameRegister {
    /// Each wish is a name, and the start of a substitute if the name cannot be kept.
    fn assign(&mut self, wishes: &[(&str, Option<String>)]) -> Vec<String> {
        self.taken.extend(wishes.iter().filter(|wish| wish.1.is_none()).map(|wish| wish.0.to_owned()));
        wishes
            .iter()
            .map(|(name, start)| {
                start.as_ref().map_or_else(|| (*name).to_owned(), |start| self.substitute(start, name))
            })
            .collect()
    }

    fn substitute(&mut self, start: &str, name: &str) -> String {
        let plain = name.chars().take(60).map(|c| match c {
            '+' => 'P',
            _ if c.is_ascii_alphanumeric() => c,
            _ => '_',
        });
        let stem = format!("{start}{}", plain.collect::<String>());
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            self.counter += 1;
            name = format!("{stem}_{}", self.counter);
        }
        name
    }
}

/// What an element's name must start with.
fn letter(element: &Element) -> &str {
    match &element.kind {
        Kind::Resistor => "R",
        Kind::Capacitor | Kind::Charge(_) => "C",
        Kind::Inductor => "L",
        Kind::Coupling(_) => "K",
        Kind::VoltageSource(_) => "V",
        Kind::CurrentSource(_) => "I",
        Kind::Vcvs => "E",
        Kind::Cccs(_) => "F",
        Kind::Vccs => "G",
        Kind::Ccvs(_) => "H",
        Kind::BehaviouralVoltage(_) | Kind::BehaviouralCurrent(_) => "B",
        Kind::Switch(_) => "S",
        Kind::Diode => "D",
        Kind::Bjt => "Q",
        Kind::Mosfet => "M",
        Kind::Jfet => "J",
        Kind::Line(_) if element.model.is_some() => "O",
        Kind::Line(_) => "T",
        Kind::Foreign(start) => start,
    }
}

impl WrittenNames {
    pub fn new(plan: &WritePlan) -> Self {
        let (netlist, is_xyce) = (&plan.netlist, plan.simulator == Simulator::Xyce);
        let verbatim = || netlist.elements.iter_enumerated().filter(|(id, _)| plan.is_verbatim(*id));
        let kept: HashSet<_> = verbatim().flat_map(|(_, element)| &element.nodes).collect();
        let unless = |is_kept: bool, start: &str| (!is_kept).then(|| start.to_owned());
        let nodes = netlist.nodes.iter_enumerated().map(|(id, name)| {
            // ngspice rewrites some words wherever they stand, and takes `00` for a node of its own.
            let is_safe = is_xyce
                || !(RESERVED.contains(&name.as_str())
                    || ["GND", "AC", "DC", "POLY", "VALUE", "TABLE", "OFF"].contains(&name.as_str()));
            (name.as_str(), unless(kept.contains(&id) || is_plain_name(name) && is_safe, "N_"))
        });
        let elements = netlist.elements.iter_enumerated().map(|(id, element)| {
            let (name, letter) = (element.name.as_str(), letter(element));
            let is_kept = plan.is_verbatim(id) || is_plain_name(name) && name.starts_with(letter);
            (name, unless(is_kept, &format!("{letter}{}", if letter.len() > 1 { '!' } else { '_' })))
        });
        let models = netlist.models.iter_enumerated().map(|(id, model)| {
            let is_kept = plan.is_verbatim_piece(plan.wording.models.get(&id))
                || is_xyce && is_plain_name(&model.name) && model.name.starts_with(char::is_alphabetic);
            (model.name.as_str(), unless(is_kept, "MODEL_"))
        });
        let mut register = NameRegister::default();
        register.taken.extend(netlist.params.iter().map(|param| param.name.clone()));
        let params = plan.varied.iter().map(|&id| {
            let name = &netlist.params[id].name;
            let is_kept = plan.is_verbatim_piece(plan.wording.params.get(&id))
                || is_plain_name(name) && !RESERVED.contains(&name.as_str()) && name.starts_with(char::is_alphabetic);
            (id, if is_kept { name.clone() } else { register.substitute("P_", name) })
        });
        let params = params.collect();
        Self {
            simulator: plan.simulator,
            nodes: NameRegister::default().assign(&nodes.collect::<Vec<_>>()).into(),
            elements: register.assign(&elements.collect::<Vec<_>>()).into(),
            has_branch: netlist.elements.iter().map(|element| element.kind.has_branch()).collect(),
            models: register.assign(&models.collect::<Vec<_>>()).into(),
            params,
        }
    }

    pub fn target(&self, target: &Target) -> Option<String> {
        match target {
            Target::Param(id) => self.params.get(id).cloned(),
            Target::Instance(id, key) => Some(format!("{}:{key}", self.elements.get(*id)?)),
            Target::Model(id, key) => Some(format!("{}:{key}", self.models.get(*id)?)),
        }
    }
}
