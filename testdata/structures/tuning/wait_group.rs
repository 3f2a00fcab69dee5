// A wait group. Only its callers know what the workers hand back.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
use std::sync::atomic::{AtomicUsize, Ordering};

pub struct WaitGroup {
    running: AtomicUsize,
}

impl WaitGroup {
    #[inline(never)]
    pub const fn new() -> Self {
        Self { running: AtomicUsize::new(0) }
    }

    #[inline(never)]
    pub fn add(&self, workers: usize) {
        self.running.fetch_add(workers, Ordering::Relaxed);
    }

    #[inline(never)]
    pub fn done(&self) {
        self.running.fetch_sub(1, Ordering::Release);
    }

    #[inline(never)]
    pub fn wait(&self) {
        while self.running.load(Ordering::Acquire) != 0 {
            std::hint::spin_loop();
        }
    }
}

#[cfg(not(LIB))]
fn main() {
    static GROUP: WaitGroup = WaitGroup::new();
    static mut RESULT: u32 = 0;
    GROUP.add(1);
    let worker = std::thread::spawn(|| {
        unsafe { RESULT = 7 };
        GROUP.done();
    });
    GROUP.wait();
    assert!(unsafe { RESULT } == 7);
    assert!(worker.join().is_ok());
}
