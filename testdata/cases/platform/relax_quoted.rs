// A patch changes the text that `assert!` quotes, and the lines and columns of later panics.
//@ relax --write -> passes
use std::sync::atomic::{AtomicU8, Ordering::SeqCst, fence};

static STATE: AtomicU8 = AtomicU8::new(0);

fn main() {
    let other = std::thread::spawn(|| STATE.fetch_add(1, SeqCst));
    fence(SeqCst);
    let _ = STATE.compare_exchange(1, 2, SeqCst, SeqCst).is_ok();
    assert!(STATE.load(SeqCst) < 3, "{}", line!());
    assert!(STATE.load(SeqCst) + 1 < 4);
    other.join().unwrap();
}
