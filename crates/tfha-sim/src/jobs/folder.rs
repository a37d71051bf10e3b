//! A job's folder: temporary, or kept for the user.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use tempfile::TempDir;

use super::settings::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::system;

pub struct Folder {
    /// Where the job runs.
    pub path: PathBuf,
    /// Where its files stay afterwards.
    pub kept: Option<PathBuf>,
    temporary: Option<TempDir>,
}

impl Folder {
    pub fn new(settings: &Settings, label: &str) -> Result<Self> {
        let kept = settings.keep.as_deref().map(|parent| create_numbered(parent, label)).transpose()?;
        if let (Some(path), None) = (&kept, &settings.work_dir) {
            return Ok(Self { path: path.clone(), kept, temporary: None });
        }
        let parent = settings.work_dir.clone().unwrap_or_else(env::temp_dir);
        let temporary = created(&parent).and_then(|parent| tempfile::Builder::new().prefix("tfha-").tempdir_in(parent));
        let temporary = temporary.map_err(|error| Error::file("make a folder in", &parent, &error))?;
        Ok(Self { path: temporary.path().to_owned(), kept, temporary: Some(temporary) })
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        let path = self.path.join(name);
        fs::write(&path, text).map_err(|error| Error::file("write", &path, &error))
    }

    /// Xyce does not check its writes, so a full disk shows only as output that is missing or cut short.
    pub fn disk_is_full(&self) -> bool {
        let probe = tempfile::tempfile_in(&self.path).and_then(|mut file| file.write_all(&vec![1; 1 << 16]));
        probe.is_err_and(|error| Error::io("write", &error).kind == ErrorKind::DiskFull)
    }

    /// Removes the temporary folder, after copying its files if they are to be kept.
    pub fn close(self) -> Result<()> {
        let (Some(temporary), Some(kept)) = (&self.temporary, &self.kept) else { return Ok(()) };
        let copy = || -> io::Result<()> {
            for entry in fs::read_dir(temporary)? {
                let entry = entry?;
                if entry.file_type()?.is_file() {
                    fs::copy(entry.path(), kept.join(entry.file_name()))?;
                }
            }
            Ok(())
        };
        copy().map_err(|error| Error::file("keep the job's files in", kept, &error))
    }
}

fn created(folder: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    system::full_path(folder)
}

/// A new `001-label`, numbered after everything that is there.
fn create_numbered(parent: &Path, label: &str) -> Result<PathBuf> {
    let create = || -> io::Result<PathBuf> {
        let parent = created(parent)?;
        let number_of = |entry: fs::DirEntry| entry.file_name().to_str()?.split_once('-')?.0.parse::<u32>().ok();
        let mut number = u64::from(fs::read_dir(&parent)?.flatten().filter_map(number_of).max().unwrap_or(0));
        loop {
            number += 1;
            let path = parent.join(format!("{number:03}-{label}"));
            match fs::create_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                outcome => return outcome.map(|()| path),
            }
        }
    };
    create().map_err(|error| Error::file("make a folder in", parent, &error))
}
