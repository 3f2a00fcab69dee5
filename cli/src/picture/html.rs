//! One page that needs nothing else: each finding with its source, its picture and its steps.
//!
//! The script is constant, and all that comes from the user's program goes through `markup`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fenceline_analysis::core::{Site, SourceFile};
use fenceline_analysis::report::{Finding, Gap, Multiplier, Saw, Warning};

use super::layout::{Picture, in_time};
use super::{markup, svg};
use crate::report::format::Telling;
use crate::report::human::{self, Palette};
use crate::report::{Places, advice, place, sites, step_name};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// Lines shown on each side of one that matters.
const CONTEXT: u32 = 6;

pub fn render(telling: &impl Telling) -> String {
    let (report, places) = (telling.report(), telling.places());
    let human = telling.human(Palette { colour: false });
    let verdict = markup(human.lines().last().unwrap_or_default());
    let findings: String = report.findings.iter().map(|it| finding(it, places)).collect();
    let token = crate::token::of(report).filter(|_| !findings.is_empty());
    let replay =
        token.map(|it| caveat("replay", &format!("`--replay {it}`"), "")).unwrap_or_default();
    let gaps: String = report.reasons().iter().map(|it| gap(it, places)).collect();
    let multipliers = multipliers(&report.multipliers, places);
    let warnings: String = report.warnings.iter().map(|it| warning(it, places)).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>fenceline: {verdict}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header class=\"{}\"><h1>fenceline</h1><p>{verdict}</p></header>\n\
         <main>\n{findings}{replay}{gaps}{multipliers}{warnings}</main>\n<script>\n{SCRIPT}</script>\n</body>\n</html>\n",
        report.verdict().name()
    )
}

/// What is between backticks is code.
fn prose(text: &str) -> String {
    let parts = text.split('`').map(markup).zip([false, true].into_iter().cycle());
    parts
        .map(|(part, is_code)| if is_code { format!("<code>{part}</code>") } else { part })
        .collect()
}

fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\"><b>{class}:</b> {}</p>\n", prose(text))
}

fn gap(gap: &Gap, places: &Places) -> String {
    let details = at(gap.site.as_ref(), places) + &paragraph("help", &gap.advice);
    caveat("not covered", &gap.reason, &details)
}

fn multipliers(all: &[Multiplier], places: &Places) -> String {
    let line = |it| format!("<p>{}</p>\n", prose(&human::multiplier(it, places)));
    let lines: String = all.iter().map(line).collect();
    if all.is_empty() { lines } else { caveat("size", human::MULTIPLIERS, &lines) }
}

fn warning(warning: &Warning, places: &Places) -> String {
    caveat(warning.kind.name(), &warning.message, &at(warning.site.as_ref(), places))
}

fn at(site: Option<&Site>, places: &Places) -> String {
    let place = site.and_then(|site| places.full(site));
    place.map(|place| paragraph("at", &place)).unwrap_or_default()
}

fn caveat(kind: &str, text: &str, details: &str) -> String {
    let text = prose(text);
    format!(
        "<section><h2><span class=\"kind gap\">{kind}</span> {text}</h2>\n{details}</section>\n"
    )
}

fn finding(finding: &Finding, places: &Places) -> String {
    let edits = finding.edits.iter().map(|it| advice::describe(it, &finding.primary.site, places));
    let helps: String =
        edits.chain(finding.help.clone()).map(|it| paragraph("help", &it)).collect();
    let notes: String = finding.notes.iter().map(|note| paragraph("note", note)).collect();
    let execution = Picture::of(finding, places).map(|picture| {
        format!(
            "<div class=\"execution\">\n{}<figure>\n{}</figure>\n</div>\n",
            steps(finding, places),
            svg::render(&picture)
        )
    });
    format!(
        "<section><h2><span class=\"kind\">{}</span> {}</h2>\n{helps}{notes}\
         <div class=\"panes\">\n<div class=\"sources\">\n{}</div>\n{}</div>\n</section>\n",
        finding.kind.name(),
        prose(&finding.message),
        sources(finding, places),
        execution.unwrap_or_default()
    )
}

/// Joins a step to its line of source.
fn line_key(site: &Site, places: &Places) -> String {
    let key = place::position(site).map(|it| format!("{}:{}", places.file_name(&it.file), it.line));
    markup(&key.unwrap_or_default())
}

fn steps(finding: &Finding, places: &Places) -> String {
    let rows = in_time(finding).into_iter().map(|(id, step)| {
        let saw = match step.saw {
            Some(Saw::Initial) => " ← the initial value".to_owned(),
            Some(Saw::Step(write)) => format!(" ← {}", step_name(write)),
            None => String::new(),
        };
        format!(
            "<li data-step=\"{name}\" data-line=\"{}\"{}><span>{name}</span> {}{saw} <small>{}</small></li>\n",
            line_key(&step.site, places),
            if step.at_fault { " class=\"fault\"" } else { "" },
            markup(&step.text),
            markup(&places.brief(&step.site).unwrap_or_default()),
            name = step_name(id),
        )
    });
    format!(
        "<nav><button data-go=\"first\">First</button><button data-go=\"back\">← Back</button>\
         <button data-go=\"next\">Next →</button><button data-go=\"last\">Last</button>\
         <output aria-live=\"polite\"></output></nav>\n<ol>\n{}</ol>\n",
        rows.collect::<String>()
    )
}

fn sources(finding: &Finding, places: &Places) -> String {
    let steps = finding.execution.iter().flat_map(|thread| &thread.steps).map(|step| &step.site);
    let mut files: Vec<(String, &Arc<SourceFile>, BTreeSet<u32>)> = Vec::new();
    for position in sites(finding).chain(steps).filter_map(place::position) {
        let name = places.file_name(&position.file);
        let index = files.iter().position(|it| it.0 == name).unwrap_or_else(|| {
            files.push((name, &position.file, BTreeSet::new()));
            files.len() - 1
        });
        files[index].2.insert(position.line);
    }
    let mut labels: BTreeMap<String, String> = BTreeMap::new();
    let mut unplaced = String::new();
    let related = finding.related.iter().map(|label| (label, "label"));
    for (label, class) in related.chain([(&finding.primary, "label primary")]) {
        let text = |text: &str| format!("<div class=\"{class}\">{}</div>\n", prose(text));
        match place::position(&label.site) {
            Some(_) => {
                *labels.entry(line_key(&label.site, places)).or_default() += &text(&label.text)
            }
            None => {
                unplaced += &text(&format!(
                    "{}: {}",
                    places.full(&label.site).unwrap_or_default(),
                    label.text
                ))
            }
        }
    }
    files
        .iter()
        .map(|(name, file, lines)| excerpt(name, file, lines, &labels, places))
        .collect::<String>()
        + &unplaced
}

fn excerpt(
    name: &str,
    file: &SourceFile,
    lines: &BTreeSet<u32>,
    labels: &BTreeMap<String, String>,
    places: &Places,
) -> String {
    let (source, name) = (places.source(file), markup(name));
    let around =
        lines.iter().flat_map(|line| line.saturating_sub(CONTEXT)..=line.saturating_add(CONTEXT));
    let gone = if source.is_none() { " (cannot be read)" } else { "" };
    let (mut html, mut previous) = (format!("<h3>{name}{gone}</h3>\n"), None);
    for number in around.collect::<BTreeSet<u32>>() {
        let code = source.as_ref().and_then(|source| source.line(number));
        let Some(code) = code.or(lines.contains(&number).then_some("")) else { continue };
        if previous.replace(number).is_some_and(|before| before + 1 != number) {
            html += "<div class=\"skip\">⋮</div>\n";
        }
        let key = format!("{name}:{number}");
        let label = labels.get(&key).map_or("", String::as_str);
        let code = markup(&code.replace('\t', "    "));
        html += &format!(
            "<div class=\"line\" data-line=\"{key}\"><span>{number}</span>{code}</div>\n{label}"
        );
    }
    html
}
