//! Shortcuts that the search takes until the program shows that one does not hold. It then
//! starts again without that one, so only programs that need the slow way pay for it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::stop::Origin;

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
}

#[derive(Clone, Debug)]
pub struct Lessons {
    pub clock_width: usize,
    pub watched: FxHashSet<Origin>,
    pub widened: FxHashMap<Place, u8>,
    pub counted_exactly: FxHashSet<Origin>,
    care: FxHashMap<Origin, Care>,
}

impl Default for Lessons {
    fn default() -> Self {
        let (watched, widened, counted_exactly, care) = Default::default();
        Self { clock_width: 8, watched, widened, counted_exactly, care }
    }
}

impl Lessons {
    pub fn learn(&mut self, lesson: Lesson) {
        match lesson {
            Lesson::MoreThreads => self.clock_width *= 2,
            Lesson::Watch(load) => drop(self.watched.insert(load)),
            Lesson::Widen(place, size) => drop(self.widened.insert(place, size)),
            Lesson::CountExactly(spin) => drop(self.counted_exactly.insert(spin)),
            Lesson::Careful(spin, care) => {
                let known = self.care.entry(spin).or_default();
                *known = care.max(*known);
            }
        }
    }

    pub fn care(&self, spin: Origin) -> Care {
        self.care.get(&spin).copied().unwrap_or_default()
    }
}
