// The standard library, used correctly. What one thread can show is in `alone`.
//@ check -> verified
//@ [WEAK] check -> verified
//@ [BARRIER] check -> verified
//@ [ONCE] check -> verified
//@ [TIMED] check -> verified
//@ [PRINTS] check -> verified
use std::cell::{Cell, UnsafeCell};
use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Condvar, Mutex, Once, mpsc};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

struct Plain(UnsafeCell<u32>);
unsafe impl Sync for Plain {}
static PLAIN: Plain = Plain(UnsafeCell::new(0));

fn increment() {
    unsafe { *PLAIN.0.get() += 1 }
}

fn count() -> u32 {
    unsafe { *PLAIN.0.get() }
}

fn alone() {
    static DROPS: AtomicU32 = AtomicU32::new(0);
    struct Counted(Cell<u32>);
    impl Drop for Counted {
        fn drop(&mut self) {
            DROPS.fetch_add(self.0.get(), Relaxed);
        }
    }
    thread_local!(static LOCAL: Counted = Counted(Cell::new(1)));
    let named = thread::Builder::new().name("named".into()).stack_size(1 << 16);
    named.spawn(|| LOCAL.with(|local| local.0.set(5))).unwrap().join().unwrap();
    assert_eq!((DROPS.load(Relaxed), LOCAL.with(|local| local.0.get())), (5, 1));

    let squares: HashMap<u32, u32> = (0..20).map(|n| (n, n * n)).collect();
    assert_eq!(squares[&7], 49);
    assert!(thread::available_parallelism().unwrap().get() > 1);
    assert!(std::env::var("HOME").is_err() && std::env::args().count() == 1);

    let start = Instant::now();
    thread::sleep(Duration::from_millis(30));
    assert!(start.elapsed() >= Duration::from_millis(30));
    assert!(SystemTime::UNIX_EPOCH.elapsed().is_ok());
    let (_sender, receiver) = mpsc::sync_channel::<u8>(1);
    assert!(receiver.recv_timeout(Duration::from_secs(1)).is_err());
}

fn main() {
    if cfg!(WEAK) {
        let strong = Arc::new(String::from("text"));
        let weak = Arc::downgrade(&strong);
        let other = thread::spawn(move || assert!(weak.upgrade().is_none_or(|it| *it == "text")));
        drop(strong);
        other.join().unwrap();
    } else if cfg!(BARRIER) {
        static BARRIER: Barrier = Barrier::new(2);
        let other = thread::spawn(|| {
            increment();
            BARRIER.wait().is_leader()
        });
        let leads = BARRIER.wait().is_leader();
        assert_eq!(count(), 1);
        assert_ne!(leads, other.join().unwrap());
    } else if cfg!(ONCE) {
        static ONCE: Once = Once::new();
        let other = thread::spawn(|| ONCE.call_once(increment));
        ONCE.call_once(increment);
        assert_eq!(count(), 1);
        other.join().unwrap();
    } else if cfg!(TIMED) {
        static READY: Mutex<bool> = Mutex::new(false);
        static CHANGED: Condvar = Condvar::new();
        let other = thread::spawn(|| {
            *READY.lock().unwrap() = true;
            CHANGED.notify_all();
        });
        let (start, limit) = (Instant::now(), Duration::from_secs(2));
        let waited = CHANGED.wait_timeout_while(READY.lock().unwrap(), limit, |ready| !*ready);
        assert!(*waited.unwrap().0 || start.elapsed() >= limit);
        other.join().unwrap();
    } else if cfg!(PRINTS) {
        println!("one");
        let other = thread::spawn(|| println!("{}", 2.5));
        println!("three");
        eprintln!("four");
        other.join().unwrap();
    } else {
        alone();
    }
}
