//! Which orderings, fences and dependencies the edits are to change, and whether they have.

use std::path::{Path, PathBuf};

use super::Difference;
use crate::core::{Body, Mode, Op, Site};
use crate::repair::spot::{Place, Spot};
use crate::report::{Action, Edit, Operand};

pub struct Intent<'a> {
    edits: Vec<Entry<'a>>,
    real_path: &'a dyn Fn(&Path) -> PathBuf,
}

struct Entry<'a> {
    edit: &'a Edit,
    /// With its real path.
    place: Option<Place>,
    is_made: bool,
}

/// What one function is to gain.
pub struct Insertions(Vec<(usize, bool)>);

/// The ordering of an operation, and that of its failure.
pub fn modes(op: &Op) -> (Mode, Mode) {
    match *op {
        Op::Cas { success, failure, .. } => (success, failure),
        Op::Load { mode, .. } | Op::Store { mode, .. } | Op::Rmw { mode, .. } | Op::Fence(mode) => {
            (mode, Mode::Na)
        }
        _ => (Mode::Na, Mode::Na),
    }
}

fn reorders(edit: &Edit) -> bool {
    matches!(edit.action, Action::Strengthen | Action::Weaken)
}

impl<'a> Intent<'a> {
    pub fn new(edits: &[&'a Edit], real_path: &'a dyn Fn(&Path) -> PathBuf) -> Self {
        let entry = |&edit: &&'a Edit| {
            let place = Place::of(&edit.site).map(|place| match place {
                Place::Source(path, line, column) => Place::Source(real_path(&path), line, column),
                place => place,
            });
            Entry { edit, place, is_made: false }
        };
        Self { edits: edits.iter().map(entry).collect(), real_path }
    }

    /// The indices of the edits at this place.
    fn at(&self, place: &Place) -> Vec<usize> {
        let is_here = |&index: &usize| match (&self.edits[index].place, place) {
            (Some(Place::Source(real, line, column)), Place::Source(path, at_line, at_column)) => {
                (line, column) == (at_line, at_column) && *real == (self.real_path)(path)
            }
            (own, _) => own.as_ref() == Some(place),
        };
        (0..self.edits.len()).filter(is_here).collect()
    }

    /// The orderings that an operation of the original is to get, and the most that it may get. One
    /// argument can serve two orderings, and a failure may be no stronger than its success.
    pub fn range(&mut self, site: &Site, op: &Op) -> ((Mode, Mode), (Mode, Mode)) {
        let mut least = modes(op);
        let Some(spot) = Spot::of(site, op) else { return (least, least) };
        let mut most = None;
        for index in self.at(&spot.place) {
            let Entry { edit, is_made, .. } = &mut self.edits[index];
            if !reorders(edit) {
                continue;
            }
            let other = edit.other.map(|(_, to)| to);
            most = [most, Some(edit.to), other].into_iter().flatten().reduce(Mode::join);
            if spot.takes(edit) {
                *is_made = true;
                least = match edit.operand {
                    Operand::CasFailure => (other.unwrap_or(least.0), edit.to),
                    _ => (edit.to, other.unwrap_or(least.1)),
                };
            }
        }
        let most = most.map(|most| most.join(least.0).join(least.1));
        (least, most.map_or(least, |most| (most, most)))
    }

    pub fn insertions(&self, original: &Body) -> Insertions {
        let mut indices = Vec::new();
        if self.edits.iter().any(|it| !reorders(it.edit)) {
            for block in &original.blocks {
                let effects = block.statements.iter().filter(|it| !it.op.is_pure());
                let sites = effects.map(|it| &it.site).chain([&block.exit_site]);
                indices.extend(sites.filter_map(Place::of).flat_map(|place| self.at(&place)));
            }
        }
        indices.retain(|&index| !reorders(self.edits[index].edit));
        Insertions(indices.into_iter().map(|index| (index, false)).collect())
    }

    /// Whether the operation, which the original lacks, is one that the function is to gain.
    pub fn admits(&self, insertions: &mut Insertions, op: &Op) -> bool {
        let mut is_admitted = false;
        for (index, is_met) in &mut insertions.0 {
            let edit = self.edits[*index].edit;
            let is_it = match edit.action {
                Action::InsertDependency => matches!(op, Op::Depend(_)),
                _ => *op == Op::Fence(edit.to),
            };
            *is_met |= is_it;
            is_admitted |= is_it;
        }
        is_admitted
    }

    pub fn demand_inserted(&mut self, insertions: Insertions) -> Result<(), Difference> {
        for (index, is_met) in insertions.0 {
            if !is_met {
                return Err(self.edits[index].missing());
            }
            self.edits[index].is_made = true;
        }
        Ok(())
    }

    pub fn demand_all_made(&self) -> Result<(), Difference> {
        self.edits.iter().find(|it| !it.is_made).map_or(Ok(()), |it| Err(it.missing()))
    }
}

impl Entry<'_> {
    fn missing(&self) -> Difference {
        Difference { what: "does not show the edit", site: self.edit.site.clone() }
    }
}
