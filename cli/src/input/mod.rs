//! From the files on the command line to one program.

mod archive;
mod clang;
mod database;
mod file;
mod flags;
pub mod rustc;
pub mod scopes;
pub mod units;

pub use file::{Content, File, Language, language_of, name_of, read_bytes};

use std::ffi::OsString;

use fenceline_analysis::core::{self, Program};
use fenceline_pass::{Input, OwnedModule};

use crate::args::Inputs;
use crate::error::Error;
use crate::text;

/// Decides how source is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// With the ends of scopes marked; Rust as a whole program, with the standard library in it.
    Run,
    /// Each crate on its own, with the functions that nothing calls.
    Lint,
    /// The same, and without the library's debug assertions.
    Prove,
}

pub enum Compiled {
    Core(Program),
    Modules(Vec<Input>),
}

pub fn name_of_all(inputs: &Inputs) -> String {
    inputs.files.iter().map(|path| name_of(path)).collect::<Vec<_>>().join(", ")
}

pub fn load(inputs: &Inputs, purpose: Purpose) -> Result<Program, Error> {
    match compile(inputs, purpose)? {
        Compiled::Core(program) => Ok(program),
        Compiled::Modules(modules) => fenceline_pass::load(&modules).map_err(Error::new),
    }
}

pub fn compile(inputs: &Inputs, purpose: Purpose) -> Result<Compiled, Error> {
    let files = read_all(inputs)?;
    let (mut modules, mut members) = (Vec::new(), Vec::new());
    let with = |configured: &[OsString]| [configured, &inputs.compiler_flags].concat();
    for (path, (file, content)) in inputs.files.iter().zip(files) {
        let bytes = match content {
            Content::Bitcode => file.bytes,
            Content::Object => archive::object(file.name.clone(), &file.bytes)?.bytes,
            Content::Archive => {
                members.extend(archive::members(path, &file)?);
                continue;
            }
            Content::TextualIr => text::normalize(&file.bytes),
            Content::Source(language @ (Language::C | Language::Cpp)) => {
                clang::compile(path, &file, language, &with(&inputs.clang_flags), purpose)?
            }
            Content::Core if inputs.files.len() == 1 => {
                return core::text::parse(&file.name, &text::decode(&file.bytes))
                    .map(Compiled::Core)
                    .map_err(Error::new);
            }
            Content::Core => {
                return Err(Error::in_file(&file.name, "is a whole program, and cannot be linked"));
            }
            Content::Source(Language::Rust) => {
                rustc::compile(path, &file, &with(&inputs.rustc_flags), purpose)?
            }
            Content::Litmus => {
                return Err(Error::in_file(&file.name, "is a litmus test, not a program")
                    .with_help("run it with `fenceline litmus`"));
            }
        };
        modules.push(Input { name: file.name, bytes });
    }
    with_members(modules, members, purpose).map(Compiled::Modules)
}

/// A program takes from archives what a linker would. A library is all of them.
fn with_members(
    mut modules: Vec<Input>,
    members: Vec<Input>,
    purpose: Purpose,
) -> Result<Vec<Input>, Error> {
    if members.is_empty() {
        return Ok(modules);
    } else if purpose == Purpose::Run && !modules.is_empty() {
        modules
            .extend(fenceline_pass::needed_members(&modules, members, "main").map_err(Error::new)?);
        return Ok(modules);
    }
    modules.extend(members);
    let name = modules[0].name.clone();
    match OwnedModule::link_units(&modules, &name) {
        (Some(module), errors) if errors.is_empty() => {
            Ok(vec![Input { name, bytes: module.to_bitcode() }])
        }
        (_, errors) => Err(Error::new(errors.first().map(ToString::to_string).unwrap_or_default())),
    }
}

/// Reads every file before any is compiled, so that a mistyped name costs no waiting.
fn read_all(inputs: &Inputs) -> Result<Vec<(File, Content)>, Error> {
    if inputs.files.iter().filter(|path| file::is_standard_input(path)).count() > 1 {
        return Err(Error::new("standard input (`-`) can be read only once"));
    }
    let mut files = Vec::new();
    for path in &inputs.files {
        let file = File::read(path)?;
        let content = file.content().ok_or_else(|| {
            Error::in_file(&file.name, "is not LLVM IR, bitcode or the core language")
                .with_help("the name of a source file ends in .c, .cpp, .cc, .cxx, .C or .rs")
        })?;
        files.push((file, content));
    }
    let count =
        |is_wanted: fn(&Content) -> bool| files.iter().filter(|it| is_wanted(&it.1)).count();
    let sources = count(|content| matches!(content, Content::Source(_)));
    let rust_sources = count(|content| *content == Content::Source(Language::Rust));
    if rust_sources > 1 {
        return Err(Error::new("a Rust program has one root file, and several were given")
            .with_help("give only the one with `main`; rustc finds its modules"));
    }
    if rust_sources == 1 && sources > 1 && !inputs.compiler_flags.is_empty() {
        return Err(Error::new("the flags after `--` cannot be for both rustc and clang")
            .with_help(
                "compile the C or C++ with `clang -g -c -emit-llvm`, and give the .bc file",
            ));
    }
    if sources == 0 && !inputs.compiler_flags.is_empty() {
        return Err(Error::new("the flags after `--` are for the compiler, but no file is source"));
    }
    Ok(files)
}
