//! `fenceline merge`.

use std::collections::BTreeMap;

use fenceline_analysis::explore;
use fenceline_analysis::report::Report;
use serde_json::Value;

use crate::args::{Format, Merge};
use crate::error::Error;
use crate::input::File;
use crate::output::Exit;
use crate::report::Places;
use crate::report::format::Telling;
use crate::report::merged::Merged;
use crate::report::shard::{self, Saved};
use crate::text::escape;

pub fn run(arguments: &Merge, format: Format) -> Result<Exit, Error> {
    let mut by_number: BTreeMap<u32, Saved> = BTreeMap::new();
    for path in &arguments.reports {
        let saved = shard::read(&File::read(path)?)?;
        if let Some(other) = by_number.values().next() {
            demand_same_search(&saved, other)?;
        }
        if let Some(other) = by_number.get(&saved.shard.number) {
            let cause = format!("is shard {}, and so is {}", saved.shard, escape(&other.name));
            return Err(
                Error::in_file(&saved.name, cause).with_help("give one report for each shard")
            );
        }
        by_number.insert(saved.shard.number, saved);
    }
    let shards: Vec<Saved> = by_number.into_values().collect();
    let first = shards.first().ok_or_else(|| Error::new("there is no report to merge"))?;
    let reports: Vec<Report> = shards.iter().map(|saved| saved.report.clone()).collect();
    let (count, model) = (first.shard.count, first.model);
    let mut places = Places::here();
    places.subject = Some(first.name.clone().into());
    let merged =
        Merged { report: explore::merge(count, &reports), shards: &shards, count, model, places };
    merged.print(format)?;
    Ok(merged.verdict().into())
}

fn demand_same_search(saved: &Saved, other: &Saved) -> Result<(), Error> {
    let keys = [saved, other].into_iter().filter_map(|it| it.subject.as_object()).flatten();
    let differing = keys.map(|(key, _)| key).find(|&key| saved.subject[key] != other.subject[key]);
    let show = |value: &Value| match value {
        Value::Null => "none".to_owned(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    };
    let difference = match differing {
        Some(key) if key == "module" => "it is of another program".to_owned(),
        Some(key) => {
            format!("its {key} is {}, not {}", show(&saved.subject[key]), show(&other.subject[key]))
        }
        None if saved.shard.count == other.shard.count => return Ok(()),
        None => format!("it is one of {} shards, not of {}", saved.shard.count, other.shard.count),
    };
    let cause = escape(&format!("does not belong with {}: {difference}", other.name));
    Err(Error::in_file(&saved.name, cause).with_help(
        "run all shards with one fenceline, one set of options, and one module or the same \
         sources, compiler and flags",
    ))
}
