//! Sources given point by point: on the card, in a file, or as a pattern of bits.

use super::sources::PARTS;
use super::{Card, Flattener, Outcome, Site};
use crate::algebra::Keyed;
use crate::read::{files, text};
use crate::{Diagnostic, Expr, Values, Waveform, parse_number};

type Points = Vec<(Expr, Expr)>;

pub fn pairs(mut values: impl ExactSizeIterator<Item = Expr>) -> Outcome<Points> {
    if values.len() == 0 || values.len() % 2 == 1 {
        return Err(Diagnostic::new(format!("expected pairs of values, found {} values", values.len())));
    }
    Ok(std::iter::from_fn(|| values.next().zip(values.next())).collect())
}

fn end_of(points: &Points) -> Expr {
    points.last().map_or(0.0.into(), |point| point.0.clone())
}

impl<'a> Flattener<'a> {
    pub(super) fn points_from_file(&mut self, site: Site, written: &str) -> Outcome<Points> {
        self.rewrite();
        let path = files::find(written, &site.place.file, &self.deck.file);
        let path = path.ok_or_else(|| Diagnostic::new(format!("the file `{written}` was not found")))?;
        let content = files::read(&path, &mut self.spent.bytes)?;
        let mut values = Vec::new();
        for (index, line) in text::lines(&content).map(text::tidy).enumerate() {
            let words = line.split([' ', ',', ';', '(', ')']).filter(|word| !word.is_empty());
            match words.map(parse_number).collect::<Option<Vec<_>>>() {
                _ if line.starts_with(['*', '#', ';']) => {}
                Some(numbers) => {
                    self.spend_terms(numbers.len())?;
                    values.extend(numbers.into_iter().map(Expr::from));
                }
                None if index == 0 => {}
                None => {
                    return Err(Diagnostic::new(format!(
                        "line {} of `{written}` holds something other than numbers",
                        index + 1
                    )));
                }
            }
        }
        pairs(values.into_iter())
    }

    /// The points that come next, from the card or from a file. A time written `+t` counts from the one before.
    fn points(&mut self, card: &mut Card<'a>) -> Outcome<Points> {
        if card.words.keyword(&["FILE"]).is_some() {
            let is_quoted = card.words.rest.trim_start().starts_with(['"', '\'']);
            let path = card.words.path().ok_or_else(|| Diagnostic::new("expected the name of a file"))?;
            return self.points_from_file(card.site, if is_quoted { path } else { path.trim_end_matches(')') });
        }
        let mut texts = card.words;
        let mut points = pairs(self.list(card, &PARTS)?.into_iter())?;
        for index in 0..points.len() {
            if texts.value().is_some_and(|time| time.starts_with('+'))
                && index > 0
                && self.deck.dialect == crate::Dialect::Ltspice
            {
                self.rewrite();
                points[index].0 = points[index - 1].0.clone() + points[index].0.clone();
                self.spend_terms(points[index].0.terms())?;
                crate::limits::NESTING.check(points[index].0.depth())?;
            }
            texts.value();
        }
        Ok(points)
    }

    pub(super) fn piecewise(&mut self, card: &mut Card<'a>) -> Outcome<(Waveform, Values)> {
        let (mut points, mut values) = (Points::new(), Values::new());
        let mut scales = [Expr::from(1.0), Expr::from(1.0)];
        while !card.words.at_end() {
            if let Some(key) = card.words.keyword(&["TD", "R", "TIME_SCALE_FACTOR", "VALUE_SCALE_FACTOR"]) {
                let text = if card.words.at_end() { "0" } else { Self::lone_value(card)? };
                let value = self.constant(card.site, text)?;
                match key {
                    "TD" | "R" => values.set(key, value),
                    _ => scales[usize::from(key.starts_with('V'))] = value,
                }
                self.piece.rewritten |= key.len() > 2;
            } else if card.words.keyword(&["REPEAT"]).is_some() {
                self.repeat(card, &mut points, &mut values)?;
            } else if { card.words }.keyword(&["FILE"]).is_some() || { card.words }.key().is_none() && { card.words }
                .keyword(&PARTS)
                .is_none()
            {
                points.extend(self.points(card)?);
            } else {
                break;
            }
        }
        let [by_time, by_value] = scales;
        self.spend_terms(by_time.terms() + by_value.terms())?;
        let points: Points =
            points.into_iter().map(|(time, value)| (time * by_time.clone(), value * by_value.clone())).collect();
        let times: Vec<_> = points.iter().filter_map(|point| self.value_of(&point.0)).collect();
        if times.is_empty() || !times.is_sorted() {
            return Err(Diagnostic::new("`PWL` needs points whose times rise"));
        }
        self.piece.rewritten |= !times.is_sorted_by(|a, b| a < b) || times[0] != 0.0;
        // In ngspice, a negative `r` means that nothing repeats.
        if let Some(from) = values.take("R").filter(|from| self.value_of(from) >= Some(0.0)) {
            values.set("R", from * by_time);
        }
        let delay = values.take("TD").unwrap_or(0.0.into());
        values.insert(0, ("TD".to_owned(), delay));
        Ok((Waveform::Pwl(points), values))
    }

    /// `REPEAT FOREVER … ENDREPEAT` or `REPEAT FOR n … ENDREPEAT`, whose times count from the last point before.
    fn repeat(&mut self, card: &mut Card<'a>, points: &mut Points, values: &mut Values) -> Outcome {
        self.rewrite();
        let count = if card.words.keyword(&["FOREVER"]).is_some() {
            -1.0
        } else {
            card.words.keyword(&["FOR"]);
            let text = Self::lone_value(card)?;
            self.number(card.site, text)?
        };
        let (cycle, start) = (self.points(card)?, end_of(points));
        card.words.keyword(&["ENDREPEAT"]);
        if count < 0.0 {
            values.set("R", start.clone());
        }
        let length = end_of(&cycle);
        for turn in 0..if count < 0.0 { 1 } else { count as usize } {
            for (time, value) in cycle.iter().cloned() {
                let time = start.clone() + length.clone() * turn as f64 + time;
                self.spend_terms(time.terms() + value.terms())?;
                crate::limits::NESTING.check(time.depth())?;
                points.push((time, value));
            }
        }
        Ok(())
    }

    /// Xyce's `PAT(VHI VLO TD TR TF TSAMPLE DATA R)`, whose edges are centred on the ends of its bits.
    pub(super) fn pattern(&mut self, card: &mut Card<'a>) -> Outcome<(Waveform, Values)> {
        self.rewrite();
        let mut next = || {
            let text = card.words.value().unwrap_or_default();
            self.constant(card.site, text)
        };
        let (high, low, delay, rise, fall, bit) = (next()?, next()?, next()?, next()?, next()?, next()?);
        let data = card.words.name().unwrap_or_default();
        let bits = data.strip_prefix('B').filter(|bits| !bits.is_empty() && bits.chars().all(|c| c == '0' || c == '1'));
        let bits = bits.ok_or_else(|| Diagnostic::new("expected a pattern such as `b0101`"))?.as_bytes();
        card.words.keyword(&["R"]);
        let repeats = self.list(card, &PARTS)?.first().and_then(|count| self.value_of(count)) == Some(-1.0);
        let level = |index: usize| if bits[index % bits.len()] == b'1' { high.clone() } else { low.clone() };
        // A cycle runs from the middle of the first bit to the middle of its next turn.
        let (start, count) = (bit.clone() * 0.5, bits.len() - usize::from(!repeats));
        let mut points = vec![(0.0.into(), level(0)), (start.clone(), level(0))];
        for index in (1..=count).filter(|index| bits[index % bits.len()] != bits[index - 1]) {
            let half = if bits[index - 1] == b'0' { rise.clone() } else { fall.clone() } * 0.5;
            let middle = bit.clone() * index as f64;
            self.spend_terms(2 * (half.terms() + middle.terms() + high.terms() + low.terms()))?;
            points.extend([(middle.clone() - half.clone(), level(index - 1)), (middle + half, level(index))]);
        }
        points.push((bit * (count as f64 + 0.5), level(count)));
        let values = [("TD".to_owned(), delay)].into_iter().chain(repeats.then(|| ("R".to_owned(), start))).collect();
        Ok((Waveform::Pwl(points), values))
    }
}
