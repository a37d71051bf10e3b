//! Devices that name a model after their nodes, and those that only Xyce knows.

use super::models::{Lowered, VBIC};
use super::{Card, Flattener, Outcome};
use crate::algebra::Keyed;
use crate::{Diagnostic, Expr, GROUND, Kind, NodeId, Values};

const JUNCTION: &[&str] = &["AREA", "M", "TEMP", "DTEMP", "PJ", "IC1", "IC2"];
const IDEAL_DIODE: &[&str] = &["AREA", "M", "N", "TEMP"];
const MOSFET: &[&str] = &["L", "W", "AD", "AS", "PD", "PS", "NRD", "NRS", "M", "TEMP", "DTEMP", "IC1", "IC2", "IC3"];

impl<'a> Flattener<'a> {
    /// Reads the nodes, of which there are at least `least`, up to the first name that is a model's.
    fn nodes_and_model(&mut self, card: &mut Card<'a>, least: usize) -> Outcome<(Vec<NodeId>, String)> {
        let mut names = { card.words }.names();
        crate::limits::KEYS.check(names.len())?;
        let site = card.site;
        let mut is_model = |name: &String| {
            self.model_kind(site, name).is_some() || self.model_kind(site, &format!("{name}.1")).is_some()
        };
        let is_name =
            |name: &String| name != "OFF" && !name.starts_with(['{', '\'', '$']) && name.parse::<f64>().is_err();
        // Of two models in a row, the first is a node that shares its name.
        let found = (least..names.len()).rfind(|&index| {
            is_model(&names[index])
                && (index == least
                    || is_name(&names[index])
                    || index + 1 == names.len() && !is_model(&names[index - 1]))
        });
        let position = found
            .or_else(|| names.iter().rposition(is_name).filter(|&index| index >= least))
            .or((names.len() > least).then_some(least));
        let Some(position) = position else {
            self.connect(card, &names)?;
            return Err(Diagnostic::new(format!("expected {least} nodes and the name of a model")));
        };
        (0..=position).for_each(|_| drop(card.words.name()));
        names.truncate(position + 1);
        let model = names.pop().unwrap_or_default();
        // Without the flag `thermal`, ngspice leaves a VDMOS unconnected to its two thermal nodes.
        if names.len() == 5 && self.is_power_device(card, &model) {
            names.truncate(3);
        }
        Ok((self.connect(card, &names)?, model))
    }

    fn is_power_device(&mut self, card: &Card, model: &str) -> bool {
        self.model_kind(card.site, model).is_some_and(|kind| kind.starts_with("VDMOS"))
    }

    pub(super) fn modelled_device(&mut self, card: &mut Card<'a>) -> Outcome {
        let (least, kinds): (usize, &[&str]) = match card.letter {
            'D' => (2, &["D"]),
            'Q' => (3, &["NPN", "PNP"]),
            'M' => (3, &["NMOS", "PMOS", "VDMOS"]),
            'J' => (3, &["NJF", "PJF"]),
            'Z' => (3, &["NMF", "PMF"]),
            'O' => (4, &["LTRA"]),
            _ => return self.extension(card),
        };
        let (mut nodes, name) = self.nodes_and_model(card, least)?;
        if card.words.rest.to_ascii_uppercase().contains("THERMAL") {
            return Err(super::vdmos::self_heating());
        }
        let mut values = Values::new();
        while self.option(card, &[], &mut values)? && !card.words.at_end() {}
        if !card.words.at_end() && card.letter != 'M' {
            let text = Self::lone_value(card)?;
            values.insert(0, ("AREA".to_owned(), self.constant(card.site, text)?));
        }
        self.finish(card, &[], &mut values)?;
        if card.letter == 'M' && !self.is_power_device(card, &name) {
            self.default_geometry(&mut values);
        }
        let name = self.bin(card, name, &values)?;
        let id = match self.model(card.site, &name, kinds)?.lowered {
            Lowered::Plain(id) => id,
            Lowered::Composite(model, body) => {
                check_keys(
                    card,
                    &values,
                    if card.letter == 'D' { IDEAL_DIODE } else { &["M", "L", "W", "TEMP", "DTEMP"] },
                )?;
                return if card.letter == 'D' {
                    self.ideal_diode(card, &nodes, &model, values)
                } else {
                    self.vdmos(card, &nodes, &model, body, values)
                };
            }
        };
        let (kind, keys, count) = match (card.letter, self.netlist.models[id].level) {
            ('D', 1 | 2) => (Kind::Diode, JUNCTION, 2),
            ('Q', 1) => (Kind::Bjt, JUNCTION, 4),
            ('M', 1..=3) => (Kind::Mosfet, MOSFET, 4),
            ('J', 1) => (Kind::Jfet, JUNCTION, 3),
            ('D', _) => (Kind::Diode, &[][..], nodes.len()),
            ('Q', VBIC) => (Kind::Bjt, &[][..], nodes.len().max(4)),
            ('Q', _) => (Kind::Bjt, &[][..], nodes.len()),
            ('M', _) => (Kind::Mosfet, &[][..], nodes.len()),
            ('J', _) => (Kind::Jfet, &[][..], nodes.len()),
            (letter, _) => (Kind::Foreign(letter.to_string()), &[][..], nodes.len()),
        };
        check_keys(card, &values, keys)?;
        if card.letter == 'Q' && nodes.len() + 1 == count {
            nodes.push(GROUND);
        }
        if nodes.len() != count {
            return Err(Diagnostic::new(format!("expected {count} nodes before the model, found {}", nodes.len())));
        }
        let element = self.add(card, kind, &nodes, values);
        self.netlist.elements[element].model = Some(id);
        Ok(())
    }

    fn default_geometry(&mut self, values: &mut Values) {
        self.scale_geometry(values);
        for key in ["L", "W", "AD", "AS"] {
            if let (None, Some(default)) = (values.value(key), self.options.geometry.value(&format!("DEF{key}"))) {
                values.set(key, default.clone());
                self.rewrite();
            }
        }
    }

    /// Applies the option `SCALE` to the lengths and areas among `values`.
    pub(super) fn scale_geometry(&mut self, values: &mut Values) {
        let Some(scale) = self.options.geometry.value("SCALE").cloned() else { return };
        for (key, value) in values {
            let power = match key.as_str() {
                "L" | "W" | "PD" | "PS" | "SA" | "SB" | "SD" => 1.0,
                "AD" | "AS" => 2.0,
                _ => continue,
            };
            *value = value.clone() * scale.clone().pow(power);
            self.rewrite();
        }
    }

    /// The name of the model, or of the one among `NAME.0`, `NAME.1`, … that covers the device's size.
    fn bin(&mut self, card: &Card, name: String, values: &Values) -> Outcome<String> {
        if self.model_kind(card.site, &name).is_some() || self.model_kind(card.site, &format!("{name}.1")).is_none() {
            return Ok(name);
        }
        self.rewrite();
        for bin in (0..).map(|index| format!("{name}.{index}")) {
            if self.model_kind(card.site, &bin).is_none() {
                if bin.ends_with(".0") { continue } else { break }
            }
            let limits = self.peek_model(card.site, &bin)?;
            let number = |values: &Values, key: &str| values.value(key).and_then(|value| self.value_of(value));
            let covers = |key: &str| {
                let size = number(values, key).map(|size| size * (1.0 + 1e-9));
                size >= number(&limits, &format!("{key}MIN"))
                    && size < number(&limits, &format!("{key}MAX")).or(Some(f64::INFINITY))
            };
            if covers("L") && covers("W") {
                return Ok(bin);
            }
        }
        Err(Diagnostic::new(format!("no bin of model `{name}` covers this `L` and `W`")))
    }

    /// Xyce's `Y<type> <name> …` and `U<name> <type> …`.
    fn extension(&mut self, card: &mut Card<'a>) -> Outcome {
        let prefix = &self.instances[card.site.instance].prefix;
        let (first, second) = (card.name[prefix.len()..].to_owned(), card.words.name().unwrap_or_default());
        if card.letter == 'Y' {
            card.name = format!("{prefix}{first}!{second}");
        }
        let (nodes, model) =
            if { card.words }.names().last().is_some_and(|name| self.model_kind(card.site, name).is_some()) {
                let (nodes, name) = self.nodes_and_model(card, 1)?;
                (nodes, Some(self.model(card.site, &name, &[])?))
            } else {
                let names = card.words.names();
                (self.connect(card, &names)?, None)
            };
        let is_plain = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || "_()".contains(c));
        if (card.letter == 'U' && model.as_ref().is_none_or(|model| model.kind != "DIG"))
            || !is_plain(&first)
            || !is_plain(&second)
        {
            return Err(Diagnostic::new("a digital primitive or a distributed line of this kind is not supported")
                .help("use a model made of analogue elements"));
        }
        let mut values = Values::new();
        self.finish(card, &[], &mut values)?;
        let id = self.add(card, Kind::Foreign(if card.letter == 'Y' { first } else { "U".to_owned() }), &nodes, values);
        self.netlist.elements[id].model = model.map(|model| model.id()).transpose()?;
        if card.letter == 'U' {
            self.source.headings.insert(id, second);
        }
        Ok(())
    }

    pub(super) fn line_or_port(&mut self, card: &mut Card<'a>) -> Outcome {
        if card.letter == 'P' {
            return self.independent_source(card);
        }
        let nodes: [NodeId; 4] = self.terminals(card)?;
        let mut values = Values::new();
        self.finish(card, &["Z0", "ZO", "TD", "F", "NL"], &mut values)?;
        let impedance = values.take("Z0").or_else(|| values.take("ZO")).unwrap_or_else(|| Expr::from(50.0));
        values.set("Z0", impedance);
        self.add(card, Kind::Foreign("T".to_owned()), &nodes, values);
        Ok(())
    }
}

fn check_keys(card: &Card, values: &Values, keys: &[&str]) -> Outcome {
    match values.iter().find(|entry| !keys.is_empty() && !keys.contains(&entry.0.as_str())) {
        Some((key, _)) => Err(super::arguments::unknown_key(card, key, keys)),
        None => Ok(()),
    }
}
