//! `fenceline --plugin-path`: unpacks the plugin into the user's cache folder.

use std::fs::{self, DirBuilder, Permissions};
use std::hash::{DefaultHasher, Hasher};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::PathBuf;

use crate::error::Error;
use crate::output::{self, Exit};
use crate::replace;

const PRIVATE: u32 = 0o700;
const HELP: &str = "set XDG_CACHE_HOME to a folder that you can write to";

pub fn print_path() -> Result<Exit, Error> {
    let path = unpack()?;
    let path = path.to_str().ok_or_else(|| {
        Error::in_file(&path.to_string_lossy(), "this path is not UTF-8").with_help(HELP)
    })?;
    output::print(&format!("{path}\n"))?;
    Ok(Exit::Success)
}

fn unpack() -> Result<PathBuf, Error> {
    let binary = std::env::current_exe()
        .map_err(|error| Error::new(format!("cannot find the path of this program: {error}")))?;
    let plugin = fenceline_pass::plugin_for(&binary);
    let mut hasher = DefaultHasher::new();
    hasher.write(&plugin);

    let ours = cache_folder()?.join("fenceline");
    let folder = ours.join(format!("{:016x}", hasher.finish()));
    let make_folder = || {
        DirBuilder::new().recursive(true).mode(PRIVATE).create(&folder)?;
        // The compiler runs what lies here, so nobody else may be able to replace it.
        match ours.metadata()?.permissions().mode() & 0o777 {
            PRIVATE => Ok(()),
            _ => fs::set_permissions(&ours, Permissions::from_mode(PRIVATE)),
        }
    };
    make_folder().map_err(|error| {
        let cause = format_args!("cannot be made a private folder: {error}");
        Error::in_file(&ours.to_string_lossy(), cause).with_help(HELP)
    })?;

    let path = folder.join("libfenceline.so");
    if !fs::read(&path).is_ok_and(|present| present == plugin) {
        replace::file(&path, &plugin).map_err(|error| error.with_help(HELP))?;
    }
    Ok(path)
}

fn cache_folder() -> Result<PathBuf, Error> {
    let is_absolute = |path: &PathBuf| path.is_absolute();
    let chosen = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(is_absolute);
    chosen
        .or_else(|| Some(std::env::home_dir().filter(is_absolute)?.join(".cache")))
        .ok_or_else(|| Error::new("there is no home folder for the plugin").with_help(HELP))
}
