//! Finds the module that rustc wrote beside an executable or a library.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::Error;

/// For most targets cargo names only a copy of the file that rustc wrote, without the hash that
/// tells one set of features from another.
pub fn beside(file: &Path) -> Option<PathBuf> {
    let folder = file.parent()?;
    if folder.ends_with("deps") {
        return module_of(file);
    }
    let copy = fs::read(file).ok()?;
    let prefix = file.file_stem()?.to_string_lossy().replace('-', "_");
    [folder.join("deps"), folder.to_owned()]
        .iter()
        .flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten())
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix))
        .filter(|entry| entry.metadata().is_ok_and(|it| it.len() == copy.len() as u64))
        .filter(|entry| fs::read(entry.path()).is_ok_and(|bytes| bytes == copy))
        .find_map(|entry| module_of(&entry.path()))
}

fn module_of(original: &Path) -> Option<PathBuf> {
    let stem = original.file_stem()?.to_str()?;
    let name = if original.extension().is_some() { stem.strip_prefix("lib")? } else { stem };
    Some(original.with_file_name(format!("{name}.bc"))).filter(|module| module.is_file())
}

pub fn missing(title: &str) -> Error {
    Error::in_file(title, "the compiler wrote no module")
        .with_help("remove the folder `fenceline` from the target folder, and try again")
}
