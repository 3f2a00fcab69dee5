//! The report of `fix` and `relax`: the edits, then the verdict on the edited program.

use fenceline_analysis::core::Site;
use fenceline_analysis::model::Model;
use fenceline_analysis::repair::{Repair, Saving, savings};
use fenceline_analysis::report::{Edit, Verdict};
use serde_json::{Value, json};

use super::human::{self, Palette, count};
use super::{Places, advice, json};
use crate::text::escape;

const ONLY_THIS_HARNESS: &str = "this holds for the given harness only: other threads, or other \
                                 sequences of operations, may need the stronger orderings";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Fix,
    Relax,
}

pub struct Told<'a> {
    pub repair: &'a Repair,
    pub goal: Goal,
    pub model: Model,
    pub places: &'a Places,
}

impl Told<'_> {
    fn is_confirmed(&self) -> bool {
        self.repair.report.gaps.is_empty()
    }

    pub fn human(&self, palette: Palette) -> String {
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
        sections.extend(repair.edits.iter().map(|edit| self.edit(edit, palette)));
        sections.extend(human::diagnostics(&repair.report, places, palette));
        let notes = self.notes().into_iter();
        sections.push(notes.map(|note| format!("{}: {note}\n", palette.strong("note"))).collect());
        sections.push(self.closing_line(palette));
        sections.retain(|section| !section.is_empty());
        sections.join("\n")
    }

    fn edit(&self, edit: &Edit, palette: Palette) -> String {
        let title = if self.is_confirmed() { "edit" } else { "unconfirmed edit" };
        let text = advice::describe(edit, &Site::default(), self.places);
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
        notes
    }

    fn closing_line(&self, palette: Palette) -> String {
        let Repair { edits, report, .. } = self.repair;
        let (verdict, number) = (report.verdict(), edits.len() as u64);
        let made = match (verdict, self.goal) {
            (Verdict::Inconclusive, _) if number > 0 => count(number, "unconfirmed edit"),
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

    pub fn json(&self) -> Value {
        let Self { repair, places, .. } = *self;
        let mut object = json::render(&repair.report, self.model, places);
        let edits = repair.edits.iter().map(|edit| {
            let mut object = json::edit(edit, places);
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
        object["notes"] = self.notes().into();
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
