//! The report of `fix` and `relax`: the edits, then the verdict on the edited program.

use std::collections::BTreeMap;

use fenceline_analysis::core::Site;
use fenceline_analysis::model::Model;
use fenceline_analysis::repair::{Repair, Saving, savings};
use fenceline_analysis::report::{Edit, Report, Verdict};
use serde_json::{Value, json};

use super::format::Telling;
use super::human::{self, Palette, count};
use super::sarif::Log;
use super::{Places, advice, json};
use crate::text::escape;

const ONLY_THIS_HARNESS: &str = "this holds for the given harness only: other threads, or other \
                                 sequences of operations, may need the stronger orderings";
const NO_UTF8: &str = "the patch is not UTF-8, so JSON cannot hold it: leave out --format json";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Fix,
    Relax,
}

/// What came of taking the edits back to the source.
#[derive(Default)]
pub struct Sourced {
    /// Whether the edits are known to do, though the patch may lack some.
    pub is_confirmed: bool,
    /// Whether the patched source failed, so that no format may show any of it.
    pub has_failed: bool,
    /// Why the patch lacks an edit, by the index of that.
    pub left: BTreeMap<usize, String>,
    pub diff: Option<Vec<u8>>,
    /// The files, if `--write` is given.
    pub written: Option<Vec<String>>,
    pub notes: Vec<String>,
}

pub struct Told<'a> {
    pub repair: &'a Repair,
    pub goal: Goal,
    pub model: Model,
    pub places: &'a Places,
    pub sourced: Option<&'a Sourced>,
}

impl Told<'_> {
    fn is_confirmed(&self) -> bool {
        self.sourced.map_or(self.repair.report.is_whole(), |it| it.is_confirmed)
    }

    fn why_left(&self, edit: usize) -> Option<&str> {
        self.sourced?.left.get(&edit).map(String::as_str)
    }

    fn edit(&self, index: usize, edit: &Edit, palette: Palette) -> String {
        let title = match self.why_left(index) {
            Some(_) => "edit left to you",
            None if self.is_confirmed() => "edit",
            None => "unconfirmed edit",
        };
        let word = if self.sourced.is_some() { advice::action } else { advice::describe };
        let text = word(edit, &Site::default(), self.places);
        let mut section = format!("{}: {}\n", palette.strong(title), escape(&text));
        if self.goal == Goal::Relax {
            for saving in savings(edit) {
                section +=
                    &format!("  {:<8} {}\n", format!("{}:", saving.processor), saved(&saving));
            }
        }
        section
    }

    fn notes(&self) -> Vec<String> {
        let (repair, mut notes) = (self.repair, Vec::new());
        if self.goal == Goal::Relax && !repair.edits.is_empty() {
            notes.push(ONLY_THIS_HARNESS.into());
        }
        if repair.unreached > 0 {
            let sites = count(repair.unreached as u64, "site");
            notes.push(format!("left alone: {sites} that the harness never reached"));
        }
        if repair.may_be_cheaper && !repair.edits.is_empty() {
            notes.push(
                "the search for the cheapest edits was not whole, so cheaper ones may exist".into(),
            );
        }
        notes.extend(self.sourced.iter().flat_map(|it| it.notes.clone()));
        notes
    }

    fn closing_line(&self, palette: Palette) -> String {
        let Repair { edits, report, .. } = self.repair;
        let (verdict, number) = (report.verdict(), edits.len() as u64);
        let left = self.sourced.map_or(0, |it| it.left.len());
        if left > 0 && self.is_confirmed() {
            let (verdict, edits) = (palette.verdict(verdict), count(number, "edit"));
            return format!("{verdict}: the patch lacks {left} of {edits}\n");
        }
        let made = match (verdict, self.goal) {
            (Verdict::Inconclusive, _) if number > 0 && self.is_confirmed() => {
                let (verdict, edits) = (palette.verdict(verdict), count(number, "edit"));
                return format!("{verdict}: {edits}, in a patch that has not been compiled\n");
            }
            (Verdict::Inconclusive | Verdict::Bounded, _) if number > 0 => {
                count(number, "unconfirmed edit")
            }
            _ if number > 0 => count(number, "edit"),
            (Verdict::Verified | Verdict::Clean, Goal::Fix) => "no edit is needed".into(),
            (Verdict::Verified | Verdict::Clean, Goal::Relax) => "no ordering can be weaker".into(),
            (_, Goal::Fix) => "nothing is changed".into(),
            (_, Goal::Relax) => "nothing is changed, since the program has to verify first".into(),
        };
        let result = match report.is_lint {
            true => format!("the lint has {}", count(report.findings.len() as u64, "finding")),
            false => human::summary(report, self.model),
        };
        format!("{}: {made}; {result}\n", palette.verdict(verdict))
    }
}

impl Telling for Told<'_> {
    fn report(&self) -> &Report {
        &self.repair.report
    }

    fn places(&self) -> &Places {
        self.places
    }

    fn edits(&self) -> &[Edit] {
        &self.repair.edits
    }

    fn sarif(&self) -> Log {
        let mut log = Log::of(self.report(), self.edits(), self.places);
        if self.sourced.is_some_and(|it| it.has_failed) {
            log.results.iter_mut().for_each(|result| result.fixes = None);
        }
        log
    }

    fn human(&self, palette: Palette) -> String {
        let Self { repair, places, .. } = *self;
        let mut sections = Vec::new();
        let cured = repair.cured.iter().map(|finding| {
            let place = places.brief(&finding.primary.site).map(|place| format!(" at {place}"));
            let line = format!(
                "{}{}: {}",
                finding.kind.name(),
                place.unwrap_or_default(),
                finding.message
            );
            format!("{}: {}\n", palette.strong("found"), escape(&line))
        });
        sections.push(cured.collect());
        let edits = repair.edits.iter().enumerate();
        sections.extend(edits.map(|(index, edit)| self.edit(index, edit, palette)));
        sections.extend(human::diagnostics(&repair.report, places, palette));
        let notes = self.notes().into_iter().map(|note| escape(&note));
        sections.push(notes.map(|note| format!("{}: {note}\n", palette.strong("note"))).collect());
        let written = self.sourced.iter().flat_map(|it| it.written.iter().flatten());
        let written = written.map(|it| format!("{}: {}\n", palette.strong("written"), escape(it)));
        sections.push(written.collect());
        sections.push(self.closing_line(palette));
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }

    fn json(&self) -> Value {
        let Self { repair, places, .. } = *self;
        let mut object = json::render(&repair.report, self.model, places);
        let edits = repair.edits.iter().enumerate().map(|(index, edit)| {
            let mut object = json::edit(edit, places);
            if self.sourced.is_some() {
                object["left"] = self.why_left(index).into();
            }
            if self.goal == Goal::Relax {
                let saves = savings(edit).map(|Saving { processor, removed, added }| {
                    (processor.to_owned(), json!({ "removed": removed, "added": added }))
                });
                object["saves"] = Value::Object(saves.into_iter().collect());
            }
            object
        });
        object["edits"] = edits.collect();
        object["confirmed"] = self.is_confirmed().into();
        object["checks"] = repair.checks.into();
        let mut notes = self.notes();
        if let Some(diff) = self.sourced.and_then(|it| it.diff.as_ref()) {
            object["diff"] = str::from_utf8(diff).ok().into();
            notes.extend(object["diff"].is_null().then(|| NO_UTF8.into()));
        }
        if let Some(written) = self.sourced.and_then(|it| it.written.clone()) {
            object["written"] = written.into();
        }
        object["notes"] = notes.into();
        object
    }
}

fn saved(Saving { removed, added, .. }: &Saving) -> String {
    let list = |names: &[&str]| format!("`{}`", names.join("` and `"));
    match (&removed[..], &added[..]) {
        ([], _) => "saves nothing".into(),
        (_, []) => format!("saves {}", list(removed)),
        _ => format!("{} in place of {}", list(added), list(removed)),
    }
}
