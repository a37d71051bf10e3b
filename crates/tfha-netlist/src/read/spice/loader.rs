//! Sorts cards into definitions, following includes and dropping the blocks that are no part of the circuit.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::control::ControlBlocks;
use super::cursor::Cursor;
use super::origins::Origins;
use crate::read::files::{Files, identity};
use crate::read::input::{Definition, Formula, Input, MainFile, Named, TOP, define};
use crate::read::text;
use crate::read::unread::{Unread, not_found, only_defines};
use crate::{Category, Diagnostic, Dialect, Place, limits};

/// How a file is included.
#[derive(Clone, PartialEq)]
enum Inclusion {
    Whole,
    /// Its definitions alone, as by `.lib FILE`.
    Definitions,
    Section(String),
}

#[derive(Default)]
struct Loader {
    deck: Input,
    control: ControlBlocks,
    /// The definition that cards go to.
    current: usize,
    /// The files being read, outermost first.
    open: Vec<(PathBuf, Option<String>)>,
    files: HashMap<PathBuf, Rc<[Place]>>,
    bytes: usize,
    /// Unlike `bytes`, this counts a file each time that it is included.
    bytes_taken: usize,
    /// The cards held in memory, and those taken, which count each time that their file is included.
    cards_held: usize,
    cards: usize,
    declarations: usize,
    includes: usize,
    default_models: Vec<(String, Place)>,
}

pub fn load(main: MainFile, files: Files) -> Result<Input, Diagnostic> {
    let MainFile { file, title, cards, origin, bytes, warnings } = main;
    let open = vec![(identity(Path::new(&*file)), None)];
    let deck =
        Input { files, file, title, origin, warnings, definitions: vec![Definition::default()], ..Input::default() };
    let mut loader = Loader { deck, open, bytes, cards_held: cards.len(), ..Loader::default() };
    loader.take_file(&cards, &Inclusion::Whole)?;
    loader.finish();
    for (name, chosen) in loader.default_models {
        loader.deck.definitions[TOP].models.entry(name).or_insert(Named { chosen, rival: None });
    }
    Ok(loader.deck)
}

/// Whether the words after `.model` are those of `.model D D`, which LTspice adds whatever the user defines.
fn is_default_model(mut words: Cursor) -> bool {
    words.name() == words.name() && words.at_end()
}

/// A card's first word, and the others.
fn split(card: &Place) -> (String, Cursor<'_>) {
    let mut words = Cursor::new(&card.text);
    (words.identifier().unwrap_or_default(), words)
}

impl Loader {
    fn definition(&mut self) -> &mut Definition {
        &mut self.deck.definitions[self.current]
    }

    /// Adds what is known only when every file is read.
    fn finish(&mut self) {
        let ControlBlocks { transient, options, warnings, .. } = std::mem::take(&mut self.control);
        let deck = &mut self.deck;
        deck.origins = Origins::new(&deck.file, deck.origin, &deck.transcript);
        deck.definitions[TOP].cards.extend(transient);
        deck.warnings.extend(warnings);
        deck.control_options = options;
    }

    /// A card that cannot be read. Outside the subcircuits of an included file, it matters only if it is missed.
    fn unreadable(&mut self, card: &Place, expected: &str) {
        if self.current == TOP && card.file != self.deck.file {
            self.warn(Diagnostic::at(card, format!("expected `{expected}`: this line is left out")));
        } else {
            self.problem(Diagnostic::at(card, format!("expected `{expected}`")));
        }
    }

    fn problem(&mut self, problem: Diagnostic) {
        let problems = &mut self.definition().problems;
        if problems.len() < limits::MESSAGES {
            problems.push(problem);
        }
    }

    /// Takes a part of a file, and tells whether that part was there.
    fn take_file(&mut self, cards: &[Place], part: &Inclusion) -> Result<bool, Diagnostic> {
        let (outer, is_deck) = (self.current, self.open.len() == 1);
        let last_endl = cards.iter().rposition(|card| split(card).0 == ".ENDL");
        let (mut section, mut found) = (None, false);
        let mut remaining = cards.iter().enumerate();
        while let Some((index, card)) = remaining.next() {
            self.cards += 1;
            limits::CARDS.check(self.cards).map_err(|error| error.or_at(card))?;
            let (command, words) = split(card);
            let wanted = if let Inclusion::Section(name) = part { Some(name) } else { None };
            let mut block = |end: &str| {
                let inside = remaining.by_ref().map(|entry| entry.1).take_while(|card| !split(card).0.starts_with(end));
                inside.collect::<Vec<_>>()
            };
            match command.as_str() {
                ".LIB"
                    if section.is_none()
                        && Some(index) < last_endl
                        && { words }.names().len() == 1
                        && !words.rest.contains('.') =>
                {
                    section = { words }.name();
                    found |= section.as_ref() == wanted;
                }
                ".ENDL" => section = None,
                _ if section.as_ref() != wanted => {}
                ".END" | ".ALTER" if is_deck => break,
                ".END" => {}
                // The parenthesis that closes a model, on a line of its own.
                "" if { words }.at_end() => {}
                ".CONTROL" => block(".ENDC").into_iter().for_each(|line| self.control.take(line)),
                ".DATA" => drop(block(".ENDDATA")),
                ".ALIASES" => drop(block(".ENDALIASES")),
                _ if command.starts_with("$CDNENCSTART") => {
                    block("$CDNENCFINISH");
                    self.encrypted(card);
                }
                _ if *part == Inclusion::Definitions && self.current == outer && !command.starts_with('.') => {}
                _ => self.take(card, &command, words, outer).map_err(|error| error.or_at(card))?,
            }
        }
        self.close_unended(outer, is_deck, cards.last().is_some_and(|card| split(card).0 == ".END"));
        Ok(found || !matches!(part, Inclusion::Section(_)))
    }

    /// Closes the subcircuits that a file leaves open. LTspice lets the end of a library close its last one.
    fn close_unended(&mut self, outer: usize, is_deck: bool, has_end: bool) {
        while self.current != outer {
            let is_tolerated = !is_deck && (has_end || self.deck.origin.dialect == Dialect::Ltspice);
            let Definition { name, header, parent, subcircuits, warnings, .. } = self.definition();
            let (problem, parent) =
                (Diagnostic::at(header, format!("subcircuit `{name}` has no `.ends`")), parent.unwrap_or(TOP));
            if is_tolerated && subcircuits.is_empty() {
                warnings.push(problem.help("it is taken to end with its file"));
                self.current = parent;
                continue;
            }
            self.problem(problem.clone());
            let unclosed = std::mem::replace(&mut self.current, parent);
            if is_deck { self.problem(problem) } else { self.deck.release_definitions(unclosed, parent) }
        }
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.deck.warnings.len() < limits::MESSAGES {
            self.deck.warnings.push(warning);
        }
    }

    fn encrypted(&mut self, card: &Place) {
        if self.current == TOP {
            let reason = format!("`{}` holds an encrypted model: {}", card.file, text::UNENCRYPTED);
            self.deck.unread.push(Unread::Unreadable(reason));
        } else {
            let message = format!("subcircuit `{}` is encrypted", self.definition().name);
            self.problem(Diagnostic::at(card, message).help(text::UNENCRYPTED));
        }
    }

    fn take(&mut self, card: &Place, command: &str, mut words: Cursor, outer: usize) -> Result<(), Diagnostic> {
        self.bytes_taken += card.text.len();
        limits::FILE_BYTES.check(self.bytes_taken)?;
        let deck_file = self.deck.file.clone();
        let beats = |other: &Place| card.file == deck_file && other.file != deck_file;
        let declares = matches!(command, ".PARAM" | ".PARAMS" | ".GLOBAL_PARAM" | ".FUNC" | ".FUNCTION" | ".MODEL");
        let includes = matches!(command, ".INCLUDE" | ".INC" | ".INCL" | ".LIB" | ".LIBRARY");
        if !includes {
            self.deck.transcript.push(card.clone());
        }
        let is_conditional = self.definition().conditions > 0;
        if is_conditional && command == ".MODEL" {
            self.definition().cards.push(card.clone());
            return Ok(());
        }
        if is_conditional && (declares || command == ".TEMP" || command.starts_with(".OPT")) {
            self.problem(
                Diagnostic::at(card, format!("`{command}` inside `.if` is not supported"))
                    .help("move it out of the block, and choose its value with `{CONDITION ? A : B}`"),
            );
        }
        if declares && self.current != TOP {
            self.definition().declarations.push(card.clone());
        }
        match command {
            _ if includes => self.include(card, command.starts_with(".LIB"), words)?,
            ".GLOBAL" => self.deck.global_nodes.extend(words.names()),
            ".SUBCKT" | ".MACRO" => {
                self.current = self.deck.open_subcircuit(self.current, words.name().unwrap_or_default(), card)?
            }
            ".ENDS" | ".EOM" if self.current != outer => {
                self.definition().cards.shrink_to_fit();
                self.current = self.definition().parent.unwrap_or(TOP);
            }
            ".ENDS" | ".EOM" => self.warn(Diagnostic::at(card, "`.ends` closes no subcircuit")),
            ".MODEL" if self.current == TOP && is_default_model(words) => {
                self.default_models.push((words.name().unwrap_or_default(), card.clone()));
            }
            ".MODEL" => {
                self.count_declaration()?;
                define(&mut self.definition().models, words.name().unwrap_or_default(), card.clone(), beats);
            }
            ".FUNC" | ".FUNCTION" => match words.rest.find(')').map(|end| words.rest.split_at(end + 1)) {
                Some((head, body)) => self.assign(card, head, body.trim_start_matches([' ', '=']))?,
                None => self.unreadable(card, ".func NAME(ARGUMENTS) {EXPRESSION}"),
            },
            _ if declares => match words.assignments() {
                Ok(pairs) => pairs.into_iter().try_for_each(|(name, text)| self.assign(card, name, text))?,
                // LTspice takes `.param NAME VALUE`.
                Err(_) => match (words.identifier(), words.rest.trim()) {
                    (Some(name), text) if !text.is_empty() => self.assign(card, &name, text)?,
                    _ => self.unreadable(card, ".param NAME=VALUE"),
                },
            },
            _ => {
                let open = &mut self.definition().conditions;
                *open = (*open + usize::from(command == ".IF")).saturating_sub(usize::from(command == ".ENDIF"));
                self.definition().cards.push(card.clone());
            }
        }
        Ok(())
    }

    fn count_declaration(&mut self) -> Result<(), Diagnostic> {
        self.declarations += 1;
        limits::DECLARATIONS.check(self.declarations)
    }

    /// Defines a parameter, or a function if `head` has arguments. The last of a name holds.
    fn assign(&mut self, card: &Place, head: &str, text: &str) -> Result<(), Diagnostic> {
        self.count_declaration()?;
        let mut words = Cursor::new(head);
        let name = words.identifier().unwrap_or_default();
        let formula = Formula { arguments: words.names(), text: text.to_owned(), place: card.clone() };
        limits::KEYS.check(formula.arguments.len())?;
        if head.contains('(') {
            self.deck.function_names.insert(name.clone());
            self.definition().functions.insert(name, formula);
        } else {
            let definition = self.definition();
            if let Some(earlier) = definition.params.insert(name.clone(), formula) {
                definition.first_params.entry(name).or_insert(earlier);
            }
        }
        Ok(())
    }

    fn include(&mut self, card: &Place, is_library: bool, mut words: Cursor) -> Result<(), Diagnostic> {
        self.includes += 1;
        limits::INCLUDES.check(self.includes)?;
        let find = |written: &str| self.deck.files.find(written, &card.file);
        // A path may hold spaces without being quoted.
        let whole = words.rest.trim();
        let first = words.path().unwrap_or_default();
        let is_spaced = !whole.starts_with(['"', '\''])
            && (!is_library || words.rest.contains(['.', '/', '\\']) || find(whole).is_some());
        let (written, section) = if is_spaced { (whole, None) } else { (first, words.name().filter(|_| is_library)) };
        let Some(path) = find(written).or_else(|| find(first).filter(|_| !is_library)) else {
            return self.missing(card, written, is_library && section.is_none());
        };
        let key = (identity(&path), section.clone());
        if let Some(start) = self.open.iter().position(|open| *open == key) {
            // A library that names itself asks for definitions that are being read.
            if is_library && section.is_none() && start > 0 {
                return Ok(());
            }
            let names = self.open[start..]
                .iter()
                .chain([&key])
                .map(|open| open.0.file_name().unwrap_or_default().to_string_lossy());
            let cycle = names.collect::<Vec<_>>().join(" -> ");
            self.problem(Diagnostic::at(card, format!("the includes form a cycle: {cycle}")));
            return Ok(());
        }
        limits::INCLUDE_DEPTH.check(self.open.len())?;
        let cards = match self.cards_of(&path, &key.0) {
            Ok(cards) => cards,
            Err(error) if error.category == Category::Limit => return Err(error),
            Err(error) => {
                self.problem(error.or_at(card));
                return Ok(());
            }
        };
        let part = section
            .clone()
            .map_or(if is_library { Inclusion::Definitions } else { Inclusion::Whole }, Inclusion::Section);
        self.open.push(key);
        if !self.take_file(&cards, &part)? {
            let section = section.unwrap_or_default();
            let sections: Vec<_> =
                cards.iter().map(split).filter(|card| card.0 == ".LIB").filter_map(|mut card| card.1.name()).collect();
            let error = Diagnostic::at(card, format!("`{written}` has no section `{section}`"));
            self.problem(error.suggest(&section, sections.iter().map(String::as_str)));
        }
        self.open.pop();
        Ok(())
    }

    /// A library of definitions matters only if one of them is needed. Any other file may hold part of the circuit.
    fn missing(&mut self, card: &Place, written: &str, is_library: bool) -> Result<(), Diagnostic> {
        let (name, networks) = crate::emission::NETWORKS;
        if written.eq_ignore_ascii_case(name) {
            self.open.push((name.into(), None));
            self.take_file(&text::cards(&name.into(), networks, 0)?, &Inclusion::Definitions)?;
            self.open.pop();
        } else if is_library || only_defines(written) {
            self.deck.unread.push(Unread::Missing(written.to_owned()));
        } else {
            self.problem(not_found(written).or_at(card));
        }
        Ok(())
    }

    fn cards_of(&mut self, path: &Path, identity: &Path) -> Result<Rc<[Place]>, Diagnostic> {
        if let Some(cards) = self.files.get(identity) {
            return Ok(cards.clone());
        }
        let content = self.deck.files.read(path, &mut self.bytes)?;
        let cards: Rc<[Place]> = match text::not_a_netlist(&content) {
            Some((what, help)) => {
                self.deck.unread.push(Unread::Unreadable(format!("`{}` is {what}: {help}", path.display())));
                Rc::new([])
            }
            None => text::cards(&path.to_string_lossy().into(), &content, 0)?.into(),
        };
        self.cards_held += cards.len();
        limits::CARDS.check(self.cards_held)?;
        self.files.insert(identity.to_owned(), cards.clone());
        Ok(cards)
    }
}
