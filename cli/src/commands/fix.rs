//! `fenceline fix`.

use fenceline_analysis::core::Program;
use fenceline_analysis::lint;
use fenceline_analysis::model::Processor;
use fenceline_analysis::repair::{self, Means, Repair};
use fenceline_analysis::report::Report;

use super::edited::{Edited, Subject};
use super::lint::{options, sift};
use crate::args::{Editing, Fix, Format, Inputs, Listing};
use crate::error::Error;
use crate::input::language_of;
use crate::output::{self, Exit};
use crate::report::place;
use crate::report::repair::Goal;
use crate::text::escape;

/// An edit can bring a hand-over to light that the lint did not see before.
const MOST_ROUNDS: usize = 8;

pub fn run(arguments: &Fix, format: Format) -> Result<Exit, Error> {
    let means = if arguments.fences { Means::Fences } else { Means::Any };
    let subject = Subject::load(&arguments.editing)?;
    let edited = subject.watched(|| edit(&subject, means))?;
    if let Some(editing) =
        unoptimised(&arguments.editing).filter(|_| edited.repair.suspects_optimiser)
    {
        let subject = Subject::load(&editing)?;
        let edited = subject.watched(|| edit(&subject, means))?;
        if !edited.repair.edits.is_empty() {
            output::status(
                "note: the optimiser has moved an access across a relaxed atomic, so the edits are for the source, compiled without it\n",
            );
            return subject.deliver(edited, Goal::Fix, format);
        }
    }
    subject.deliver(edited, Goal::Fix, format)
}

/// The same request for an unoptimised build; `None` if the user wants the module as it is.
fn unoptimised(editing: &Editing) -> Option<Editing> {
    let mut editing = editing.clone();
    let Inputs { files, compiler_flags, clang_flags, rustc_flags } = &mut editing.check.inputs;
    let is_rust = files.iter().any(|file| file.extension().is_some_and(|it| it == "rs"));
    let has_flags =
        !compiler_flags.is_empty() || !if is_rust { rustc_flags } else { clang_flags }.is_empty();
    let has_source = files.iter().any(|file| language_of(file).is_some());
    (editing.output.is_none() && has_flags && has_source).then_some(())?;
    compiler_flags.push(if is_rust { "-Copt-level=0" } else { "-O0" }.into());
    Some(editing)
}

pub fn edit(subject: &Subject, means: Means) -> Result<Edited, Error> {
    if subject.is_library() {
        super::check::demand_no_secret(&subject.name, &subject.arguments.check.search)?;
        output::status(&format!(
            "note: {} has no `main`, so the lint's edits are made; to explore it, name a function with --entry\n",
            escape(&subject.name)
        ));
        fix_library(subject, means)
    } else {
        let repair = repair::fix(subject.runnable()?, &subject.options, means);
        subject.confirm(repair.map_err(|error| Error::in_file(&subject.name, error))?)
    }
}

pub(super) fn lint(program: Program, target: Option<Processor>) -> Report {
    let listing = Listing { target, ..Listing::default() };
    sift(lint::lint(program, options(listing)), listing, place::is_users).report
}

pub fn fix_library(subject: &Subject, means: Means) -> Result<Edited, Error> {
    let (mut program, target) = (subject.program.clone(), subject.options.target);
    let report = lint(program.clone(), target);
    let mut edited = Edited { repair: Repair { report, ..Repair::default() }, module: None };
    for _ in 0..MOST_ROUNDS {
        let round = repair::fix_library(&program, &edited.repair.report.findings, means);
        let Some(rewritten) = subject.rewrite(edited.module.as_ref(), &program, &round)? else {
            break;
        };
        (program, edited.module) = rewritten;
        edited.repair.extend(round);
        edited.repair.report = lint(program.clone(), target);
    }
    Ok(edited)
}
