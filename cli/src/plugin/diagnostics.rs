//! A report as compiler diagnostics, in the JSON that pass/plugin/diagnostics.h reads.

use fenceline_analysis::core::{Program, Site};
use fenceline_analysis::platform::cpp_std;
use fenceline_analysis::repair::Repair;
use fenceline_analysis::report::Finding;
use serde_json::{Value, json};

use crate::report::human::NO_DEBUG_INFORMATION;
use crate::report::{Places, advice, place};
use crate::text::escape;

const ONLY_THE_LINT: &str = "help: to make the lint's edits, with no search, use `fix<lint>`";

pub struct Diagnostics<'a> {
    program: &'a Program,
    places: Places,
    list: Vec<Value>,
}

impl<'a> Diagnostics<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, places: Places::of(program), list: Vec::new() }
    }

    pub fn into_json(self) -> Value {
        self.list.into()
    }

    /// A confirmed edit and a report's warning are remarks, so that they do not fail a build with
    /// `-Werror`.
    pub fn tell_of(&mut self, Repair { edits, report, .. }: &Repair) {
        let is_confirmed = report.is_whole();
        for edit in edits {
            let title = if is_confirmed { "edit" } else { "unconfirmed edit" };
            let text = format!("{title}: {}", advice::describe(edit, &edit.site, &self.places));
            self.push(!is_confirmed, &edit.site, &text, Vec::new());
        }
        for finding in &report.findings {
            let text = format!("{}: {}", finding.kind.name(), finding.message);
            self.push(true, &finding.primary.site, &text, self.notes(finding));
        }
        for gap in report.reasons().iter() {
            let help = (!gap.advice.is_empty()).then(|| format!("help: {}", gap.advice));
            let notes = help.into_iter().chain((!report.is_lint).then(|| ONLY_THE_LINT.into()));
            let site = gap.site.clone().unwrap_or_default();
            self.push(true, &site, &format!("not covered: {}", gap.reason), notes.collect());
        }
        for warning in &report.warnings {
            let text = format!("{}: {}", warning.kind.name(), warning.message);
            self.push(false, &warning.site.clone().unwrap_or_default(), &text, Vec::new());
        }
    }

    pub fn warn(&mut self, text: &str) {
        self.push(true, &Site::default(), text, Vec::new());
    }

    pub fn remark(&mut self, text: &str) {
        self.push(false, &Site::default(), text, Vec::new());
    }

    fn notes(&self, finding: &Finding) -> Vec<String> {
        let labels = finding.related.iter().chain([&finding.primary]);
        let labels = labels.filter(|label| !label.text.is_empty()).map(|label| {
            let place = self.places.full(&label.site).map(|place| place + ": ");
            place.unwrap_or_default() + &label.text
        });
        let describe = |edit| advice::describe(edit, &finding.primary.site, &self.places);
        let help = finding.edits.iter().map(describe).chain(finding.help.clone());
        let help = help.map(|text| format!("help: {text}"));
        let lines = place::lacks_debug_information(&finding.primary.site)
            .then(|| NO_DEBUG_INFORMATION.to_owned());
        labels.chain(finding.notes.iter().cloned()).chain(help).chain(lines).collect()
    }

    /// The innermost function that is the user's. Without `-g` only its name can tell.
    fn symbol(&self, site: &Site) -> Option<&str> {
        let handles = site.origins().filter_map(|origin| origin.handle);
        // A site in the edited module may be in a function that the given one lacks.
        let functions = handles.filter_map(|it| self.program.functions.get(it.function.index()));
        let symbols: Vec<&str> = functions.map(|function| function.name.as_str()).collect();
        let is_users = |symbol: &&&str| !cpp_std::is_standard_symbol(symbol);
        symbols.iter().find(is_users).or(symbols.last()).copied()
    }

    fn push(&mut self, is_warning: bool, site: &Site, text: &str, notes: Vec<String>) {
        let position = place::position(site);
        let file = position.map(|it| escape(&self.places.file_name(&it.file)));
        self.list.push(json!({
            "is_warning": is_warning,
            "text": escape(text),
            "notes": Value::from_iter(notes.iter().map(|note| escape(note))),
            "function": self.symbol(site).unwrap_or_default(),
            "file": file.unwrap_or_default(),
            "line": position.map_or(0, |it| it.line),
            "column": position.map_or(0, |it| it.column),
        }));
    }
}
