// The relaxed flag lets the index be stale, and the unchecked claim about it is then false.
// With link-time optimisation at -O2, neither the claim nor a use of the index is left in the module.
//@ levels: 0
//@ check -> assertion|invalid-access
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
static LEN: AtomicUsize = AtomicUsize::new(0);
static READY: AtomicUsize = AtomicUsize::new(0);
fn main() {
    let t = std::thread::spawn(|| { LEN.store(1, Relaxed); READY.store(1, Relaxed); });
    if READY.load(Relaxed) == 1 {
        let len = LEN.load(Relaxed);
        if len == 0 { unsafe { std::hint::unreachable_unchecked() } }
        std::hint::black_box(len - 1);
    }
    t.join().unwrap();
}
