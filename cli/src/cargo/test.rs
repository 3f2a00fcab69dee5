//! `cargo fenceline test`: checks each test as a program of its own.

use std::time::Instant;

use fenceline_analysis::explore::Options;
use fenceline_analysis::repair;
use fenceline_analysis::report::{Verdict, WarningKind};
use serde_json::{Value, json};

use super::args::{self, Selection};
use super::build::{Executable, Workspace};
use super::harness::{self, Test};
use super::summary::{self, Outcome};
use crate::args::Format;
use crate::baseline::{Baseline, Engine};
use crate::commands::check;
use crate::error::Error;
use crate::input::Purpose;
use crate::output::{self, Exit};
use crate::report::checked::Checked;
use crate::report::format::Telling;
use crate::report::sarif::Log;
use crate::report::{Places, json};
use crate::text::escape;
use crate::watch;

pub fn run(arguments: &args::Test, format: Format) -> Result<Exit, Error> {
    let workspace = Workspace::open(&arguments.cargo, Purpose::Run)?;
    let executables = workspace.build(&["test", "--no-run"], &arguments.targets())?;
    let mut options = check::options(&arguments.search);
    options.denied.push(WarningKind::ExitStatus);
    let baseline = Baseline::open(&arguments.adoption, Engine::Check)?;
    baseline.iter().for_each(|baseline| baseline.allow_in(&mut options));
    let (mut verdicts, mut log) = (Vec::new(), Log::default());
    for executable in executables.iter().filter(|executable| executable.is_test) {
        output::status(&format!("     Running {}\n", executable.title));
        verdicts.extend(run_target(executable, &arguments.selection, &options, format, &mut log)?);
        if watch::was_interrupted() {
            verdicts.push(Verdict::Inconclusive);
            break;
        }
    }
    let worst_first = [
        Verdict::Findings,
        Verdict::Inconclusive,
        Verdict::Bounded,
        Verdict::Clean,
        Verdict::Verified,
    ];
    let worst = worst_first.into_iter().find(|it| verdicts.contains(it));
    if format == Format::Sarif {
        output::print(&Log { verdict: worst, ..log }.render()?)?;
    }
    baseline.map_or(Ok(()), |baseline| baseline.close(watch::was_interrupted()))?;
    Ok(worst.map_or(Exit::Success, Exit::from))
}

/// SARIF's results go into `log`, as all tests share one.
fn run_target(
    executable: &Executable,
    selection: &Selection,
    options: &Options,
    format: Format,
    log: &mut Log,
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
    for test in tests.iter().take_while(|_| !watch::was_interrupted()) {
        let mode = if test.should_panic { " - should panic" } else { "" };
        let title = format!("test {}{mode} ... ", escape(&test.name));
        // The progress bar needs the line to itself.
        let (before, after) = if watch::has_bar() { ("", &*title) } else { (&*title, "") };
        say(before)?;
        let is_skipped = test.is_ignored && !selection.ignored && !selection.include_ignored;
        let arguments = has_harness.then(|| test.name.clone()).into_iter().collect();
        let check = || repair::check(program.clone(), &Options { arguments, ..options.clone() });
        let report =
            (!is_skipped).then(|| watch::during(&test.name, &options.progress, check)).transpose();
        let mut report = report.map_err(|error| Error::in_file(&executable.title, error))?;
        report
            .iter_mut()
            .flat_map(|report| &mut report.findings)
            .for_each(|finding| test.take_blame(finding));
        let outcome = Outcome { test, report };
        say(&(after.to_owned() + &outcome.in_brief(&places)))?;
        if let Some(report) = &outcome.report {
            let checked = Checked { report, model: options.model, places: &places, subject: None };
            match format {
                Format::Short => checked.print(format)?,
                Format::Sarif => log.results.extend(checked.sarif().results),
                Format::Human | Format::Json => {}
            }
        }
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
            Format::Sarif => {}
            Format::Human | Format::Short => {
                output::print(&format!("{}: test\n", escape(&test.name)))?
            }
            Format::Json => {
                let fields = json!({ "version": json::VERSION, "ignored": test.is_ignored });
                output::print_json(&named(fields, executable, test))?;
            }
        }
    }
    match format {
        Format::Human => output::print(&format!("\n{}\n", summary::count_of(tests.len()))),
        _ => Ok(()),
    }
}

fn named(mut object: Value, executable: &Executable, test: &Test) -> Value {
    object["package"] = executable.package.as_str().into();
    object["target"] = executable.name.as_str().into();
    object["test"] = test.name.as_str().into();
    object
}
