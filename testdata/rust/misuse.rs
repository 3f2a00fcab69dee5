// The standard library, used wrongly.
//@ [LOCK_ORDER] check -> deadlock
//@ [NO_LOOP] check -> assertion
//@ [TIMES_OUT] check -> assertion
//@ [UPGRADES] check -> deadlock
//@ [UPGRADES] native -> hangs
//@ [READERS_WRITE] check -> data-race
//@ [KEEPS_SENDER] check -> deadlock
//@ [KEEPS_SENDER] native -> hangs
//@ [TOO_FEW] check -> deadlock
//@ [TOO_FEW] native -> hangs
//@ [LOCAL_ESCAPES] check -> use-after-free
use std::cell::{Cell, UnsafeCell};
use std::sync::{Barrier, Condvar, Mutex, RwLock, mpsc};
use std::thread;
use std::time::Duration;

static FIRST: Mutex<bool> = Mutex::new(false);
static SECOND: Mutex<bool> = Mutex::new(false);
static CHANGED: Condvar = Condvar::new();

struct Plain(UnsafeCell<u32>);
unsafe impl Sync for Plain {}
static SHARED: RwLock<Plain> = RwLock::new(Plain(UnsafeCell::new(0)));

fn both(outer: &Mutex<bool>, inner: &Mutex<bool>) {
    let _outer = outer.lock().unwrap();
    let _inner = inner.lock().unwrap();
}

fn main() {
    if cfg!(LOCK_ORDER) {
        let other = thread::spawn(|| both(&FIRST, &SECOND));
        both(&SECOND, &FIRST);
        other.join().unwrap();
    } else if cfg!(any(NO_LOOP, TIMES_OUT)) {
        let guard = FIRST.lock().unwrap();
        thread::spawn(|| {
            *FIRST.lock().unwrap() = true;
            CHANGED.notify_one();
        });
        if cfg!(NO_LOOP) {
            assert!(*CHANGED.wait(guard).unwrap());
        } else {
            let waited = CHANGED.wait_timeout_while(guard, Duration::from_secs(9), |set| !*set);
            assert!(*waited.unwrap().0);
        }
    } else if cfg!(UPGRADES) {
        let _read = SHARED.read().unwrap();
        let _write = SHARED.write().unwrap();
    } else if cfg!(READERS_WRITE) {
        let add = || unsafe { *SHARED.read().unwrap().0.get() += 1 };
        let other = thread::spawn(add);
        add();
        other.join().unwrap();
    } else if cfg!(KEEPS_SENDER) {
        let (sender, receiver) = mpsc::channel();
        sender.send(1).unwrap();
        assert_eq!(receiver.iter().sum::<u8>(), 1);
    } else if cfg!(TOO_FEW) {
        Barrier::new(2).wait();
    } else {
        thread_local!(static LOCAL: Cell<u32> = const { Cell::new(1) });
        let address = thread::spawn(|| LOCAL.with(|local| local.as_ptr() as usize)).join().unwrap();
        assert_eq!(unsafe { *(address as *const u32) }, 1);
    }
}
