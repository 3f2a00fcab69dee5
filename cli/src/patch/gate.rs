//! What a patch has to pass before anyone sees it: it must compile, and change nothing but the
//! intended orderings and fences. `repair::Patched` compares the two programs.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use fenceline_analysis::core::Program;
use fenceline_analysis::repair::{Difference, Patched};
use fenceline_analysis::report::Edit;

use super::{Patch, Shadow, diff};
use crate::args::Inputs;
use crate::error::Error;
use crate::input::{self, Language, Purpose, scopes};

const DOES_NOT_COMPILE: &str = "does not compile";

pub struct Gate<'a> {
    inputs: &'a Inputs,
    shadow: Shadow,
    /// Compiled where the patched source will be, so that both have the same `__FILE__`.
    original: Option<Program>,
}

impl<'a> Gate<'a> {
    /// For patches to no other files than `widest` has. `None` if it is not known how to compile
    /// those: a module among the inputs may hold the old text of any file but another input.
    pub fn open(inputs: &'a Inputs, widest: &Patch) -> Result<Option<Self>, Error> {
        let sources = Vec::from_iter(sources(inputs).map(|(file, _)| file.clone()));
        let is_input =
            |path: &Path| sources.iter().any(|it| it.canonicalize().is_ok_and(|it| it == path));
        let is_known = sources.len() == inputs.files.len() || widest.paths().all(is_input);
        if !is_known || sources.is_empty() || widest.is_empty() {
            return Ok(None);
        }
        let shadow = Shadow::of(widest, &sources).map_err(no_room)?;
        let mut gate = Self { inputs, shadow, original: None };
        gate.original = gate.unoptimised(&Patch::default())?;
        Ok(Some(gate))
    }

    /// What is wrong with the patched source, such as "does not compile". `edits` are those from
    /// which the patch was made.
    pub fn objection(&self, patch: &Patch, edits: &[Edit]) -> Result<Option<String>, Error> {
        let Some(original) = &self.original else {
            return Ok(Some("cannot be compared, as it needs the optimiser to compile".into()));
        };
        let Some(patched) = &self.unoptimised(patch)? else {
            return Ok(Some(DOES_NOT_COMPILE.into()));
        };
        let made = edits.iter().enumerate().filter(|(index, _)| !patch.left.contains_key(index));
        let edits = &Vec::from_iter(made.map(|(_, edit)| edit));
        let lines: &HashSet<_> =
            &patch.files.iter().flat_map(|it| diff::moved_lines(&it.old, &it.new)).collect();
        let real_path = &|path: &Path| self.shadow.real_path(path);
        let outcome = Patched { original, patched, edits, real_path, lines }.compare();
        Ok(outcome.err().map(|Difference { what, site }| match site.user_position() {
            Some(at) => format!("{what} on line {} of {}", at.line, file_name(&at.file.path)),
            None => what.into(),
        }))
    }

    /// The patched program as the user builds it, or else the objection to it.
    pub fn admit(&self, patch: &Patch, edits: &[Edit]) -> Result<Result<Program, String>, Error> {
        if let Some(objection) = self.objection(patch, edits)? {
            return Ok(Err(objection));
        }
        let mut inputs = self.shadowed(patch, |_, _| {})?;
        let modules = self.inputs.files.iter().filter(|it| input::language_of(it).is_none());
        inputs.files.extend(modules.cloned());
        Ok(input::load(&inputs, Purpose::Run).map_err(|_| DOES_NOT_COMPILE.into()))
    }

    /// The source files alone, with every function as it is written.
    fn unoptimised(&self, patch: &Patch) -> Result<Option<Program>, Error> {
        let inputs = self.shadowed(patch, |language, flags| {
            let has = |word: &str| flags.iter().any(|it| it.to_string_lossy().contains(word));
            if language != Language::Rust {
                return flags.extend(["-O0".into(), "-w".into()]);
            }
            // The level also decides what `cfg(debug_assertions)` leaves in.
            let own = [
                (!scopes::is_unoptimised(flags) && !has("debug-assertions"))
                    .then_some("-Cdebug-assertions=off"),
                (!has("--cap-lints")).then_some("--cap-lints=allow"),
                Some("-Copt-level=0"),
            ];
            flags.extend(own.into_iter().flatten().map(OsString::from));
        })?;
        // The standard library that a Rust program is run with would only take time here.
        let is_rust = sources(self.inputs).any(|(_, language)| language == Language::Rust);
        Ok(input::load(&inputs, if is_rust { Purpose::Lint } else { Purpose::Run }).ok())
    }

    /// The source files with the patch applied. `amend` may change the flags of each compiler.
    fn shadowed(
        &self,
        patch: &Patch,
        amend: impl Fn(Language, &mut Vec<OsString>),
    ) -> Result<Inputs, Error> {
        self.shadow.show(patch).map_err(no_room)?;
        let mut all =
            Inputs { files: Vec::new(), compiler_flags: Vec::new(), ..self.inputs.clone() };
        for (file, language) in sources(self.inputs) {
            let one = self.shadow.inputs(file, language, self.inputs).map_err(no_room)?;
            let (flags, configured) = match language {
                Language::Rust => (&mut all.rustc_flags, one.rustc_flags),
                _ => (&mut all.clang_flags, one.clang_flags),
            };
            *flags = [configured, one.compiler_flags].concat();
            amend(language, flags);
            all.files.extend(one.files);
        }
        Ok(all)
    }
}

fn sources(inputs: &Inputs) -> impl Iterator<Item = (&PathBuf, Language)> {
    inputs.files.iter().filter_map(|file| Some((file, input::language_of(file)?)))
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn no_room(error: std::io::Error) -> Error {
    Error::new(format!("cannot write to a temporary folder: {error}"))
}
