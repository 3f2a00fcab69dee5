//! A summary of the writes of all executions so far: for each address, the threads that could race
//! with one, had they made an access that they did not. Addresses and threads are hashed.

use super::Accessor;
use crate::explore::ids::Range;
use crate::explore::vm::stop::Touch;

const BUCKETS_LOG: u32 = 12;

/// The threads whose failed iterations could race with a write, a bit for each modulo 32.
#[derive(Clone, Copy, Debug, Default)]
pub struct Endangered {
    pub if_pruned: u32,
    pub if_blocked: u32,
}

#[derive(Clone, Debug)]
pub struct Conflicts {
    /// For each bucket of cells, by plain writes and frees, and by atomic writes.
    pub writes: Vec<[Endangered; 2]>,
    /// The bits of an address that count.
    pub address_mask: u64,
}

impl Default for Conflicts {
    fn default() -> Self {
        Self { writes: vec![Default::default(); 1 << BUCKETS_LOG], address_mask: u64::MAX }
    }
}

pub fn bit(thread: usize) -> u32 {
    1 << (thread % 32)
}

impl Conflicts {
    #[inline]
    pub fn bucket(&self, address: u64) -> u16 {
        (((address & self.address_mask) / 8).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            >> (64 - BUCKETS_LOG)) as u16
    }

    #[inline]
    pub fn note_write(&mut self, who: &Accessor, range: Range, touch: Touch) {
        let if_pruned = if who.view.len() > 32 { u32::MAX } else { !bit(who.point.thread.into()) };
        let threads = who.causes.iter().zip(who.view).enumerate();
        let if_blocked = threads.fold(0, |set, (thread, (caused, ordered))| {
            set | if caused > ordered { bit(thread) } else { 0 }
        });
        for cell in range.address / 8..(range.address + range.size).div_ceil(8) {
            let bucket = usize::from(self.bucket(8 * cell));
            let endangered = &mut self.writes[bucket][usize::from(touch == Touch::AtomicWrite)];
            endangered.if_pruned |= if_pruned;
            endangered.if_blocked |= if_blocked;
        }
    }
}
