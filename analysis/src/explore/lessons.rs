//! Shortcuts that the search takes until the program shows that one does not hold. It then
//! starts again without that one, so only programs that need the slow way pay for it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::stop::Origin;
use super::symmetry::Slots;

/// Names a place in every block of one size that one instruction allocates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub allocation: Origin,
    pub block_size: u64,
    pub offset: u64,
}

/// How far the failed iterations of a spin loop are explored; see `footprint`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    /// An execution is dropped as soon as the thread spins on a stale value.
    #[default]
    Prune,
    /// The other threads run on.
    Block,
    /// The thread runs on too, until an iteration repeats the one before.
    Unroll,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lesson {
    /// Vector clocks are too short.
    MoreThreads,
    /// A load that may be speculative is in a race, so the use of its value has to be followed.
    Watch(Origin),
    /// Atomic accesses of different sizes overlap, so these bytes have to be one location.
    Widen(Place, u8),
    Careful(Origin, Care),
    /// A spin counter's value matters after an iteration that made progress.
    CountExactly(Origin),
    /// These threads are twins, and the second set only by their gifts; see `symmetry`.
    Twins([Slots; 2]),
    Asymmetric,
    /// The write here may neither confirm nor displace.
    NoShortcut(Origin),
    /// Whether the stores to this place are left unordered. Once they are not, they never are.
    Unordered(Place, bool),
}

#[derive(Clone, Debug)]
pub struct Lessons {
    pub clock_width: usize,
    pub watched: FxHashSet<Origin>,
    pub widened: FxHashMap<Place, u8>,
    pub counted_exactly: FxHashSet<Origin>,
    pub twins: Slots,
    pub gifted: Slots,
    pub is_asymmetric: bool,
    pub unordered: FxHashMap<Place, bool>,
    no_shortcut: FxHashSet<Origin>,
    care: FxHashMap<Origin, Care>,
}

impl Default for Lessons {
    fn default() -> Self {
        let (watched, widened, counted_exactly, care, unordered, no_shortcut) = Default::default();
        let (twins, gifted, is_asymmetric) = Default::default();
        Self {
            clock_width: 8,
            watched,
            widened,
            counted_exactly,
            twins,
            gifted,
            is_asymmetric,
            unordered,
            no_shortcut,
            care,
        }
    }
}

impl Lessons {
    pub fn learn(&mut self, lesson: Lesson) {
        match lesson {
            Lesson::MoreThreads => self.clock_width *= 2,
            Lesson::Watch(load) => drop(self.watched.insert(load)),
            Lesson::Widen(place, size) => drop(self.widened.insert(place, size)),
            Lesson::CountExactly(spin) => drop(self.counted_exactly.insert(spin)),
            Lesson::Twins([twins, gifted]) => {
                (self.twins, self.gifted) = (self.twins | twins, self.gifted | gifted)
            }
            Lesson::Asymmetric => (self.twins, self.is_asymmetric) = (0, true),
            Lesson::NoShortcut(write) => drop(self.no_shortcut.insert(write)),
            Lesson::Unordered(place, is_unordered) => {
                _ = self.unordered.insert(place, is_unordered)
            }
            Lesson::Careful(spin, care) => {
                let known = self.care.entry(spin).or_default();
                *known = care.max(*known);
            }
        }
    }

    #[inline]
    pub fn allows_shortcut(&self, write: Origin) -> bool {
        self.no_shortcut.is_empty() || !self.no_shortcut.contains(&write)
    }

    /// Orders the stores to every place. False if they were already.
    pub fn order_all_stores(&mut self) -> bool {
        self.unordered.values_mut().map(std::mem::take).fold(false, |any, was| any | was)
    }

    pub fn care(&self, spin: Origin) -> Care {
        self.care.get(&spin).copied().unwrap_or_default()
    }
}
