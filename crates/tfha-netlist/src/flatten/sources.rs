//! Independent sources, with the defaults that each dialect gives them.

use super::{Card, Flattener, Outcome, valued};
use crate::algebra::Keyed;
use crate::read::syntax::decimal_comma;
use crate::{Diagnostic, Dialect, Expr, GROUND, Kind, NodeId, Values, Waveform};

const SHAPES: [&str; 7] = ["SIN", "SINE", "PULSE", "EXP", "SFFM", "PWL", "PAT"];
const UNSUPPORTED: [&str; 6] = ["AM", "TRNOISE", "TRRANDOM", "WAVEFILE", "STIMULUS", "EXTERNAL"];
/// The words that end a list of values.
pub const PARTS: [&str; 17] = [
    "DC",
    "AC",
    "DISTOF1",
    "DISTOF2",
    "SIN",
    "SINE",
    "PULSE",
    "EXP",
    "SFFM",
    "PWL",
    "PAT",
    "TRNOISE",
    "TRRANDOM",
    "LOAD",
    "REPEAT",
    "ENDREPEAT",
    "NOISELESS",
];

/// An edge that the deck leaves open takes this share of the pulse's shorter state, unless the dialect says otherwise.
const SHARP_EDGE: f64 = 1e-4;

fn keyed(keys: &[&str], list: Vec<Expr>) -> Values {
    keys.iter().map(|&key| key.to_owned()).zip(list).collect()
}

impl<'a> Flattener<'a> {
    pub(super) fn independent_source(&mut self, card: &mut Card<'a>) -> Outcome {
        let ends = self.terminals(card)?;
        let keys: &[&str] =
            if card.letter == 'I' { &["M", "RPAR", "CPAR"] } else { &["RSER", "CPAR", "RPAR", "Z0", "PORT"] };
        let (mut level, mut shape, mut options) = (None, None, Values::new());
        let mut is_load = false;
        while !card.words.at_end() {
            let before = card.words.rest;
            if card.words.keyword(&["AC", "DISTOF1", "DISTOF2"]).is_some() {
                self.piece.rewritten |= !before.starts_with(['A', 'a']) || self.list(card, &PARTS)?.is_empty();
                self.list(card, &PARTS)?;
            } else if let Some(word) = card.words.keyword(&SHAPES) {
                if shape.replace(self.shape(card, word)?).is_some() {
                    return Err(Diagnostic::new("a source has one shape in time"));
                }
            } else if card.letter == 'I' && card.words.keyword(&["TBL"]).is_some() {
                let points = super::piecewise::pairs(self.list(card, &PARTS)?.into_iter())?;
                level = Some(self.table(Expr::Voltage(ends[0], ends[1]), points)?);
            } else if card.letter == 'I' && card.words.keyword(&["LOAD"]).is_some() {
                is_load = true;
            } else if let Some(word) = card.words.keyword(&UNSUPPORTED) {
                return Err(Diagnostic::new(format!("a source with `{word}` is not supported"))
                    .help("use SIN, PULSE, PWL or a `B` source"));
            } else if card.words.keyword(&["DC"]).is_some() {
                let has_value = !card.words.at_end() && { card.words }.keyword(&PARTS).is_none();
                self.piece.rewritten |=
                    !has_value || level.take().is_some() || before[2..].trim_start().starts_with('=');
            } else if !self.option(card, keys, &mut options)? {
                let text = Self::lone_value(card)?;
                if level.replace(self.expression(card.site, text)?).is_some() {
                    return Err(Diagnostic::new(format!("unexpected `{text}`")));
                }
            }
        }
        self.finish(card, keys, &mut options)?;
        options.take("PORT");
        if card.letter == 'P' {
            let ohms = options.take("Z0").unwrap_or(50.0.into());
            options.set("RSER", ohms);
        }
        self.piece.rewritten |= options.take("Z0").is_some() || (level.is_none() && shape.is_none());
        let (nodes, is_bypassed) = self.parasitics(card, ends, &mut options)?;
        let (is_current, level) = (card.letter == 'I', level.unwrap_or(0.0.into()));
        let (kind, mut values) = match shape.flatten() {
            None if level.varies() => {
                self.rewrite();
                (
                    if is_current { Kind::BehaviouralCurrent(level) } else { Kind::BehaviouralVoltage(level) },
                    Values::new(),
                )
            }
            shape => {
                self.require_constant(&level, "the DC value")?;
                let (waveform, values) = shape.unwrap_or_else(|| (Waveform::Dc, valued("DCV0", level, &Values::new())));
                (if is_current { Kind::CurrentSource(waveform) } else { Kind::VoltageSource(waveform) }, values)
            }
        };
        values.extend(options.into_iter().filter(|_| is_current));
        let nodes = if is_load { self.active_load(card, nodes) } else { nodes };
        self.add(card, kind, &nodes, values);
        if is_bypassed || is_load {
            self.bypass_branch();
        }
        Ok(())
    }

    /// LTspice's `load`, which draws its current only while it has a voltage. Returns the nodes for the source itself,
    /// which sets the demand across one ohm.
    fn active_load(&mut self, card: &Card, ends: [NodeId; 2]) -> [NodeId; 2] {
        self.warn(card.site.place, "below 0.5 V, the current of a `load` is taken to fall along a parabola");
        let node = self.inner_node(card, "DEMAND");
        self.generate(card, "DEMAND", Kind::Resistor, &[node, GROUND], valued("R", 1.0, &Values::new()));
        let (demand, voltage) = (Expr::Voltage(node, GROUND), Expr::Voltage(ends[0], ends[1]));
        let lack = (voltage.clone().max(0.0).min(0.5) * -2.0 + 1.0).rising_square() - voltage.min(0.0) * 4.0;
        let current = demand.clone() - demand.max(0.0) * lack;
        self.generate(card, "LOAD", Kind::BehaviouralCurrent(current), &ends, Values::new());
        [GROUND, node]
    }

    /// A shape and its values, or `None` for one with an empty list, which LTspice writes for an unused shape.
    fn shape(&mut self, card: &mut Card<'a>, word: &str) -> Outcome<Option<(Waveform, Values)>> {
        match word {
            "PWL" => return self.piecewise(card).map(Some),
            "PAT" => return self.pattern(card).map(Some),
            _ => {}
        }
        let before = card.words.rest;
        let mut list = self.list(card, &PARTS)?;
        let text = before[..before.len() - card.words.rest.len()].trim_matches([' ', '(', ')']);
        let comma = text.match_indices(',').find_map(|(index, _)| decimal_comma(&text[..index], &text[index..]));
        if let Some(comma) =
            comma.filter(|_| text.split(',').any(|part| part.trim().contains(' ')) && !text.contains('{'))
        {
            return Err(comma);
        }
        let most = match word {
            "PULSE" => 7,
            "SFFM" => 5,
            _ => 6,
        };
        self.piece.rewritten |=
            word == "SINE" || list.len() > most || list.is_empty() || !before.trim_start().starts_with('(');
        let extra: Vec<_> =
            list.split_off(most.min(list.len())).iter().filter_map(|extra| self.value_of(extra)).collect();
        match (word, &extra[..]) {
            (_, [] | [0.0] | [0.0, 0.0]) => {}
            ("SIN" | "SINE" | "PULSE", [cycles]) => self
                .warn(card.site.place, format!("the source repeats for ever, and does not stop after {cycles} cycles")),
            _ => return Err(Diagnostic::new(format!("`{word}` takes at most {most} values"))),
        }
        Ok(Some(match word {
            _ if list.is_empty() => return Ok(None),
            "PULSE" => (Waveform::Pulse, self.pulse(card, list)?),
            "EXP" => (Waveform::Exp, self.exponential(list)),
            "SFFM" => (Waveform::Sffm, self.sinusoid(&["V0", "VA", "FC", "MDI", "FS"], list)?),
            _ => (Waveform::Sin, self.sinusoid(&["V0", "VA", "FREQ", "TD", "THETA", "PHASE"], list)?),
        }))
    }

    fn sinusoid(&mut self, keys: &[&str], mut list: Vec<Expr>) -> Outcome<Values> {
        if list.len() < 3 {
            self.rewrite();
            list.resize(2, 0.0.into());
            let is_flat = self.value_of(&list[1]) == Some(0.0);
            let hertz = if is_flat { Some(0.0) } else { self.netlist.settings.stop_time.map(f64::recip) };
            list.push(hertz.ok_or_else(|| Diagnostic::new("the source has no frequency"))?.into());
        }
        list.resize(keys.len(), 0.0.into());
        Ok(keyed(keys, list))
    }

    fn exponential(&mut self, mut list: Vec<Expr>) -> Values {
        self.piece.rewritten |= list.len() < 6;
        let step = self.options.step.unwrap_or(1e-9);
        list.resize(list.len().max(3), 0.0.into());
        list.resize(list.len().next_multiple_of(2), step.into());
        // Only in LTspice does a source with no second delay stay at its second value.
        if list.len() == 4 && self.deck.dialect != Dialect::Ltspice {
            list.extend([list[2].clone() + step, step.into()]);
        }
        keyed(&["V1", "V2", "TD1", "TAU1", "TD2", "TAU2"], list)
    }

    fn pulse(&mut self, card: &Card, mut list: Vec<Expr>) -> Outcome<Values> {
        self.piece.rewritten |= list.len() < 7;
        list.resize(list.len().max(5), 0.0.into());
        let mut values = keyed(&["V1", "V2", "TD", "TR", "TF", "PW", "PER"], list);
        let [rise, fall, width, period] =
            ["TR", "TF", "PW", "PER"].map(|key| values.value(key).and_then(|value| self.value_of(value)));
        if [rise, fall, width, period].into_iter().flatten().any(|seconds| seconds < 0.0) {
            return Err(Diagnostic::new("a pulse's edges, width and period cannot be negative"));
        }
        if period == Some(0.0) {
            self.rewrite();
            values.take("PER");
            if width == Some(0.0) && self.deck.dialect != Dialect::Xyce {
                values.take("PW");
            }
        }
        let rest = period.zip(width).map(|(period, width)| period - width);
        let shorter = [width, rest].into_iter().flatten().filter(|&seconds| seconds > 0.0).reduce(f64::min);
        let sharp = shorter.or(self.netlist.settings.stop_time).map_or(1e-9, |seconds| seconds * SHARP_EDGE);
        let edge = match (self.deck.dialect, self.options.step) {
            (Dialect::Ltspice, _) if self.is_surely(Dialect::Ltspice) => {
                shorter.map_or(sharp, |seconds| seconds / 10.0)
            }
            (Dialect::Ngspice | Dialect::Pspice, Some(step)) if self.is_surely(self.deck.dialect) => step,
            (_, step) => step.map_or(sharp, |step| step.min(sharp)),
        };
        let open: Vec<_> =
            [("TR", rise), ("TF", fall)].into_iter().filter(|edge| edge.1 == Some(0.0)).map(|edge| edge.0).collect();
        open.iter().for_each(|key| values.set(key, edge));
        if !open.is_empty() {
            self.rewrite();
            let which = ["rise time", "fall time", "rise time and fall time"]
                [if open.len() == 2 { 2 } else { usize::from(open[0] == "TF") }];
            if values.value("PER").is_some() {
                self.warn(card.site.place, format!("a {which} of zero is taken as {edge:.3e} s"));
            }
        }
        Ok(values)
    }
}
