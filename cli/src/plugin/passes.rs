//! `fenceline pass`, which the plugin runs: bitcode on standard input, diagnostics on standard
//! output, and the edited module in a file if there is any edit.

use fenceline_analysis::core::{Architecture, Program};
use fenceline_analysis::lint;
use fenceline_analysis::model::Processor;
use fenceline_analysis::repair::{self, Means, Repair};
use fenceline_analysis::report::{Kind, Report};

use super::diagnostics::Diagnostics;
use super::parameters::{self, Pass};
use crate::args::{self, Editing, Listing};
use crate::commands::edited::{Edited, Subject};
use crate::commands::fix;
use crate::commands::lint::{options, sift};
use crate::error::Error;
use crate::input;
use crate::output::{self, Exit};
use crate::report::place;
use crate::text::escape;

pub fn run(arguments: &args::Pass) -> Result<Exit, Error> {
    let (pass, parameters) = parameters::parse(&arguments.pass)?;
    let subject = load(&parameters.fix.editing, &arguments.name.to_string_lossy())?;
    let (libraries, target) = (parameters.libraries, subject.options.target);
    let listing = Listing { explain: false, libraries, target };
    let means = if parameters.fix.fences { Means::Fences } else { Means::Any };
    let mut diagnostics = Diagnostics::new(&subject.program);

    let edited = match pass {
        Pass::Lint => unchanged(linted(subject.program.clone(), listing)),
        Pass::Fix if parameters.lint => fix::fix_library(&subject, means)?,
        Pass::Fix => fix::edit(&subject, means)?,
        Pass::Deps => insert_dependencies(&subject, listing, &mut diagnostics)?,
    };
    if let (Pass::Lint | Pass::Fix, None, Some(own)) = (pass, target, processor(&subject)) {
        let name = own.name();
        diagnostics.remark(&format!(
            "on {name} a store can overtake an earlier load; to look for that, add <target={name}>"
        ));
    }
    diagnostics.tell_of(&edited.repair);
    if let Some(module) = edited.module {
        // The file is the plugin's own, and it reads it only after a success.
        std::fs::write(&arguments.output, module.bytes)
            .map_err(|error| Error::new(format!("cannot write the edited module: {error}")))?;
    }
    output::print_json(&diagnostics.into_json())?;
    Ok(Exit::Success)
}

/// Reads standard input, and calls it by the name of its source file.
fn load<'a>(arguments: &'a Editing, name: &str) -> Result<Subject<'a>, Error> {
    let mut subject = Subject::load(arguments).map_err(|error| {
        let unnamed = input::name_of_all(&arguments.check.inputs);
        Error { message: error.message.replacen(&unnamed, &escape(name), 1), ..error }
    })?;
    subject.name = name.to_owned();
    Ok(subject)
}

fn processor(subject: &Subject) -> Option<Processor> {
    Processor::of(subject.program.target.architecture)
}

fn unchanged(report: Report) -> Edited {
    Edited { repair: Repair { report, ..Repair::default() }, module: None }
}

fn linted(program: Program, listing: Listing) -> Report {
    sift(lint::lint(program, options(listing)), listing, place::is_users).report
}

/// Branches on every load that a store could overtake, whether or not the module has a `main`:
/// the other half of a cycle may be in another module.
fn insert_dependencies(
    subject: &Subject,
    listing: Listing,
    diagnostics: &mut Diagnostics,
) -> Result<Edited, Error> {
    let Some(target) = listing.target.or(processor(subject)) else {
        match subject.program.target.architecture {
            Architecture::X86 | Architecture::X86_64 => diagnostics
                .remark("no false dependency is needed: on x86 no store overtakes an earlier load"),
            _ => {
                diagnostics.warn("no false dependency is made: they are for aarch64, arm and power")
            }
        }
        return Ok(unchanged(Report { is_lint: true, ..Report::default() }));
    };
    let overtaken = |program| {
        let mut report = linted(program, Listing { target: Some(target), ..listing });
        report.findings.retain(|finding| finding.kind == Kind::LoadBuffering);
        report
    };
    let report = overtaken(subject.program.clone());
    let repair = repair::fix_library(&subject.program, &report.findings, Means::Any);
    Ok(match subject.rewrite(None, &subject.program, &repair)? {
        Some((program, module)) => {
            Edited { repair: Repair { report: overtaken(program), ..repair }, module }
        }
        None => unchanged(report),
    })
}
