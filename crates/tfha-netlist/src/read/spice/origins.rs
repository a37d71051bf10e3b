//! Which simulator each included file, and each subcircuit, was written for.
//!
//! A maker's model keeps its meaning in any bench. One that has no mark of a simulator is read as the bench is.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::cursor::Cursor;
use crate::Dialect::{self, Ltspice, Ngspice, Pspice};
use crate::Place;
use crate::dialect::{Certainty, Origin};

/// What the cards of a file or of a subcircuit show.
#[derive(Clone, Copy, Debug, Default)]
struct Marks {
    /// A form that no other simulator reads.
    only_ltspice: bool,
    like_ltspice: bool,
    like_ngspice: bool,
    like_pspice: bool,
    /// `PARAMS:` or `.FUNC`, which come from PSpice, and which the others have taken up.
    from_pspice: bool,
    /// PSpice has no `B` source.
    not_pspice: bool,
}

const KEYS_OF_LTSPICE: [&str; 9] = ["RSER", "LSER", "RPAR", "CPAR", "TRIPDT", "TRIPDV", "FLUX", "VFWD", "VSER"];
const SPECIAL_FUNCTIONS: [&str; 10] =
    ["AND", "OR", "XOR", "BUF", "SCHMITT", "SRFLOP", "DFLOP", "SAMPLEHOLD", "OTA", "VARISTOR"];
const FUNCTIONS_OF_LTSPICE: [&str; 9] = ["IF(", "LIMIT(", "TABLE(", "TBL(", "BUF(", "INV(", "IDT(", "UPLIM(", "DNLIM("];

/// Whether `word` stands in `text` as a whole word, or as the start of one that `follows` accepts the rest of.
fn has_word(text: &str, word: &str, follows: impl Fn(&str) -> bool) -> bool {
    text.match_indices(word).any(|(index, _)| {
        !text[..index].ends_with(|c: char| c.is_alphanumeric() || c == '_') && follows(&text[index + word.len()..])
    })
}

impl Marks {
    fn note(&mut self, card: &str) {
        let letter = card.as_bytes().first().map_or(b' ', u8::to_ascii_uppercase);
        if !(b".ABEG".contains(&letter) || b"RCLVI".contains(&letter) && card.contains('=')) {
            return;
        }
        let card = card.to_ascii_uppercase();
        let mut words = Cursor::new(&card);
        let has_key = |key: &&str| has_word(&card, key, |rest| rest.trim_start().starts_with('='));
        match (letter, words.name().unwrap_or_default().as_str()) {
            (_, ".SUBCKT") => {
                self.from_pspice |= card.contains("PARAMS:");
                self.like_pspice |= card.contains("OPTIONAL:");
            }
            (_, ".FUNC") => self.from_pspice = true,
            (_, ".MODEL") => {
                self.like_pspice |=
                    words.name().and(words.keyword(&["VSWITCH", "ISWITCH", "RES", "CAP", "IND"])).is_some();
                self.only_ltspice |= KEYS_OF_LTSPICE.iter().any(has_key);
            }
            (b'.', _) => {}
            (b'A', _) => {
                self.only_ltspice |= words.names().get(8).is_some_and(|kind| SPECIAL_FUNCTIONS.contains(&kind.as_str()))
            }
            _ => {
                self.only_ltspice |= KEYS_OF_LTSPICE.iter().any(has_key);
                words.name().and(words.name());
                match letter {
                    b'B' if words.key().is_some() => self.note_behavioural(words.rest),
                    b'E' | b'G' => self.like_pspice |= words.keyword(&["VALUE", "TABLE"]).is_some(),
                    _ => {}
                }
            }
        }
    }

    /// Xyce wants a `B` source's expression in braces. ngspice has `?:` and `^`, and lacks LTspice's functions.
    fn note_behavioural(&mut self, expression: &str) {
        self.not_pspice = true;
        if expression.starts_with('{') && expression.find('}') == Some(expression.len() - 1) {
            return;
        }
        let is_single = |symbol: char, doubled: &str| expression.contains(symbol) && !expression.contains(doubled);
        if FUNCTIONS_OF_LTSPICE.iter().any(|call| has_word(expression, call, |_| true)) {
            self.like_ltspice = true;
        } else if expression.contains(['?', '^', '\'']) {
            self.like_ngspice = true;
        } else {
            self.like_ltspice |= is_single('&', "&&") || is_single('|', "||");
        }
    }

    fn merge(&mut self, other: Self) {
        self.only_ltspice |= other.only_ltspice;
        self.like_ltspice |= other.like_ltspice;
        self.like_ngspice |= other.like_ngspice;
        self.like_pspice |= other.like_pspice;
        self.from_pspice |= other.from_pspice;
        self.not_pspice |= other.not_pspice;
    }

    /// The dialect that the marks suggest.
    fn likely(self, bench: Origin) -> Option<Dialect> {
        let is_pspice = self.like_pspice || self.from_pspice && bench.certainty == Certainty::Unknown;
        let signs =
            [(self.like_ltspice, Ltspice), (self.like_ngspice, Ngspice), (is_pspice && !self.not_pspice, Pspice)];
        signs.into_iter().find(|sign| sign.0).map(|sign| sign.1)
    }
}

/// The cards of one file, while they are gone through.
#[derive(Default)]
struct Survey {
    whole: Marks,
    /// The outermost subcircuits, by their lines.
    blocks: Vec<(RangeInclusive<usize>, Marks)>,
    depth: usize,
    defines: bool,
}

impl Survey {
    fn note(&mut self, card: &Place) {
        let command = card.text.starts_with('.').then(|| Cursor::new(&card.text).identifier()).flatten();
        let (opens, is_model) =
            (matches!(command.as_deref(), Some(".SUBCKT" | ".MACRO")), command.as_deref() == Some(".MODEL"));
        self.defines |= opens || is_model;
        if opens && self.depth == 0 {
            self.blocks.push((card.line..=card.line, Marks::default()));
        }
        self.depth += usize::from(opens);
        match self.blocks.last_mut().filter(|_| self.depth > 0) {
            Some((lines, marks)) => {
                *lines = *lines.start()..=card.line;
                marks.note(&card.text);
                self.whole.merge(*marks);
            }
            // Collections of models are gathered from all sources, so one of them says nothing of the others.
            None if is_model => {}
            None => self.whole.note(&card.text),
        }
        self.depth = self.depth.saturating_sub(usize::from(matches!(command.as_deref(), Some(".ENDS" | ".EOM"))));
    }
}

#[derive(Debug)]
struct FileOrigin {
    outside: Origin,
    blocks: Vec<(RangeInclusive<usize>, Origin)>,
    is_library: bool,
}

#[derive(Debug, Default)]
pub struct Origins {
    bench: Origin,
    files: HashMap<Arc<str>, FileOrigin>,
}

impl Origins {
    /// Judges the `cards` of the deck in the file `deck`, whose own origin is `bench`.
    pub fn new(deck: &str, bench: Origin, cards: &[Place]) -> Self {
        let mut surveys = HashMap::<Arc<str>, Survey>::new();
        for run in cards.chunk_by(|a, b| Arc::ptr_eq(&a.file, &b.file)) {
            let survey = surveys.entry(run[0].file.clone()).or_default();
            run.iter().for_each(|card| survey.note(card));
        }
        let judged = surveys.into_iter().map(|(file, survey)| {
            let is_own = *file == *deck || file.to_ascii_lowercase().ends_with(".asc");
            let judge = |marks| if is_own { judge_own(marks, bench) } else { judge_included(marks, bench) };
            let outside = if is_own { bench } else { judge(survey.whole).unwrap_or(bench) };
            let mut blocks: Vec<_> =
                survey.blocks.into_iter().map(|(lines, marks)| (lines, judge(marks).unwrap_or(outside))).collect();
            blocks.sort_by_key(|block| *block.0.start());
            (file, FileOrigin { outside, blocks, is_library: survey.defines && !is_own })
        });
        Self { bench, files: judged.collect() }
    }

    pub fn at(&self, place: &Place) -> Origin {
        let Some(file) = self.files.get(&place.file) else { return self.bench };
        let before = &file.blocks[..file.blocks.partition_point(|block| *block.0.start() <= place.line)];
        match before.last().filter(|block| block.0.contains(&place.line)) {
            Some(block) => block.1,
            None if file.outside != self.bench && is_device_model(&place.text) => self.bench,
            None => file.outside,
        }
    }

    /// Whether a card is in an included file that defines models or subcircuits.
    pub fn is_in_library(&self, place: &Place) -> bool {
        self.files.get(&place.file).is_some_and(|file| file.is_library)
    }
}

fn is_device_model(card: &str) -> bool {
    let mut words = Cursor::new(card);
    words.keyword(&[".MODEL"]).and(words.name()).is_some()
        && words.keyword(&["SW", "CSW", "VSWITCH", "ISWITCH"]).is_none()
}

/// A hint yields to the user's word, and adds nothing where the bench is in that dialect anyway.
fn hinted(dialect: Dialect, bench: Origin) -> Origin {
    if dialect == bench.dialect || bench.is_named { bench } else { Origin::likely(dialect) }
}

fn judge_included(marks: Marks, bench: Origin) -> Option<Origin> {
    if marks.only_ltspice {
        Some(Origin::certain(Ltspice))
    } else {
        marks.likely(bench).map(|dialect| hinted(dialect, bench))
    }
}

/// A subcircuit in the deck's own file is the bench's, unless it was plainly pasted in from LTspice.
fn judge_own(marks: Marks, bench: Origin) -> Option<Origin> {
    (marks.only_ltspice || marks.like_ltspice && bench.certainty == Certainty::Unknown).then(|| hinted(Ltspice, bench))
}
