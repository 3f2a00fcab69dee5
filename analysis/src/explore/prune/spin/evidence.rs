//! Carries a footprint from one process to another: a doubt may join what two shards have seen.
//!
//! Origins are numbered as functions are first called, so they are translated. Buckets and threads
//! depend on the threads' slots, and a shard uses only the slots that the common opening gave out.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Retention;
use super::footprint::{Footprint, Skipped};
use crate::explore::ids::{Origin, ThreadId, has};
use crate::explore::prune::policy::Policy;
use crate::explore::vm::image::Image;
use crate::explore::vm::memory::conflicts::{Conflicts, Endangered};
use crate::explore::vm::stop::Restart;
use crate::report::Evidence;

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

impl Footprint {
    pub fn evidence(&self, image: &Image, policy: &Policy) -> Evidence {
        let Self {
            conflicts: Conflicts { accesses: writes, .. },
            skipped,
            counts_skipped,
            counts_that_matter,
            ..
        } = self;
        let writes = (0..).zip(writes).flat_map(|(bucket, both)| {
            let both = [false, true].into_iter().zip(both);
            both.map(move |(atomic, it)| (bucket, atomic, it.if_pruned, it.if_blocked))
        });
        // What one symmetric thread skips, any thread might have.
        let threads = |thread: ThreadId| match has(policy.symmetric, thread) {
            true => 0..u32::BITS as u16,
            false => thread.raw()..thread.raw() + 1,
        };
        let skipped = skipped.iter().flat_map(|it| {
            let retention = policy.retention(it.spin) as u8;
            threads(it.thread).map(move |thread| (it.bucket, it.atomic, thread, retention))
        });
        // Skipped sleeps and reads of the clock meet as the two halves of a loop with no name.
        let loops = |spins: &FxHashSet<Origin>, has_time: bool| {
            sorted(
                spins.iter().map(|&it| image.name_of(it)).chain(has_time.then_some([u32::MAX; 2])),
            )
        };
        Evidence {
            writes: writes.filter(|&(_, _, pruned, blocked)| pruned | blocked != 0).collect(),
            skipped: sorted(skipped),
            counts_skipped: loops(counts_skipped, !self.sleeps_skipped.is_empty()),
            counts_that_matter: loops(counts_that_matter, self.reads_clock),
        }
    }

    /// Whether a search that had seen all of this would start again, or it is no footprint at all.
    pub fn raises_doubt<'e>(all: impl IntoIterator<Item = &'e Evidence>) -> bool {
        let (mut whole, mut policy) = (Self::default(), Policy::default());
        // Of a failed iteration's loop only the retention matters, so one loop stands for each level.
        (0..=Retention::Unroll as u8)
            .for_each(|level| policy.learn(Restart::Retain(level.into(), level)));
        let mut origins = FxHashMap::default();
        let mut origin = |name: &[u32; 2]| {
            let next = origins.len() as Origin;
            *origins.entry(*name).or_insert(next)
        };
        for Evidence { writes, skipped, counts_skipped, counts_that_matter } in all {
            for &(bucket, atomic, pruned, blocked) in writes {
                let Some(both) = whole.conflicts.accesses.get_mut(usize::from(bucket)) else {
                    return true;
                };
                let Endangered { if_pruned, if_blocked } = &mut both[usize::from(atomic)];
                *if_pruned |= pruned;
                *if_blocked |= blocked;
            }
            for &(bucket, atomic, thread, retention) in skipped {
                if usize::from(bucket) >= whole.conflicts.accesses.len() {
                    return true;
                }
                whole.skipped.insert(Skipped {
                    spin: retention.into(),
                    thread: ThreadId::from_raw(thread),
                    bucket,
                    atomic,
                });
            }
            whole.counts_skipped.extend(counts_skipped.iter().map(&mut origin));
            whole.counts_that_matter.extend(counts_that_matter.iter().map(&mut origin));
        }
        !whole.doubts(&policy).is_empty()
    }
}
