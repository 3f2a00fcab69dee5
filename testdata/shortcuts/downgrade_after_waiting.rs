// A writer that has slept for a `RwLock` leaves it marked as wanted. So once it has become a reader
// it still keeps other readers out, and a native run hangs too.
//@ check -> deadlock
use std::sync::{RwLock, RwLockWriteGuard};
use std::thread::spawn;

static LOCK: RwLock<u32> = RwLock::new(0);

fn main() {
    let reading = LOCK.read().unwrap();
    let writer = spawn(|| {
        let _reading = RwLockWriteGuard::downgrade(LOCK.write().unwrap());
        spawn(|| drop(LOCK.read())).join().unwrap();
    });
    drop(reading);
    writer.join().unwrap();
}
