// Rust allows atomics of two sizes if both only read, do not overlap, or are ordered.
//@ check -> verified
//@ [READ_RACES] check -> data-race
use std::sync::atomic::{AtomicU16, AtomicU32, Ordering::Relaxed};

static WORD: AtomicU32 = AtomicU32::new(0);

fn half(index: usize) -> &'static AtomicU16 {
    unsafe { AtomicU16::from_ptr(WORD.as_ptr().cast::<u16>().add(index)) }
}

fn main() {
    WORD.store(1, Relaxed);
    let reader = std::thread::spawn(|| half(0).load(Relaxed));
    WORD.load(Relaxed);
    reader.join().unwrap();

    let writer = std::thread::spawn(|| half(1).store(2, Relaxed));
    half(0).fetch_add(1, Relaxed);
    #[cfg(READ_RACES)]
    WORD.load(Relaxed);
    writer.join().unwrap();
    assert_eq!(WORD.load(Relaxed), 0x2_0002);
}
