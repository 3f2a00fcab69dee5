//! `fenceline check`.

use std::sync::Arc;

use fenceline_analysis::core::{Definition, Program};
use fenceline_analysis::explore::{Options, Reduction, Reductions, Strategy};
use fenceline_analysis::repair;
use fenceline_analysis::report::{Part, WarningKind};

use super::lint;
use crate::allow::Comments;
use crate::args::{Format, Listing, Reporting, Search, Sharded, Switch};
use crate::baseline::{Baseline, Engine};
use crate::error::Error;
use crate::input::{self, Purpose};
use crate::output::{self, Exit};
use crate::report::Places;
use crate::report::checked::Checked;
use crate::report::format::Telling;
use crate::text::escape;
use crate::token::Token;
use crate::{picture, subject, watch};

pub fn run(arguments: &Sharded, format: Format) -> Result<Exit, Error> {
    let Sharded { check: arguments, shard, reporting } = arguments;
    if shard.is_some() && (arguments.search.bound.is_some() || arguments.search.budget.is_some()) {
        return Err(Error::new(
            "--shard divides the whole search, and so takes no --bound or --budget",
        )
        .with_help("leave them out, here and in fenceline.toml, or check on one machine"));
    }
    picture::demand_names(&reporting.pictures)?;
    let program = input::load(&arguments.inputs, Purpose::Run)?;
    // The process is about to end, and freeing a Rust module takes a third as long as loading it.
    std::mem::forget(program.frontend.clone());
    let name = input::name_of_all(&arguments.inputs);
    let places = Places::of_inputs(&program, &arguments.inputs);
    if arguments.entry.is_none() && !has_main(&program) {
        demand_no_secret(&name, &arguments.search)?;
        if shard.is_some() {
            return Err(Error::in_file(&name, "has no `main`, so there is no search to shard")
                .with_help("name the function to start from with --entry"));
        }
        output::status(&format!(
            "note: {} has no `main`, so it is linted; to explore it, name a function with --entry\n",
            escape(&name)
        ));
        let listing = Listing { target: arguments.search.target, ..Listing::default() };
        return lint::lint_in(places, program, Vec::new(), listing, reporting, format);
    }
    lint::mention_target(&program, arguments.search.target);
    input::rustc::demand_standard_library(&name, &program)?;
    let mut options = Options { entry: arguments.entry.clone(), ..options(&arguments.search) };
    options.strategy = shard.map_or(options.strategy, Strategy::Shard);
    check_in(places, &name, program, options, reporting, format)
}

/// The lint knows nothing of secrets, and must not seem to have checked them.
pub(super) fn demand_no_secret(name: &str, search: &Search) -> Result<(), Error> {
    if search.secret.is_empty() {
        return Ok(());
    }
    Err(Error::in_file(name, "has no `main`, and secrets are followed only in a program that runs")
        .with_help("give a file with a `main` as well, or name a function with --entry"))
}

pub(super) fn has_main(program: &Program) -> bool {
    let main = program.function_named("main").map(|main| &program.function(main).definition);
    !matches!(main, None | Some(Definition::External))
}

pub fn check_and_print(
    name: &str,
    program: Program,
    options: Options,
    reporting: &Reporting,
    format: Format,
) -> Result<Exit, Error> {
    check_in(Places::of(&program), name, program, options, reporting, format)
}

fn check_in(
    places: Places,
    name: &str,
    program: Program,
    mut options: Options,
    reporting: &Reporting,
    format: Format,
) -> Result<Exit, Error> {
    let subject = matches!(options.strategy, Strategy::Shard(_) if format == Format::Json)
        .then(|| subject::describe(&program, &options));
    let baseline = Baseline::open(&reporting.adoption, Engine::Check)?;
    baseline.iter().for_each(|baseline| baseline.allow_in(&mut options));
    let report = watch::during(name, &options.progress, || repair::check(program, &options));
    let mut report = report.map_err(|error| Error::in_file(name, error))?;
    // A limit can be met before the search begins.
    if let Strategy::Shard(shard) = options.strategy {
        report.part.get_or_insert(Part::new(shard));
    }
    let checked = Checked { report: &report, model: options.model, places: &places, subject };
    checked.print(format)?;
    baseline.map_or(Ok(()), |baseline| baseline.close(watch::was_interrupted()))?;
    picture::write(&reporting.pictures, &checked)?;
    Ok(report.verdict().into())
}

pub fn options(arguments: &Search) -> Options {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let comments = Comments::default();
    // `all` is about the program, and so leaves out how its IR was compiled.
    let is_denied = |&kind: &WarningKind| {
        arguments.deny.iter().any(|it| it.map_or(kind != WarningKind::NoScopes, |it| it == kind))
    };
    let (seed, schedule) = match &arguments.token {
        Some(Token::Seed(seed)) => (Some(*seed), None),
        Some(Token::Schedule(schedule)) => (None, Some(schedule.clone())),
        None => (arguments.replay, None),
    };
    Options {
        model: arguments.model,
        target: arguments.target,
        entry: None,
        allow: Some(Arc::new(move |finding| comments.silence(finding))),
        arguments: Vec::new(),
        secrets: arguments.secret.clone(),
        publics: arguments.public.clone(),
        strategy: seed
            .map(Strategy::Replay)
            .or(arguments.sample.map(Strategy::Sample))
            .unwrap_or_default(),
        bound: arguments.bound,
        budget: arguments.budget,
        schedule,
        reductions: reductions(arguments),
        unroll: arguments.unroll,
        jobs: arguments.jobs.map_or_else(cores, usize::from),
        timeout: Some(arguments.timeout).filter(|timeout| !timeout.is_zero()),
        patience: arguments.patience,
        denied: WarningKind::ALL.iter().copied().filter(is_denied).collect(),
        progress: watch::progress(),
        ..Options::default()
    }
}

fn reductions(arguments: &Search) -> Reductions {
    let all = if arguments.plain { Reductions::PLAIN } else { Reductions::default() };
    let named = |switch: &Switch| switch.map_or(Reduction::ACROSS_THREADS.to_vec(), |it| vec![it]);
    arguments.no_reduce.iter().flat_map(named).fold(all, Reductions::without)
}
