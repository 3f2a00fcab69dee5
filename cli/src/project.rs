//! Where the user's project begins, which is what stored and uploaded paths are relative to.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

static ROOT: OnceLock<PathBuf> = OnceLock::new();

/// The folder of `fenceline.toml`, or else of the repository, or else the working directory.
pub fn root() -> &'static Path {
    ROOT.get_or_init(|| {
        let here = std::env::current_dir().unwrap_or_default();
        here.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(&here).to_owned()
    })
}

/// Has no effect once `root` has been asked for.
pub fn set_root(folder: PathBuf) {
    ROOT.get_or_init(|| folder);
}

/// Relative to the root if the file is in the project, and otherwise absolute.
pub fn relative(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let real = absolute.canonicalize().unwrap_or_else(|_| absolute.clone());
    let inside = real.strip_prefix(root()).or_else(|_| absolute.strip_prefix(root()));
    inside.unwrap_or(&real).to_owned()
}
