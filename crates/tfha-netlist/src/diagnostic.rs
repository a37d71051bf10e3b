//! Messages that name a place in a deck.

use std::fmt;
use std::sync::Arc;

use crate::Dialect;

pub type Outcome<T = ()> = Result<T, Diagnostic>;

/// A card in a file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Place {
    pub file: Arc<str>,
    /// Counted from 1.
    pub line: usize,
    /// The card, with its continuation lines joined.
    pub text: Arc<str>,
}

impl Place {
    /// Itself, unless it is the empty place of what stands in no file.
    fn known(&self) -> Option<Self> {
        (self.line > 0).then(|| self.clone())
    }
}

/// What kind of fault a message is about, for code that must tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Other,
    /// The deck is too large, and nothing more of it is read.
    Limit,
    /// A value was given for a parameter that the deck lacks.
    UnknownOverride,
}

/// A setting of the caller's that would help. The program names it in its own words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    /// Naming the deck's simulator, or this one.
    Dialect(Option<Dialect>),
    Period,
    LibraryPath,
    /// Letting Xyce evaluate the devices that only it knows.
    XyceDevices,
    /// Listing the deck's parameters.
    ParameterList,
}

/// One error or warning.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub message: String,
    pub place: Option<Place>,
    /// What to do about it, or the nearest match.
    pub help: Option<String>,
    /// The setting that the help speaks of.
    pub hint: Option<Hint>,
    pub category: Category,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None, hint: None, category: Category::Other }
    }

    pub fn at(place: &Place, message: impl Into<String>) -> Self {
        Self::new(message).or_at(place)
    }

    /// Adds the place, unless it has one.
    pub fn or_at(self, place: &Place) -> Self {
        Self { place: self.place.or_else(|| place.known()), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn hint(self, hint: Hint) -> Self {
        Self { hint: Some(hint), ..self }
    }

    /// Adds the help for a form that the dialects read differently.
    pub(crate) fn ask_dialect(self) -> Self {
        self.help("name the deck's simulator").hint(Hint::Dialect(None))
    }

    /// Adds the candidate nearest to `name` as the help, if one is near.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(name, candidates) {
            Some(found) => self.help(format!("did you mean `{found}`?")),
            None => self,
        }
    }
}

fn shortened(text: &str, most: usize) -> String {
    text.char_indices().nth(most).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.place {
            Some(place) => {
                let (message, text) = (shortened(&self.message, 2000), shortened(&place.text, 200));
                write!(out, "{}:{}: {message}\n    | {text}", place.file, place.line)?;
            }
            None => write!(out, "{}", self.message)?,
        }
        self.help.iter().try_for_each(|help| write!(out, "\n    help: {help}"))
    }
}

/// All the errors found in one pass.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

/// The candidate that `name` is most likely a misspelling of, ignoring case.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_uppercase();
    let reach = name.chars().count().div_ceil(3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= 200 && candidate.len().abs_diff(name.len()) <= reach)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_uppercase()), candidate))
        .filter(|&(distance, _)| distance <= reach)
        .min()
        .map(|(_, candidate)| candidate)
}
