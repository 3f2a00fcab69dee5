use registry::both;
use spin::{Mutex, Once, RwLock};

#[test]
fn mutex() {
    let count = Mutex::new(0);
    both(|| *count.lock() += 1, || *count.lock() += 1);
    assert_eq!(count.into_inner(), 2);
}

#[test]
fn rwlock() {
    let pair = RwLock::new((0, 0));
    // A failed `read` counts itself in and out, so waiting in it makes endless executions.
    let (_, seen) = both(|| *pair.write() = (1, 1), || pair.try_read().map(|pair| *pair));
    assert!(seen.is_none_or(|(a, b)| a == b));
}

#[test]
fn once() {
    let once: Once<u32> = Once::new();
    let (a, b) = both(|| *once.call_once(|| 1), || *once.call_once(|| 2));
    assert_eq!(a, b);
}
