//! Compiles the units of a project, side by side, and links them.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use fenceline_analysis::core::Program;
use fenceline_pass::{Input, OwnedModule};
use rayon::prelude::*;

use super::clang::{Compilation, Failure};
pub(crate) use super::database::file as database_file;
use super::database::{self, Unit};
use super::{Language, flags, language_of};
use crate::args::Inputs;
use crate::error::Error;
use crate::output;
use crate::report::human::count;
use crate::text::escape;

/// Of a failing unit's errors, the first few tell enough.
const MOST_ERRORS: &str = "-ferror-limit=3";

pub struct Project {
    pub program: Program,
    /// The units that are missing from it. Their errors have been printed.
    pub failed: Vec<String>,
    /// How to compile each of the others again, from any folder.
    pub units: Vec<Inputs>,
}

/// The files of `inputs`, if there are any, choose among the units.
pub fn load(
    database: &std::path::Path,
    inputs: &Inputs,
    jobs: Option<u16>,
) -> Result<Project, Error> {
    let units = chosen(database::read(database)?, &inputs.files)?;
    output::status(&format!("   Compiling {}\n", count(units.len() as u64, "translation unit")));
    let dropped = BTreeSet::from_iter(units.iter().flat_map(|unit| unit.dropped.clone()));
    list("left out, as fenceline does not pass them on", dropped);
    let extra = [&inputs.clang_flags[..], &inputs.compiler_flags].concat();
    let refused = Mutex::default();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.map_or(0, usize::from)).build();
    let compile_all =
        || units.par_iter().with_max_len(1).map(|it| compile(it, &extra, &refused)).collect();
    let outcomes: Vec<_> = pool.map_err(Error::new)?.install(compile_all);

    let refused = refused.into_inner().unwrap_or_else(PoisonError::into_inner);
    let (mut modules, mut failed, mut compiled) = (Vec::new(), Vec::new(), Vec::new());
    for (unit, outcome) in units.iter().zip(outcomes) {
        let name = crate::project::relative(&unit.file).display().to_string();
        match outcome {
            Ok(bytes) => {
                modules.push(Input { name, bytes });
                compiled.push(as_inputs(unit, inputs, &refused));
            }
            Err(Failure::Machine(error)) => return Err(error),
            Err(Failure::Source(messages)) => {
                output::complain(&Error::in_file(
                    &name,
                    format_args!("does not compile\n{messages}"),
                ));
                failed.push(name);
            }
        }
    }
    list("left out, as clang does not take them", refused);
    let (module, errors) = OwnedModule::link_units(&modules, &database.to_string_lossy());
    for error in errors {
        output::complain(&Error::new(&error));
        failed.push(error.file);
    }
    let module =
        module.ok_or_else(|| Error::new("no translation unit compiles, so nothing is linted"))?;
    Ok(Project { program: module.into_program().map_err(Error::new)?, failed, units: compiled })
}

fn as_inputs(unit: &Unit, given: &Inputs, refused: &BTreeSet<String>) -> Inputs {
    // A file on the command line has another standard by default than clang's own.
    let standard = (language_of(&unit.file) == Some(Language::Cpp)).then_some("-std=gnu++17");
    let own = unit.flags.iter().flatten().filter(|it| !refused.contains(*it)).map(String::as_str);
    let mut flags = Vec::from_iter(standard.into_iter().chain(own).map(OsString::from));
    flags.extend(["-working-directory".into(), unit.directory.clone().into()]);
    flags.extend(given.clang_flags.iter().cloned());
    Inputs { files: vec![unit.file.clone()], clang_flags: flags, ..given.clone() }
}

fn list(title: &str, flags: BTreeSet<String>) {
    if !flags.is_empty() {
        output::status(&format!("note: {title}: {}\n", escape(&Vec::from_iter(flags).join(" "))));
    }
}

fn chosen(mut units: Vec<Unit>, paths: &[PathBuf]) -> Result<Vec<Unit>, Error> {
    let is_under =
        |unit: &Unit, path: &PathBuf| unit.file.canonicalize().is_ok_and(|it| it.starts_with(path));
    let mut real = Vec::new();
    for path in paths {
        let name = path.display().to_string();
        let path = path.canonicalize().map_err(|error| Error::io(&name, &error))?;
        if !units.iter().any(|unit| is_under(unit, &path)) {
            return Err(Error::in_file(&name, "is not in the compilation database").with_help(
                "name source files or their folders; a header is linted where it is included",
            ));
        }
        real.push(path);
    }
    units.retain(|unit| real.is_empty() || real.iter().any(|path| is_under(unit, path)));
    Ok(units)
}

/// Tries again without each flag that clang refuses, and spares the later units that attempt.
fn compile(
    unit: &Unit,
    extra: &[OsString],
    refused: &Mutex<BTreeSet<String>>,
) -> Result<Vec<u8>, Failure> {
    let lock = || refused.lock().unwrap_or_else(PoisonError::into_inner);
    let mut own = unit.flags.clone().map_err(Failure::Source)?;
    if !unit.directory.is_dir() {
        return Err(Failure::Source(format!("its directory {} is gone", unit.directory.display())));
    }
    loop {
        own.retain(|flag| !lock().contains(flag));
        // What gcc only warns of, clang may take for an error.
        let flags = own.iter().map(String::as_str).chain(["-Wno-everything", MOST_ERRORS]);
        let flags: Vec<OsString> = flags.map(OsString::from).chain(extra.iter().cloned()).collect();
        let compilation =
            Compilation { path: &unit.file, flags: &flags, directory: Some(&unit.directory) };
        let failure = match compilation.run() {
            Ok((module, _)) => return Ok(module),
            Err(failure) => failure,
        };
        let Failure::Source(messages) = &failure else { return Err(failure) };
        let culprits = flags::refused(&own, messages);
        if culprits.is_empty() {
            return Err(failure);
        }
        lock().extend(culprits.into_iter().cloned());
    }
}
