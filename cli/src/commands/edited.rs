//! What `fix` and `relax` share: the edits are made to the module, which is loaded and checked
//! again, and then everything that was asked for is written.

use std::path::Path;
use std::time::SystemTime;

use fenceline_analysis::core::Program;
use fenceline_analysis::explore::{self, Options};
use fenceline_analysis::repair::{self, Repair};
use fenceline_analysis::report::{Gap, Verdict};
use fenceline_pass::{Input, OwnedModule};

use super::{check, lint, patched};
use crate::args::{Editing, Format};
use crate::error::Error;
use crate::input::{self, Compiled, Purpose};
use crate::output::{self, Exit};
use crate::report::Places;
use crate::report::format::Telling;
use crate::report::human::Palette;
use crate::report::repair::{Goal, Told};
use crate::{replace, watch};

/// The program to edit.
pub struct Subject<'a> {
    pub arguments: &'a Editing,
    pub name: String,
    pub program: Program,
    pub options: Options,
    /// A time by which the compiler had read the sources, if one is known.
    pub built: Option<SystemTime>,
    /// Empty for a program in the core language.
    modules: Vec<Input>,
}

pub struct Edited {
    pub repair: Repair,
    /// Bitcode; `None` if the module has not changed, or there is none.
    pub module: Option<Input>,
}

impl<'a> Subject<'a> {
    pub fn load(arguments: &'a Editing) -> Result<Self, Error> {
        let check = &arguments.check;
        arguments.output.as_deref().map(is_bitcode).transpose()?;
        let name = input::name_of_all(&check.inputs);
        let built = patched::time_of_build(&check.inputs, SystemTime::now());
        let (program, modules) = match input::compile(&check.inputs, Purpose::Run)? {
            Compiled::Core(_) if arguments.output.is_some() => {
                return Err(Error::in_file(
                    &name,
                    "is in the core language, and has no LLVM module to write",
                )
                .with_help("leave out -o to see the edits"));
            }
            Compiled::Core(_) if arguments.patching.is_wanted() => {
                return Err(Error::in_file(&name, "is in the core language, which is not patched")
                    .with_help("leave out --diff and --write to see the edits"));
            }
            Compiled::Core(program) => (program, Vec::new()),
            Compiled::Modules(modules) => {
                (fenceline_pass::load(&modules).map_err(Error::new)?, modules)
            }
        };
        lint::mention_target(&program, check.search.target);
        let options = Options { entry: check.entry.clone(), ..check::options(&check.search) };
        Ok(Self { arguments, name, program, options, built, modules })
    }

    pub fn is_library(&self) -> bool {
        self.options.entry.is_none() && !check::has_main(&self.program)
    }

    /// A library is only linted, which has no executions to count and no result to give early.
    pub fn watched<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.is_library() {
            work()
        } else {
            watch::during(&self.name, &self.options.progress, work)
        }
    }

    pub fn runnable(&self) -> Result<Program, Error> {
        input::rustc::demand_standard_library(&self.name, &self.program)?;
        Ok(self.program.clone())
    }

    fn link(&self, edited: Option<&Input>) -> Result<OwnedModule, Error> {
        OwnedModule::link(edited.map_or(&self.modules, std::slice::from_ref)).map_err(Error::new)
    }

    /// Makes a repair of `program`, which is that of `edited` or else the given one. Gives the new
    /// program and its module; `None` if nothing changes.
    pub fn rewrite(
        &self,
        edited: Option<&Input>,
        program: &Program,
        repair: &Repair,
    ) -> Result<Option<(Program, Option<Input>)>, Error> {
        if repair.edits.is_empty() {
            return Ok(None);
        } else if self.modules.is_empty() {
            return Ok(Some((repair::edited(program, &repair.edits), None)));
        }
        let mut module = self.link(edited)?;
        (module.rewrite(&repair.changes, self.options.target))
            .map_err(|error| Error::in_file(&self.name, error))?;
        let input = Input { name: self.name.clone(), bytes: module.to_bitcode() };
        let program = self.link(Some(&input))?.into_program().map_err(Error::new)?;
        Ok(Some((program, Some(input))))
    }

    /// Gives the repair the report of the rewritten program, as if nothing were known of it.
    pub fn confirm(&self, mut repair: Repair) -> Result<Edited, Error> {
        let Some((program, mut module)) = self.rewrite(None, &self.program, &repair)? else {
            return Ok(Edited { repair, module: None });
        };
        if repair.report.verdict() != Verdict::Inconclusive {
            repair.report = explore::check(program, &self.options)
                .map_err(|error| Error::in_file(&self.name, error))?;
        }
        if !repair.report.findings.is_empty() {
            // The finding may be the edits' doing, so it is not laid at the program's door.
            let reason = format!(
                "the edits passed the search, but the rewritten module fails: {}",
                repair.report.findings.remove(0).message
            );
            let advice = "report this as a bug in fenceline".into();
            repair.report.gaps.push(Gap { reason, advice, site: None });
            (repair, module) = (Repair { report: repair.report, ..Repair::default() }, None);
        }
        Ok(Edited { repair, module })
    }

    pub fn deliver(&self, edited: Edited, goal: Goal, format: Format) -> Result<Exit, Error> {
        let Edited { mut repair, module } = edited;
        let (places, model) =
            (Places::of_inputs(&self.program, &self.arguments.check.inputs), self.options.model);
        if watch::was_interrupted() {
            Told { repair: &repair, goal, model, places: &places, sourced: None }.print(format)?;
            output::status("note: the search was interrupted, so nothing is written\n");
            return Ok(Exit::Inconclusive);
        }
        let patching = self.arguments.patching;
        let prepare = || patched::prepare(self, &mut repair, goal, &places);
        let (patch, sourced) = patching.is_wanted().then(prepare).transpose()?.unzip();
        let sourced = sourced.as_ref();
        let told = Told { repair: &repair, goal, model, places: &places, sourced };
        // It quotes the source, which is about to change.
        let text = told.render(format)?;
        if let Some(path) = &self.arguments.output {
            let module = self.link(module.as_ref())?;
            let bytes =
                if is_bitcode(path)? { module.to_bitcode() } else { module.to_text().into() };
            replace::file(path, &bytes)?;
        }
        let written = sourced.and_then(|it| it.written.as_ref()).filter(|it| !it.is_empty());
        if let (Some(patch), Some(_)) = (patch, written) {
            patch.write()?;
        }
        match (format, sourced.and_then(|it| it.diff.as_ref())) {
            (Format::Human | Format::Short, Some(diff)) => {
                patched::print_diff(diff)?;
                output::status(&told.human(Palette { colour: false }));
            }
            _ => output::print(&text)?,
        }
        Ok(repair.report.verdict().into())
    }
}

/// Any other name is refused, since it may well be that of a source file.
fn is_bitcode(output: &Path) -> Result<bool, Error> {
    match output.extension().and_then(|extension| extension.to_str()) {
        Some("bc") => Ok(true),
        Some("ll") => Ok(false),
        _ if output.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) => Ok(false),
        _ => Err(Error::in_file(
            &output.to_string_lossy(),
            "-o writes a module, so the name must end in .ll or .bc",
        )
        .with_help("to change the source, use --diff or --write")),
    }
}
