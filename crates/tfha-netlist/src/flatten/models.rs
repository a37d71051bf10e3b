//! `.model` cards: their kinds, aliases and annotations. Each is read when an element first uses it.

use std::rc::Rc;

use super::{Flattener, InstanceId, Outcome, Site};
use crate::algebra::Keyed;
use crate::flat::PieceId;
use crate::read::TOP;
use crate::read::cursor::Cursor;
use crate::read::syntax::decimal_comma;
use crate::{Diagnostic, Dialect, Expr, Model, ModelId, Place, Values, limits, parse_number};

/// Ratings and remarks.
const ANNOTATIONS: [&str; 17] = [
    "MFG",
    "TYPE",
    "IAVE",
    "VPK",
    "IPK",
    "IRMS",
    "DISS",
    "VCEO",
    "ICRATING",
    "VDS",
    "QG",
    "PN",
    "VP",
    "TOL",
    "PWR",
    "NOISELESS",
    "LIBRARY",
];

/// For each family, the spellings that Xyce shares and then those that it lacks, as `ALIAS:MAIN`.
const ALIASES: [(&[&str], &str, &str); 5] = [
    (&["D"], "CJ:CJO CJ0:CJO VB:BV JS:IS CJP:CJSW VJSW:PHP TRS:TRS1", "PB:VJ MJ:M IK:IKF ISW:JSW IB:IBV TREF:TNOM"),
    (
        &["NPN", "PNP"],
        "VA:VAF VBF:VAF VB:VAR VRB:VAR BV:VAR IK:IKF JBF:IKF JBR:IKR JLE:ISE JLC:ISC NLE:NE BFM:BF BRM:BR JRB:IRB IOB:IRB \
         PE:VJE ME:MJE PC:VJC MC:MJC CDIS:XCJC CCS:CJS CSUB:CJS PS:VJS PSUB:VJS MS:MJS ESUB:MJS JTF:ITF PT:XTI TB:XTB TCB:XTB",
        // Xyce reads `NKF` and then ignores it.
        "TREF:TNOM NKF:NK",
    ),
    (&["NMOS", "PMOS"], "VT0:VTO U0:UO", ""),
    (&["NJF", "PJF"], "", "VT0:VTO"),
    (&["VDMOS"], "", "VT0:VTO VTH0:VTO CJ0:CJO MJ:M BEX:MU"),
];

/// Xyce leaves out the diffusion charge of a diode that has no junction capacitance, so such a diode gets this one.
pub const TRACE_CAPACITANCE: f64 = 1e-24;

/// The level of Xyce's VBIC with a substrate.
pub const VBIC: u32 = 12;

/// A model as its users need it.
#[derive(Clone)]
pub struct Loaded {
    pub kind: String,
    pub lowered: Lowered,
    piece: Option<PieceId>,
}

#[derive(Clone)]
pub enum Lowered {
    Plain(ModelId),
    /// A model that the flat netlist has no kind for. Its values are parameters.
    Composite(Rc<Values>, Option<ModelId>),
}

impl Loaded {
    pub fn id(&self) -> Outcome<ModelId> {
        match self.lowered {
            Lowered::Plain(id) => Ok(id),
            Lowered::Composite(..) => Err(Diagnostic::new(format!("a {} model does not fit this element", self.kind))),
        }
    }
}

/// A model's card, read but not yet given a meaning.
pub struct Draft {
    pub model: Model,
    /// Values that are no numbers, as `KEY=WORD`.
    words: Vec<String>,
}

/// The words after a model's name, its kind, and the model that it is a kind of.
fn heading(place: &Place) -> (Cursor<'_>, String, Option<String>) {
    let mut words = Cursor::new(&place.text);
    words.name().and(words.name());
    let base = words.keyword(&["AKO"]).and_then(|_| {
        words.symbol(':');
        words.name()
    });
    words.at_end();
    let kind = if { words }.key().is_some() { None } else { words.identifier() }.unwrap_or_default();
    let kind = match kind.as_str() {
        "RES" | "CAP" | "IND" => kind[..1].to_owned(),
        "LPNP" => "PNP".to_owned(),
        _ => kind,
    };
    (words, kind, base)
}

impl<'a> Flattener<'a> {
    fn model_card(&mut self, from: InstanceId, name: &str) -> Option<Site<'a>> {
        let instance = self.owner(from, |_, instance| instance.model(name).is_some())?;
        Some(Site { instance, place: self.instances[instance].model(name)? })
    }

    /// The kind of the model of this name, if there is one.
    pub(super) fn model_kind(&mut self, site: Site, name: &str) -> Option<String> {
        let (_, kind, base) = heading(self.model_card(site.instance, name)?.place);
        let base = base.filter(|_| kind.is_empty()).and_then(|base| self.model_card(site.instance, &base));
        Some(base.map_or(kind, |base| heading(base.place).1))
    }

    pub(super) fn undefined_model(&self, site: Site, name: &str) -> Diagnostic {
        let definitions = || self.callers(site.instance).map(|id| self.instances[id].definition);
        let error = self.undefined("model", name, definitions().flat_map(|definition| definition.models.keys()));
        match definitions().any(|definition| definition.subcircuits.contains_key(name)) {
            true => error.help("that is a subcircuit: start the element's name with `X`"),
            false => error,
        }
    }

    /// The model of this name, which must be of one of these kinds, if any are given.
    pub(super) fn model(&mut self, user: Site, name: &str, kinds: &[&str]) -> Outcome<Loaded> {
        let site = self.model_card(user.instance, name).ok_or_else(|| self.undefined_model(user, name))?;
        let loaded = self.instances[site.instance].models.get(name).cloned().unwrap_or_else(|| {
            let read = |this: &mut Self| this.load(site, name).map_err(|error| error.or_at(site.place));
            let loaded = if site.instance == TOP {
                let (loaded, piece) = self.trace(&site.place.text, read);
                if let Ok(Loaded { lowered: Lowered::Plain(id), .. }) = loaded {
                    self.source.models.insert(id, piece);
                }
                loaded.map(|loaded| Loaded { piece: Some(piece), ..loaded })
            } else {
                read(self)
            };
            self.instances[site.instance].models.insert(name.to_owned(), loaded.clone());
            loaded
        })?;
        loaded.piece.into_iter().for_each(|piece| self.need(piece));
        if !kinds.is_empty() && !kinds.contains(&loaded.kind.as_str()) {
            return Err(Diagnostic::new(format!(
                "model `{name}` is of kind {}, and this element needs {}",
                loaded.kind,
                kinds.join(" or ")
            )));
        }
        Ok(loaded)
    }

    fn load(&mut self, site: Site<'a>, name: &str) -> Outcome<Loaded> {
        let named = self.instances[site.instance].definition.models.get(name);
        if let Some(rival) = named.and_then(|named| named.rival.as_ref()) {
            self.note_rival(name, site.place, rival, rival.text.eq_ignore_ascii_case(&site.place.text));
        }
        self.piece.rewritten |= !super::verbatim::is_plain_name(name);
        let Draft { mut model, words } = self.draft(site, &mut vec![name.to_owned()])?;
        model.name = format!("{}{name}", self.instances[site.instance].prefix);
        self.spend(model.name.len())?;
        self.adapt(&mut model)?;
        let kind = model.kind.clone();
        let lowered = match kind.as_str() {
            "VDMOS" => self.vdmos_model(site, model)?,
            "SW" if super::limited_switch::is_limited(&model) => self.limited_switch_model(site, model)?,
            "D" if super::ideal_diode::is_ideal(&model.values) => self.ideal_diode_model(site, model)?,
            _ => {
                if !words.is_empty() {
                    self.source.model_words.insert(self.netlist.models.next_idx(), words.join(" "));
                }
                Lowered::Plain(self.add_model(model))
            }
        };
        Ok(Loaded { kind, lowered, piece: None })
    }

    /// The values of a model that may not be used.
    pub(super) fn peek_model(&mut self, user: Site, name: &str) -> Outcome<Values> {
        let site = self.model_card(user.instance, name).ok_or_else(|| self.undefined_model(user, name))?;
        Ok(self.draft(site, &mut vec![name.to_owned()]).map_err(|error| error.or_at(site.place))?.model.values)
    }

    pub(super) fn add_model(&mut self, model: Model) -> ModelId {
        self.netlist.models.push(model)
    }

    /// `chain` holds the names of the models that are a kind of this one, and its own.
    fn draft(&mut self, site: Site<'a>, chain: &mut Vec<String>) -> Outcome<Draft> {
        self.spend_text(site.place.text.len())?;
        let (mut words, kind, base) = heading(site.place);
        self.piece.rewritten |= base.is_some() || site.place.text.to_ascii_uppercase().contains("LPNP");
        let mut draft = match base {
            Some(base) => {
                let is_cycle = chain.contains(&base);
                chain.push(base.clone());
                if is_cycle {
                    return Err(Diagnostic::new(format!("the models refer to themselves: {}", chain.join(" -> "))));
                }
                limits::SUBCIRCUIT_DEPTH.check(chain.len())?;
                let base = self.model_card(site.instance, &base).ok_or_else(|| self.undefined_model(site, &base))?;
                self.draft(base, chain).map_err(|error| error.or_at(base.place))?
            }
            None if kind.is_empty() => return Err(Diagnostic::new("expected `.model NAME KIND`")),
            None => Draft {
                model: Model { name: String::new(), kind, level: 1, values: Values::new(), place: Place::default() },
                words: Vec::new(),
            },
        };
        draft.model.place = site.place.clone();
        while !words.at_end() && !words.rest.starts_with(['$', '*']) {
            limits::KEYS.check(draft.model.values.len() + draft.words.len())?;
            self.model_value(site, &mut words, &mut draft)?;
        }
        self.piece.rewritten |= !words.rest.is_empty();
        if let Some(level) = draft.model.values.take("LEVEL") {
            draft.model.level = self.require_constant(&level, "LEVEL")? as u32;
        }
        if draft.model.level <= 3 {
            self.replace_aliases(&mut draft.model);
        }
        Ok(draft)
    }

    fn model_value(&mut self, site: Site<'a>, words: &mut Cursor<'a>, draft: &mut Draft) -> Outcome {
        let is_keyed = { *words }.key().is_some();
        let Some(key) = words.identifier().filter(|key| key.starts_with(char::is_alphabetic)) else {
            self.rewrite();
            return match words.value() {
                Some(stray) if stray.contains(char::is_alphanumeric) && !stray.starts_with('/') => {
                    self.warn(site.place, format!("`{stray}` follows no parameter's name: it is ignored"));
                    Ok(())
                }
                _ => Ok(()),
            };
        };
        words.symbol('=');
        let is_tolerance = matches!(key.as_str(), "DEV" | "LOT");
        let is_annotation = ANNOTATIONS.contains(&key.as_str()) && !(key == "TYPE" && draft.model.level > 3);
        self.piece.rewritten |= !is_keyed || is_tolerance || is_annotation;
        if is_tolerance && words.rest.starts_with('/') {
            words.value();
        }
        let has_value =
            |text: &str| is_keyed || is_tolerance || parse_number(text).is_some() || text.starts_with(['{', '\'']);
        let Some(text) = { *words }.value().filter(|text| has_value(text) && { *words }.key().is_none()) else {
            self.rewrite();
            if !is_annotation {
                draft.model.values.set(&key, 1.0);
            }
            return Ok(());
        };
        words.value();
        if is_annotation || is_tolerance {
            // A maker's name may be several words.
            while key == "MFG" && !words.at_end() && { *words }.key().is_none() && { *words }
                .keyword(&["PCHAN", "NCHAN"])
                .is_none()
            {
                words.value();
            }
            return Ok(());
        }
        if let Some(comma) = decimal_comma(text, words.rest).filter(|_| key != "TC") {
            return Err(comma);
        }
        let is_word = text.chars().all(|c| c.is_ascii_alphanumeric() || c == '.' || c == '_');
        match self.constant(site, text) {
            _ if key == "VERSION" && is_word => draft.words.push(format!("{key}={text}")),
            Ok(value) if key == "TC" => {
                self.rewrite();
                draft.model.values.set("TC1", value);
                if let Some(second) = { *words }.value().and_then(parse_number) {
                    words.value();
                    draft.model.values.set("TC2", second);
                }
            }
            Ok(value) => draft.model.values.set(&key, value),
            Err(error) => return Err(Diagnostic { message: format!("in `{key}`: {}", error.message), ..error }),
        }
        Ok(())
    }

    fn replace_aliases(&mut self, model: &mut Model) {
        let family = ALIASES.iter().find(|family| family.0.contains(&model.kind.as_str()));
        let (shared, foreign) = family.map_or(("", ""), |family| (family.1, family.2));
        let main_of = |list: &'static str, key: &str| {
            list.split(' ').filter_map(|pair| pair.split_once(':')).find(|pair| pair.0 == key).map(|pair| pair.1)
        };
        for (key, value) in std::mem::take(&mut model.values) {
            let foreign = main_of(foreign, &key).or((key == "T_MEASURED").then_some("TNOM"));
            self.piece.rewritten |= foreign.is_some();
            model.values.set(foreign.or(main_of(shared, &key)).unwrap_or(&key), value);
        }
    }

    /// Makes a model mean to Xyce what it means in the deck's dialect.
    fn adapt(&mut self, model: &mut Model) -> Outcome {
        let (dialect, before) = (self.deck.dialect, (model.kind.clone(), model.level, model.values.len()));
        let is_set = |values: &Values, key| values.value(key).is_some_and(|value| self.value_of(value) != Some(0.0));
        match (model.kind.as_str(), model.level, dialect) {
            ("NMOS" | "PMOS", 8, Dialect::Pspice) | ("NMOS" | "PMOS", 54, _) => model.level = 14,
            ("NMOS" | "PMOS", 7, Dialect::Pspice) | ("NMOS" | "PMOS", 8 | 49, _) => model.level = 9,
            ("NPN" | "PNP", 4 | 9, _) => {
                model.level = VBIC;
                self.warn(&model.place, "this VBIC model is run as Xyce's VBIC 1.3, level 12");
            }
            ("D", ..)
                if is_set(&model.values, "TT")
                    && !is_set(&model.values, "CJO")
                    && !super::ideal_diode::is_ideal(&model.values) =>
            {
                if dialect != Dialect::Xyce {
                    model.values.set("CJO", TRACE_CAPACITANCE);
                    self.rewrite();
                } else if !self.is_surely(dialect) {
                    let message = "without `CJO`, `TT` has no effect, as in Xyce; in the other simulators it has";
                    self.warnings.add(Diagnostic::at(&model.place, message).help(super::NAME_THE_DIALECT));
                }
            }
            ("PNP", 1, Dialect::Ngspice) if is_set(&model.values, "CJS") => {
                self.warn(&model.place, "`CJS` is put at the collector; ngspice would put that of a PNP at the base");
            }
            ("VDMOSN" | "VDMOSP", ..) => {
                model.values.set(if model.kind.ends_with('P') { "PCHAN" } else { "NCHAN" }, 1.0);
                model.kind.pop();
            }
            ("R" | "C" | "L", ..) => {
                for alias in ["RES", "CAP", "IND"] {
                    model
                        .values
                        .take(alias)
                        .inspect(|_| self.rewrite())
                        .into_iter()
                        .for_each(|value| model.values.set(&alias[..1], value));
                }
            }
            ("SW" | "CSW" | "VSWITCH" | "ISWITCH", ..) => self.adapt_switch(model)?,
            _ => {}
        }
        self.piece.rewritten |= before != (model.kind.clone(), model.level, model.values.len());
        Ok(())
    }

    /// Makes each value of a composite model a parameter, with these defaults for those that it does not give.
    pub(super) fn composite(
        &mut self,
        site: Site,
        model: &mut Model,
        defaults: &[(&str, Option<f64>)],
    ) -> Outcome<Values> {
        self.rewrite();
        let mut values = Values::new();
        for &(key, default) in defaults {
            if let Some(value) = model.values.take(key).or(default.map(Expr::from)) {
                values.set(key, self.named(site, format!("{}:{key}", model.name), value)?);
            }
        }
        for (key, _) in model.values.iter().filter(|entry| !matches!(entry.0.as_str(), "KF" | "AF")) {
            let warning =
                Diagnostic::at(site.place, format!("`{}` has no parameter `{key}`: it is ignored", model.name));
            self.warnings.add(warning.suggest(key, defaults.iter().map(|entry| entry.0)));
        }
        Ok(values)
    }
}
