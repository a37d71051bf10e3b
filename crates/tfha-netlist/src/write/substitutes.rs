//! Replaces what a simulator lacks, or handles badly, by elements that it has.

use std::collections::HashMap;
use std::f64::consts::{LN_10, TAU};

use super::options::Simulator::{Ngspice, Xyce};
use super::plan::WritePlan;
use crate::expr::switching::{conductance_between, eased};
use crate::netlist::Keyed;
use crate::{Diagnostic, Element, ElementId, Expr, Function, GROUND, Kind, Model, NodeId, Values, Waveform};

/// The capacitance that takes a derivative. Charges are of this order, so that they become ordinary voltages.
const NANO: f64 = 1e-9;
/// Xyce's switch is smooth. For a hard one, its transition takes this share of the threshold.
const TRANSITION: f64 = 1e-4;

/// The share of its capacitance that a capacitor loses in each decade of its `AGE`, by default in Xyce.
const AGEING: f64 = 0.0233;

pub fn apply(plan: &mut WritePlan) -> Result<(), Diagnostic> {
    let (ids, mut meters) = (plan.netlist.elements.indices(), HashMap::new());
    for id in ids.filter(|&id| !plan.is_verbatim(id)).collect::<Vec<_>>() {
        let mut site = Substitution { plan, id };
        site.controlled_by_branch();
        site.switch();
        site.multiplied_current();
        if site.plan.simulator == Ngspice {
            site.for_ngspice()?;
            site.meter_branches(&mut meters);
        }
    }
    // What is added here may itself hold a derivative.
    let mut id = ElementId::new(0);
    while id < plan.netlist.elements.len() {
        if !plan.is_verbatim(id) {
            Substitution { plan, id }.calculus();
        }
        id += 1;
    }
    for id in 0..plan.netlist.models.len() {
        adapt_model(plan, id);
    }
    Ok(())
}

fn adapt_model(plan: &mut WritePlan, id: usize) {
    let model = &mut plan.netlist.models[id];
    match (plan.simulator, model.kind.as_str()) {
        (Xyce, "SW" | "CSW") => {
            let (letter, least) = if model.kind == "SW" { ('V', 0.1) } else { ('I', 1e-3) };
            let [threshold, hysteresis] =
                ['T', 'H'].map(|end| model.values.take(&format!("{letter}{end}")).unwrap_or(0.0.into()));
            let size = if let Expr::Number(level) = threshold { level.abs().max(least) } else { 10.0 * least };
            let (hysteresis, half) = (hysteresis.apply(Function::Abs), size * TRANSITION);
            let (closing, opening) = (threshold.clone() + hysteresis.clone(), threshold - hysteresis.clone());
            model.values.set("ON", closing.clone() + half);
            model.values.set("OFF", opening.clone() - half);
            if hysteresis != 0.0.into() {
                model.values.set("ONH", opening + half);
                model.values.set("OFFH", closing - half);
            }
            let open = model.values.take("ROFF").unwrap_or(1e12.into());
            model.values.set("ROFF", open);
            model.kind = "SWITCH".to_owned();
        }
        (Ngspice, "CSW") => {
            model
                .values
                .iter_mut()
                .filter(|entry| entry.0.starts_with('I'))
                .for_each(|entry| entry.0.replace_range(..1, "V"));
            model.kind = "SW".to_owned();
        }
        // Xyce takes `NARROW` once off both sizes of a strip. The factor has gone to the elements.
        (Ngspice, "R" | "C" | "L") => {
            let is_resistor = model.kind == "R";
            model.values.take(&model.kind);
            if let Some(narrow) = model.values.take("NARROW") {
                let narrow = narrow * if is_resistor { 0.5 } else { 1.0 };
                ["NARROW", "SHORT"].into_iter().for_each(|key| model.values.set(key, narrow.clone()));
            }
            if model.kind == "C" && model.values.value("DEFW").is_none() {
                model.values.set("DEFW", 1e-6);
            }
        }
        (Ngspice, "NMOS" | "PMOS") if model.level == 9 => model.level = 8,
        _ => {}
    }
}

/// One flat element being replaced.
struct Substitution<'p, 'a> {
    plan: &'p mut WritePlan<'a>,
    id: ElementId,
}

impl Substitution<'_, '_> {
    fn element(&mut self) -> &mut Element {
        &mut self.plan.netlist.elements[self.id]
    }

    fn node(&mut self) -> NodeId {
        let name = format!("{}#AUX", self.element().name);
        self.plan.netlist.nodes.push(name);
        self.plan.netlist.nodes.last_idx()
    }

    fn add(&mut self, kind: Kind, nodes: [NodeId; 2], value: Option<(&str, f64)>) -> ElementId {
        let (name, place) = (format!("{}#AUX", self.element().name), self.element().place.clone());
        let values = value.map(|(key, value)| (key.to_owned(), value.into())).into_iter().collect();
        self.plan.netlist.elements.push(Element::generated(name, kind, nodes.to_vec(), values, place));
        self.plan.netlist.elements.last_idx()
    }

    fn meter(&mut self, nodes: [NodeId; 2]) -> ElementId {
        self.add(Kind::VoltageSource(Waveform::Dc), nodes, Some(("DCV0", 0.0)))
    }

    /// A node whose voltage is `law`.
    fn voltage_of(&mut self, law: Expr) -> NodeId {
        let node = self.node();
        self.add(Kind::BehaviouralVoltage(law), [node, GROUND], None);
        node
    }

    /// The current into a capacitor that holds `charge`.
    fn charging(&mut self, charge: Expr) -> Expr {
        let nodes = [self.voltage_of(charge / NANO), self.node()];
        self.add(Kind::Capacitor, nodes, Some(("C", NANO)));
        Expr::Current(self.meter([nodes[1], GROUND]))
    }

    /// An `F` or `H` card can only name an independent source.
    fn controlled_by_branch(&mut self) {
        let (Kind::Cccs(source) | Kind::Ccvs(source)) = self.element().kind else { return };
        if !matches!(self.plan.netlist.elements[source].kind, Kind::VoltageSource(_)) {
            let Element { kind, values, .. } = self.element();
            let law = std::mem::take(values).into_iter().fold(Expr::Current(source), |law, (_, factor)| law * factor);
            *kind = if kind.has_branch() { Kind::BehaviouralVoltage(law) } else { Kind::BehaviouralCurrent(law) };
        }
    }

    /// Xyce ignores `M` on an independent source, so that drives one ohm, and a controlled source has the factor.
    fn multiplied_current(&mut self) {
        if self.plan.simulator != Xyce || !matches!(self.element().kind, Kind::CurrentSource(_)) {
            return;
        }
        let Some(copies) = self.element().values.take("M") else { return };
        let node = self.node();
        let ends = std::mem::replace(&mut self.element().nodes, vec![GROUND, node]);
        self.add(Kind::Resistor, [node, GROUND], Some(("R", 1.0)));
        self.add(Kind::BehaviouralCurrent(Expr::Voltage(node, GROUND) * copies), [ends[0], ends[1]], None);
    }

    /// A derivative becomes a capacitor, which the simulator integrates and differentiates as well as any other.
    fn calculus(&mut self) {
        let Some(mut law) = self.element().kind.law_mut().map(|law| std::mem::replace(law, Expr::Time)) else { return };
        law.rewrite(&mut |inner| match inner {
            Expr::Ddt(quantity) => *inner = self.charging(std::mem::replace(&mut **quantity, Expr::Time) * NANO) / NANO,
            Expr::Sdt(rate) if self.plan.simulator == Ngspice => {
                let node = self.node();
                self.add(Kind::BehaviouralCurrent(std::mem::replace(&mut **rate, Expr::Time)), [GROUND, node], None);
                self.add(Kind::Capacitor, [node, GROUND], Some(("C", 1.0)));
                // At time zero this holds the integral at nothing.
                let start = Expr::Time.above(0.0).select(0.0, Expr::Voltage(node, GROUND) / NANO);
                self.add(Kind::BehaviouralCurrent(start), [node, GROUND], None);
                *inner = Expr::Voltage(node, GROUND);
            }
            _ => {}
        });
        self.element().kind.law_mut().into_iter().zip([law]).for_each(|(slot, law)| *slot = law);
    }

    fn switch(&mut self) {
        let (Kind::Switch(control), Some(mut id)) = (self.element().kind.clone(), self.element().model) else { return };
        let mut model = self.plan.netlist.models[id].clone();
        let is_hard = matches!(model.kind.as_str(), "SW" | "CSW");
        let copies = self.element().values.take("M");
        let resistances = [("RON", 1.0), ("ROFF", if is_hard { 1e12 } else { 1e6 })];
        let [closed, open] = resistances
            .map(|(key, usual)| model.values.take(key).unwrap_or(usual.into()) / copies.clone().unwrap_or(1.0.into()));
        if !is_hard && self.plan.simulator == Ngspice {
            let law = smooth_conductance(&model, control, closed, open);
            let element = self.element();
            element.kind = Kind::BehaviouralCurrent(Expr::Voltage(element.nodes[0], element.nodes[1]) * law);
            (element.model, element.values) = (None, Values::new());
            return;
        }
        if copies.is_some() {
            model.values.extend([("RON".to_owned(), closed), ("ROFF".to_owned(), open)]);
            id = self.plan.netlist.models.push(Model { name: format!("{}#M", model.name), ..model });
        }
        self.element().model = Some(id);
        if self.plan.simulator == Ngspice && !matches!(control, Expr::Voltage(..)) {
            self.element().kind = Kind::Switch(Expr::Voltage(self.voltage_of(control), GROUND));
        }
    }

    fn for_ngspice(&mut self) -> Result<(), Diagnostic> {
        let model = self.element().model.map(|id| &self.plan.netlist.models[id]);
        let factor = model
            .filter(|model| matches!(model.kind.as_str(), "R" | "C" | "L"))
            .and_then(|model| Some((model.kind.clone(), model.values.value(&model.kind)?.clone())));
        let is_only_xyce = model.is_some_and(|model| {
            model.kind == "CORE"
                || !matches!((model.kind.as_str(), model.level), (_, 1 | 2) | ("NMOS" | "PMOS", 3 | 6 | 9 | 14))
        });
        let element = self.element();
        if is_only_xyce || matches!(&element.kind, Kind::Foreign(letter) if !matches!(letter.as_str(), "T" | "O" | "Z"))
        {
            return Err(Diagnostic::at(
                &element.place,
                format!("`{}` is a device of Xyce's that ngspice lacks", element.name),
            ));
        }
        let ageing = element.values.take("D").unwrap_or(AGEING.into());
        let aged = element.values.take("AGE").map(|hours| -ageing * hours.max(1.0).apply(Function::Ln) / LN_10 + 1.0);
        if let Some(scale) = factor.map(|factor| factor.1).into_iter().chain(aged).reduce(|a, b| a * b) {
            element.values.set("SCALE", scale);
        }
        match element.kind.clone() {
            Kind::Charge(charge) => self.element().kind = Kind::BehaviouralCurrent(self.charging(charge)),
            Kind::BehaviouralCurrent(law) => {
                element.kind =
                    Kind::BehaviouralCurrent(law * std::mem::take(&mut element.values).take("M").unwrap_or(1.0.into()))
            }
            Kind::BehaviouralVoltage(_) => element.values.clear(),
            // ngspice neither repeats nor delays the points of a current.
            Kind::CurrentSource(points @ Waveform::Pwl(_)) => {
                let (mut timing, node) = (std::mem::take(&mut element.values), self.node());
                let gain = timing.take("M").unwrap_or(1.0.into());
                let source = self.add(Kind::VoltageSource(points), [node, GROUND], None);
                self.plan.netlist.elements[source].values = timing;
                self.element().kind = Kind::BehaviouralCurrent(Expr::Voltage(node, GROUND) * gain);
            }
            // ngspice limits the modulation index.
            kind @ (Kind::VoltageSource(Waveform::Sffm) | Kind::CurrentSource(Waveform::Sffm)) => {
                let [offset, amplitude, carrier, index, signal] =
                    ["V0", "VA", "FC", "MDI", "FS"].map(|key| element.values.take(key).unwrap_or(0.0.into()));
                let angle = |hertz: Expr| hertz * TAU * Expr::Time;
                let law = offset
                    + amplitude * (angle(carrier) + index * angle(signal).apply(Function::Sin)).apply(Function::Sin);
                let law = law * element.values.take("M").unwrap_or(1.0.into());
                element.kind =
                    if kind.has_branch() { Kind::BehaviouralVoltage(law) } else { Kind::BehaviouralCurrent(law) };
            }
            // ngspice would make it a milliohm.
            Kind::Resistor if element.values.value("R") == Some(&0.0.into()) => {
                (element.kind, element.model) = (Kind::VoltageSource(Waveform::Dc), None);
                element.values = vec![("DCV0".to_owned(), 0.0.into())];
            }
            // To ngspice, a width of zero is the whole run.
            Kind::VoltageSource(Waveform::Pulse) | Kind::CurrentSource(Waveform::Pulse)
                if element.values.value("PW") == Some(&0.0.into()) =>
            {
                let edge = element.values.value("TR").cloned().unwrap_or(0.0.into());
                element.values.set("PW", edge * 1e-6);
            }
            _ => {}
        }
        Ok(())
    }

    /// ngspice's expressions take the currents of independent sources only.
    fn meter_branches(&mut self, meters: &mut HashMap<ElementId, ElementId>) {
        let added = self.plan.netlist.elements.indices();
        let name = format!("{}#AUX", self.element().name);
        let helpers = added.rev().take_while(|&id| self.plan.netlist.elements[id].name == name).collect::<Vec<_>>();
        for id in helpers.into_iter().chain([self.id]) {
            let Some(mut law) = self.plan.netlist.elements[id].kind.law().cloned() else { continue };
            law.rewrite(&mut |inner| {
                if let Expr::Current(branch) = inner
                    && !matches!(self.plan.netlist.elements[*branch].kind, Kind::VoltageSource(_))
                {
                    *branch = *meters.entry(*branch).or_insert_with_key(|&branch| {
                        let inner = self.node();
                        let outer = std::mem::replace(&mut self.plan.netlist.elements[branch].nodes[0], inner);
                        self.meter([outer, inner])
                    });
                }
            });
            self.plan.netlist.elements[id].kind.law_mut().into_iter().zip([law]).for_each(|(slot, law)| *slot = law);
        }
    }
}

/// The logarithm of a smooth switch's conductance follows a cubic in its control.
fn smooth_conductance(model: &Model, control: Expr, closed: Expr, open: Expr) -> Expr {
    let (letter, usual_on) = match model.kind.as_str() {
        "VSWITCH" => ("V", 1.0),
        "ISWITCH" => ("I", 1e-3),
        _ => ("", 1.0),
    };
    let level = |key: &str, usual: f64| {
        model.values.value(key).or(model.values.value(&format!("{letter}{key}"))).cloned().unwrap_or(usual.into())
    };
    let (off, on) = (level("OFF", 0.0), level("ON", usual_on));
    conductance_between(open, closed, eased((control - off.clone()) / (on - off)))
}
