//! The cards of a written deck.

use std::collections::HashSet;

use super::expression::{Printer, number};
use super::names::WrittenNames;
use super::options::Simulator;
use super::plan::WritePlan;
use crate::netlist::Keyed;
use crate::{ElementId, Expr, Kind, ModelId, Values, Waveform};

/// The width and the period of a pulse that has none: longer than any run.
const NEVER: [f64; 2] = [1e9, 4e9];

pub fn write(plan: &WritePlan, names: &WrittenNames, text: &mut String) {
    let mut line = |line: &str| text.extend([line, "\n"]);
    let (wording, netlist, writer) = (plan.wording, &plan.netlist, Writer { plan, names, printer: Printer(names) });
    for id in plan.varied.iter().filter(|id| !plan.is_verbatim_piece(wording.params.get(id))) {
        line(&format!(".PARAM {}={}", names.params[id], number(netlist.params[*id].value)));
    }
    let pieces = wording.pieces.iter().zip(&plan.verbatim_pieces).filter(|(_, is_verbatim)| **is_verbatim);
    pieces.for_each(|(piece, _)| line(&piece.text));
    let flat: Vec<_> = netlist.elements.indices().filter(|&id| !plan.is_verbatim(id)).collect();
    flat.iter().for_each(|&id| line(&writer.element(id)));
    let mut written = HashSet::new();
    let models = flat.iter().filter_map(|&id| netlist.elements[id].model).filter(|&id| written.insert(id));
    models.filter(|id| !plan.is_verbatim_piece(wording.models.get(id))).for_each(|id| line(&writer.model(id)));
}

struct Writer<'a> {
    plan: &'a WritePlan<'a>,
    names: &'a WrittenNames,
    printer: Printer<'a>,
}

impl Writer<'_> {
    fn keyed(&self, values: &Values) -> String {
        let is_plain = |key: &str| key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        values
            .iter()
            .filter(|entry| is_plain(&entry.0))
            .map(|(key, value)| format!(" {key}={}", self.printer.value(value)))
            .collect()
    }

    fn model(&self, id: ModelId) -> String {
        let model = &self.plan.netlist.models[id];
        let level = if model.level == 1 { String::new() } else { format!(" LEVEL={}", model.level) };
        let words = self.plan.wording.model_words.get(&id).map_or(String::new(), |words| format!(" {words}"));
        format!(".MODEL {} {}{level}{words}{}", self.names.models[id], model.kind, self.keyed(&model.values))
    }

    fn element(&self, id: ElementId) -> String {
        let (element, names, printer) = (&self.plan.netlist.elements[id], self.names, self.printer);
        let (is_xyce, mut values) = (names.simulator == Simulator::Xyce, element.values.clone());
        let mut words = vec![names.elements[id].replace('!', " ")];
        words.extend(self.plan.wording.headings.get(&id).cloned());
        words.extend(element.nodes.iter().map(|&node| names.nodes[node].clone()));
        let model = element.model.map(|id| names.models[id].clone());
        let mut take = |key: &str| values.take(key).map(|value| printer.value(&value));
        match &element.kind {
            Kind::Resistor | Kind::Capacitor | Kind::Inductor => {
                let value = take(&names.elements[id][..1]);
                words.extend([model, value].into_iter().flatten());
            }
            Kind::Coupling(ids) if !is_xyce => return self.pairwise(id, ids, &take("K").unwrap_or_default()),
            Kind::Coupling(ids) => {
                words.extend(ids.iter().map(|&id| names.elements[id].clone()).chain(take("K")).chain(model))
            }
            Kind::Vcvs | Kind::Vccs => words.extend(take("G").or(take("T"))),
            Kind::Cccs(source) | Kind::Ccvs(source) => {
                words.extend([names.elements[*source].clone()].into_iter().chain(take("G").or(take("T"))))
            }
            Kind::VoltageSource(waveform) | Kind::CurrentSource(waveform) => {
                words.push(self.waveform(waveform, &mut values))
            }
            Kind::Charge(law) => words.push(format!("Q={}", printer.law(law))),
            Kind::BehaviouralVoltage(law) => words.push(format!("V={}", printer.law(law))),
            Kind::BehaviouralCurrent(law) => words.push(format!("I={}", printer.law(law))),
            Kind::Switch(control) => {
                let state = take("ON").map(|_| "ON".to_owned());
                match *control {
                    Expr::Voltage(plus, minus) if !is_xyce => {
                        words.extend([plus, minus].map(|node| names.nodes[node].clone()))
                    }
                    _ => {}
                }
                words.extend(
                    model.into_iter().chain(state).chain(is_xyce.then(|| format!("CONTROL={}", printer.law(control)))),
                );
            }
            Kind::Diode | Kind::Bjt | Kind::Mosfet | Kind::Jfet | Kind::Line(_) | Kind::Foreign(_) => {
                words.extend(model);
            }
        }
        words.join(" ") + &self.keyed(&values)
    }

    /// ngspice couples two inductors at a time.
    fn pairwise(&self, id: ElementId, inductors: &[ElementId], coefficient: &str) -> String {
        let names = &self.names.elements;
        let pairs = inductors
            .iter()
            .enumerate()
            .flat_map(|(index, first)| inductors[..index].iter().map(move |second| (first, second)));
        pairs
            .map(|(&first, &second)| format!("K{id}_{first}_{second} {} {} {coefficient}", names[second], names[first]))
            .collect::<Vec<_>>()
            .join("\n")
    }

    fn waveform(&self, waveform: &Waveform, values: &mut Values) -> String {
        let (word, keys): (_, &[&str]) = match waveform {
            Waveform::Dc => {
                return format!(
                    "DC {}",
                    values.take("DCV0").map_or("0".to_owned(), |value| self.printer.value(&value))
                );
            }
            Waveform::Pwl(points) => return self.points(points, values),
            Waveform::Sin => ("SIN", &["V0", "VA", "FREQ", "TD", "THETA", "PHASE"]),
            Waveform::Sffm => ("SFFM", &["V0", "VA", "FC", "MDI", "FS"]),
            Waveform::Pulse => ("PULSE", &["V1", "V2", "TD", "TR", "TF", "PW", "PER"]),
            Waveform::Exp => ("EXP", &["V1", "V2", "TD1", "TAU1", "TD2", "TAU2"]),
        };
        let mut list: Vec<_> = keys.iter().map(|key| values.take(key)).collect();
        // ngspice takes a frequency of zero for one cycle in the whole run.
        if word == "SIN" && list[2] == Some(0.0.into()) {
            list[2] = Some(1e-30.into());
        }
        let absent = |index: usize| Expr::from(NEVER[usize::from(index + 1 == keys.len())]);
        let list = list
            .into_iter()
            .enumerate()
            .map(|(index, value)| self.printer.value(&value.unwrap_or_else(|| absent(index))));
        format!("{word}({})", list.collect::<Vec<_>>().join(" "))
    }

    /// The simulators want times that start at zero and rise strictly, with a point where the repeat starts.
    fn points(&self, points: &[(Expr, Expr)], values: &mut Values) -> String {
        let (mut points, from) = (points.to_vec(), values.value("R").cloned());
        let seconds = |time: &Expr| if let Expr::Number(seconds) = *time { seconds } else { f64::NAN };
        if let Some((_, first)) = points.first().filter(|first| seconds(&first.0) > 0.0) {
            points.insert(0, (0.0.into(), first.clone()));
        }
        let span = points.last().map_or(0.0, |last| seconds(&last.0));
        if let Some(from) = from.filter(|from| !points.iter().any(|point| point.0 == *from))
            && let Some(later) = points.iter().position(|point| seconds(&point.0) > seconds(&from))
        {
            let value = from.ramps(&points[later.saturating_sub(1)..=later]);
            points.insert(later, (from, value));
        }
        for index in 1..points.len() {
            if seconds(&points[index].0) <= seconds(&points[index - 1].0) {
                points[index].0 = points[index - 1].0.clone() + span * 1e-9;
            }
        }
        let list: Vec<_> =
            points.iter().flat_map(|(time, value)| [time, value]).map(|value| self.printer.value(value)).collect();
        format!("PWL({})", list.join(" "))
    }
}
