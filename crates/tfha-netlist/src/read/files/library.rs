//! The library path: folders below which a file is looked for by its name.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use walkdir::WalkDir;

/// No more files and folders than this are listed below one folder.
pub const MAX_ENTRIES: usize = 1_000_000;

/// Where LTspice keeps its library and the user's, below a home folder on Windows, in Wine or on macOS.
const BELOW_HOME: [&str; 6] = [
    "Documents/LTspice",
    "AppData/Local/LTspice/lib",
    "Library/Application Support/LTspice/lib",
    "Documents/LTspiceXVII/lib",
    "My Documents/LTspiceXVII/lib",
    "Local Settings/Application Data/LTspice/lib",
];

/// The same, below the system's drive.
const BELOW_DRIVE: [&str; 4] = [
    "Program Files/ADI/LTspice/lib",
    "Program Files/LTC/LTspiceXVII/lib",
    "Program Files/LTC/LTspiceIV/lib",
    "Program Files (x86)/LTC/LTspiceIV/lib",
];

/// The `given` folders, then those of `TFHA_LIB_PATH`, then LTspice's usual places.
pub fn library_path(given: &[PathBuf]) -> Vec<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let listed = variable("TFHA_LIB_PATH").map_or_else(Vec::new, |list| env::split_paths(&list).collect());
    let home = env::home_dir();
    let wine = variable("WINEPREFIX").map(PathBuf::from).into_iter().chain(home.iter().map(|home| home.join(".wine")));
    let mut drives: Vec<_> = wine.map(|prefix| prefix.join("drive_c")).collect();
    let users =
        drives.iter().flat_map(|drive| WalkDir::new(drive.join("users")).min_depth(1).max_depth(1).sort_by_file_name());
    let homes: Vec<_> = home.into_iter().chain(users.flatten().map(|user| user.into_path())).collect();
    drives.extend(variable("SystemDrive").map(|drive| PathBuf::from(format!("{}\\", drive.display()))));
    let usual = homes.iter().flat_map(|home| BELOW_HOME.map(|place| home.join(place)));
    let usual = usual.chain(drives.iter().flat_map(|drive| BELOW_DRIVE.map(|place| drive.join(place))));
    given.iter().cloned().chain(listed.into_iter().chain(usual).filter(|folder| folder.is_dir())).collect()
}

#[derive(Debug, Default)]
struct Listing {
    /// By lower-case name.
    files: HashMap<String, Vec<PathBuf>>,
    is_cut_short: bool,
}

/// A folder, which is listed when a file is first looked for in it.
#[derive(Debug, Default)]
pub struct Folder {
    pub root: PathBuf,
    depth: usize,
    listing: OnceLock<Listing>,
}

impl Folder {
    pub fn new(root: PathBuf, depth: usize) -> Self {
        Self { root, depth, listing: OnceLock::new() }
    }

    fn list(&self) -> Listing {
        let walk = WalkDir::new(&self.root).follow_links(true).max_depth(self.depth).into_iter();
        // Hidden folders hold such things as a version control's copies. One that cannot be read holds nothing for us.
        let is_hidden = |entry: &walkdir::DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
        let mut entries = walk.filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry)).flatten();
        let mut files: HashMap<_, Vec<_>> = HashMap::new();
        for entry in entries.by_ref().take(MAX_ENTRIES).filter(|entry| entry.file_type().is_file()) {
            files.entry(entry.file_name().to_string_lossy().to_lowercase()).or_default().push(entry.into_path());
        }
        Listing { files, is_cut_short: entries.next().is_some() }
    }

    pub fn is_cut_short(&self) -> bool {
        self.listing.get().is_some_and(|listing| listing.is_cut_short)
    }

    /// The files with the name that ends `parts`, each with how many of the parts end its path. The best match is
    /// first, and of equal ones the least deep.
    pub fn named(&self, parts: &[&str]) -> Vec<(usize, &Path)> {
        let files =
            parts.last().and_then(|name| self.listing.get_or_init(|| self.list()).files.get(&name.to_lowercase()));
        let shared = |path: &Path| {
            let pairs = path.iter().rev().zip(parts.iter().rev());
            pairs.take_while(|(found, part)| found.to_string_lossy().to_lowercase() == part.to_lowercase()).count()
        };
        let mut found: Vec<_> = files.into_iter().flatten().map(|path| (shared(path), path.as_path())).collect();
        found.sort_by_key(|&(shared, path)| (Reverse(shared), path.iter().count(), path));
        found
    }
}
