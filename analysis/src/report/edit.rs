//! Edits to a program: as the user sees them, and as the rewriter of modules takes them.

use crate::core::{Handle, Mode, Site};

/// What to do at one place in the user's source, however often the compiler copied it.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub action: Action,
    /// The access or fence to change, or the one that a new fence or dependency serves.
    pub site: Site,
    pub operand: Operand,
    /// The ordering that `operand` has.
    pub from: Mode,
    /// The ordering that it gets, or that of the new fence. A relaxed fence is none at all.
    pub to: Mode,
    /// For a compare-exchange, the `from` and `to` of the ordering that `operand` does not name.
    /// If `None`, that stays as it is.
    pub other: Option<(Mode, Mode)>,
}

impl Edit {
    pub fn new(action: Action, site: Site, operand: Operand, from: Mode, to: Mode) -> Self {
        Self { action, site, operand, from, to, other: None }
    }

    pub fn drops_fence(&self) -> bool {
        self.action == Action::Weaken && self.operand == Operand::Fence && self.to == Mode::Rlx
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Strengthen,
    Weaken,
    InsertFence(Side),
    /// A conditional branch on the value that the access has read, straight after it.
    InsertDependency,
}

impl Action {
    pub fn name(self) -> &'static str {
        match self {
            Self::Strengthen => "strengthen",
            Self::Weaken => "weaken",
            Self::InsertFence(_) => "insert-fence",
            Self::InsertDependency => "insert-dependency",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Before,
    After,
}

/// An edit, as it applies to one instruction of the module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Change {
    /// An instruction of the user's code, then one in the function that it calls, and so on down
    /// to the one to change. Other callers of those functions must not be affected.
    pub path: Vec<Handle>,
    pub action: Action,
    pub operand: Operand,
    pub to: Mode,
}

/// Which ordering at a site an edit is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Load,
    Store,
    Rmw,
    CasSuccess,
    CasFailure,
    Fence,
    /// A call to a library function that makes atomic accesses.
    Call,
}

impl Operand {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Load => "load",
            Self::Store => "store",
            Self::Rmw => "read-modify-write",
            Self::CasSuccess => "compare-exchange",
            Self::CasFailure => "failed compare-exchange",
            Self::Fence => "fence",
            Self::Call => "call",
        }
    }
}
