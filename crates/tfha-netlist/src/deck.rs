//! A deck as read, which can be flattened any number of times.

pub mod own_cards;

use std::path::{Path, PathBuf};

use self::own_cards::{NoOwnCards, OwnCards, own_cards};
use crate::elaborate::random::KEEP_DRAWS;
use crate::read::files::Files;
use crate::read::input::Input;
use crate::read::{asc, kicad, spice};
use crate::{
    Diagnostic, Diagnostics, Dialect, Flat, GivenTolerances, Netlist, Step, flatten, limits, own_outputs, steps,
};

/// How a deck is read.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Without one, the deck's own marks decide.
    pub dialect: Option<Dialect>,
    /// The folders below which a file is looked for if it is not where the deck says. See
    /// [`library_path`](crate::library_path).
    pub library_path: Vec<PathBuf>,
}

/// A netlist or an LTspice schematic as read, before its subcircuits are expanded.
#[derive(Debug)]
pub struct Deck {
    input: Input,
    schematic_netlist: Option<String>,
}

impl Deck {
    /// Reads a file and its includes, with no library path.
    pub fn read(path: impl AsRef<Path>, dialect: Option<Dialect>) -> Result<Self, Diagnostics> {
        Self::read_with(path, &ReadOptions { dialect, ..ReadOptions::default() })
    }

    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Diagnostics> {
        let name = path.as_ref().to_string_lossy();
        let files = Files::new(&name, &options.library_path);
        Self::load(&name, &files.read(path.as_ref(), &mut 0)?, options.dialect, files)
    }

    /// Reads a text, whose includes are relative to the file `name`. Errors in cards are reported by
    /// [`Deck::flatten`], all together.
    pub fn parse(name: &str, text: &str, dialect: Option<Dialect>) -> Result<Self, Diagnostics> {
        Self::parse_with(name, text, &ReadOptions { dialect, ..ReadOptions::default() })
    }

    pub fn parse_with(name: &str, text: &str, options: &ReadOptions) -> Result<Self, Diagnostics> {
        Self::load(name, text, options.dialect, Files::new(name, &options.library_path))
    }

    /// Reads the `netlist` that KiCad exported from `schematic` with these `remarks`.
    pub fn from_kicad(
        schematic: &Path,
        netlist: &str,
        remarks: &[String],
        options: &ReadOptions,
    ) -> Result<Self, Diagnostics> {
        let name = format!("{} (netlist)", schematic.display());
        let files = Files::new(&name, &options.library_path);
        kicad::read_sheets(schematic, &files)?;
        let mut main = spice::main_file(&name, netlist, options.dialect.or(Some(Dialect::Ngspice)))?;
        main.warnings.extend(remarks.iter().map(|remark| Diagnostic::new(format!("kicad-cli: {remark}"))));
        Ok(Self { input: spice::loader::load(main, files)?, schematic_netlist: Some(netlist.to_owned()) })
    }

    fn load(name: &str, text: &str, dialect: Option<Dialect>, files: Files) -> Result<Self, Diagnostics> {
        if asc::is_sheet(text) {
            let (input, netlist) = asc::load(name, text, dialect, files)?;
            return Ok(Self { input, schematic_netlist: Some(netlist) });
        }
        let input = spice::loader::load(spice::main_file(name, text, dialect)?, files)?;
        Ok(Self { input, schematic_netlist: None })
    }

    /// Every file read so far, by its canonical path: the deck, libraries, symbols and sheets. Data files are read
    /// in flattening.
    pub fn files(&self) -> Vec<PathBuf> {
        self.input.files.all_read()
    }

    /// The netlist that was made from the deck, if that is a schematic.
    pub fn schematic_netlist(&self) -> Option<&str> {
        self.schematic_netlist.as_deref()
    }

    /// The outputs of the deck's `.meas` cards, or else of `.four`, or else of `.print` and `.plot`, or else the
    /// voltage of a node named like an output, with a note that says which. `flat` is the deck flattened.
    pub fn own_outputs(&self, flat: &Flat) -> Option<(Vec<String>, Diagnostic)> {
        own_outputs::choose(&self.input.top().cards, flat, |outputs| self.flatten(outputs).is_ok())
    }

    /// What its `.step` cards run through. `netlist` is the deck flattened.
    pub fn steps(&self, netlist: &Netlist) -> Result<Vec<Step>, Diagnostic> {
        let read = |card| steps::read(card, netlist, self.dialect() == Dialect::Ltspice).map_err(|own| own.or_at(card));
        self.input.top().cards.iter().filter(|card| steps::is_step(card)).map(read).collect()
    }

    /// The tolerances that it gives its own parts, with the `overrides` of [`Deck::flatten_with`].
    pub fn tolerances(&self, overrides: &[(String, f64)]) -> Result<GivenTolerances, Diagnostics> {
        let overrides = [overrides, &[(KEEP_DRAWS.to_owned(), 0.0)]].concat();
        Ok(GivenTolerances::of(&self.flatten_with(&[], &overrides)?.netlist))
    }

    pub fn dialect(&self) -> Dialect {
        self.input.origin.dialect
    }

    /// Its cards as they are written, with the includes in place and no comments.
    pub fn cards(&self) -> impl Iterator<Item = &str> {
        self.input.transcript.iter().map(|card| &*card.text)
    }

    /// Those of them that describe the circuit, for the simulator that they were written for.
    pub fn own_cards(&self) -> Result<OwnCards, NoOwnCards> {
        own_cards(&self.input)
    }

    /// The flat circuit, with the ammeters that `outputs` need, or all the errors in the deck and in the outputs.
    pub fn flatten(&self, outputs: &[String]) -> Result<Flat, Diagnostics> {
        self.flatten_with(outputs, &[])
    }

    /// As [`Deck::flatten`], as if the text gave these values to the parameters of these names, in any letter case:
    /// `DUTY`, `X1:L`, `L1:RSER`, `TNOM`, [`TEMPERATURE`](crate::TEMPERATURE).
    pub fn flatten_with(&self, outputs: &[String], overrides: &[(String, f64)]) -> Result<Flat, Diagnostics> {
        let mut flat = limits::with_deep_stack(|| flatten::flatten(&self.input, outputs, overrides))?;
        flat.netlist.warnings.extend(self.input.files.notes());
        Ok(flat)
    }
}
