//! Finding and reading the files that a deck names, and keeping the list of them.

mod library;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use library::library_path;
use library::{Folder, MAX_ENTRIES};

use super::text::decode;
use crate::{Diagnostic, Place, limits};

/// How many of a path's last folders are tried.
const MAX_FOLDERS: usize = 32;
/// How far below the deck's own folder a symbol is looked for.
const SYMBOL_DEPTH: usize = 3;

/// The one path of a file that has several.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// A file that was not where the deck says.
#[derive(Debug)]
struct Substitute {
    written: String,
    /// Another file that matches as well, and is not of the same size.
    rival: Option<PathBuf>,
}

#[derive(Debug, Default)]
struct Record {
    read: BTreeSet<PathBuf>,
    substitutes: BTreeMap<PathBuf, Substitute>,
}

/// The files of one deck.
#[derive(Debug, Default)]
pub struct Files {
    /// The deck's own folder.
    home: Folder,
    library: Vec<Folder>,
    /// Data files are read while the deck is shared, in flattening.
    record: Mutex<Record>,
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

fn parts_of(written: &str) -> Vec<&str> {
    written.split(['/', '\\']).filter(|part| !part.is_empty()).collect()
}

/// The entry of a folder with this name, in whatever case.
fn entry(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.exists() {
        return Some(exact);
    }
    let names = folder.join(".").read_dir().ok()?.flatten().map(|entry| entry.file_name());
    names
        .filter(|found| found.to_string_lossy().to_lowercase() == name.to_lowercase())
        .min()
        .map(|found| folder.join(found))
}

fn below(folder: &Path, parts: &[&str]) -> Option<PathBuf> {
    parts.iter().try_fold(folder.to_owned(), |folder, part| entry(&folder, part)).filter(|path| path.is_file())
}

/// A path from another machine is tried with ever fewer of its folders.
fn by_tail(folders: &[&Path], parts: &[&str]) -> Option<PathBuf> {
    let mut starts = parts.len().saturating_sub(MAX_FOLDERS)..parts.len();
    starts.find_map(|start| folders.iter().find_map(|folder| below(folder, &parts[start..])))
}

impl Files {
    pub fn new(deck: &str, library_path: &[PathBuf]) -> Self {
        let home = Path::new(deck).parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let library = library_path.iter().map(|root| Folder::new(root.clone(), usize::MAX)).collect();
        Self { home: Folder::new(home.to_owned(), SYMBOL_DEPTH), library, record: Mutex::default() }
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The text of a file. Its size is added to `bytes_read`, which has a limit.
    pub fn read(&self, path: &Path, bytes_read: &mut usize) -> Result<String, Diagnostic> {
        let unreadable = |error| Diagnostic::new(format!("cannot read `{}`: {error}", path.display()));
        let file = File::open(path).map_err(unreadable)?;
        self.record().read.insert(path.to_owned());
        let size = file.metadata().map_err(unreadable)?.len();
        limits::FILE_BYTES.check(bytes_read.saturating_add(size.try_into().unwrap_or(usize::MAX)))?;
        let mut bytes = Vec::new();
        *bytes_read += file.take(limits::FILE_BYTES.max as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        limits::FILE_BYTES.check(*bytes_read)?;
        Ok(decode(bytes))
    }

    /// Every file read so far.
    pub fn all_read(&self) -> Vec<PathBuf> {
        self.record().read.iter().map(|path| identity(path)).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The file where `including` says it is: from its own folder or the deck's, in any letter case.
    fn as_written(&self, written: &str, including: &Path) -> Option<PathBuf> {
        let folders = [folder_of(including), &self.home.root];
        let direct = folders[0].join(written.replace('\\', "/"));
        if direct.is_file() {
            return Some(direct);
        }
        let parts = parts_of(written);
        folders.iter().find_map(|folder| below(folder, &parts)).filter(|_| !written.starts_with(['/', '\\']))
    }

    /// The file that `including` means by `written`. One that is not where it says is looked for by its name: beside
    /// that file and the deck, in the working folder, and below the library path.
    pub fn find(&self, written: &str, including: &str) -> Option<PathBuf> {
        let including = Path::new(including);
        self.as_written(written, including).or_else(|| {
            let parts = parts_of(written);
            // Wine shows the root folder as the drive Z.
            let in_wine = || parts.split_first().filter(|(drive, _)| drive.eq_ignore_ascii_case("Z:"));
            let near = in_wine()
                .and_then(|(_, parts)| below(Path::new("/"), parts))
                .or_else(|| by_tail(&[folder_of(including), &self.home.root], &parts))
                .or_else(|| by_tail(&[Path::new(".")], &parts));
            match near {
                Some(path) => Some(self.substitute(written, path, None)),
                None => self.library.iter().find_map(|folder| self.search(folder, written)),
            }
        })
    }

    /// LTspice also finds a symbol in the folders below its sheet.
    pub fn find_below_deck(&self, written: &str) -> Option<PathBuf> {
        self.search(&self.home, written)
    }

    /// A file that replaces one of LTspice's symbols: beside the sheet, or in that symbol's place in a library.
    pub fn find_stock_symbol(&self, written: &str, sheet: &str) -> Option<PathBuf> {
        let parts = parts_of(written);
        let places: [&[&str]; 3] = [&[], &["sym"], &["lib", "sym"]];
        let in_folder =
            |folder: &Folder| places.iter().find_map(|place| below(&folder.root, &[place, &parts[..]].concat()));
        self.as_written(written, Path::new(sheet))
            .or_else(|| Some(self.substitute(written, self.library.iter().find_map(in_folder)?, None)))
    }

    /// A symbol's model file, if it lies beside the symbol and not beside the sheet.
    pub fn find_for_symbol(&self, written: &str, part: &Place, symbol: &Path) -> Option<PathBuf> {
        if self.as_written(written, Path::new(&*part.file)).is_some() {
            return None;
        }
        let path = identity(&by_tail(&[folder_of(symbol)], &parts_of(written))?);
        Some(self.substitute(written, path, None))
    }

    fn search(&self, folder: &Folder, written: &str) -> Option<PathBuf> {
        let found = folder.named(&parts_of(written));
        let (&(shared, best), others) = found.split_first()?;
        let size = |path: &Path| path.metadata().map(|data| data.len()).ok();
        let rival = others.iter().find(|other| other.0 == shared && size(other.1) != size(best));
        Some(self.substitute(written, best.to_owned(), rival.map(|rival| rival.1.to_owned())))
    }

    fn substitute(&self, written: &str, path: PathBuf, rival: Option<PathBuf>) -> PathBuf {
        let substitute = Substitute { written: written.to_owned(), rival };
        self.record().substitutes.entry(path.clone()).or_insert(substitute);
        path
    }

    /// For a file that is no news, such as LTspice's own `res.asy`.
    pub fn leave_unsaid(&self, path: &Path) {
        self.record().substitutes.remove(path);
    }

    /// Says which files were taken for those that are not where the deck says.
    pub fn notes(&self) -> Vec<Diagnostic> {
        let record = self.record();
        let (mut notes, mut symbols) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (path, Substitute { written, rival }) in &record.substitutes {
            let note = Diagnostic::new(format!("`{}` is taken for `{written}`", path.display()));
            match rival {
                _ if !record.read.contains(path) => {}
                Some(rival) => notes.push(note.help(format!("`{}` has that name too, and differs", rival.display()))),
                None if written.ends_with(".asy") => {
                    let name = path.file_name().unwrap_or_default();
                    symbols.entry(folder_of(path)).or_default().push(format!("`{}`", name.display()));
                }
                None => notes.push(note),
            }
        }
        let symbols = symbols.iter().map(|(folder, names)| (folder.display(), names.join(", ")));
        notes.extend(symbols.map(|(folder, names)| Diagnostic::new(format!("symbols taken from `{folder}`: {names}"))));
        let cut_short = self.library.iter().chain([&self.home]).filter(|folder| folder.is_cut_short());
        notes.extend(cut_short.map(|folder| {
            Diagnostic::new(format!("only {MAX_ENTRIES} files below `{}` were searched", folder.root.display()))
        }));
        notes
    }
}
