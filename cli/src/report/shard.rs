//! The `shard` object of a JSON report, which `check --shard` writes and `merge` reads.

use std::sync::Arc;

use fenceline_analysis::core::{Origin, Position, Site, SourceFile};
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{
    Division, Evidence, Gap, Part, Report, Shard, Warning, WarningKind,
};
use serde_json::{Value, json};

use super::human::{self, Palette};
use super::sarif::Log;
use super::{Places, json, short};
use crate::error::Error;
use crate::input::File;
use crate::text;

const HOW_TO_MAKE: &str = "a report comes from `fenceline check --shard K/N --format json`";

/// `subject` is what all shards must have in common.
pub fn render(report: &Report, part: &Part, subject: Value, places: &Places) -> Value {
    let division = part.division.as_ref().map(|division| {
        let Evidence { writes, skipped, counts_skipped, counts_that_matter } = &division.evidence;
        json!({
            "plan": format!("{:016x}", division.plan),
            "common_executions": division.common_executions,
            "common_branches": division.common_branches,
            "own_branches": division.own_branches,
            "evidence": {
                "writes": writes,
                "skipped": skipped,
                "counts_skipped": counts_skipped,
                "counts_that_matter": counts_that_matter,
            },
        })
    });
    // The machine that merges need not have the sources.
    let findings = Report {
        findings: report.findings.clone(),
        schedule: report.schedule.clone(),
        part: Some(part.clone()),
        ..Report::default()
    };
    json!({
        "number": part.shard.number,
        "count": part.shard.count,
        "subject": subject,
        "finished": part.is_finished,
        "whole": part.is_whole,
        "explanation": human::diagnostics(&findings, places, Palette { colour: false }).join("\n"),
        "short": short::render(&findings, &[], places),
        "sarif": Log::of(&findings, &[], places).results,
        "division": division,
    })
}

/// A shard's report, read back.
pub struct Saved {
    pub name: String,
    pub shard: Shard,
    pub model: Model,
    pub subject: Value,
    /// Without its findings, and without the sites of its gaps.
    pub report: Report,
    pub findings: Vec<Value>,
    pub edits: Vec<Value>,
    pub reasons: Vec<Value>,
    /// The findings, as the human report has them.
    pub explanation: String,
    pub short: String,
    pub sarif: Vec<serde_sarif::sarif::Result>,
}

pub fn read(file: &File) -> Result<Saved, Error> {
    let refuse = |cause: &str, help: &str| Error::in_file(&file.name, cause).with_help(help);
    let text = text::decode(&file.bytes);
    let mut values = serde_json::Deserializer::from_str(&text).into_iter::<Value>();
    let object = match (values.next(), values.next()) {
        (Some(Ok(object)), None) => object,
        (Some(Ok(_)), Some(_)) => {
            let help = "give each shard a file of its own, with only its standard output in it";
            return Err(refuse("holds more than one JSON value, or other text after it", help));
        }
        (Some(Err(error)), _) if !error.is_eof() => {
            return Err(refuse(&format!("is not JSON: {error}"), HOW_TO_MAKE));
        }
        _ => return Err(refuse("is cut short", "run that shard again")),
    };
    if !object["verdict"].is_string() {
        return Err(refuse("is not a report of fenceline's", HOW_TO_MAKE));
    } else if object["version"] != json::VERSION {
        return Err(refuse(
            "is in another version of the format",
            "merge with the fenceline that wrote it",
        ));
    } else if object["shard"].is_null() {
        return Err(refuse("is not the report of a shard", HOW_TO_MAKE));
    }
    saved(&file.name, &object).map_err(|name| {
        refuse(&format!("is damaged: `{name}` is missing or wrong"), "run that shard again")
    })
}

/// The error is the field's name.
macro_rules! field {
    ($object:expr, $name:literal) => {
        serde_json::from_value($object.get($name).ok_or($name)?.clone()).map_err(|_| $name)?
    };
}

fn saved(name: &str, object: &Value) -> Result<Saved, &'static str> {
    let own = &object["shard"];
    let shard = Shard::new(field!(own, "number"), field!(own, "count")).ok_or("number")?;
    let part = Part {
        shard,
        division: Some(&own["division"]).filter(|it| !it.is_null()).map(division).transpose()?,
        is_whole: field!(own, "whole"),
        is_finished: field!(own, "finished"),
    };
    let (findings, reasons): (Vec<Value>, Vec<Value>) =
        (field!(object, "findings"), field!(object, "reasons"));
    // The first reports of version 1 had no such field.
    let warnings: Vec<Value> =
        if object.get("warnings").is_some() { field!(object, "warnings") } else { Vec::new() };
    let report = Report {
        executions: field!(object, "executions"),
        blocked: field!(object, "blocked"),
        silenced: field!(object, "silenced"),
        schedule: object["replay"].as_str().and_then(|token| token.parse().ok()),
        gaps: reasons.iter().map(gap).collect::<Result<_, _>>()?,
        warnings: warnings.iter().map(warning).collect::<Result<_, _>>()?,
        part: Some(part),
        ..Report::default()
    };
    if object["verdict"] != if findings.is_empty() { report.verdict().name() } else { "findings" } {
        return Err("verdict");
    }
    Ok(Saved {
        name: name.to_owned(),
        shard,
        model: Model::ALL.into_iter().find(|it| object["model"] == it.name()).ok_or("model")?,
        subject: Value::Object(field!(own, "subject")),
        report,
        findings,
        edits: field!(object, "edits"),
        reasons,
        explanation: field!(own, "explanation"),
        short: field!(own, "short"),
        sarif: field!(own, "sarif"),
    })
}

fn gap(object: &Value) -> Result<Gap, &'static str> {
    Ok(Gap { reason: field!(object, "reason"), advice: field!(object, "advice"), site: None })
}

fn warning(object: &Value) -> Result<Warning, &'static str> {
    Ok(Warning {
        kind: *WarningKind::ALL.iter().find(|it| object["kind"] == it.name()).ok_or("kind")?,
        message: field!(object, "message"),
        site: Some(&object["site"]).filter(|it| !it.is_null()).map(site).transpose()?,
    })
}

fn site(object: &Value) -> Result<Site, &'static str> {
    let function: String = field!(object, "function");
    let position = Position {
        file: Arc::new(SourceFile { path: field!(object, "file"), ..SourceFile::default() }),
        line: field!(object, "line"),
        column: field!(object, "column"),
        function: function.into(),
    };
    Ok(Site::new(Origin { handle: None, positions: [position].into() }))
}

fn division(object: &Value) -> Result<Division, &'static str> {
    let (plan, evidence): (String, _) = (field!(object, "plan"), &object["evidence"]);
    Ok(Division {
        plan: u64::from_str_radix(&plan, 16).map_err(|_| "plan")?,
        common_executions: field!(object, "common_executions"),
        common_branches: field!(object, "common_branches"),
        own_branches: field!(object, "own_branches"),
        evidence: Evidence {
            writes: field!(evidence, "writes"),
            skipped: field!(evidence, "skipped"),
            counts_skipped: field!(evidence, "counts_skipped"),
            counts_that_matter: field!(evidence, "counts_that_matter"),
        },
    })
}
