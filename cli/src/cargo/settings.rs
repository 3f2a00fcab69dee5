//! Reads `build.target` and `build.rustc` as cargo does, which cannot print them on stable.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use crate::error::Error;
use crate::input::Purpose;

/// A file may include others, and so itself.
const MOST_INCLUDES: usize = 16;

/// A value, and the variable or the file that gives it.
struct Setting {
    value: Value,
    source: String,
    /// What a relative path starts from.
    base: PathBuf,
}

/// The compiler that cargo will run, if it is not plain `rustc`.
pub fn rustc() -> Result<Option<OsString>, Error> {
    if let Some(program) = env::var_os("RUSTC").filter(|it| !it.is_empty()) {
        return Ok(Some(program));
    }
    Ok(find("rustc")?.and_then(|Setting { value, base, .. }| {
        value.as_str().map(|it| if it.contains('/') { base.join(it).into() } else { it.into() })
    }))
}

/// The target to build for. A program that is to be run has to be for the host.
pub fn target(host: &str, purpose: Purpose) -> Result<String, Error> {
    let Some(Setting { value, source, .. }) = find("target")? else { return Ok(host.into()) };
    let all = value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice);
    let names = all.iter().filter_map(Value::as_str);
    let mut names = Vec::from_iter(names.map(|it| if it == "host-tuple" { host } else { it }));
    names.dedup();
    let why = match names[..] {
        [] => return Ok(host.into()),
        [name] if name == host => return Ok(name.into()),
        [name] if name.ends_with(".json") => "a target's specification is not supported",
        [name] if purpose == Purpose::Lint => return Ok(name.into()),
        [_] => "only `lint` builds for another target than the host",
        _ => "only one target is built at a time",
    };
    let cause = format!("sets `build.target` to {}, and {why}", names.join(" and "));
    Err(Error::in_file(&source, cause)
        .with_help(format!("to build for the host, set CARGO_BUILD_TARGET={host}")))
}

/// The environment comes first, then the nearest file, and the one in cargo's home last.
fn find(key: &str) -> Result<Option<Setting>, Error> {
    let here = env::current_dir().unwrap_or_default();
    let source = format!("CARGO_BUILD_{}", key.to_uppercase());
    if let Some(value) = env::var(&source).ok().filter(|it| !it.is_empty()) {
        return Ok(Some(Setting { value: value.into(), source, base: here }));
    }
    let home = env::var_os("CARGO_HOME").map(|it| here.join(it));
    let home = home.or_else(|| Some(env::home_dir()?.join(".cargo")));
    let folders = here.ancestors().map(|it| it.join(".cargo")).chain(home);
    let file_in = |folder: PathBuf| {
        ["config", "config.toml"].map(|it| folder.join(it)).into_iter().find(|it| it.is_file())
    };
    folders.filter_map(file_in).find_map(|file| in_file(&file, key, 0).transpose()).transpose()
}

/// A file's own value wins over those that it includes, and a later of these over an earlier.
fn in_file(file: &Path, key: &str, depth: usize) -> Result<Option<Setting>, Error> {
    let source = file.display().to_string();
    let text = std::fs::read_to_string(file).map_err(|error| Error::io(&source, &error))?;
    let table: Table = text.parse().map_err(|error| Error::in_file(&source, error))?;
    if let Some(value) = table.get("build").and_then(|build| build.get(key)).cloned() {
        let base = file.ancestors().nth(2).unwrap_or(file).into();
        return Ok(Some(Setting { value, source, base }));
    }
    let includes = table.get("include").and_then(Value::as_array).filter(|_| depth < MOST_INCLUDES);
    let names =
        includes.into_iter().flatten().filter_map(|it| it.get("path").unwrap_or(it).as_str());
    let mut files =
        names.rev().map(|it| file.with_file_name("").join(it)).filter(|it| it.is_file());
    files.find_map(|file| in_file(&file, key, depth + 1).transpose()).transpose()
}
