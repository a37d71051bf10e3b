//! Controlled switches.

use super::limited_switch::{EXTRAS, is_limited};
use super::models::Lowered;
use super::{Card, Flattener, Outcome};
use crate::algebra::Keyed;
use crate::{Diagnostic, Dialect, Expr, Kind, Model, NodeId, Values};

impl<'a> Flattener<'a> {
    pub(super) fn switch(&mut self, card: &mut Card<'a>) -> Outcome {
        let nodes: [NodeId; 2] = self.terminals(card)?;
        let is_generic = card.words.rest.to_ascii_uppercase().replace(' ', "").contains("CONTROL=");
        let mut control = if is_generic { None } else { Some(self.control(card)?) };
        let name = card.words.name().ok_or_else(|| Diagnostic::new("expected the name of a model"))?;
        let model = self.model(card.site, &name, &["SW", "CSW", "VSWITCH", "ISWITCH", "SWITCH"])?.lowered;
        let mut values = Values::new();
        while control.is_none() {
            if card.words.keyword(&["CONTROL"]).is_some() {
                control = Some(self.formula(card.site, &mut card.words, &[])?);
            } else if !self.option(card, &["M"], &mut values)? {
                return Err(Diagnostic::new("expected `CONTROL={…}` after the model"));
            }
        }
        self.finish(card, &["M"], &mut values)?;
        self.piece.rewritten |= values.value("M").is_some();
        let control = control.unwrap_or(0.0.into());
        let model = match model {
            Lowered::Plain(id) => id,
            Lowered::Composite(model, latch) => {
                return self.limited_switch(card, nodes, control, (&model, latch), values);
            }
        };
        let id = self.add(card, Kind::Switch(control), &nodes, values);
        self.netlist.elements[id].model = Some(model);
        Ok(())
    }

    /// A switch is hard or smooth by the values that it is given, whatever its kind is called.
    pub(super) fn adapt_switch(&mut self, model: &mut Model) -> Outcome {
        let (hard, smooth, letter) = if matches!(model.kind.as_str(), "SW" | "VSWITCH") {
            ("SW", "VSWITCH", 'V')
        } else {
            ("CSW", "ISWITCH", 'I')
        };
        let [threshold, hysteresis, on, off] = ["T", "H", "ON", "OFF"].map(|end| format!("{letter}{end}"));
        let is_extra = |key: &str| key == "TD" || EXTRAS.contains(&key);
        model.values.retain(|(key, value)| !is_extra(key) || self.value_of(value) != Some(0.0));
        let is_limited = is_limited(model);
        if let Some((key, _)) = model.values.iter().find(|(key, _)| is_extra(key) && (key == "TD" || !is_limited)) {
            return Err(Diagnostic::new(format!("a {} switch with `{key}` is not supported", model.kind))
                .help("model it with an element in series"));
        }
        if is_limited {
            return Ok(());
        }
        let gives = |keys: [&String; 2]| keys.iter().any(|key| model.values.value(key).is_some());
        if gives([&on, &off]) || (model.kind == smooth && !gives([&threshold, &hysteresis])) {
            model.kind = smooth.to_owned();
            return Ok(());
        }
        self.rewrite();
        if model.values.value("ROFF").is_none() && model.kind == smooth {
            model.values.set("ROFF", 1e6);
        }
        model.kind = hard.to_owned();
        // To LTspice, a negative hysteresis is half the width of a smooth transition.
        let is_negative =
            model.values.value(&hysteresis).and_then(|value| self.value_of(value)).is_some_and(|value| value < 0.0);
        if is_negative && !self.is_surely(Dialect::Ngspice) {
            let site = super::Site { instance: 0, place: &model.place };
            let mut param = |key: &str| {
                self.named(site, format!("{}:{key}", model.name), model.values.take(key).unwrap_or(0.0.into()))
            };
            let (middle, half): (Expr, Expr) = (param(&threshold)?, param(&hysteresis)?);
            model.values.set(&on, middle.clone() - half.clone());
            model.values.set(&off, middle + half);
            if model.values.value("ROFF").is_none() {
                model.values.set("ROFF", 1e12);
            }
            model.kind = smooth.to_owned();
            if std::mem::replace(&mut model.level, 1) != 1 {
                self.warn(&model.place, "the switch's transition is taken with the shape of level 1");
            }
        }
        model.level = 1;
        Ok(())
    }
}
