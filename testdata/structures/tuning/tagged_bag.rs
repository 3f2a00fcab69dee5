// A list that is drained all at once, and closed by a tag in its head pointer.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
use std::sync::atomic::{AtomicUsize, Ordering};

const CLOSED: usize = 1;

struct Node {
    value: u64,
    next: *mut Node,
}

pub struct Bag {
    head: AtomicUsize,
}

fn consume(head: usize) -> u64 {
    let mut next = (head & !CLOSED) as *mut Node;
    let mut sum = 0u64;
    while !next.is_null() {
        let node = unsafe { Box::from_raw(next) };
        sum = sum.wrapping_add(node.value);
        next = node.next;
    }
    sum
}

impl Bag {
    #[inline(never)]
    pub const fn new() -> Self {
        Self { head: AtomicUsize::new(0) }
    }

    #[inline(never)]
    pub fn push(&self, value: u64) -> bool {
        let node = Box::into_raw(Box::new(Node { value, next: std::ptr::null_mut() }));
        let mut head = self.head.load(Ordering::Relaxed);
        while head & CLOSED == 0 {
            unsafe { (*node).next = head as *mut Node };
            match self.head.compare_exchange_weak(head, node as usize, Ordering::Release, Ordering::Relaxed) {
                Ok(_) => return true,
                Err(now) => head = now,
            }
        }
        drop(unsafe { Box::from_raw(node) });
        false
    }

    #[inline(never)]
    pub fn close(&self) {
        self.head.fetch_or(CLOSED, Ordering::Relaxed);
    }

    #[inline(never)]
    pub fn drain_sum(&self) -> u64 {
        consume(self.head.fetch_and(CLOSED, Ordering::Acquire))
    }
}

impl Drop for Bag {
    #[inline(never)]
    fn drop(&mut self) {
        consume(*self.head.get_mut());
    }
}

#[cfg(not(LIB))]
fn main() {
    static BAG: Bag = Bag::new();
    let pusher = std::thread::spawn(|| BAG.push(7));
    BAG.close();
    let sum = BAG.drain_sum();
    assert!(pusher.join().is_ok_and(|pushed| pushed == (sum == 7)));
}
