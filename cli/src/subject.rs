//! What is being checked, in terms that are the same on every machine. Shards must agree on it.

use std::collections::BTreeSet;

use fenceline_analysis::core::text::print_body;
use fenceline_analysis::core::{FunctionId, Global, Program};
use fenceline_analysis::explore::{Options, Reduction};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{args, input};

const HEADER_ENDINGS: [&str; 4] = [".h", ".hh", ".hpp", ".hxx"];

/// Each key is as `merge` names it when two reports differ.
pub fn describe(program: &Program, options: &Options) -> Value {
    // Spelt out, so that a new option cannot be forgotten.
    let Options {
        model,
        target,
        entry,
        arguments,
        secrets,
        publics,
        unroll,
        opening: _,
        reductions,
        strategy: _,
        bound: _,
        budget: _,
        schedule: _,
        jobs: _,
        timeout: _,
        patience,
        denied,
        allow: _,
        progress: _,
    } = options;
    let mut subject = json!({
        "fenceline": args::version(),
        "module": digest(program),
        "--model": model.name(),
        "--target": target.map(|target| target.name()),
        "--entry": entry,
    "--secret": BTreeSet::from_iter(secrets),
    "--public": BTreeSet::from_iter(publics),
        "--unroll": unroll,
    "--no-reduce": Reduction::every().filter(|&it| !reductions.has(it)).map(|it| it.name()).collect::<Vec<_>>(),
        "arguments": arguments,
    });
    // Only where they are given, so that reports from before these options still merge.
    if let Some(patience) = patience {
        subject["--patience"] = patience.as_secs_f64().into();
    }
    if !denied.is_empty() {
        subject["--deny"] = denied.iter().map(|kind| kind.name()).collect();
    }
    subject
}

/// Of the code and the data, without the debug information.
fn digest(program: &Program) -> String {
    let mut hasher = Sha256::new();
    let mut add = |text: String| hasher.update(text + "\0");
    add(format!("{:?}", (program.target, &program.constructors, &program.destructors)));
    for global in &program.globals {
        add(source_file_name(global)
            .map_or_else(|| format!("{global:?}"), |file| format!("{:?}", (&global.name, file))));
    }
    for (index, function) in program.functions.iter().enumerate() {
        let body = program.body(FunctionId::new(index)).map(|body| print_body(program, body));
        add(format!("{:?}", (&function.name, function.weak, body)));
    }
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// For a literal such as `assert` makes of `__FILE__`, the name without its folders.
fn source_file_name(global: &Global) -> Option<&str> {
    let initial =
        global.initial.as_ref().filter(|_| global.constant && global.name.starts_with(".str"))?;
    let path = str::from_utf8(&initial.bytes).ok()?.trim_end_matches('\0');
    let is_header = HEADER_ENDINGS.iter().any(|ending| path.ends_with(ending));
    (is_header || input::language_of(path.as_ref()).is_some()).then(|| path.rsplit('/').next())?
}
