// A panic is the cause of a hang only while the user's code has not caught it.
//@ input: source
//@ [SCOPE] check -> assertion
//@ [GUARD] check -> assertion
//@ [CAUGHT] check -> hang
//@ [LONG] check -> verified
use std::hint::black_box;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering::*};

static DONE: AtomicBool = AtomicBool::new(false);

fn wait() {
    while !DONE.load(Acquire) {}
}

struct Guard(fn());

impl Drop for Guard {
    fn drop(&mut self) {
        self.0()
    }
}

fn main() {
    #[cfg(SCOPE)]
    std::thread::scope(|scope| {
        scope.spawn(wait);
        assert!(black_box(false));
        DONE.store(true, Release);
    });
    #[cfg(GUARD)]
    {
        let _guard = Guard(wait);
        assert!(black_box(false));
    }
    #[cfg(CAUGHT)]
    {
        let _ = catch_unwind(|| panic!("expected"));
        wait();
    }
    #[cfg(LONG)]
    let _ = catch_unwind(|| {
        let _guard = Guard(|| (0..150_000).for_each(|it| drop(black_box(it))));
        panic!("expected")
    });
}
