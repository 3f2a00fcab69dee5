use parking_lot::{Condvar, Mutex, RwLock};
use registry::both;

#[test]
fn mutex() {
    let count = Mutex::new(0);
    both(|| *count.lock() += 1, || *count.lock() += 1);
    assert_eq!(count.into_inner(), 2);
}

#[test]
fn rwlock() {
    let pair = RwLock::new((0, 0));
    let (_, (a, b)) = both(|| *pair.write() = (1, 1), || *pair.read());
    assert_eq!(a, b);
}

#[test]
fn condvar() {
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    let signal = || {
        *ready.lock() = true;
        changed.notify_one();
    };
    both(signal, || changed.wait_while(&mut ready.lock(), |ready| !*ready));
}

#[test]
fn try_lock() {
    let count = Mutex::new(0);
    let add = || {
        count.try_lock().map_or(0, |mut count| {
            *count += 1;
            1
        })
    };
    let (a, b) = both(add, add);
    assert_eq!(count.into_inner(), a + b);
}
