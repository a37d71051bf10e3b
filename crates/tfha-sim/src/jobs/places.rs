//! Looks for a program on `PATH`, and then where its installer puts it.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use crate::system;

pub fn search(program: &str) -> Option<PathBuf> {
    let names = system::names_of(program);
    names.iter().find_map(|name| which::which(name).ok()).or_else(|| {
        let mut folders = system::usual_folders(program).into_iter().flat_map(|pattern| matching(&pattern));
        folders.find_map(|folder| names.iter().find_map(|name| which::which(folder.join(name)).ok()))
    })
}

/// The folders that a pattern such as `/usr/local/Xyce*/bin` stands for, the newest version first.
fn matching(pattern: &Path) -> Vec<PathBuf> {
    pattern.components().fold(vec![PathBuf::new()], |folders, part| {
        let Some(start) = part.as_os_str().to_str().and_then(|name| name.strip_suffix('*')) else {
            return folders.iter().map(|folder| folder.join(part)).collect();
        };
        let entries = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
        let mut found: Vec<_> =
            entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(start)).collect();
        found.sort_by_key(|entry| (Reverse(numbers_in(&entry.file_name().to_string_lossy())), entry.file_name()));
        found.iter().map(|entry| entry.path()).collect()
    })
}

fn numbers_in(name: &str) -> Vec<u64> {
    name.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_installation_comes_first() {
        let root = tempfile::tempdir().unwrap();
        for name in ["Xyce 7.9 NORAD", "XyceNF_7.10", "Xyce-Release-6.12.0", "Other 8.0"] {
            std::fs::create_dir(root.path().join(name)).unwrap();
        }
        let expected = ["XyceNF_7.10", "Xyce 7.9 NORAD", "Xyce-Release-6.12.0"];
        assert_eq!(matching(&root.path().join("Xyce*/bin")), expected.map(|name| root.path().join(name).join("bin")));
    }
}
