//! Keeps compiled modules in `target/tmp/modules/`.
//!
//! An entry is a folder, named for the compiler's version and its arguments. It is good while
//! everything that the compiler read has the digest stored there.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use libtest_mimic::Failed;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

const DIGEST: &str = "digest";

pub struct Recipe {
    pub compiler: String,
    pub arguments: Vec<String>,
    /// The file that the compiler writes to its working folder.
    pub module: &'static str,
    /// The file in which it lists what it read, as rules for make.
    pub dependencies: &'static str,
}

pub fn module(recipe: &Recipe) -> Result<PathBuf, Failed> {
    module_in(&Path::new(env!("CARGO_TARGET_TMPDIR")).join("modules"), recipe)
}

pub fn module_in(cache: &Path, recipe: &Recipe) -> Result<PathBuf, Failed> {
    let version = version_of(&recipe.compiler)?;
    let entry =
        cache.join(digest([&recipe.compiler, &version].into_iter().chain(&recipe.arguments)));
    fs::create_dir_all(cache)?;
    // Tests that share a module run side by side, and one of them compiles it.
    let lock = File::create(entry.with_extension("lock"))?;
    lock.lock()?;
    if !is_fresh(&entry, recipe).unwrap_or(false) {
        let draft = compile(cache, recipe)?;
        if entry.exists() {
            fs::rename(&entry, TempDir::new_in(cache)?.path())?;
        }
        fs::rename(draft.path(), &entry)?;
    }
    Ok(entry.join(recipe.module))
}

fn is_fresh(entry: &Path, recipe: &Recipe) -> io::Result<bool> {
    let inputs = Inputs::listed_in(&entry.join(recipe.dependencies))?;
    Ok(entry.join(recipe.module).exists()
        && fs::read_to_string(entry.join(DIGEST))? == inputs.digest()?)
}

/// Gives a whole entry, under a temporary name.
fn compile(cache: &Path, recipe: &Recipe) -> Result<TempDir, Failed> {
    let (work, draft) = (TempDir::new_in(cache)?, TempDir::new_in(cache)?);
    let start = work.path().metadata()?.modified()?;
    let mut command = Command::new(&recipe.compiler);
    let output = command.args(&recipe.arguments).current_dir(work.path()).output()?;
    if !output.status.success() {
        return Err(format!("does not compile: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    for name in [recipe.module, recipe.dependencies] {
        fs::rename(work.path().join(name), draft.path().join(name))?;
    }
    let inputs = Inputs::listed_in(&draft.path().join(recipe.dependencies))?;
    let digest = inputs.digest()?;
    // A file that was saved meanwhile may not be what the compiler read.
    let is_older =
        |file| fs::metadata(file).and_then(|it| it.modified()).is_ok_and(|it| it <= start);
    if inputs.files.iter().all(is_older) {
        fs::write(draft.path().join(DIGEST), digest)?;
    }
    Ok(draft)
}

/// What a compiler read.
struct Inputs {
    files: Vec<String>,
    /// Of the environment, which Rust's `env!` reads.
    variables: Vec<String>,
}

impl Inputs {
    fn listed_in(rules: &Path) -> io::Result<Self> {
        let rules = fs::read_to_string(rules)?.replace("\\\n", " ");
        let first = rules.lines().next().and_then(|rule| rule.split_once(": "));
        let (_, files) = first.ok_or(io::Error::other("the compiler listed no dependencies"))?;
        // A space within a name has a backslash before it.
        let files = files.replace("\\ ", "\0");
        let variables = rules.lines().filter_map(|line| line.strip_prefix("# env-dep:"));
        Ok(Self {
            files: files.split_whitespace().map(|file| file.replace('\0', " ")).collect(),
            variables: variables.filter_map(|it| it.split('=').next()).map(String::from).collect(),
        })
    }

    fn digest(&self) -> io::Result<String> {
        let mut parts = self.files.iter().map(fs::read).collect::<io::Result<Vec<_>>>()?;
        let value = |name| format!("{:?}", std::env::var_os(name)).into_bytes();
        parts.extend(self.variables.iter().map(value));
        Ok(digest(parts))
    }
}

fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part.as_ref().len().to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

fn version_of(compiler: &str) -> Result<String, Failed> {
    static VERSIONS: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());
    let mut versions = VERSIONS.lock().unwrap();
    if !versions.contains_key(compiler) {
        let output = Command::new(compiler).arg("--version").output();
        let output = output.map_err(|error| format!("cannot run {compiler}: {error}"))?;
        versions.insert(compiler.into(), String::from_utf8_lossy(&output.stdout).into());
    }
    Ok(versions[compiler].clone())
}
