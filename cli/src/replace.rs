//! Replaces a file in one step, so that a failure or an interrupt leaves the old one whole.

use std::fs::{self, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::Error;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Keeps the file's permissions, follows a symbolic link, and refuses a read-only file.
/// A device or a pipe is written to directly.
pub fn file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let is_stream = path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
    if is_stream || links(path).any(|link| is_descriptor(&link)) {
        let stream = OpenOptions::new().append(true).open(path);
        return stream.and_then(|mut it| it.write_all(bytes)).map_err(|it| unwritable(path, it));
    }
    stage(path, bytes)?.commit()
}

/// New contents that lie ready beside a file. Dropping them leaves the file as it was.
pub struct Staged {
    contents: NamedTempFile,
    target: PathBuf,
}

pub fn stage(path: &Path, bytes: &[u8]) -> Result<Staged, Error> {
    let permissions = match path.metadata() {
        Ok(it) if it.is_dir() => return Err(unwritable(path, "it is a directory")),
        Ok(it) if it.permissions().readonly() => return Err(unwritable(path, "it is read-only")),
        Ok(it) => {
            // A rename asks only the folder for leave.
            OpenOptions::new().append(true).open(path).map_err(|it| unwritable(path, it))?;
            Some(it.permissions())
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(unwritable(path, error)),
    };
    let target = links(path).last().unwrap_or_default();
    let folder = Path::new(".").join(&target).with_file_name("");
    if !folder.is_dir() {
        return Err(unwritable(path, "its folder does not exist"));
    }
    let write = || {
        let mut builder = tempfile::Builder::new();
        // The umask narrows this, as for any new file.
        builder.prefix(".fenceline").permissions(Permissions::from_mode(0o666));
        let mut contents = builder.tempfile_in(folder)?;
        permissions.map_or(Ok(()), |it| contents.as_file().set_permissions(it))?;
        contents.write_all(bytes)?;
        contents.as_file().sync_all()?;
        Ok(Staged { contents, target })
    };
    // The error itself would name the temporary file.
    write().map_err(|error: io::Error| unwritable(path, error.kind()))
}

impl Staged {
    pub fn commit(self) -> Result<(), Error> {
        let Self { contents, target } = self;
        contents.persist(&target).map(drop).map_err(|it| unwritable(&target, it.error))
    }
}

/// The path, then each that it leads to. The last need not exist.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.with_file_name("").join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS + 1)
}

/// `/dev/stdout` may lead to a regular file, which the shell holds open.
fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd")
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(&path.to_string_lossy(), format_args!("cannot be written: {cause}"))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_link_and_the_permissions_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let [real, link] = ["real", "link"].map(|name| folder.path().join(name));
        symlink("real", &link).unwrap();
        file(&link, b"old").unwrap();
        fs::set_permissions(&real, Permissions::from_mode(0o750)).unwrap();
        file(&link, b"new").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&real).unwrap(), b"new");
        assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o750);
        assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    }

    #[test]
    fn what_cannot_be_written_is_named_and_left() {
        let folder = tempfile::tempdir().unwrap();
        let locked = folder.path().join("locked");
        file(&locked, b"old").unwrap();
        fs::set_permissions(&locked, Permissions::from_mode(0o444)).unwrap();
        for (name, cause) in [("locked", "read-only"), ("", "directory"), ("no/such", "folder")] {
            let error = file(&folder.path().join(name), b"new").unwrap_err();
            assert!(error.message.contains(cause), "{error}");
        }
        assert_eq!(fs::read(&locked).unwrap(), b"old");
    }

    #[test]
    fn a_pipe_is_written_to() {
        use std::os::fd::AsRawFd;
        let (reader, writer) = io::pipe().unwrap();
        file(Path::new(&format!("/dev/fd/{}", writer.as_raw_fd())), b"text").unwrap();
        drop(writer);
        assert_eq!(io::read_to_string(reader).unwrap(), "text");
    }
}
