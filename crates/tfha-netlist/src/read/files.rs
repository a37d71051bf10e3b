//! Finding and reading the files that a deck names.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::text::decode;
use crate::{Diagnostic, limits};

/// The text of a file. Its size is added to `bytes_read`, which has a limit.
pub fn read(path: &Path, bytes_read: &mut usize) -> Result<String, Diagnostic> {
    let unreadable = |error| Diagnostic::new(format!("cannot read `{}`: {error}", path.display()));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    limits::FILE_BYTES.check(bytes_read.saturating_add(size.try_into().unwrap_or(usize::MAX)))?;
    let mut bytes = Vec::new();
    *bytes_read += file.take(limits::FILE_BYTES.max as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    limits::FILE_BYTES.check(*bytes_read)?;
    Ok(decode(bytes))
}

/// The file that `including` means by `written`. A path from another machine is tried with ever fewer of its
/// folders, beside the including file and beside the deck.
pub fn find(written: &str, including: &str, deck: &str) -> Option<PathBuf> {
    let written = written.replace('\\', "/");
    let folders = [including, deck].map(|file| Path::new(file).parent().unwrap_or(Path::new("")));
    let direct = folders[0].join(&written);
    if direct.is_file() {
        return Some(direct);
    }
    let parts: Vec<&str> = written.split('/').filter(|part| !part.is_empty()).collect();
    let starts = parts.len().saturating_sub(32)..parts.len();
    let mut tries = starts.flat_map(|start| folders.map(|folder| (folder, &parts[start..])));
    tries.find_map(|(folder, parts)| {
        parts.iter().try_fold(folder.to_owned(), |folder, part| entry(&folder, part)).filter(|path| path.is_file())
    })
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
