//! A summary of the accesses of all executions so far: for each address, the threads that could race
//! with one, had they made an access that they did not. Addresses and threads are hashed.

use super::Accessor;
use crate::explore::graph::USUAL_WIDTH;
use crate::explore::ids::Range;
use crate::explore::vm::stop::Touch;

const BUCKETS_LOG: u32 = 12;

/// The threads whose failed iterations could race with an access, a bit for each modulo 32.
#[derive(Clone, Copy, Debug, Default)]
pub struct Endangered {
    pub if_pruned: u32,
    pub if_blocked: u32,
}

#[derive(Clone, Debug)]
pub struct Conflicts {
    /// For each bucket of cells, by plain accesses and by atomic ones. The buckets of writes and
    /// frees come first, and then those of reads.
    pub accesses: Vec<[Endangered; 2]>,
    pub has_reads: bool,
    /// The bits of an address that count.
    pub address_mask: u64,
}

impl Default for Conflicts {
    fn default() -> Self {
        Self {
            accesses: vec![Default::default(); 2 << BUCKETS_LOG],
            has_reads: false,
            address_mask: u64::MAX,
        }
    }
}

pub fn bit(thread: usize) -> u32 {
    1 << (thread % 32)
}

/// The threads with an event that is a cause and does not happen before.
#[inline(always)]
fn unordered_causes(causes: &[u32], view: &[u32]) -> u32 {
    causes.iter().zip(view).enumerate().fold(0, |set, (thread, (caused, ordered))| {
        set | if caused > ordered { bit(thread) } else { 0 }
    })
}

impl Conflicts {
    #[inline]
    pub fn bucket(&self, address: u64, of_reads: bool) -> u16 {
        let hash = ((address & self.address_mask) / 8).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> (64 - BUCKETS_LOG)) as u16 | u16::from(of_reads) << BUCKETS_LOG
    }

    #[inline(always)]
    pub fn note(&mut self, who: &Accessor, range: Range, touch: Touch) {
        let reads = matches!(touch, Touch::Read | Touch::AtomicRead);
        if reads && !self.has_reads {
            return;
        }
        let if_pruned = if who.view.len() > 32 { u32::MAX } else { !bit(who.point.thread.into()) };
        let if_blocked = match (who.causes.as_array(), who.view.as_array()) {
            (Some::<&[_; USUAL_WIDTH]>(causes), Some::<&[_; USUAL_WIDTH]>(view)) => {
                unordered_causes(causes, view)
            }
            _ => unordered_causes(who.causes, who.view),
        };
        for cell in range.address / 8..(range.address + range.size).div_ceil(8) {
            let bucket = usize::from(self.bucket(8 * cell, reads));
            let endangered = &mut self.accesses[bucket]
                [usize::from(matches!(touch, Touch::AtomicRead | Touch::AtomicWrite))];
            endangered.if_pruned |= if_pruned;
            endangered.if_blocked |= if_blocked;
        }
    }
}
