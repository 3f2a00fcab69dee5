//! The places in the user's source that an edit can be about.

use std::path::{Component, Path, PathBuf};

use crate::core::{Handle, Mode, Op, Site};
use crate::explore::{UserFrame, is_model, user_frame};
use crate::report::{Edit, Operand};

/// The same for every copy that a compiler makes of one operation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Source(PathBuf, u32, u32),
    Instruction(Handle),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Load,
    Store,
    Rmw,
    Cas,
    Fence,
    /// A call into a library. The orderings in there are not the user's, but fences can go beside.
    Call,
}

/// A wrapper that is given its ordering has one spot for each ordering that it is given.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Spot {
    pub place: Place,
    pub form: Form,
    pub mode: Mode,
    /// Relaxed, but for a compare-exchange.
    pub failure: Mode,
}

impl Place {
    pub fn of(site: &Site) -> Option<Self> {
        Self::of_frame(&user_frame(site)?)
    }

    fn of_frame(frame: &UserFrame) -> Option<Self> {
        let Some(at) = &frame.position else { return frame.handle.map(Self::Instruction) };
        // Translation units reach one header by different paths.
        let mut path = PathBuf::new();
        for component in Path::new(&at.file.directory).join(&at.file.path).components() {
            if component != Component::ParentDir || !path.pop() {
                path.push(component);
            }
        }
        Some(Self::Source(path, at.line, at.column))
    }
}

impl Form {
    pub fn of(operand: Operand) -> Self {
        match operand {
            Operand::Load => Self::Load,
            Operand::Store => Self::Store,
            Operand::Rmw => Self::Rmw,
            Operand::CasSuccess | Operand::CasFailure => Self::Cas,
            Operand::Fence => Self::Fence,
            Operand::Call => Self::Call,
        }
    }

    pub fn operand(self) -> Operand {
        match self {
            Self::Load => Operand::Load,
            Self::Store => Operand::Store,
            Self::Rmw => Operand::Rmw,
            Self::Cas => Operand::CasSuccess,
            Self::Fence => Operand::Fence,
            Self::Call => Operand::Call,
        }
    }
}

impl Spot {
    /// `None` unless it is an atomic access or a fence, made by or for the user's code.
    pub fn of(site: &Site, op: &Op) -> Option<Self> {
        let (form, mode, failure) = match *op {
            Op::Load { mode, .. } if mode.is_atomic() => (Form::Load, mode, Mode::Rlx),
            Op::Store { mode, .. } if mode.is_atomic() => (Form::Store, mode, Mode::Rlx),
            Op::Rmw { mode, .. } => (Form::Rmw, mode, Mode::Rlx),
            Op::Cas { success, failure, .. } => (Form::Cas, success, failure),
            Op::Fence(mode) => (Form::Fence, mode, Mode::Rlx),
            _ => return None,
        };
        match is_in_library_call(site) {
            true => Self::call(site),
            false => Some(Self { form, mode, failure, ..Self::call(site)? }),
        }
    }

    /// The user's call that leads to the site. A model has no instructions to put a fence beside.
    pub fn call(site: &Site) -> Option<Self> {
        let place = Place::of(site).filter(|_| !site.positions().next().is_some_and(is_model))?;
        Some(Self { place, form: Form::Call, mode: Mode::Rlx, failure: Mode::Rlx })
    }

    /// Whether an edit at this spot's place is about this spot.
    pub fn takes(&self, edit: &Edit) -> bool {
        let (named, other) = match edit.operand {
            Operand::CasFailure => (self.failure, self.mode),
            _ => (self.mode, self.failure),
        };
        self.form == Form::of(edit.operand)
            && named == edit.from
            && edit.other.is_none_or(|(from, _)| from == other)
    }
}

pub fn is_in_library_call(site: &Site) -> bool {
    user_frame(site).is_some_and(|frame| frame.callee.is_some())
}

/// The instructions from the user's own down to the site's; `None` if one is in no module.
pub fn path_to(site: &Site) -> Option<Vec<Handle>> {
    let frame = user_frame(site)?;
    let mut path = Vec::new();
    for origin in site.origins() {
        path.insert(0, origin.handle?);
        let is_users = match &frame.position {
            Some(position) => origin.positions.contains(position),
            None => origin.handle == frame.handle,
        };
        if is_users {
            break;
        }
    }
    Some(path)
}
