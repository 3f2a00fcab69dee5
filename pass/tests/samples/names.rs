//! The last store or read-modify-write on a line that ends in a comment has that name.
use std::cell::UnsafeCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

pub struct Counter(AtomicUsize);

pub struct Queue {
    head: AtomicUsize,
    count: Counter,
    pair: UnsafeCell<(u32, u32)>,
}

pub static SLOTS: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];

impl Queue {
    #[inline(never)]
    pub fn push(&self, cell: &mut u8, shared: &Arc<Queue>) {
        self.head.fetch_add(1, SeqCst); // self.head
        self.count.0.store(2, SeqCst); // self.count
        unsafe { (*self.pair.get()).1 = 3 }; // self.pair.1
        *cell = 4; // *cell
        SLOTS[2].store(5, SeqCst); // SLOTS[2]
        shared.head.store(6, SeqCst); // shared.head
    }
}
