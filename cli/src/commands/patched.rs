//! `--diff` and `--write`: the edits are made in the source, which has to pass the gate, and is
//! checked again.

use std::io::{self, IsTerminal};
use std::time::SystemTime;

use fenceline_analysis::core::Program;
use fenceline_analysis::explore;
use fenceline_analysis::model::Processor;
use fenceline_analysis::repair::Repair;
use fenceline_analysis::report::Gap;

use super::edited::Subject;
use super::fix;
use crate::args::{Inputs, Patching};
use crate::error::Error;
use crate::input::language_of;
use crate::output;
use crate::patch::{Build, Gate, Patch, Placement};
use crate::report::repair::{Goal, Sourced};
use crate::report::{Places, advice};
use crate::text;

/// A time by which the compiler had read all the sources, if they are compiled at `now`.
pub fn time_of_build(inputs: &Inputs, now: SystemTime) -> Option<SystemTime> {
    let times = inputs.files.iter().map(|path| match language_of(path) {
        Some(_) => Some(now.max(path.metadata().ok()?.modified().ok()?)),
        None => path.metadata().ok().filter(|it| it.is_file())?.modified().ok(),
    });
    times.min().flatten()
}

/// Makes the patch, and adds to the repair's report whatever keeps that from holding for it.
pub fn prepare(
    subject: &Subject,
    repair: &mut Repair,
    goal: Goal,
    places: &Places,
) -> Result<(Patch, Sourced), Error> {
    let Patching { diff, write } = subject.arguments.patching;
    let mut sourced = Sourced { is_confirmed: repair.report.is_whole(), ..Sourced::default() };
    let mut may_write = sourced.is_confirmed || goal == Goal::Fix;
    let (mut patch, standing) = first_to_pass(subject, repair, goal, places)?;
    match standing {
        Standing::Passed => {}
        Standing::NotCompiled => repair.report.gaps.push(Gap {
            reason:
                "the patch has not been compiled, since the module's compile command is unknown"
                    .into(),
            advice: "give the source files, and their flags after `--`".into(),
            site: None,
        }),
        Standing::Failed(failure) => {
            let advice = "make the edits by hand, or write the module with -o".into();
            let reason = format!("there is no patch, since the patched source {failure}");
            repair.report.gaps.push(Gap { reason, advice, site: None });
            (sourced.is_confirmed, sourced.has_failed, may_write) = (false, true, false);
            patch = Patch::default();
        }
    }
    for (&index, obstacle) in &patch.left {
        let edit = &repair.edits[index];
        let why = obstacle.describe(edit, places);
        repair.report.gaps.push(Gap {
            reason: format!("the patch lacks an edit, since {why}"),
            advice: format!("by hand, {}", advice::action(edit, &edit.site, places)),
            site: Some(edit.site.clone()),
        });
        sourced.left.insert(index, why);
    }

    let here = std::env::current_dir().and_then(|it| it.canonicalize()).unwrap_or_default();
    if diff {
        let root = patch.root(&here);
        sourced.diff = Some(patch.diff(root));
        if root != here {
            sourced.notes.push(format!("the patch is to be applied in {}", root.display()));
        }
    }
    if write && may_write {
        let names = patch.paths().map(|path| path.strip_prefix(&here).unwrap_or(path));
        sourced.written = Some(names.map(|name| name.display().to_string()).collect());
    } else if write {
        sourced.written = Some(Vec::new());
        sourced.notes.extend(
            (!patch.is_empty())
                .then(|| "no source file is written, since the edits are unconfirmed".to_owned()),
        );
    }
    Ok((patch, sourced))
}

enum Standing {
    Passed,
    NotCompiled,
    /// With what the patched source does.
    Failed(String),
}

/// The readable patch if it can be shown to pass, or else the tight one.
fn first_to_pass(
    subject: &Subject,
    repair: &Repair,
    goal: Goal,
    places: &Places,
) -> Result<(Patch, Standing), Error> {
    let processor = Processor::of(subject.program.target.architecture);
    let build = Build { processor, time: subject.built };
    let tight = Patch::of(&repair.edits, places, build, Placement::Tight)?;
    if tight.is_empty() {
        return Ok((tight, Standing::Passed));
    }
    let Some(gate) = Gate::open(&subject.arguments.check.inputs, &tight)? else {
        return Ok((tight, Standing::NotCompiled));
    };
    // Part of a fix is known to fail, but part of a relaxation must pass.
    let must_pass = repair.report.gaps.is_empty() && (goal == Goal::Relax || tight.left.is_empty());
    let failure = |patch: &Patch| match gate.admit(patch, &repair.edits)? {
        Ok(program) if must_pass => failure_of(subject, program, repair),
        admitted => Ok(admitted.err()),
    };
    // The lint misses too much to vouch for a fence that has moved.
    if must_pass && !subject.is_library() {
        let readable = Patch::of(&repair.edits, places, build, Placement::Readable)?;
        if !readable.has_same_text(&tight) && failure(&readable)?.is_none() {
            return Ok((readable, Standing::Passed));
        }
    }
    let standing = failure(&tight)?.map_or(Standing::Passed, Standing::Failed);
    Ok((tight, standing))
}

/// How the program of the patched source falls short of the repair's report, if it does.
fn failure_of(
    subject: &Subject,
    program: Program,
    repair: &Repair,
) -> Result<Option<String>, Error> {
    let report = match subject.is_library() {
        true => fix::lint(program, subject.options.target),
        false => explore::check(program, &subject.options)
            .map_err(|error| Error::in_file(&subject.name, error))?,
    };
    let finding = report.findings.get(repair.report.findings.len());
    let gap = report.gaps.first().map(|gap| format!("could not be checked whole: {}", gap.reason));
    let status = report.exit_statuses.difference(&repair.report.exit_statuses).next();
    let status = status.map(|status| format!("can exit with status {status}"));
    Ok(finding.map(|finding| format!("fails: {}", finding.message)).or(gap).or(status))
}

/// A terminal gets text, and anything else the very bytes that `git apply` needs.
pub fn print_diff(diff: &[u8]) -> Result<(), Error> {
    match io::stdout().is_terminal() {
        true => output::print(&text::escape_lines(&text::decode(diff))),
        false => output::print_bytes(diff),
    }
}
