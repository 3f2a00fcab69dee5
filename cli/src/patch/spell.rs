//! Makes edits to the text of one file.

use std::path::Path;

use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Action, Edit};

use super::access::Access;
use super::call::Atomic;
use super::code::{Code, Splice, spliced};
use super::lexer::{is_mark, mark};
use super::{Obstacle, Placement, imports, insert, reorder};
use crate::input::{Content, Language};

pub struct Speller<'a> {
    pub code: Code<'a>,
    pub path: &'a Path,
    /// The module's own.
    pub processor: Option<Processor>,
    pub placement: Placement,
}

/// A header is C++ if it looks so.
pub fn language(path: &Path, text: &str) -> Language {
    if let Some(Content::Source(language)) = Content::by_extension(&path.to_string_lossy()) {
        return language;
    }
    let code = Code::new(text, Language::Cpp);
    let is_cpp = path.extension().is_some_and(|it| it == "hpp" || it == "hh" || it == "hxx")
        || code.has(code.all(), &["std", "namespace", "template", "class"]);
    if is_cpp { Language::Cpp } else { Language::C }
}

impl Speller<'_> {
    /// The token of an edit, given where its line starts and perhaps where its column is.
    pub fn token(
        &self,
        edit: &Edit,
        place: Option<(usize, Option<usize>)>,
    ) -> Result<usize, Obstacle> {
        let code = &self.code;
        match place {
            Some((_, Some(byte))) if code.start(code.token_from(byte)) == byte => {
                Ok(code.token_from(byte))
            }
            Some((start, None)) => {
                let line = code.token_from(start)..code.token_from(code.line_end(start));
                let only = Atomic::only_in(code, line, edit.operand).map(|it| it.call.name);
                only.ok_or_else(|| Obstacle::new("the debug information has no column for it"))
            }
            _ => Err(Obstacle::new("no code starts at its position")),
        }
    }

    pub fn splices(&self, edit: &Edit, at: usize) -> Result<Vec<Splice>, Obstacle> {
        let code = &self.code;
        let access = Access::at(code, at, edit.operand, self.path)?;
        match edit.action {
            Action::Strengthen | Action::Weaken => reorder::reorder(code, &access, edit, self.path),
            Action::InsertFence(side) => {
                Ok(insert::fence(code, &access, edit.operand, side, edit.to, self.placement))
            }
            Action::InsertDependency => {
                insert::dependency(code, &access, edit.operand, self.processor)
            }
        }
    }

    /// The text with the edits made, each at its token, and what stood in the way of each.
    pub fn apply(&self, edits: &[(&Edit, usize)]) -> (String, Vec<Option<Obstacle>>) {
        let (old, language) = (self.code.text, self.code.language);
        if old.contains(is_mark) || mark(edits.len()).is_none() {
            let obstacle = Obstacle::new("the file has characters of Unicode's last private plane");
            return (old.into(), vec![Some(obstacle); edits.len()]);
        }
        // Asked of the old text, so that an obstacle has the line numbers that the user sees.
        let mut obstacles: Vec<_> =
            edits.iter().map(|(edit, at)| self.splices(edit, *at).err()).collect();
        let marks = edits.iter().enumerate().map(|(index, (_, at))| {
            Splice::insert(self.code.start(*at), String::from_iter(mark(index)))
        });
        let mut text = spliced(old, marks.collect());
        let mut order: Vec<usize> =
            (0..edits.len()).filter(|&it| obstacles[it].is_none()).collect();
        // What is put after an access goes straight after it, so a dependency comes last.
        order.sort_by_key(|&index| match edits[index] {
            // An access that is rewritten as a call takes what it contains along.
            (Edit { action: Action::Strengthen | Action::Weaken, .. }, at) => (0, at),
            (Edit { action: Action::InsertFence(_), .. }, at) => (1, at),
            (Edit { action: Action::InsertDependency, .. }, at) => (2, at),
        });
        for index in order {
            let speller = Speller { code: Code::new(&text, language), ..*self };
            let at = mark(index).and_then(|mark| text.find(mark));
            let at = at.ok_or_else(|| Obstacle::new("another edit has replaced it"));
            match at.and_then(|at| speller.splices(edits[index].0, speller.code.token_from(at))) {
                Ok(splices) => text = spliced(&text, splices),
                Err(obstacle) => obstacles[index] = Some(obstacle),
            }
        }
        text.retain(|character| !is_mark(character));
        (if self.code.is_rust() { imports::without_unused(old, text) } else { text }, obstacles)
    }
}
