//! Finds the edits that make a program verify, and those that it can do without.
//! docs/repair.md has the design.
//!
//! `spot` names the places that can be edited and `knob` what can be done there. `refine` checks
//! the program again and again: each failing execution gives `demand`s, and `cover` finds the
//! cheapest setting of the knobs that meets them all. `apply` makes the edits, and `compare`
//! shows that a patch to the source has made those and no other change.

mod advise;
mod apply;
mod compare;
mod cover;
mod demand;
mod fix;
mod knob;
mod library;
mod refine;
mod relax;
mod savings;
mod spot;

pub use advise::check;
pub use apply::{changes, edited};
pub use compare::{Difference, Patched};
pub use fix::fix;
pub use library::fix_library;
pub use relax::relax;
pub use savings::{Saving, savings};

use crate::report::{Change, Edit, Finding, Report};

/// Which edits a repair may make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Means {
    /// Stronger orderings, and new fences where those take fewer edits.
    #[default]
    Any,
    Fences,
}

#[derive(Clone, Debug, Default)]
pub struct Repair {
    /// In the order of the source.
    pub edits: Vec<Edit>,
    /// The same, for the rewriter of modules.
    pub changes: Vec<Change>,
    /// On the edited program. If it has a finding, there is no edit.
    pub report: Report,
    /// The bugs that were met on the way, and that the edits rule out.
    pub cured: Vec<Finding>,
    /// How often the program was checked.
    pub checks: u32,
    /// Whether the search for the cheapest edits gave up, so that cheaper ones may exist.
    pub may_be_cheaper: bool,
    /// For `relax`, the places that could be weaker but that no execution reaches.
    pub unreached: usize,
    /// Whether a race that no ordering cures is in optimised code. A compiler may move a plain
    /// access across a relaxed atomic, and then only the source can be repaired.
    pub suspects_optimiser: bool,
}
