//! Says where a site is: by its source position, or else by its function and instruction.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fenceline_analysis::core::{Frontend, Handle, Position, Program, Site, SourceFile};
use fenceline_analysis::model::Processor;

use super::source::Source;
use crate::args::Inputs;

/// What a report needs of a program, kept while an engine owns the program itself.
#[derive(Default)]
pub struct Places {
    sources: RefCell<HashMap<PathBuf, Option<Rc<Source>>>>,
    functions: Vec<String>,
    frontend: Option<Arc<dyn Frontend>>,
    working_directory: PathBuf,
    /// The module's own, if it is one that has load buffering.
    pub processor: Option<Processor>,
    /// How the program was compiled, where that is known: as a whole, or unit by unit.
    pub(crate) compilations: Vec<Inputs>,
    /// The file that stands for it, if that is not the first input.
    pub(crate) subject: Option<PathBuf>,
}

/// In the user's own code if the site reaches it, or else the innermost position of a library.
pub fn position(site: &Site) -> Option<&Position> {
    let in_library = || site.positions().find(|position| position.line != 0);
    site.user_position().or_else(|| in_library().filter(|_| !lacks_debug_information(site)))
}

/// The innermost instruction that has no source position.
fn handle(site: &Site) -> Option<Handle> {
    site.origins().filter(|origin| origin.positions.is_empty()).find_map(|origin| origin.handle)
}

/// Whether the user's code at the site was compiled without `-g`.
pub fn lacks_debug_information(site: &Site) -> bool {
    handle(site).is_some() && site.positions().all(|position| position.file.is_library)
}

/// Whether the site is, or may be, outside system headers and Rust's standard library.
pub fn is_users(site: &Site) -> bool {
    site.positions().any(|position| !position.file.is_library) || lacks_debug_information(site)
}

pub fn whole_path(file: &SourceFile) -> PathBuf {
    let path = Path::new(&file.directory).join(&file.path);
    // Units in different folders reach one header by different ways.
    let goes_up = path.components().any(|part| part == Component::ParentDir);
    goes_up.then(|| path.canonicalize().ok()).flatten().unwrap_or(path)
}

/// The same for all the copies that compilers make of one place, and in the order of the source.
pub fn key(site: &Site) -> Option<(PathBuf, u32, u32)> {
    position(site).map(|it| (whole_path(&it.file), it.line, it.column))
}

/// The part of a downloaded crate's path that begins with the crate's name.
fn within_registry(path: &str) -> Option<&str> {
    Some(path.split_once("/.cargo/registry/src/")?.1.split_once('/')?.1)
}

impl Places {
    pub fn of(program: &Program) -> Self {
        Self {
            functions: program.functions.iter().map(|function| function.name.clone()).collect(),
            frontend: program.frontend.clone(),
            processor: Processor::of(program.target.architecture),
            ..Self::here()
        }
    }

    pub(crate) fn of_inputs(program: &Program, inputs: &Inputs) -> Self {
        Self { compilations: vec![inputs.clone()], ..Self::of(program) }
    }

    /// A file that stands for the whole program. That of a crate is its manifest.
    pub(crate) fn subject(&self) -> PathBuf {
        let first = self.compilations.first().and_then(|inputs| inputs.files.first());
        let manifests = self.working_directory.ancestors().map(|it| it.join("Cargo.toml"));
        let mut all = self
            .subject
            .as_ref()
            .or(first)
            .cloned()
            .into_iter()
            .chain(manifests.filter(|it| it.is_file()));
        all.next().unwrap_or("Cargo.toml".into())
    }

    /// Enough for sites that have a source position.
    pub fn here() -> Self {
        Self { working_directory: std::env::current_dir().unwrap_or_default(), ..Self::default() }
    }

    #[cfg(test)]
    pub fn seen_from(folder: &Path) -> Self {
        Self { working_directory: folder.to_owned(), ..Self::default() }
    }

    /// The path that leads to the file from here, or the compiler's if none does.
    pub fn path(&self, file: &SourceFile) -> PathBuf {
        let whole = whole_path(file);
        let path = match whole.is_file() {
            true => whole.strip_prefix(&self.working_directory).unwrap_or(&whole),
            false => Path::new(&file.path),
        };
        path.strip_prefix(".").unwrap_or(path).to_owned()
    }

    pub(crate) fn source(&self, file: &SourceFile) -> Option<Rc<Source>> {
        let mut sources = self.sources.borrow_mut();
        let read = |path: &PathBuf| Source::read(path).map(Rc::new);
        sources.entry(self.working_directory.join(self.path(file))).or_insert_with_key(read).clone()
    }

    pub fn file_name(&self, file: &SourceFile) -> String {
        self.path(file).display().to_string()
    }

    pub fn function<'a>(&'a self, site: &'a Site) -> Option<&'a str> {
        let without_line = || site.positions().next().filter(|_| !lacks_debug_information(site));
        match position(site).or_else(without_line) {
            Some(position) => Some(&position.function),
            None => self.functions.get(handle(site)?.function.index()).map(String::as_str),
        }
    }

    /// Only for a site that has no position.
    pub fn instruction(&self, site: &Site) -> Option<String> {
        let handle = handle(site).filter(|_| position(site).is_none())?;
        Some(self.frontend.as_ref()?.instruction_text(handle).trim().to_owned())
    }

    /// `mp.c:21`, or else the function.
    pub fn brief(&self, site: &Site) -> Option<String> {
        match position(site) {
            Some(position) => {
                let name = self.file_name(&position.file);
                Some(format!("{}:{}", within_registry(&name).unwrap_or(&name), position.line))
            }
            None => self.function(site).map(str::to_owned),
        }
    }

    /// `mp.c:21`, or else the instruction and its function.
    pub fn full(&self, site: &Site) -> Option<String> {
        match (self.instruction(site), self.function(site)) {
            (Some(instruction), Some(function)) => Some(format!("`{instruction}` in `{function}`")),
            _ => self.brief(site),
        }
    }
}
