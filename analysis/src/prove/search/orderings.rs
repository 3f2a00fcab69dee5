//! Finds the stronger orderings under which a failed proof goes through, by trying them.

use std::cell::RefCell;

use super::Search;
use crate::core::{Mode, Site};
use crate::report::{Action, Edit, Operand};

/// The orderings that a search is to assume, and the operations that it has met.
#[derive(Clone, Default)]
pub struct Orderings {
    /// Each `to` is what is assumed.
    met: Vec<Edit>,
    /// For an operation that is met for the first time.
    is_strongest: bool,
}

impl Orderings {
    pub(super) fn mode(
        &mut self,
        site: &Site,
        operand: Operand,
        mode: Mode,
        failure: Option<Mode>,
    ) -> Mode {
        let is_here = |other: &Site| {
            other == site
                || site.user_position().is_some_and(|it| other.user_position() == Some(it))
        };
        if let Some(known) =
            self.met.iter().find(|it| it.operand == operand && it.from == mode && is_here(&it.site))
        {
            return known.to;
        }
        let to = if self.is_strongest {
            halves(operand).iter().copied().fold(mode, Mode::join)
        } else {
            mode
        };
        let edit = Edit::new(Action::Strengthen, site.clone(), operand, mode, to);
        self.met.push(Edit { other: failure.map(|failure| (failure, failure)), ..edit });
        to
    }

    pub fn first_fence(&self) -> Option<&Site> {
        self.met.iter().find(|it| it.operand == Operand::Fence).map(|it| &it.site)
    }

    pub fn has_relaxed_access(&self) -> bool {
        self.met.iter().any(|it| it.operand != Operand::Fence && !it.from.acquires())
    }

    fn with(&self, index: usize, to: Mode) -> Self {
        let mut changed = self.clone();
        changed.met[index].to = to;
        changed
    }
}

fn halves(operand: Operand) -> &'static [Mode] {
    match operand {
        Operand::Load => &[Mode::Acq],
        Operand::Store => &[Mode::Rel],
        _ => &[Mode::Acq, Mode::Rel],
    }
}

/// Nothing, unless the proof has been seen to go through with these edits.
pub fn advise(failed: &Search) -> Vec<Edit> {
    let attempt = |orderings: Orderings| {
        let search = Search { orderings: RefCell::new(orderings), ..*failed };
        search
            .prove()
            .ok()
            .map(|()| Orderings { is_strongest: false, ..search.orderings.into_inner() })
    };
    let given = failed.orderings.borrow().clone();
    let singles = given.met.iter().enumerate().rev().flat_map(|(index, edit)| {
        let stronger = halves(edit.operand).iter().map(|&half| edit.from.join(half));
        stronger.filter(|&to| to != edit.from).map(move |to| (index, to))
    });
    let all_then_fewer = || {
        let mut best = attempt(Orderings { met: Vec::new(), is_strongest: true })?;
        for (index, edit) in
            best.met.clone().into_iter().enumerate().filter(|(_, edit)| edit.to != edit.from)
        {
            let halves = halves(edit.operand).iter().map(|&half| edit.from.join(half));
            let mut weaker = [edit.from]
                .into_iter()
                .chain(halves.filter(|&to| to != edit.from && to != edit.to));
            best = weaker.find_map(|to| attempt(best.with(index, to))).unwrap_or(best);
        }
        Some(best)
    };
    let found = singles
        .into_iter()
        .find_map(|(index, to)| attempt(given.with(index, to)))
        .or_else(all_then_fewer);
    found.into_iter().flat_map(|it| it.met).filter(|edit| edit.to != edit.from).collect()
}
