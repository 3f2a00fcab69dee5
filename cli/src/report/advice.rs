//! Words an edit in the language of the file that it belongs to.

use std::path::Path;

use fenceline_analysis::core::{Mode, Position, Site};
use fenceline_analysis::report::{Action, Edit, Operand, Side};

use super::place::{self, Places};
use crate::input::{Content, Language};
use crate::patch::{self, Wording};

/// What to do, and where the ordering is defined if that is elsewhere.
/// `finding` is where the report already points: in that file a line number is enough.
pub fn describe(edit: &Edit, finding: &Site, places: &Places) -> String {
    let edit = &lawful(edit);
    let wording = Wording::of(edit, places);
    let action = worded(edit, wording.as_ref(), finding, places);
    match wording.and_then(|wording| wording.obstacle) {
        Some(obstacle) => format!("{action}; {}", obstacle.describe(edit, places)),
        None => action,
    }
}

/// Only what to do.
pub fn action(edit: &Edit, finding: &Site, places: &Places) -> String {
    let edit = &lawful(edit);
    worded(edit, Wording::of(edit, places).as_ref(), finding, places)
}

/// As in a patch, a compare-exchange of C or C++ succeeds at least as strongly as it fails.
fn lawful(edit: &Edit) -> Edit {
    let is_free = |it| matches!(it, Content::Core | Content::Source(Language::Rust));
    let is_bound = matches!(edit.action, Action::Strengthen | Action::Weaken)
        && edit.site.user_position().is_some()
        && !edit.site.positions().find_map(language).is_some_and(is_free);
    match (edit.operand, edit.other.filter(|_| is_bound)) {
        (Operand::CasFailure, Some((from, success))) if edit.to > success => {
            Edit { other: Some((from, edit.to)), ..edit.clone() }
        }
        (Operand::CasSuccess, Some((_, failure))) if failure > edit.to => {
            Edit { to: failure, ..edit.clone() }
        }
        _ => edit.clone(),
    }
}

fn worded(edit: &Edit, wording: Option<&Wording>, finding: &Site, places: &Places) -> String {
    let same_file = |at: &Position| place::position(finding).is_some_and(|it| it.file == at.file);
    let place = match place::position(&edit.site) {
        Some(position) if same_file(position) => format!(" on line {}", position.line),
        Some(_) => format!(" at {}", places.full(&edit.site).unwrap_or_default()),
        None => places.full(&edit.site).map(|place| format!(" {place}")).unwrap_or_default(),
    };
    let subject = match edit.operand {
        Operand::Load => "the load",
        Operand::Store => "the store",
        Operand::Rmw => "the read-modify-write",
        Operand::CasSuccess => "the success ordering of the compare-exchange",
        Operand::CasFailure => "the failure ordering of the compare-exchange",
        Operand::Fence => "the fence",
        Operand::Call => "the call",
    };
    let access = match edit.operand {
        Operand::CasSuccess | Operand::CasFailure => "the compare-exchange",
        _ => subject,
    };
    let to = wording.map_or_else(|| spell(edit.to, &edit.site), |it| it.ordering.clone());
    let fence = wording.and_then(|wording| wording.fence.as_ref());
    let fence = fence.map_or(format!("a `{to}` fence"), |call| format!("`{call}`"));
    match edit.action {
        _ if edit.drops_fence() => format!("drop the fence{place}"),
        Action::Strengthen | Action::Weaken => match edit.other {
            Some((from, other)) if from != other => {
                let spelt = wording.and_then(|wording| wording.other.clone());
                let other = spelt.unwrap_or_else(|| spell(other, &edit.site));
                format!("make {subject}{place} `{to}`, and its other ordering `{other}`")
            }
            _ => format!("make {subject}{place} `{to}`"),
        },
        Action::InsertFence(Side::Before) => format!("put {fence} before {access}{place}"),
        Action::InsertFence(Side::After) => format!("put {fence} after {access}{place}"),
        Action::InsertDependency => format!("branch on the value of {access}{place}"),
    }
}

/// For when the source cannot be read.
fn spell(mode: Mode, site: &Site) -> String {
    match site.positions().find_map(language) {
        Some(Content::Core) => mode.short_name().to_owned(),
        Some(Content::Source(language)) => patch::usual(mode, language),
        _ if site.user_position().is_none() => mode.name().to_owned(),
        _ => patch::usual(mode, Language::C),
    }
}

/// A `.h` file tells nothing, and leaves the answer to the file that calls into it.
fn language(position: &Position) -> Option<Content> {
    let path = &position.file.path;
    match Path::new(path).extension().and_then(|extension| extension.to_str()) {
        _ if position.file.is_library => None,
        Some("hpp" | "hh" | "hxx") => Some(Content::Source(Language::Cpp)),
        _ => Content::by_extension(path),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use fenceline_analysis::core::{Origin, SourceFile};

    use super::*;

    fn site(chain: &[&str]) -> Site {
        let position = |path: &&str| {
            let path = path.to_string();
            let file = Arc::new(SourceFile { path, ..SourceFile::default() });
            Position { file, line: 7, column: 1, function: "f".into() }
        };
        Site::new(Origin { handle: None, positions: chain.iter().map(position).collect() })
    }

    #[test]
    fn orderings_are_spelt_as_in_the_file() {
        for (chain, expected) in [
            (&["a.c"][..], "memory_order_acq_rel"),
            (&["a.h"], "memory_order_acq_rel"),
            (&["a.h", "a.cc"], "std::memory_order_acq_rel"),
            (&["a.hpp"], "std::memory_order_acq_rel"),
            (&["a.rs"], "Ordering::AcqRel"),
        ] {
            assert_eq!(spell(Mode::AcqRel, &site(chain)), expected);
        }
        assert_eq!(spell(Mode::Acq, &site(&["a.core"])), "acq");
    }

    #[test]
    fn an_edit_in_another_file_names_it() {
        let edit = Edit {
            action: Action::Strengthen,
            site: site(&["lock.h"]),
            operand: Operand::CasFailure,
            from: Mode::Rlx,
            to: Mode::Acq,
            other: None,
        };
        assert_eq!(
            describe(&edit, &site(&["main.c"]), &Places::default()),
            "make the failure ordering of the compare-exchange at lock.h:7 `memory_order_acquire`"
        );
    }
}
