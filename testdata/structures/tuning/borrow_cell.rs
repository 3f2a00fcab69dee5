// A thread-safe RefCell: a borrow that conflicts fails and does not wait.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

const EXCLUSIVE: usize = 1 << (usize::BITS - 1);

pub struct BorrowCell {
    borrows: AtomicUsize,
    value: UnsafeCell<u64>,
}

unsafe impl Sync for BorrowCell {}

pub struct Ref<'a>(&'a BorrowCell);
pub struct RefMut<'a>(&'a BorrowCell);

impl BorrowCell {
    #[inline(never)]
    pub const fn new(value: u64) -> Self {
        Self { borrows: AtomicUsize::new(0), value: UnsafeCell::new(value) }
    }

    #[inline(never)]
    pub fn try_borrow(&self) -> Option<Ref<'_>> {
        // A failed borrow leaves its increment behind, for the writer to wipe.
        if self.borrows.fetch_add(1, Ordering::Acquire) & EXCLUSIVE != 0 {
            return None;
        }
        Some(Ref(self))
    }

    #[inline(never)]
    pub fn try_borrow_mut(&self) -> Option<RefMut<'_>> {
        match self.borrows.compare_exchange(0, EXCLUSIVE, Ordering::Acquire, Ordering::Relaxed) {
            Ok(_) => Some(RefMut(self)),
            Err(_) => None,
        }
    }
}

impl Deref for Ref<'_> {
    type Target = u64;

    #[inline(never)]
    fn deref(&self) -> &u64 {
        unsafe { &*self.0.value.get() }
    }
}

impl Deref for RefMut<'_> {
    type Target = u64;

    #[inline(never)]
    fn deref(&self) -> &u64 {
        unsafe { &*self.0.value.get() }
    }
}

impl DerefMut for RefMut<'_> {
    #[inline(never)]
    fn deref_mut(&mut self) -> &mut u64 {
        unsafe { &mut *self.0.value.get() }
    }
}

impl Drop for Ref<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.borrows.fetch_sub(1, Ordering::Release);
    }
}

impl Drop for RefMut<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.borrows.store(0, Ordering::Release);
    }
}

#[cfg(not(LIB))]
fn main() {
    static CELL: BorrowCell = BorrowCell::new(1);
    let writer = std::thread::spawn(|| {
        if let Some(mut value) = CELL.try_borrow_mut() {
            *value = 2;
        }
    });
    if let Some(value) = CELL.try_borrow() {
        assert!(*value == 1 || *value == 2);
    }
    assert!(writer.join().is_ok());
}
