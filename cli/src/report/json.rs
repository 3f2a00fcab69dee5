//! The report for programs. Fields may be added; none may change or go.

use fenceline_analysis::core::Site;
use fenceline_analysis::model::Model;
use fenceline_analysis::prove::Proof;
use fenceline_analysis::report::{
    Edit, Finding, Gap, Multiplier, Operand, Report, Saw, StepId, ThreadTrace, Warning,
};
use serde_json::{Value, json};

use super::lint::Linted;
use super::place::{self, Places};
use super::step_name;

pub const VERSION: u32 = 1;

pub fn render(report: &Report, model: Model, places: &Places) -> Value {
    let search = json!({
        "model": model.name(),
        "executions": report.executions + report.sampled,
        "sampled": report.sampled,
        "estimate": report.estimate.map(f64::round),
        "multipliers": Value::from_iter(report.multipliers.iter().map(|it| multiplier(it, places))),
        "replay": crate::token::of(report),
        "bound": report.bound.filter(|_| report.findings.is_empty()),
        "blocked": report.blocked,
    });
    with_shared_fields(report, search, places)
}

pub fn render_lint(linted: &Linted, places: &Places) -> Value {
    let report = &linted.report;
    let counts = json!({ "executions": 0, "atomic_sites": report.atomic_sites, "left_out": linted.left_out });
    let mut object = with_shared_fields(report, counts, places);
    if linted.explain {
        object["invariants"] = Value::from_iter(report.invariants.iter().map(|it| {
            located(json!({ "location": it.location, "formula": it.formula }), &it.site, places)
        }));
        object["assumptions"] = assumptions(report, places);
        object["library_locations"] = linted.library_locations.into();
        object["library_assumptions"] = linted.library_assumptions.into();
    }
    object
}

pub fn render_proof(proof: &Proof, places: &Places) -> Value {
    let functions = proof.functions.iter();
    let functions =
        functions.map(|(name, status)| json!({ "name": name, "status": status.name() }));
    let own = json!({
        "executions": 0,
        "functions": Value::from_iter(functions),
        "assumptions": assumptions(&proof.report, places),
    });
    with_shared_fields(&proof.report, own, places)
}

fn assumptions(report: &Report, places: &Places) -> Value {
    let assumptions = report.assumptions.iter();
    assumptions.map(|it| located(json!({ "text": it.text }), &it.site, places)).collect()
}

fn with_shared_fields(report: &Report, own: Value, places: &Places) -> Value {
    let mut object = json!({ "version": VERSION, "verdict": report.verdict().name() });
    for (name, value) in own.as_object().into_iter().flatten() {
        object[name] = value.clone();
    }
    let edits = report.findings.iter().flat_map(|finding| &finding.edits);
    object["silenced"] = report.silenced.into();
    object["findings"] = report.findings.iter().map(|it| finding(it, places)).collect();
    object["edits"] = edits.map(|it| edit(it, places)).collect();
    object["reasons"] = report.reasons().iter().map(|it| reason(it, places)).collect();
    object["warnings"] = report.warnings.iter().map(|it| warning(it, places)).collect();
    object
}

fn finding(finding: &Finding, places: &Places) -> Value {
    let labels = std::iter::once(&finding.primary).chain(&finding.related);
    let sites = labels.map(|label| located(json!({ "label": label.text }), &label.site, places));
    json!({
        "kind": finding.kind.name(),
        "message": finding.message,
        "sites": Value::from_iter(sites),
        "notes": finding.notes,
        "help": finding.help,
        "execution": Value::from_iter(finding.execution.iter().map(|it| thread(it, places))),
    })
}

fn thread(thread: &ThreadTrace, places: &Places) -> Value {
    let steps = thread.steps.iter().zip(0..).map(|(step, index)| {
        let fields = json!({
            "step": step_name(StepId { thread: thread.number, index }),
            "text": step.text,
            "saw": step.saw.map(|saw| match saw {
                Saw::Initial => "initial".to_owned(),
                Saw::Step(write) => step_name(write),
            }),
            "at_fault": step.at_fault,
        });
        located(fields, &step.site, places)
    });
    json!({ "thread": thread.number, "function": thread.function, "steps": Value::from_iter(steps) })
}

pub(super) fn edit(edit: &Edit, places: &Places) -> Value {
    let fields = json!({
            "action": edit.action.name(),
            "operand": match edit.operand {
                Operand::Load => "load",
                Operand::Store => "store",
                Operand::Rmw => "rmw",
                Operand::CasSuccess => "cas-success",
                Operand::CasFailure => "cas-failure",
                Operand::Fence => "fence",
    Operand::Call => "call",
            },
            "from": edit.from.name(),
            "to": edit.to.name(),
        });
    located(fields, &edit.site, places)
}

fn reason(gap: &Gap, places: &Places) -> Value {
    let site = gap.site.as_ref().map(|site| located(json!({}), site, places));
    json!({ "reason": gap.reason, "advice": gap.advice, "site": site })
}

fn multiplier(it: &Multiplier, places: &Places) -> Value {
    let share = (it.share * 100.0).round() / 100.0;
    located(json!({ "share": share, "inside": it.inside }), &it.site, places)
}

fn warning(warning: &Warning, places: &Places) -> Value {
    let site = warning.site.as_ref().map(|site| located(json!({}), site, places));
    json!({ "kind": warning.kind.name(), "message": warning.message, "site": site })
}

/// Adds a site's fields to an object. What is unknown is empty or 0, so each field has one type.
fn located(mut object: Value, site: &Site, places: &Places) -> Value {
    let position = place::position(site);
    object["file"] = position.map(|it| places.file_name(&it.file)).unwrap_or_default().into();
    object["line"] = position.map_or(0, |it| it.line).into();
    object["column"] = position.map_or(0, |it| it.column).into();
    object["function"] = places.function(site).unwrap_or_default().into();
    if let Some(instruction) = places.instruction(site) {
        object["instruction"] = instruction.into();
    }
    object
}
