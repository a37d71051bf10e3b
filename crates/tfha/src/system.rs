//! What differs between Unix and Windows about the files that results go to.

pub use native::*;

#[cfg(unix)]
mod native {
    use std::fs::{self, File, Metadata, Permissions};
    use std::os::fd::AsFd;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::path::Path;

    pub fn is_stdout(file: &Metadata) -> bool {
        let same = |other: Metadata| (other.dev(), other.ino()) == (file.dev(), file.ino());
        let stdout = std::io::stdout().as_fd().try_clone_to_owned().and_then(|stdout| File::from(stdout).metadata());
        stdout.is_ok_and(same) && !fs::metadata("/dev/null").is_ok_and(same)
    }

    /// A device is known here by its metadata.
    pub fn names_a_device(_: &Path) -> bool {
        false
    }

    /// Whether a folder's entries are open descriptors, though they look like links to files.
    pub fn holds_descriptors(folder: &Path) -> bool {
        folder.starts_with("/proc") || folder == Path::new("/dev/fd")
    }

    /// Makes a temporary file with the permissions of any new file, where it would otherwise be private.
    pub fn ordinary_file() -> tempfile::Builder<'static, 'static> {
        let mut builder = tempfile::Builder::new();
        builder.permissions(Permissions::from_mode(0o666));
        builder
    }
}

#[cfg(windows)]
mod native {
    use std::fs::Metadata;
    use std::path::{Component, Path, Prefix};

    /// Standard output has no path here, and Windows does not let a file that it goes to be replaced.
    pub fn is_stdout(_: &Metadata) -> bool {
        false
    }

    /// Such as `NUL` or a named pipe.
    pub fn names_a_device(path: &Path) -> bool {
        let is_device = |part| matches!(part, Component::Prefix(start) if matches!(start.kind(), Prefix::DeviceNS(_)));
        std::path::absolute(path).unwrap_or_default().components().next().is_some_and(is_device)
    }

    pub fn holds_descriptors(_: &Path) -> bool {
        false
    }

    pub fn ordinary_file() -> tempfile::Builder<'static, 'static> {
        tempfile::Builder::new()
    }
}
