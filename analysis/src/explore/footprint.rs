//! Keeps the blocking of spin loops from hiding a race.
//!
//! A failed iteration changes nothing, so executions need not contain one. But it may read memory
//! that the successful iteration does not, as a failed pop reads a node that is then freed. So the
//! search notes what failed iterations touch, and what any thread writes. Where the two meet, it
//! starts again and takes more `Care` of that loop:
//!
//! - `Prune` drops the rest of the execution, and would miss a race with any later write.
//! - `Block` runs the other threads on. It would miss only a write that depends on the spinning
//!   thread leaving its loop, through `po ∪ rf`, without happening after it.
//! - `Unroll` misses nothing.
//!
//! Addresses and threads are hashed, which errs only towards more care.

mod evidence;

use rustc_hash::FxHashSet;

use super::graph::ThreadId;
use super::lessons::{Care, Lesson, Lessons};
use super::memory::Accessor;
use super::stop::{Origin, Range, Touch};

const BUCKETS_LOG: u32 = 12;

/// The threads whose failed iterations could race with a write, a bit for each modulo 32.
#[derive(Clone, Copy, Debug, Default)]
struct Endangered {
    if_pruned: u32,
    if_blocked: u32,
}

/// An access of a failed iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Skipped {
    spin: Origin,
    thread: ThreadId,
    bucket: u16,
    atomic: bool,
}

#[derive(Clone, Debug)]
pub struct Footprint {
    /// For each bucket of cells, by plain writes and frees, and by atomic writes.
    writes: Vec<[Endangered; 2]>,
    skipped: FxHashSet<Skipped>,
    /// The loops whose counters have skipped values, and those where that could lose an execution.
    counts_skipped: FxHashSet<Origin>,
    counts_that_matter: FxHashSet<Origin>,
    /// The bits of an address that count. What one twin does in its region, each could do in its own.
    address_mask: u64,
}

impl Default for Footprint {
    fn default() -> Self {
        let (skipped, counts_skipped, counts_that_matter) = Default::default();
        Self {
            writes: vec![Default::default(); 1 << BUCKETS_LOG],
            skipped,
            counts_skipped,
            counts_that_matter,
            address_mask: u64::MAX,
        }
    }
}

#[inline]
fn bucket(address: u64) -> u16 {
    ((address / 8).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - BUCKETS_LOG)) as u16
}

fn bit(thread: usize) -> u32 {
    1 << (thread % 32)
}

impl Footprint {
    pub fn ignore_regions(&mut self, region_shift: u32) {
        self.address_mask = (1 << region_shift) - 1;
    }

    #[inline]
    pub fn note_write(&mut self, who: &Accessor, range: Range, touch: Touch) {
        let if_pruned = if who.view.len() > 32 { u32::MAX } else { !bit(who.point.thread.into()) };
        let threads = who.causes.iter().zip(who.view).enumerate();
        let if_blocked = threads.fold(0, |set, (thread, (caused, ordered))| {
            set | if caused > ordered { bit(thread) } else { 0 }
        });
        for cell in range.address / 8..(range.address + range.size).div_ceil(8) {
            let endangered = &mut self.writes[usize::from(bucket((8 * cell) & self.address_mask))]
                [usize::from(touch == Touch::AtomicWrite)];
            endangered.if_pruned |= if_pruned;
            endangered.if_blocked |= if_blocked;
        }
    }

    pub fn note_skipped(&mut self, spin: Origin, thread: ThreadId, address: u64, atomic: bool) {
        self.skipped.insert(Skipped {
            spin,
            thread,
            bucket: bucket(address & self.address_mask),
            atomic,
        });
    }

    pub fn note_count_skipped(&mut self, spin: Origin) {
        self.counts_skipped.insert(spin);
    }

    pub fn note_count_matters(&mut self, spin: Origin) {
        self.counts_that_matter.insert(spin);
    }

    pub fn merge(&mut self, other: &Self) {
        for (mine, theirs) in self.writes.iter_mut().flatten().zip(other.writes.iter().flatten()) {
            mine.if_pruned |= theirs.if_pruned;
            mine.if_blocked |= theirs.if_blocked;
        }
        self.skipped.extend(&other.skipped);
        self.counts_skipped.extend(&other.counts_skipped);
        self.counts_that_matter.extend(&other.counts_that_matter);
    }

    /// The loops that need more care than `lessons` gives them.
    pub fn doubts(&self, lessons: &Lessons) -> Vec<Lesson> {
        let doubt = |skipped: &Skipped| {
            let writes =
                &self.writes[usize::from(skipped.bucket)][..if skipped.atomic { 1 } else { 2 }];
            let is_twin = super::symmetry::has(lessons.twins, skipped.thread);
            let thread = if is_twin { u32::MAX } else { bit(skipped.thread.into()) };
            let needed = writes.iter().map(|endangered| match endangered {
                Endangered { if_blocked, .. } if if_blocked & thread != 0 => Care::Unroll,
                Endangered { if_pruned, .. } if if_pruned & thread != 0 => Care::Block,
                _ => Care::Prune,
            });
            needed
                .max()
                .filter(|&care| care > lessons.care(skipped.spin))
                .map(|care| Lesson::Careful(skipped.spin, care))
        };
        let counts = self
            .counts_skipped
            .intersection(&self.counts_that_matter)
            .copied()
            .map(Lesson::CountExactly);
        self.skipped.iter().filter_map(doubt).chain(counts).collect()
    }
}
