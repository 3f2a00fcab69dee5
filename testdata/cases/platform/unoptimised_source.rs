// Rust that is compiled for its markers is still a debug build, in which every read counts.
//@ input: source
//@ levels: 0
//@ check -> verified
//@ [UNUSED_READ] check -> data-race
//@ [OVERFLOW] check -> assertion
//@ [DEBUG_ASSERT] check -> assertion
//@ [ASSUME_INIT] check -> uninit-read
//@ [TRANSMUTE] check -> uninit-read
//@ [MOVED_INTO_BLOCK] check -> use-after-free
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

static mut DATA: MaybeUninit<u32> = MaybeUninit::new(0);
static COUNT: AtomicU8 = AtomicU8::new(255);

fn main() {
    let writer = std::thread::spawn(|| unsafe { DATA = MaybeUninit::new(1) });
    #[cfg(UNUSED_READ)]
    let _ = unsafe { DATA };
    writer.join().unwrap();

    let mut received = vec![COUNT.load(Relaxed) as u32];
    #[cfg(OVERFLOW)]
    received.push((COUNT.load(Relaxed) + 1) as u32);
    #[cfg(DEBUG_ASSERT)]
    debug_assert!(received.is_empty());

    let empty = Box::new(MaybeUninit::<u32>::uninit());
    let (copied, absent) = (*empty, None::<u32>);
    received.extend(absent);
    #[cfg(ASSUME_INIT)]
    received.push(unsafe { copied.assume_init() });
    #[cfg(TRANSMUTE)]
    received.push(unsafe { std::mem::transmute::<MaybeUninit<u32>, u32>(copied) });

    let outer = received[0];
    let pointer = {
        let inner = outer;
        &raw const inner
    };
    #[cfg(MOVED_INTO_BLOCK)]
    received.push(unsafe { *pointer });
}
