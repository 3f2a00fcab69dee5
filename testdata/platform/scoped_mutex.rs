// Uses the handles of threads and of a scope, and waits in `std`'s futex mutex.
use std::sync::Mutex;
static M: Mutex<u32> = Mutex::new(0);
fn main() {
    std::thread::scope(|s| {
        s.spawn(|| *M.lock().unwrap() += 1);
        s.spawn(|| *M.lock().unwrap() += 1);
    });
}
