//! A folder of files that a test makes, and a deck read from it.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;
use tfha_netlist::{Deck, Diagnostics, Flat, ReadOptions};

pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// The deck `name`, with these of its folders as the library path.
    pub fn deck(&self, name: &str, library: &[&str]) -> Result<Deck, Diagnostics> {
        let library_path = library.iter().map(|folder| self.path(folder)).collect();
        Deck::read_with(self.path(name), &ReadOptions { dialect: None, library_path })
    }

    #[track_caller]
    pub fn flat(&self, name: &str, library: &[&str]) -> Flat {
        self.deck(name, library).and_then(|deck| deck.flatten(&[])).unwrap_or_else(|errors| panic!("{errors}"))
    }

    #[track_caller]
    pub fn refusal(&self, name: &str, library: &[&str]) -> String {
        self.deck(name, library).and_then(|deck| deck.flatten(&[])).expect_err(name).to_string()
    }
}
