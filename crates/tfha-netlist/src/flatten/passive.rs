//! Resistors, capacitors, inductors and couplings, with their parasitics.

use super::probes::Lead;
use super::verbatim::is_plain_name;
use super::{Card, Flattener, Outcome, valued};
use crate::algebra::Keyed;
use crate::{Diagnostic, Dialect, Expr, Kind, NodeId, Values};

const RESISTOR: &[&str] = &["R", "M", "TC1", "TC2", "TCE", "TEMP", "DTEMP", "L", "W", "SCALE"];
const CAPACITOR: &[&str] = &[
    "C", "M", "TC1", "TC2", "TEMP", "DTEMP", "L", "W", "AGE", "D", "SCALE", "RSER", "LSER", "RPAR", "CPAR", "RLSHUNT",
];
const INDUCTOR: &[&str] = &["L", "M", "TC1", "TC2", "TEMP", "DTEMP", "SCALE", "RSER", "RPAR", "CPAR"];

/// What LTspice puts in series with an inductor that has no `Rser` and is not coupled.
const LTSPICE_RSER: f64 = 1e-3;

/// The main value of a card, by what it is.
enum Law {
    Value(Expr),
    /// A charge or a flux.
    Stored(Expr),
}

impl<'a> Flattener<'a> {
    pub(super) fn passive(&mut self, card: &mut Card<'a>) -> Outcome {
        let ends: [NodeId; 2] = self.terminals(card)?;
        let (kind, mut keys) = match card.letter {
            'R' => (Kind::Resistor, RESISTOR),
            'C' => (Kind::Capacitor, CAPACITOR),
            _ => (Kind::Inductor, INDUCTOR),
        };
        let (main, mut values, mut model, mut law) = (keys[0], Values::new(), None, None);
        while !card.words.at_end() {
            let mut ahead = card.words;
            if let Some(key) = ahead.key().filter(|key| {
                matches!((card.letter, key.as_str()), ('C', "Q") | ('L', "FLUX") | (_, "VALUE")) || key == main
            }) {
                card.words = ahead;
                Self::refuse_decimal_comma(card.words)?;
                law = Some(self.passive_law(card, &key, ends)?);
            } else if self.option(card, keys, &mut values)? {
            } else if let Some(found) = self.passive_model(card, main).filter(|_| model.is_none()) {
                card.words.name();
                let id = self.model(card.site, &found, &[main])?.id()?;
                (model, keys) = (Some(id), if self.netlist.models[id].level == 1 { keys } else { &[] });
            } else if law.is_none() {
                let text = Self::lone_value(card)?;
                law = Some(Law::Value(self.expression(card.site, text)?));
            } else {
                let word = card.words.value().unwrap_or_default().to_ascii_uppercase();
                let is_name = word.starts_with(char::is_alphabetic);
                return Err(if is_name {
                    self.undefined_model(card.site, &word)
                } else {
                    Diagnostic::new(format!("unexpected `{word}`"))
                });
            }
        }
        self.finish(card, keys, &mut values)?;
        let scale = values.take("SCALE").inspect(|_| self.rewrite()).unwrap_or(1.0.into());
        self.scale_geometry(&mut values);
        if card.letter == 'L' {
            self.default_winding_resistance(card, &mut values);
        }
        let (inner, is_bypassed) = self.parasitics(card, ends, &mut values)?;
        match law {
            Some(Law::Value(value)) if !value.varies() => {
                self.require_constant(&value, main)?;
                values.insert(0, (main.to_owned(), value * scale));
            }
            Some(law) => return self.varying_passive(card, law, inner, values, model.is_some(), is_bypassed),
            // With a model alone, ngspice takes the model's value, which Xyce knows as a factor.
            None if model.is_some() && values.value("L").is_none() => {
                self.rewrite();
                values.set(main, 1.0);
            }
            None if model.is_some() => {}
            None => return Err(Diagnostic::new("expected a value")),
        }
        let id = self.add(card, kind, &inner, values);
        self.netlist.elements[id].model = model;
        // Xyce's expressions cannot name the current of a coupled inductor.
        if is_bypassed || self.is_coupled(card) {
            self.bypass_branch();
        }
        Ok(())
    }

    /// The next word, if it is the name of a model for this kind of element.
    fn passive_model(&mut self, card: &Card<'a>, kind: &str) -> Option<String> {
        let name = { card.words }.name()?;
        (self.model_kind(card.site, &name)? == kind).then_some(name)
    }

    fn passive_law(&mut self, card: &mut Card<'a>, key: &str, [plus, minus]: [NodeId; 2]) -> Outcome<Law> {
        // In LTspice's charge and flux, `x` is the element's own voltage or current.
        let own = match key {
            "Q" if self
                .owner(card.site.instance, |_, instance| instance.param_names().any(|name| name == "X"))
                .is_none()
                || self.deck.dialect == Dialect::Ltspice =>
            {
                Expr::Voltage(plus, minus)
            }
            "FLUX" => self.own_current(card)?,
            _ => {
                self.piece.rewritten |= key == "VALUE";
                let value = self.formula(card.site, &mut card.words, &[])?;
                return Ok(if key == "Q" { Law::Stored(value) } else { Law::Value(value) });
            }
        };
        let is_bound = card
            .words
            .rest
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(|word| word.eq_ignore_ascii_case("x"));
        self.piece.rewritten |= is_bound || key == "FLUX";
        self.formula(card.site, &mut card.words, &[("X", own)]).map(Law::Stored)
    }

    fn own_current(&mut self, card: &Card<'a>) -> Outcome<Expr> {
        self.sensed_branch(card.site.place, card.name.clone(), Lead::Main).map(Expr::Current)
    }

    /// Takes the temperature keys from `values`, and returns the factor that they make.
    pub(super) fn drift(&mut self, values: &mut Values) -> Expr {
        self.piece.rewritten |= values.iter().any(|entry| matches!(entry.0.as_str(), "TC1" | "TC2" | "DTEMP"));
        let settings = &self.netlist.settings;
        let ambient = values.take("DTEMP").unwrap_or(0.0.into()) + settings.temperature;
        let rise = values.take("TEMP").unwrap_or(ambient) - settings.nominal_temperature;
        let [linear, quadratic] = ["TC1", "TC2"].map(|key| values.take(key).unwrap_or(0.0.into()));
        (linear + quadratic * rise.clone()) * rise + 1.0
    }

    /// Lowers an element whose value depends on time or on the solution.
    fn varying_passive(
        &mut self,
        card: &Card<'a>,
        law: Law,
        nodes: [NodeId; 2],
        mut values: Values,
        has_model: bool,
        is_bypassed: bool,
    ) -> Outcome {
        let drift = self.drift(&mut values);
        let copies = values.take("M").unwrap_or(1.0.into());
        if has_model || !values.is_empty() || (card.letter == 'L' && copies != 1.0.into()) {
            return Err(Diagnostic::new(
                "a value that depends on time or on the solution can only have `TC` and `TEMP` beside it",
            ));
        }
        let (voltage, rate) = (Expr::Voltage(nodes[0], nodes[1]), |stored| Expr::Ddt(Box::new(stored)));
        // Xyce's name for such a device, and what it says of it, would not be those of the flat element.
        self.piece.rewritten |= !matches!((card.letter, &law), ('C', Law::Stored(_)));
        let kind = match (card.letter, law) {
            ('C', Law::Stored(charge)) => Kind::Charge(charge * copies),
            ('C', Law::Value(farads)) => Kind::BehaviouralCurrent(farads * drift * copies * rate(voltage)),
            ('L', Law::Stored(flux)) => Kind::BehaviouralVoltage(rate(flux)),
            ('L', Law::Value(henries)) => Kind::BehaviouralVoltage(henries * drift * rate(self.own_current(card)?)),
            (_, Law::Value(ohms) | Law::Stored(ohms)) => Kind::BehaviouralCurrent(voltage * copies / (ohms * drift)),
        };
        self.add(card, kind, &nodes, values);
        if is_bypassed {
            self.bypass_branch();
        }
        Ok(())
    }

    fn is_coupled(&self, card: &Card) -> bool {
        let instance = &self.instances[card.site.instance];
        card.letter == 'L' && instance.coupled.contains(&card.name[instance.prefix.len()..])
    }

    fn default_winding_resistance(&mut self, card: &Card, values: &mut Values) {
        if self.deck.dialect != Dialect::Ltspice || self.is_coupled(card) || values.value("RSER").is_some() {
            return;
        }
        self.warnings.add(if self.is_surely(Dialect::Ltspice) {
            values.set("RSER", LTSPICE_RSER);
            Diagnostic::new("as in LTspice, each uncoupled inductor without `Rser` has 1 mΩ in series")
        } else {
            Diagnostic::new(
                "LTspice would put 1 mΩ in series with each uncoupled inductor without `Rser`; none is added",
            )
            .help("add it with `--dialect ltspice`")
        });
    }

    /// Adds the parasitics among `values`. Returns the nodes left for the main element, and whether any current
    /// passes it by.
    pub(super) fn parasitics(
        &mut self,
        card: &Card,
        ends: [NodeId; 2],
        values: &mut Values,
    ) -> Outcome<([NodeId; 2], bool)> {
        let (mut inner, mut is_bypassed, mut across_lser) = (ends, false, None);
        for (key, kind, main) in [("RPAR", Kind::Resistor, "R"), ("CPAR", Kind::Capacitor, "C")] {
            if let Some(value) = self.parasitic(card, values, key)? {
                self.generate(card, key, kind, &ends, valued(main, value, values));
                is_bypassed = true;
            }
        }
        for (key, kind, main) in [("RSER", Kind::Resistor, "R"), ("LSER", Kind::Inductor, "L")] {
            if let Some(value) = self.parasitic(card, values, key)? {
                let nodes = [inner[0], self.inner_node(card, key)];
                self.generate(card, key, kind, &nodes, valued(main, value, values));
                inner[0] = nodes[1];
                across_lser = (key == "LSER").then_some(nodes);
            }
        }
        if let Some((value, nodes)) = self.parasitic(card, values, "RLSHUNT")?.zip(across_lser) {
            self.generate(card, "RLSHUNT", Kind::Resistor, &nodes, valued("R", value, values));
        }
        Ok((inner, is_bypassed))
    }

    pub(super) fn coupling(&mut self, card: &mut Card<'a>) -> Outcome {
        self.connect(card, &[])?;
        let prefix = self.instances[card.site.instance].prefix.clone();
        let (mut names, mut inductors) = (Vec::new(), Vec::new());
        while let Some(name) =
            { card.words }.name().filter(|name| name.starts_with(['L', 'X']) && { card.words }.names().len() > 1)
        {
            card.words.name();
            if names.contains(&name) {
                return Err(Diagnostic::new(format!("`{name}` is coupled to itself")));
            }
            self.piece.rewritten |= !is_plain_name(&name);
            inductors.push(self.sensed_branch(card.site.place, format!("{prefix}{name}"), Lead::Winding)?);
            names.push(name);
            crate::limits::WINDINGS.check(names.len())?;
        }
        card.words.key();
        let text = Self::lone_value(card)?;
        let coefficient = self.constant(card.site, text)?;
        if self.value_of(&coefficient).is_some_and(|value| value.abs() > 1.0) {
            return Err(Diagnostic::new("a coupling coefficient lies between -1 and 1"));
        }
        let core = card.words.name().map(|name| self.model(card.site, &name, &["CORE"])?.id()).transpose()?;
        if inductors.len() < 2 && core.is_none() {
            return Err(Diagnostic::new("expected two or more inductors and a coefficient"));
        }
        self.finish(card, &["K"], &mut Values::new())?;
        let id = self.add(card, Kind::Coupling(inductors), &[], vec![("K".to_owned(), coefficient)]);
        self.netlist.elements[id].model = core;
        Ok(())
    }
}
