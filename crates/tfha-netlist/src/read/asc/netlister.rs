//! Walks a sheet and those of its blocks, and writes their cards.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::card::Placed;
use super::nets::{Nets, plain};
use super::records::{Sheet, is_sheet};
use super::symbols::{Found, Symbols};
use crate::read::files::{Files, identity};
use crate::read::spice::cursor::Cursor;
use crate::{Category, Diagnostic, Diagnostics, Hint, Place, limits};

/// For each kind of semiconductor: its letter, the file of LTspice's stock parts, and its default models.
const STOCK_MODELS: [(char, &str, &[&str]); 4] = [
    ('D', "standard.dio", &["D"]),
    ('Q', "standard.bjt", &["NPN", "PNP", "LPNP"]),
    ('M', "standard.mos", &["NMOS", "PMOS"]),
    ('J', "standard.jft", &["NJF", "PJF"]),
];

/// The netlist of a schematic.
#[derive(Default)]
pub struct Schematic {
    /// Its lines after the title, each with the place of the part or the directive that it stands for.
    pub lines: Vec<Place>,
    /// The further labels of nets that have several: the subcircuit or none, the label and the net's name, in upper
    /// case.
    pub aliases: Vec<(Option<String>, String, String)>,
    pub warnings: Vec<Diagnostic>,
}

pub fn netlist(name: &str, content: &str, files: &Files) -> Result<Schematic, Diagnostics> {
    let mut netlister = Netlister::new(files, identity(Path::new(name)), content.len());
    let (cards, directives) = netlister.sheet(Sheet::parse(&name.into(), content)?, None)?;
    if !netlister.errors.is_empty() {
        return Err(Diagnostics(netlister.errors));
    }
    let stock = netlister.stock_models();
    let Netlister { definitions, libraries, made, .. } = netlister;
    Ok(Schematic { lines: [cards, definitions, directives, libraries, stock].concat(), ..made })
}

/// A sheet that a block stands for.
struct Block {
    subcircuit: String,
    /// The names of the block's pins, in upper case.
    ports: Vec<String>,
    place: Place,
}

struct Netlister<'a> {
    files: &'a Files,
    symbols: Symbols,
    bytes_read: usize,
    /// What counts against the limits, over all sheets.
    pins: usize,
    bytes_written: usize,
    /// The sheets being read, outermost first.
    open: Vec<PathBuf>,
    /// The subcircuit made for each sheet and order of its ports.
    subcircuits: HashMap<(PathBuf, Vec<String>), String>,
    subcircuit_names: HashSet<String>,
    definitions: Vec<Place>,
    libraries: Vec<Place>,
    library_names: HashSet<String>,
    /// Each semiconductor's letter, model and place, and the models that the top sheet defines.
    semiconductors: Vec<(char, String, Place)>,
    own_models: HashSet<String>,
    errors: Vec<Diagnostic>,
    made: Schematic,
}

fn line(place: &Place, text: String) -> Place {
    Place { text: text.into(), ..place.clone() }
}

impl<'a> Netlister<'a> {
    fn new(files: &'a Files, top: PathBuf, bytes_read: usize) -> Self {
        Self {
            files,
            symbols: Symbols::default(),
            bytes_read,
            pins: 0,
            bytes_written: 0,
            open: vec![top],
            subcircuits: HashMap::new(),
            subcircuit_names: HashSet::new(),
            definitions: Vec::new(),
            libraries: Vec::new(),
            library_names: HashSet::new(),
            semiconductors: Vec::new(),
            own_models: HashSet::new(),
            errors: Vec::new(),
            made: Schematic::default(),
        }
    }

    /// Keeps a part's error for the end, so that all come in one run. Too many of them stop the reading.
    fn fail(&mut self, error: Diagnostic, place: &Place) -> Result<(), Diagnostics> {
        let stops = error.category == Category::Limit || self.errors.len() >= limits::MESSAGES;
        self.errors.push(error.or_at(place));
        if stops { Err(Diagnostics(std::mem::take(&mut self.errors))) } else { Ok(()) }
    }

    /// The cards of a sheet's parts, and its directives.
    fn sheet(&mut self, mut sheet: Sheet, block: Option<&Block>) -> Result<(Vec<Place>, Vec<Place>), Diagnostics> {
        self.made.warnings.append(&mut sheet.warnings);
        let (mut found, mut unknown) = (Vec::new(), HashSet::new());
        for part in &sheet.parts {
            if unknown.contains(&part.symbol) {
                continue;
            }
            match self.symbols.of(part, self.files, &mut self.bytes_read) {
                Ok(symbol) => {
                    self.pins += symbol.symbol.pins.last().map_or(0, |pin| pin.order);
                    limits::SHEET_PINS.check(self.pins).map_err(|error| error.or_at(&part.place))?;
                    found.push((part, symbol));
                }
                Err(error) => {
                    unknown.insert(&part.symbol);
                    self.fail(error, &part.place)?;
                }
            }
        }
        let placed = || found.iter().map(|(part, found)| (Placed { part, symbol: &found.symbol }, found));
        let pins: Vec<_> = placed().flat_map(|(placed, _)| placed.pins()).collect();
        let jumpers: Vec<_> = placed().filter_map(|(placed, _)| placed.jumper()).collect();
        let mut nets = Nets::new(&sheet, &pins, &jumpers, block.map_or(&[], |block| &block.ports))?;
        let mut cards = Vec::new();
        for (placed, found) in placed().filter(|(placed, _)| placed.jumper().is_none()) {
            cards.extend(self.part(placed, found, &mut nets)?);
        }
        cards.extend(self.labels(&nets, block));
        let command = |line: &Place| Cursor::new(&line.text).identifier().unwrap_or_default();
        // LTspice writes these itself, after everything else.
        sheet.directives.retain(|line| !matches!(command(line).as_str(), ".END" | ".BACKANNO"));
        if block.is_none() {
            let models = sheet.directives.iter().filter(|line| command(line) == ".MODEL");
            self.own_models.extend(models.filter_map(|line| Cursor::new(&line.text).names().into_iter().nth(1)));
        }
        Ok((cards, sheet.directives))
    }

    /// Notes the labels that are not their net's name. A port among them is tied to that net by a source of 0 V.
    fn labels(&mut self, nets: &Nets, block: Option<&Block>) -> Vec<Place> {
        let mut ties = Vec::new();
        for (label, name) in nets.labels.iter().filter(|(label, name)| !label.eq_ignore_ascii_case(name)) {
            match block.filter(|block| block.ports.contains(label) || label.starts_with("$G_")) {
                Some(block) => ties.push(line(&block.place, format!("V§port_{label} {label} {name} 0"))),
                None => {
                    let scope = block.map(|block| block.subcircuit.to_ascii_uppercase());
                    self.made.aliases.push((scope, label.clone(), name.to_ascii_uppercase()));
                }
            }
        }
        if let Some(block) = block {
            for port in block.ports.iter().filter(|port| !nets.labels.contains_key(*port)).take(limits::MESSAGES) {
                let message = format!("the sheet `{}` has no net labelled as the pin `{port}`", block.subcircuit);
                self.made.warnings.push(Diagnostic::at(&block.place, message));
            }
        }
        ties
    }

    /// A part's card. A symbol that is only a drawing has none.
    fn part(&mut self, placed: Placed, found: &Found, nets: &mut Nets) -> Result<Option<Place>, Diagnostics> {
        let place = &placed.part.place;
        let values = match placed.letter() {
            Some(_) => Some(placed.values()),
            None => self.block(placed, found)?.map(|subcircuit| placed.call(&subcircuit)),
        };
        let Some(values) = values else { return Ok(None) };
        let Some(name) = placed.part.name() else {
            return self.fail(Diagnostic::new("this part has no name (`InstName`)"), place).map(|()| None);
        };
        for written in placed.libraries() {
            if self.library_names.insert(written.to_lowercase()) {
                let beside = found.file.as_ref().and_then(|symbol| self.files.find_for_symbol(written, place, symbol));
                let file =
                    beside.map_or_else(|| written.trim_matches('"').to_owned(), |path| path.display().to_string());
                let quote = if file.contains([' ', ';']) { "\"" } else { "" };
                self.libraries.push(line(place, format!(".lib {quote}{file}{quote}")));
            }
        }
        if let Some(letter) = placed.letter().filter(|letter| STOCK_MODELS.iter().any(|kind| kind.0 == *letter)) {
            self.semiconductors.push((letter, Cursor::new(&values).name().unwrap_or_default(), place.clone()));
        }
        let card = placed.card(name, nets, &values);
        self.bytes_written += card.len();
        let size = limits::CARD_BYTES.check(card.len()).and(limits::FILE_BYTES.check(self.bytes_written));
        size.map_err(|error| error.or_at(place))?;
        Ok(Some(line(place, card)))
    }

    /// The name of the subcircuit that a block stands for, which is defined the first time.
    fn block(&mut self, placed: Placed, found: &Found) -> Result<Option<String>, Diagnostics> {
        let (part, place) = (placed.part, &placed.part.place);
        let stem = part.symbol.rsplit('/').next().unwrap_or_default();
        let symbol = found.file.as_ref().map_or_else(|| place.file.to_string(), |file| file.display().to_string());
        let written = format!("{stem}.asc");
        let Some(path) = self.files.find(&written, &symbol) else {
            if !placed.symbol.pins.is_empty() {
                let name = part.name().unwrap_or(stem);
                let error =
                    Diagnostic::new(format!("`{name}` names no model, and its sheet `{written}` was not found"));
                let help = "put the sheet beside its symbol, or give the part a subcircuit as its value";
                self.fail(error.help(help).hint(Hint::LibraryPath), place)?;
            }
            return Ok(None);
        };
        let ports = placed.symbol.pins.iter().map(|pin| plain(&pin.name).to_ascii_uppercase());
        let key = (identity(&path), ports.collect::<Vec<_>>());
        if let Some(subcircuit) = self.subcircuits.get(&key) {
            return Ok(Some(subcircuit.clone()));
        }
        let sheet = match self.open_sheet(&path, &key.0, &key.1) {
            Ok(sheet) => sheet,
            Err(error) => return self.fail(error, place).map(|()| None),
        };
        let mut subcircuit = plain(stem);
        if !self.subcircuit_names.insert(subcircuit.to_uppercase()) {
            subcircuit = format!("{subcircuit}§{}", self.subcircuits.len());
        }
        self.subcircuits.insert(key.clone(), subcircuit.clone());
        let block = Block { subcircuit: subcircuit.clone(), ports: key.1, place: place.clone() };
        self.open.push(key.0);
        let (cards, directives) = self.sheet(sheet, Some(&block))?;
        self.open.pop();
        self.definitions.push(line(place, format!(".subckt {subcircuit} {}", block.ports.join(" "))));
        self.definitions.extend(cards.into_iter().chain(directives));
        self.definitions.push(line(place, format!(".ends {subcircuit}")));
        Ok(Some(subcircuit))
    }

    fn open_sheet(&mut self, path: &Path, identity: &Path, ports: &[String]) -> Result<Sheet, Diagnostic> {
        let shown = path.display().to_string();
        if self.open.iter().any(|open| open == identity) {
            return Err(Diagnostic::new(format!("the sheet `{shown}` holds itself as a block")));
        }
        limits::SHEET_DEPTH.check(self.open.len())?;
        limits::SHEETS.check(self.subcircuits.len() + 1)?;
        if ports.iter().any(String::is_empty) || ports.iter().collect::<BTreeSet<_>>().len() < ports.len() {
            return Err(Diagnostic::new("each pin of a block needs a name of its own, that of a net on its sheet"));
        }
        let content = self.files.read(path, &mut self.bytes_read)?;
        if !is_sheet(&content) {
            return Err(Diagnostic::new(format!("`{shown}` is not an LTspice schematic")));
        }
        Sheet::parse(&shown.into(), &content)
    }

    /// The default models that parts use, and the stock libraries where a part may need one. They come last, so that
    /// the user's own definitions hold.
    fn stock_models(&self) -> Vec<Place> {
        let mut written = HashSet::new();
        let undefined = self.semiconductors.iter().filter(|(_, model, _)| !self.own_models.contains(model));
        let cards = undefined.filter_map(|(letter, model, place)| {
            let (_, file, defaults) = STOCK_MODELS.iter().find(|kind| kind.0 == *letter)?;
            let is_default = defaults.contains(&model.as_str());
            let card = if is_default { format!(".model {model} {model}") } else { format!(".lib {file}") };
            written.insert(card.clone()).then(|| line(place, card))
        });
        cards.collect()
    }
}
