//! Where results are written. A place is checked before the work, and a file is replaced only when the new one is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use tfha_core::{Forward, Request};

use crate::failure::Failure;
use crate::system;

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

#[derive(Clone, PartialEq)]
enum Place {
    Stdout,
    /// A device, a pipe or an open descriptor, which is written as it stands.
    Stream(PathBuf),
    /// A regular file, present or not, by its path without links.
    File(PathBuf),
}

/// A place that can be written.
pub struct Sink {
    place: Place,
    /// As the user knows it.
    name: String,
}

/// Hands out sinks that are neither an input nor one another.
#[derive(Default)]
pub struct Sinks {
    /// With the words for what has each.
    taken: Vec<(Place, String)>,
    /// The request, until a file that is to be replaced makes it worth looking up the deck's includes.
    unread: Option<Request>,
}

fn locate(path: &Path) -> io::Result<Place> {
    if path.as_os_str() == "-" {
        return Ok(Place::Stdout);
    }
    if system::names_a_device(path) {
        return Ok(Place::Stream(path.into()));
    }
    let a_folder = || io::Error::other("it names a folder");
    match fs::metadata(path) {
        Ok(file) if file.is_dir() => return Err(a_folder()),
        Ok(file) if system::is_stdout(&file) => return Ok(Place::Stdout),
        Ok(file) if !file.is_file() => return Ok(Place::Stream(path.into())),
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ if path.to_string_lossy().ends_with(std::path::is_separator) => return Err(a_folder()),
        _ => {}
    }
    // Links are followed one by one, since the last may point to a file that is yet to be made.
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (folder, name) = path.parent().zip(path.file_name()).ok_or_else(a_folder)?;
        let folder = folder.canonicalize()?;
        let file = folder.join(name);
        if system::holds_descriptors(&folder) {
            return fs::metadata(&file).map(|_| Place::Stream(file));
        }
        match fs::read_link(&file) {
            Ok(target) => path = folder.join(target),
            // Where letter case does not count, a file that exists has its own spelling.
            Err(_) => return Ok(Place::File(file.canonicalize().unwrap_or(file))),
        }
    }
    Err(io::Error::other("it is a loop of links"))
}

/// An empty file beside `file` that can take its place, with its permissions.
fn draft_of(file: &Path) -> io::Result<NamedTempFile> {
    let draft = system::ordinary_file()
        .prefix(".tfha-")
        .tempfile_in(file.parent().unwrap_or(file))
        // The draft's own name would mean nothing to the user.
        .map_err(|error| io::Error::from(error.kind()))?;
    match File::options().write(true).open(file) {
        Ok(old) => draft.as_file().set_permissions(old.metadata()?.permissions())?,
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    Ok(draft)
}

impl Sinks {
    /// Keeps results off the files that a request reads.
    pub fn sparing(request: &Request) -> Self {
        // A deck that comes down a pipe can be read only once.
        let mut sinks = Self { unread: request.deck.is_file().then(|| request.clone()), ..Self::default() };
        sinks.spare("the deck", &request.deck);
        if let Forward::Waveform(file) = &request.forward {
            sinks.spare("the --waveform file", file);
        }
        sinks
    }

    /// Keeps results off one more input.
    pub fn spare(&mut self, role: &str, path: &Path) {
        self.taken.extend(path.canonicalize().map(|file| (Place::File(file), format!("it is {role}"))));
    }

    /// Checks that `option` can write to `path`, and leaves the place as it is.
    pub fn claim(&mut self, option: &str, path: &Path) -> Result<Sink, Failure> {
        let refuse = |why: &dyn std::fmt::Display| {
            Failure::usage(format!("{option} cannot write to `{}`: {why}", path.display()))
        };
        let place = locate(path).map_err(|error| refuse(&error))?;
        if let Some(request) = self.unread.take_if(|_| matches!(&place, Place::File(file) if file.exists())) {
            // A deck that cannot be read is reported by the work itself.
            for file in tfha_core::included_files(&request).unwrap_or_default() {
                self.spare("included by the deck", &file);
            }
        }
        if let Some((_, why)) = self.taken.iter().find(|(taken, _)| *taken == place) {
            return Err(refuse(why));
        }
        let name = match &place {
            Place::Stdout => Sink::stdout().name,
            _ => format!("`{}`", path.display()),
        };
        if let Place::File(file) = &place {
            draft_of(file).map_err(|error| refuse(&error))?;
        }
        if !matches!(place, Place::Stream(_)) {
            self.taken.push((place.clone(), format!("{option} writes to {name} already")));
        }
        Ok(Sink { place, name })
    }

    /// [`Self::claim`] for an option that may be left out.
    pub fn claim_given(&mut self, option: &str, path: Option<&Path>) -> Result<Option<Sink>, Failure> {
        path.map(|path| self.claim(option, path)).transpose()
    }

    /// Whether standard output is left for the table.
    pub fn stdout_is_free(&self) -> bool {
        self.taken.iter().all(|(place, _)| *place != Place::Stdout)
    }
}

fn fill(out: impl Write, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    out.flush()
}

impl Sink {
    pub fn stdout() -> Self {
        Self { place: Place::Stdout, name: "standard output".into() }
    }

    /// Writes the content. A reader that has closed its pipe wants no more, which is no failure.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let written = match &self.place {
            Place::Stdout => fill(io::stdout().lock(), content),
            Place::Stream(path) => File::options().append(true).open(path).and_then(|out| fill(out, content)),
            Place::File(path) => draft_of(path).and_then(|draft| {
                let _removal = tfha_core::remove_on_signal(draft.path());
                fill(draft.as_file(), content)?;
                draft.persist(path).map(drop).map_err(|failed| failed.error)
            }),
        };
        match written {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::no_result(format!("cannot write to {}: {error}", self.name)))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        fs::write(&path, "old").unwrap();
        let sink = Sinks::default().claim("--json", &path).unwrap();
        let failure = sink.write(|out| out.write_all(&[b'x'; 1 << 17]).and(Err(ErrorKind::StorageFull.into())));
        assert_eq!(failure.unwrap_err().code, 3);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
