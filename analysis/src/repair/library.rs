//! Repairs a module with no entry point, by the edits that the lint suggests.

use super::spot::{Form, Place, is_in_library_call};
use super::{Means, Repair, changes};
use crate::core::{Mode, Program};
use crate::report::{Action, Edit, Finding, Kind, Operand, Report, Side};

/// The report is empty: the lint has to look at the rewritten module.
pub fn fix_library(program: &Program, findings: &[Finding], means: Means) -> Repair {
    let mut edits: Vec<Edit> = Vec::new();
    for finding in findings {
        for edit in finding.edits.iter().filter(|edit| Place::of(&edit.site).is_some()) {
            let needs_fence = means == Means::Fences || is_in_library_call(&edit.site);
            let (action, to) = match finding.kind {
                Kind::MissingAcquire if needs_fence => {
                    (Action::InsertFence(Side::After), Mode::Acq)
                }
                Kind::MissingRelease if needs_fence => {
                    (Action::InsertFence(Side::Before), Mode::Rel)
                }
                _ => (edit.action, edit.to),
            };
            merge(&mut edits, canonical(Edit { action, to, ..edit.clone() }));
        }
    }
    edits.sort_by_cached_key(|edit| Place::of(&edit.site));
    let report = Report { is_lint: true, ..Report::default() };
    Repair {
        changes: changes(program, &edits),
        edits,
        report,
        cured: findings.to_vec(),
        ..Repair::default()
    }
}

impl Repair {
    /// Adds a repair of the library that this one has made.
    pub fn extend(&mut self, next: Self) {
        next.edits.into_iter().for_each(|edit| merge(&mut self.edits, edit));
        self.edits.sort_by_cached_key(|edit| Place::of(&edit.site));
        self.cured.extend(next.cured);
    }
}

/// An edit to an access in a library becomes one to the user's call.
pub fn canonical(edit: Edit) -> Edit {
    match is_in_library_call(&edit.site) {
        true => Edit { operand: Operand::Call, from: Mode::Rlx, other: None, ..edit },
        false => edit,
    }
}

/// Keeps one edit of a kind for each place.
fn merge(edits: &mut Vec<Edit>, new: Edit) {
    let is_same = |known: &&mut Edit| {
        (known.action, Form::of(known.operand)) == (new.action, Form::of(new.operand))
            && (known.operand != new.operand || [known.from, known.to].contains(&new.from))
            && Place::of(&known.site) == Place::of(&new.site)
    };
    match edits.iter_mut().find(is_same) {
        None => edits.push(new),
        Some(known) if known.operand == new.operand || new.action != Action::Strengthen => {
            known.to = known.to.join(new.to);
        }
        Some(known) => {
            known.other = Some((new.from, known.other.map_or(new.to, |(_, to)| to.join(new.to))));
        }
    }
}
