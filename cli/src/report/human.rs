//! The report for people: rustc's layout, then the execution, then the verdict.

use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use annotate_snippets::renderer::{AnsiColor, Style};
use annotate_snippets::{AnnotationKind, Element, Group, Level, Renderer, Snippet};
use fenceline_analysis::core::Site;
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Finding, Gap, Multiplier, Report, Verdict, Warning};

use super::place::{self, Places};
use super::source::Source;
use super::{advice, execution};
use crate::text::escape;

pub const NO_DEBUG_INFORMATION: &str = "compile with `-g` to see source lines and variable names";

pub(crate) const MULTIPLIERS: &str = "the lines that multiply the search most";

#[derive(Clone, Copy)]
pub struct Palette {
    pub colour: bool,
}

impl Palette {
    pub fn paint(self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    pub(super) fn strong(self, text: &str) -> String {
        self.paint(Style::new().bold(), text)
    }

    pub(super) fn verdict(self, verdict: Verdict) -> String {
        let colour = match verdict {
            Verdict::Verified | Verdict::Clean => AnsiColor::BrightGreen,
            Verdict::Bounded | Verdict::Partial => AnsiColor::BrightCyan,
            Verdict::Findings => AnsiColor::BrightRed,
            Verdict::Inconclusive => AnsiColor::Yellow,
        };
        self.paint(colour.on_default().bold(), verdict.name())
    }

    pub(super) fn bad(self, text: &str) -> String {
        self.paint(AnsiColor::BrightRed.on_default().bold(), text)
    }
}

pub fn render(report: &Report, model: Model, places: &Places, palette: Palette) -> String {
    let mut sections = diagnostics(report, places, palette);
    sections.push(format!("{}: {}\n", palette.verdict(report.verdict()), summary(report, model)));
    sections.join("\n")
}

/// The paragraphs that tell of findings, gaps and warnings.
pub(super) fn diagnostics(report: &Report, places: &Places, palette: Palette) -> Vec<String> {
    let renderer = if palette.colour { Renderer::styled() } else { Renderer::plain() };
    let mut sections = Vec::new();
    for finding in &report.findings {
        sections.push(renderer.render(&explain_finding(finding, places)) + "\n");
        if !finding.execution.is_empty() {
            sections.push(execution::render(&finding.execution, places, palette));
        }
    }
    if let Some(token) = crate::token::of(report).filter(|_| !report.findings.is_empty()) {
        sections.push(format!("to see this execution again, add `--replay {token}`\n"));
    }
    for gap in report.reasons().iter() {
        sections.push(renderer.render(&explain_gap(gap, places)) + "\n");
    }
    if !report.multipliers.is_empty() {
        let lines = report.multipliers.iter().map(|it| escape(&multiplier(it, places)));
        let lines: String = lines.map(|line| format!("  {line}\n")).collect();
        sections.push(format!("{}:\n{lines}", palette.strong(MULTIPLIERS)));
    }
    sections.extend((!report.warnings.is_empty()).then(|| warnings(report, places, palette)));
    sections
}

/// Such as ` 40%  a.rs:7, in `lock``.
pub(crate) fn multiplier(it: &Multiplier, places: &Places) -> String {
    let place = match it.site.positions().next() {
        Some(at) if at.file.is_library => Some(format!("the library's `{}`", at.function)),
        _ => places.full(&it.site),
    };
    let place = place.unwrap_or_else(|| "code with no debug information".into());
    let inside = it.inside.as_ref().map(|name| format!(", in `{name}`")).unwrap_or_default();
    format!("{:3.0}%  {place}{inside}", 100.0 * it.share)
}

/// A line for each.
pub(crate) fn warnings(report: &Report, places: &Places, palette: Palette) -> String {
    let line = |Warning { kind, message, site }: &Warning| {
        let title = format!("warning[{}]", kind.name());
        let title = palette.paint(AnsiColor::Yellow.on_default().bold(), &title);
        let place = site.as_ref().and_then(|site| places.brief(site));
        let place = place.map(|place| format!(", at {place}")).unwrap_or_default();
        format!("{title}: {}\n", escape(&format!("{message}{place}")))
    };
    report.warnings.iter().map(line).collect()
}

/// A site to point at.
struct Mark<'a> {
    kind: AnnotationKind,
    site: &'a Site,
    text: &'a str,
}

fn explain_finding(finding: &Finding, places: &Places) -> Vec<Group<'static>> {
    let primary = [(AnnotationKind::Primary, &finding.primary)];
    let related = finding.related.iter().map(|label| (AnnotationKind::Context, label));
    let marks: Vec<Mark> = (primary.into_iter().chain(related))
        .map(|(kind, label)| Mark { kind, site: &label.site, text: &label.text })
        .collect();
    let title = Level::ERROR.primary_title(escape(&finding.message)).id(finding.kind.name());
    let notes = finding.notes.iter().map(|note| Level::NOTE.message(escape(note)));

    let mut groups = vec![title.elements(point_at(&marks, places)).elements(notes)];
    let edits =
        finding.edits.iter().map(|edit| advice::describe(edit, &finding.primary.site, places));
    groups.extend(edits.chain(finding.help.clone()).map(|text| help(&text)));
    groups.extend(debug_information_help(&marks));
    groups
}

fn explain_gap(gap: &Gap, places: &Places) -> Vec<Group<'static>> {
    let mark = |site| Mark { kind: AnnotationKind::Primary, site, text: "" };
    let marks: Vec<Mark> = gap.site.iter().map(mark).collect();
    let title = Level::WARNING.with_name("not covered").primary_title(escape(&gap.reason));
    let mut groups = vec![title.elements(point_at(&marks, places))];
    groups.extend((!gap.advice.is_empty()).then(|| help(&gap.advice)));
    groups.extend(debug_information_help(&marks));
    groups
}

fn help(text: &str) -> Group<'static> {
    Group::with_title(Level::HELP.secondary_title(escape(text)))
}

fn debug_information_help(marks: &[Mark]) -> Option<Group<'static>> {
    let is_lacking = marks.iter().any(|mark| place::lacks_debug_information(mark.site));
    is_lacking.then(|| help(NO_DEBUG_INFORMATION))
}

/// One file's share of a diagnostic.
struct Quotation {
    path: PathBuf,
    source: Option<Rc<Source>>,
    annotations: Vec<(AnnotationKind, Range<usize>, Option<String>)>,
}

/// A snippet for each file, then a line for each mark that has no source to show.
fn point_at(marks: &[Mark], places: &Places) -> Vec<Element<'static>> {
    let mut quotations = Vec::new();
    let mut unquoted = Vec::new();
    for mark in marks {
        if quote(mark, &mut quotations, places).is_none() {
            let line = match (places.full(mark.site), mark.text) {
                (None, "") => continue,
                (None, text) => text.to_owned(),
                (Some(place), "") => format!("at {place}"),
                (Some(place), text) => format!("at {place}: {text}"),
            };
            unquoted.push(Level::NOTE.no_name().message(escape(&line)).into());
        }
    }
    let snippets = quotations.into_iter().filter_map(|Quotation { path, source, annotations }| {
        let spans = annotations.iter().map(|(_, span, _)| span.clone());
        let whole = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))?;
        let source = source?;
        let (lines, first) = source.lines_around(whole);
        let annotations = annotations.into_iter().map(|(kind, span, label)| {
            kind.span(span.start - lines.start..span.end - lines.start).label(label)
        });
        let snippet = Snippet::source(source.text[lines.clone()].to_owned()).line_start(first);
        Some(snippet.path(escape(&path.to_string_lossy())).annotations(annotations).into())
    });
    snippets.chain(unquoted).collect()
}

fn quote(mark: &Mark, quotations: &mut Vec<Quotation>, places: &Places) -> Option<()> {
    let position = place::position(mark.site)?;
    let path = places.path(&position.file);
    let index = quotations.iter().position(|it| it.path == path).unwrap_or_else(|| {
        quotations.push(Quotation {
            source: places.source(&position.file),
            path,
            annotations: Vec::new(),
        });
        quotations.len() - 1
    });
    let quotation = &mut quotations[index];
    let span = quotation.source.as_ref()?.span(position.line, position.column)?;
    let label = (!mark.text.is_empty()).then(|| escape(mark.text));
    quotation.annotations.push((mark.kind, span, label));
    Some(())
}

pub(crate) fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A large estimate has one digit, unless that rounds it down to what has been `visited`.
fn roughly(estimate: f64, visited: u64) -> String {
    let rounded = format!("{estimate:.0e}");
    match estimate >= 1e6 && rounded.parse().is_ok_and(|it: f64| it > visited as f64) {
        true => rounded,
        false => format!("{estimate:.0}"),
    }
}

pub(super) fn summary(report: &Report, model: Model) -> String {
    let executions = match (count(report.executions, "complete execution"), report.sampled) {
        (searched, 0) => searched,
        (_, sampled) if report.executions == 0 => count(sampled, "random execution"),
        (searched, sampled) => format!("{searched} and {sampled} random"),
    };
    let whole = report.estimate.map_or(String::new(), |estimate| {
        format!(", of roughly {},", roughly(estimate, report.executions))
    });
    let within = report.bound.map(|it| format!("with at most {}", count(it.into(), "deviation")));
    let summary = match report.verdict() {
        Verdict::Bounded => {
            let executions = count(report.executions, "execution");
            format!("no bug in {executions} {}", within.unwrap_or_default())
        }
        Verdict::Verified => format!("no bug in {}", count(report.executions, "execution")),
        Verdict::Clean => format!("no other bug in {executions}"),
        Verdict::Partial => format!("no bug in {}", count(report.executions, "execution")),
        Verdict::Findings => {
            format!("{}, found after {executions}", count(report.findings.len() as u64, "bug"))
        }
        Verdict::Inconclusive => {
            let within =
                within.map(|it| format!("any execution {it}, nor in ")).unwrap_or_default();
            format!("not everything was covered; no bug in {within}{executions}{whole}")
        }
    };
    let silenced = match report.silenced {
        0 => String::new(),
        silenced => format!("; {} silenced", count(silenced as u64, "finding")),
    };
    let shard = report.part.as_ref().map_or(String::new(), |part| {
        let whole = if part.is_whole { ", which had to take on the whole search" } else { "" };
        format!(", in shard {}{whole}", part.shard)
    });
    format!("{summary} under {model}{shard}{silenced}")
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::sync::Arc;

    use fenceline_analysis::core::{Mode, Origin, Position, SourceFile};
    use fenceline_analysis::report::{
        Action, Edit, Kind, Label, Operand, Saw, StepId, ThreadTrace, TraceStep,
    };

    use super::*;

    fn site(folder: &Path, name: &str, line: u32, column: u32) -> Site {
        let directory = folder.display().to_string();
        let file = Arc::new(SourceFile { path: name.into(), directory, ..SourceFile::default() });
        let position = Position { file, line, column, function: "f".into() };
        Site::new(Origin { handle: None, positions: [position].into() })
    }

    fn race_across_files(folder: &Path) -> Report {
        std::fs::write(
            folder.join("a.cc"),
            "\twait(\"日本\", ready.load(order));\r\n\tuse(p->x);\r\n",
        )
        .unwrap();
        std::fs::write(folder.join("b.h"), b"/* \xE9 */ p->x = 1;\n").unwrap();
        let (load, read) = (site(folder, "a.cc", 1, 23), site(folder, "a.cc", 2, 9));
        let (write, store) = (site(folder, "b.h", 1, 14), site(folder, "gone.h", 10, 1));
        let label = |site: &Site, text: &str| Label { site: site.clone(), text: text.into() };
        let step = |site: &Site, text: &str, saw, at_fault| TraceStep {
            site: site.clone(),
            text: text.into(),
            saw,
            at_fault,
            time: 0,
        };
        let writer = vec![step(&write, "write x", None, true), step(&store, "store", None, false)];
        let reader = vec![
            step(&load, "load", Some(Saw::Step(StepId { thread: 0, index: 1 })), false),
            step(&read, "read x", Some(Saw::Initial), true),
        ];
        let mut finding = Finding {
            edits: Vec::new(),
            edges: Vec::new(),
            kind: Kind::DataRace,
            message: "a race on `\x1b[2J`".into(),
            primary: label(&read, "read"),
            related: vec![label(&write, "written"), label(&store, "given"), label(&load, "seen")],
            notes: vec!["a note".into()],
            help: Some("other advice".into()),
            execution: vec![
                ThreadTrace { number: 0, function: "main".into(), steps: writer },
                ThreadTrace { number: 1, function: "reader".into(), steps: reader },
            ],
        };
        let (action, operand) = (Action::Strengthen, Operand::Load);
        let edit = Edit::new(action, load, operand, Mode::Rlx, Mode::Acq);
        let gap = Gap { reason: "a cut".into(), advice: "raise it".into(), site: Some(store) };
        finding.edits.push(edit);
        Report { findings: vec![finding], gaps: vec![gap], ..Report::default() }
    }

    #[test]
    fn an_estimate_is_not_rounded_down_to_what_was_visited() {
        assert_eq!(roughly(70_631.4, 10), "70631");
        assert_eq!(roughly(1.4e6, 10), "1e6");
        assert_eq!(roughly(1.4e6, 1_200_000), "1400000");
    }

    #[test]
    fn labels_in_several_files() {
        let folder = tempfile::tempdir().unwrap();
        let (report, places) = (race_across_files(folder.path()), Places::seen_from(folder.path()));
        let text = |colour| render(&report, Model::Rc20, &places, Palette { colour });
        insta::assert_snapshot!(text(false));
        assert!(text(true).contains("\x1b[1m") && !text(true).contains("\x1b[2J"));
    }
}
