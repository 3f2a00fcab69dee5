//! `cargo fenceline test`: checks each test as a program of its own.

use std::time::Instant;

use fenceline_analysis::explore::Options;
use fenceline_analysis::repair;
use fenceline_analysis::report::Verdict;
use serde_json::{Value, json};

use super::args::{self, Selection};
use super::build::{Executable, Workspace};
use super::harness::{self, Test};
use super::summary::{self, Outcome};
use crate::args::Format;
use crate::commands::check;
use crate::error::Error;
use crate::input::Purpose;
use crate::output::{self, Exit};
use crate::report::{Places, json};
use crate::text::escape;

pub fn run(arguments: &args::Test, format: Format) -> Result<Exit, Error> {
    let workspace = Workspace::open(&arguments.cargo, Purpose::Run)?;
    let executables = workspace.build(&["test", "--no-run"], &arguments.targets())?;
    let options = check::options(&arguments.search);
    let mut verdicts = Vec::new();
    for executable in executables.iter().filter(|executable| executable.is_test) {
        output::status(&format!("     Running {}\n", executable.title));
        verdicts.extend(run_target(executable, &arguments.selection, &options, format)?);
    }
    let worst =
        [Verdict::Findings, Verdict::Inconclusive].into_iter().find(|it| verdicts.contains(it));
    Ok(worst.map_or(Exit::Success, Exit::from))
}

fn run_target(
    executable: &Executable,
    selection: &Selection,
    options: &Options,
    format: Format,
) -> Result<Vec<Verdict>, Error> {
    let start = Instant::now();
    let program = executable.load()?;
    let has_harness = harness::is_in(&program);
    let mut tests = if has_harness {
        harness::list(&executable.path, &executable.workspace_root)?
    } else {
        vec![whole(executable)]
    };
    let total = tests.len();
    tests.retain(|test| selection.admits(&test.name) && (test.is_ignored || !selection.ignored));
    if selection.list {
        return list(executable, &tests, format).map(|()| Vec::new());
    }

    let say = |text: &str| if format == Format::Human { output::print(text) } else { Ok(()) };
    say(&format!("\nrunning {}\n", summary::count_of(tests.len())))?;
    let places = Places::of(&program);
    let mut outcomes = Vec::new();
    for test in &tests {
        let mode = if test.should_panic { " - should panic" } else { "" };
        say(&format!("test {}{mode} ... ", escape(&test.name)))?;
        let is_skipped = test.is_ignored && !selection.ignored && !selection.include_ignored;
        let arguments = has_harness.then(|| test.name.clone()).into_iter().collect();
        let check = || repair::check(program.clone(), &Options { arguments, ..options.clone() });
        let report = (!is_skipped).then(check).transpose();
        let mut report = report.map_err(|error| Error::in_file(&executable.title, error))?;
        report
            .iter_mut()
            .flat_map(|report| &mut report.findings)
            .for_each(|finding| test.take_blame(finding));
        let outcome = Outcome { test, report };
        say(&outcome.in_brief())?;
        if format == Format::Json {
            let fields = match &outcome.report {
                Some(report) => json::render(report, options.model, &places),
                None => json!({ "version": json::VERSION, "verdict": "ignored" }),
            };
            output::print_json(&named(fields, executable, test))?;
        }
        outcomes.push(outcome);
    }
    say(&summary::reports(&outcomes, options.model, &places))?;
    say(&summary::result(&outcomes, total - tests.len(), start.elapsed()))?;
    Ok(outcomes.iter().filter_map(Outcome::verdict).collect())
}

/// A target with `harness = false` is one test, which has the target's name.
fn whole(executable: &Executable) -> Test {
    Test { name: executable.name.clone(), ..Test::default() }
}

fn list(executable: &Executable, tests: &[Test], format: Format) -> Result<(), Error> {
    for test in tests {
        match format {
            Format::Human => output::print(&format!("{}: test\n", escape(&test.name)))?,
            Format::Json => {
                let fields = json!({ "version": json::VERSION, "ignored": test.is_ignored });
                output::print_json(&named(fields, executable, test))?;
            }
        }
    }
    match format {
        Format::Human => output::print(&format!("\n{}\n", summary::count_of(tests.len()))),
        Format::Json => Ok(()),
    }
}

fn named(mut object: Value, executable: &Executable, test: &Test) -> Value {
    object["package"] = executable.package.as_str().into();
    object["target"] = executable.name.as_str().into();
    object["test"] = test.name.as_str().into();
    object
}
