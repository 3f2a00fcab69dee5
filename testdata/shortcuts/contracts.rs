// Programs on which a contract of Rust's `std` just holds, or one of its premises just fails.
//@ [READS_TWICE] check -> deadlock
//@ [READER_REFUSED] check -> assertion
//@ [TRIES_A_POLLED_LOCK] check --unroll 4 -> assertion
//@ [SCOPE_TAKES_TOKEN] check -> deadlock
//@ [SCOPE_LEAVES_TOKEN] check -> assertion
//@ [CHANNEL_TAKES_TOKEN] check -> deadlock
//@ [WAKES_ONE_OF_TWO] check -> deadlock
//@ [SIGNAL_ORDERS_NOTHING] check -> data-race
//@ [ONCE_REENTERED] check -> deadlock
//@ [FULL_CHANNEL] check -> deadlock
//@ [PRINTS_UNDER_LOCK] check -> deadlock
//@ [POLLS_A_CELL] check -> hang
//@ [IGNORES_DISCONNECTION] check -> hang
//@ [PRINTS_WHILE_WAITING] check -> verified in 20
//@ [PIPELINE] check -> verified in 3000
//@ [LAZY] check -> verified in 200
use std::sync::atomic::{AtomicBool, Ordering::*};
use std::sync::{Condvar, Mutex, Once, OnceLock, RwLock, mpsc};
use std::thread::{self, spawn};

static MUTEX: Mutex<bool> = Mutex::new(false);
static CHANGED: Condvar = Condvar::new();
static RWLOCK: RwLock<bool> = RwLock::new(false);
static FLAG: AtomicBool = AtomicBool::new(false);
static mut PLAIN: u32 = 0;

fn touch() {
    unsafe { (&raw mut PLAIN).write_volatile(1) }
}

fn beside(other: impl FnOnce() + Send + 'static, own: impl FnOnce()) {
    let other = spawn(other);
    own();
    other.join().unwrap();
}

fn main() {
    let write = || *RWLOCK.write().unwrap() = true;
    let wait = || drop(CHANGED.wait_while(MUTEX.lock().unwrap(), |ready| !*ready));
    if cfg!(READS_TWICE) {
        beside(write, || drop((RWLOCK.read(), RWLOCK.read())));
    } else if cfg!(READER_REFUSED) {
        beside(write, || {
            let _held = RWLOCK.read();
            assert!(RWLOCK.try_read().is_ok());
        });
    } else if cfg!(TRIES_A_POLLED_LOCK) {
        // It takes two iterations of the loop to refuse both tries, with a success between them.
        beside(
            || while !*MUTEX.lock().unwrap() {},
            || {
                let tries = [(); 3].map(|()| MUTEX.try_lock().is_ok());
                assert!(tries != [false, true, false]);
                *MUTEX.lock().unwrap() = true;
            },
        );
    } else if cfg!(SCOPE_TAKES_TOKEN) {
        thread::current().unpark();
        thread::scope(|scope| drop(scope.spawn(|| {})));
        thread::park();
    } else if cfg!(SCOPE_LEAVES_TOKEN) {
        thread::scope(|scope| drop(scope.spawn(|| {})));
        let main = thread::current();
        beside(
            move || {
                FLAG.store(true, Relaxed);
                main.unpark();
            },
            || {
                thread::park();
                assert!(FLAG.load(Relaxed));
            },
        );
    } else if cfg!(CHANNEL_TAKES_TOKEN) {
        let (sender, receiver) = mpsc::channel();
        thread::current().unpark();
        beside(move || sender.send(()).unwrap(), || receiver.recv().unwrap());
        thread::park();
    } else if cfg!(WAKES_ONE_OF_TWO) {
        beside(wait, || {
            beside(wait, || {
                *MUTEX.lock().unwrap() = true;
                CHANGED.notify_one();
            })
        });
    } else if cfg!(SIGNAL_ORDERS_NOTHING) {
        let mut held = MUTEX.lock().unwrap();
        spawn(|| {
            drop(MUTEX.lock());
            touch();
            FLAG.store(true, Relaxed);
            CHANGED.notify_one();
        });
        while !FLAG.load(Relaxed) {
            held = CHANGED.wait_timeout(held, std::time::Duration::from_secs(1)).unwrap().0;
        }
        touch();
    } else if cfg!(ONCE_REENTERED) {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| ONCE.call_once(|| {}));
    } else if cfg!(FULL_CHANNEL) {
        let (sender, _receiver) = mpsc::sync_channel(1);
        (1..=2).for_each(|it| sender.send(it).unwrap());
    } else if cfg!(PRINTS_UNDER_LOCK) {
        beside(
            || drop((std::io::stdout().lock(), MUTEX.lock())),
            || println!("{}", MUTEX.lock().unwrap()),
        );
    } else if cfg!(POLLS_A_CELL) {
        static CELL: OnceLock<bool> = OnceLock::new();
        while !CELL.get_or_init(|| std::hint::black_box(false)) {}
    } else if cfg!(IGNORES_DISCONNECTION) {
        let (_, receiver) = mpsc::channel::<()>();
        while receiver.recv().is_err() {}
    } else if cfg!(PRINTS_WHILE_WAITING) {
        beside(
            || FLAG.store(true, Release),
            || {
                while !FLAG.load(Acquire) {
                    println!("waiting{}", std::hint::black_box('.'));
                }
            },
        );
    } else if cfg!(PIPELINE) {
        let (sender, receiver) = mpsc::sync_channel(1);
        beside(
            move || (1..=3).for_each(|it| sender.send(it).unwrap()),
            || assert_eq!(receiver.iter().sum::<u32>(), 6),
        );
    } else if cfg!(LAZY) {
        static CELL: OnceLock<u32> = OnceLock::new();
        let threads = [1, 2, 3, 4].map(|own| spawn(move || *CELL.get_or_init(|| own)));
        let seen = threads.map(|thread| thread.join().unwrap());
        assert!(seen.iter().all(|&it| it == seen[0]));
    }
}
