// A cell that the first caller fills while the others wait.
// shape: cas
//@ check -> verified
//@ [LIB] lint -> clean
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering};

const EMPTY: u8 = 0;
const FILLING: u8 = 1;
const FULL: u8 = 2;

pub struct Once {
    state: AtomicU8,
    value: UnsafeCell<u64>,
}

unsafe impl Sync for Once {}

impl Once {
    #[inline(never)]
    pub const fn new() -> Self {
        Self { state: AtomicU8::new(EMPTY), value: UnsafeCell::new(0) }
    }

    #[inline(never)]
    pub fn get(&self) -> Option<u64> {
        (self.state.load(Ordering::Acquire) == FULL).then(|| unsafe { *self.value.get() })
    }

    #[inline(never)]
    pub fn get_or_init(&self, make: fn() -> u64) -> u64 {
        match self.state.compare_exchange(EMPTY, FILLING, Ordering::Relaxed, Ordering::Acquire) {
            Ok(_) => {
                unsafe { *self.value.get() = make() };
                self.state.store(FULL, Ordering::Release);
            }
            Err(FULL) => {}
            Err(_) => {
                while self.state.load(Ordering::Acquire) != FULL {
                    std::hint::spin_loop();
                }
            }
        }
        unsafe { *self.value.get() }
    }
}

#[cfg(not(LIB))]
fn main() {
    static CELL: Once = Once::new();
    let other = std::thread::spawn(|| assert!(CELL.get_or_init(|| 7) == 7));
    assert!(CELL.get().unwrap_or_else(|| CELL.get_or_init(|| 7)) == 7);
    assert!(other.join().is_ok());
}
