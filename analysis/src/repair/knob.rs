//! What can be changed at a spot, and what that costs.

use super::spot::{Form, Spot};
use crate::core::{Mode, Site};
use crate::report::{Action, Edit, Operand, Side};

/// A knob's orderings, as a set of the guarantees that they give.
pub type Level = u8;

const ACQUIRES: Level = 1;
const RELEASES: Level = 2;
const SEQ_CST: Level = 4;
/// A compare-exchange has the same bits again for its failure, this much further up.
const FAILURE_SHIFT: u8 = 3;
pub const ON_SUCCESS: Level = ACQUIRES | RELEASES | SEQ_CST;
pub const ON_FAILURE: Level = (ACQUIRES | SEQ_CST) << FAILURE_SHIFT;

/// Each outweighs any sum of those after it: fewest edits, then fewest fences, then weakest.
const EDIT: u64 = 1 << 48;
const NEW_FENCE: u64 = 1 << 32;
const STRENGTH: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Ordering,
    Fence(Side),
}

#[derive(Clone, Debug)]
pub struct Knob {
    pub spot: Spot,
    pub part: Part,
    /// One of the spot's copies.
    pub site: Site,
    /// The range of levels to choose from.
    pub floor: Level,
    pub ceiling: Level,
    /// Whether the explanation of a race blames this spot. That decides between equals.
    pub is_blamed: bool,
}

fn level_of(mode: Mode) -> Level {
    let bit = |has: bool, bit: Level| if has { bit } else { 0 };
    bit(mode.acquires(), ACQUIRES) | bit(mode.releases(), RELEASES) | bit(mode == Mode::Sc, SEQ_CST)
}

/// The ordering, and that of a failure.
pub fn modes(level: Level) -> (Mode, Mode) {
    let mode = |level: Level| match level & ON_SUCCESS {
        0 => Mode::Rlx,
        ACQUIRES => Mode::Acq,
        RELEASES => Mode::Rel,
        SEQ_CST.. => Mode::Sc,
        _ => Mode::AcqRel,
    };
    (mode(level), mode(level >> FAILURE_SHIFT))
}

pub fn bits(level: Level) -> impl Iterator<Item = Level> {
    (0..Level::BITS).map(|place| 1 << place).filter(move |bit| level & bit != 0)
}

impl Knob {
    /// One that can only go up from what the program has.
    pub fn rising(spot: Spot, part: Part, site: Site) -> Self {
        let ceiling = match (part, spot.form) {
            (Part::Ordering, Form::Load) => ACQUIRES | SEQ_CST,
            (Part::Ordering, Form::Store) => RELEASES | SEQ_CST,
            (Part::Ordering, Form::Cas) => ON_SUCCESS | ON_FAILURE,
            _ => ON_SUCCESS,
        };
        let floor = match part {
            Part::Ordering => level_of(spot.mode) | level_of(spot.failure) << FAILURE_SHIFT,
            Part::Fence(_) => 0,
        };
        Self { spot, part, site, floor: floor & ceiling, ceiling, is_blamed: false }
    }

    /// One that can only go down, and only in the bits of `free`.
    pub fn falling(spot: Spot, site: Site, free: Level) -> Self {
        let knob = Self::rising(spot, Part::Ordering, site);
        Self { floor: knob.floor & !free, ceiling: knob.floor, ..knob }
    }

    /// The same for C or C++, where a success is spelt no weaker than the failure that it keeps.
    pub fn above_failure(self) -> Self {
        Self { floor: self.closed(self.floor | self.floor >> FAILURE_SHIFT), ..self }
    }

    /// `level`, with all that seq_cst implies.
    pub fn closed(&self, level: Level) -> Level {
        let sc = level & (SEQ_CST | SEQ_CST << FAILURE_SHIFT);
        (level | sc >> 1 | sc >> 2) & self.ceiling
    }

    /// The level that the program has.
    pub fn given(&self) -> Level {
        Self::rising(self.spot.clone(), self.part, Site::default()).floor
    }

    /// Grows with the level.
    pub fn cost_to_add(&self, level: Level) -> u64 {
        if level == self.floor {
            return 0;
        }
        let kind = if self.part == Part::Ordering { 0 } else { NEW_FENCE };
        EDIT + kind + STRENGTH * strength(level & !self.floor) + self.oddness(level)
    }

    /// Grows with the level. A fence binds more than an access does.
    pub fn cost_to_keep(&self, level: Level) -> u64 {
        strength(level) * if self.spot.form == Form::Fence { 3 } else { 2 }
    }

    /// How far the edit is from where a programmer would make it.
    fn oddness(&self, level: Level) -> u64 {
        let is_misplaced = match (self.part, self.spot.form) {
            (Part::Ordering, _) => false,
            (Part::Fence(side), form) => match (side, level) {
                (Side::Before, RELEASES) => form == Form::Load,
                (Side::After, ACQUIRES) => form == Form::Store,
                (_, RELEASES | ACQUIRES) => true,
                (Side::Before, _) => true,
                (Side::After, _) => false,
            },
        };
        u64::from(!self.is_blamed)
            + 2 * u64::from(is_misplaced)
            + 4 * u64::from(self.spot.form == Form::Call)
    }

    pub fn edit(&self, level: Level) -> Option<Edit> {
        let (given, (mode, failure), spot) = (self.given(), modes(level), &self.spot);
        let action = match self.part {
            _ if level == given => return None,
            Part::Fence(side) => Action::InsertFence(side),
            Part::Ordering if level & !given == 0 => Action::Weaken,
            Part::Ordering => Action::Strengthen,
        };
        let failure = if self.part == Part::Ordering { failure } else { spot.failure };
        let (mut operand, mut named, mut other) =
            (spot.form.operand(), (spot.mode, mode), (spot.failure, failure));
        if self.part == Part::Ordering && mode == spot.mode {
            (operand, named, other) = (Operand::CasFailure, other, named);
        }
        let edit = Edit::new(action, self.site.clone(), operand, named.0, named.1);
        Some(Edit { other: (spot.form == Form::Cas).then_some(other), ..edit })
    }
}

fn strength(level: Level) -> u64 {
    let sc = level & (SEQ_CST | SEQ_CST << FAILURE_SHIFT);
    u64::from(level.count_ones() + 2 * sc.count_ones())
}
