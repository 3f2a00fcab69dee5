//! Draws Rust programs that use the primitives of `std`. Compiling one takes far longer than
//! searching it, so one source has a function for each of many seeds.
//!
//! A scenario takes one primitive, and sometimes a second. One thread may wait on it; another then
//! signals, though not always. Between their steps the threads use a relaxed atomic, whose values
//! show what the primitive orders, and rarely plain memory, which races unless it is ordered.

use std::fmt::Write;
use std::ops::Range;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PRELUDE: &str = r#"#![allow(warnings)]
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, TryRecvError};
use std::sync::*;
use std::thread::{self, Thread};
use std::time::Duration;

extern "C" {
    #[link_name = "fenceline.observe"]
    fn observe(key: u64, value: u64);
}

const SOON: Duration = Duration::from_millis(1);
static MUTEX: Mutex<u64> = Mutex::new(0);
static CONDVAR: Condvar = Condvar::new();
static RWLOCK: RwLock<u64> = RwLock::new(0);
static ONCE: Once = Once::new();
static CELL: OnceLock<u64> = OnceLock::new();
static BARRIER: Barrier = Barrier::new(2);
static PROBE: AtomicU64 = AtomicU64::new(0);
static FLAG: AtomicU64 = AtomicU64::new(0);
static mut PLAIN: u64 = 0;

fn see(key: u64, value: u64) { unsafe { observe(key, value) } }
fn any<T>(result: LockResult<T>) -> T { result.unwrap_or_else(PoisonError::into_inner) }
fn lock() -> MutexGuard<'static, u64> { any(MUTEX.lock()) }
fn append(digits: &mut u64, digit: u64) -> u64 { *digits = *digits * 10 + digit; *digits }
fn fail() -> ! { std::panic::resume_unwind(Box::new(())) }
fn fails(run: impl FnOnce()) -> u64 { std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).is_err() as u64 }
fn tried(result: Result<u64, TryRecvError>) -> u64 { result.unwrap_or_else(|it| 100 + it as u64) }
"#;

/// Each step is an expression that gives a number to observe. `ME` is the thread's number, from 1.
/// The main thread is the one that waits.
struct Primitive {
    /// What the main thread does first, and each other before it is spawned.
    set_up: [&'static str; 2],
    /// These end whatever the others do, or deadlock only by chance.
    steps: &'static [&'static str],
    waits: &'static [&'static str],
    signals: &'static [&'static str],
}

const NOTHING: Primitive = Primitive { set_up: [""; 2], steps: &[], waits: &[], signals: &[] };

const MUTEX: Primitive = Primitive {
    steps: &[
        "append(&mut lock(), ME)",
        "MUTEX.try_lock().map_or(99, |mut it| append(&mut it, ME))",
        "MUTEX.lock().map_or(99, |it| *it)",
        "MUTEX.is_poisoned() as u64",
        "{ drop(MUTEX.lock()); 0 }",
        "fails(|| { let _held = lock(); fail() })",
        "{ let _held = lock(); PROBE.swap(ME, Relaxed) }",
    ],
    waits: &[
        "{ while *lock() == 0 {} 0 }",
        "loop { if let Ok(it) = MUTEX.try_lock() { break *it } }",
    ],
    signals: &["append(&mut lock(), ME)"],
    ..NOTHING
};

const RWLOCK: Primitive = Primitive {
    steps: &[
        "*any(RWLOCK.read())",
        // An optimiser merges the unlocking in the two arms.
        "{ drop(RWLOCK.read()); 0 }",
        "append(&mut *any(RWLOCK.write()), ME)",
        "RWLOCK.try_read().map_or(99, |it| *it)",
        "RWLOCK.try_write().map_or(99, |mut it| append(&mut it, ME))",
        "{ let _held = RWLOCK.read(); PROBE.swap(ME, Relaxed) }",
        "{ let _held = RWLOCK.read(); RWLOCK.try_read().is_ok() as u64 }",
        "{ let _held = RWLOCK.read(); *any(RWLOCK.read()) }",
        "{ let mut it = any(RWLOCK.write()); *it += 1; *RwLockWriteGuard::downgrade(it) }",
        "fails(|| { let _held = RWLOCK.write(); fail() })",
    ],
    ..NOTHING
};

const CONDVAR: Primitive = Primitive {
    steps: &[
        "{ CONDVAR.notify_one(); 0 }",
        "any(CONDVAR.wait_timeout(lock(), SOON)).1.timed_out() as u64",
    ],
    waits: &[
        "*any(CONDVAR.wait_while(lock(), |it| *it == 0))",
        "{ let it = lock(); if *it == 0 { *any(CONDVAR.wait(it)) } else { 99 } }",
        "*any(CONDVAR.wait(lock()))",
        "*any(CONDVAR.wait_timeout_while(lock(), SOON, |it| *it == 0)).0",
    ],
    signals: &[
        "{ *lock() = ME; CONDVAR.notify_one(); 0 }",
        "{ let mut it = lock(); *it = ME; CONDVAR.notify_all(); 0 }",
    ],
    ..NOTHING
};

const ONCE: Primitive = Primitive {
    steps: &[
        "{ let mut ran = 0; fails(|| ONCE.call_once(|| ran = 2)) + ran }",
        "{ let mut ran = 0; ONCE.call_once_force(|it| ran = 1 + it.is_poisoned() as u64); ran }",
        "fails(|| ONCE.call_once_force(|_| fail()))",
        "ONCE.is_completed() as u64",
        "*CELL.get_or_init(|| ME)",
        "CELL.get().map_or(0, |it| *it)",
    ],
    waits: &["{ ONCE.wait_force(); 0 }", "*CELL.wait()"],
    signals: &["{ ONCE.call_once_force(|_| {}); CELL.set(ME).is_ok() as u64 }"],
    ..NOTHING
};

const PARKING: Primitive = Primitive {
    set_up: ["let main = thread::current();", "let main = main.clone();"],
    steps: &["{ main.unpark(); 0 }", "{ thread::park_timeout(SOON); FLAG.load(Relaxed) }"],
    waits: &[
        "{ thread::park(); FLAG.load(Relaxed) }",
        "{ while FLAG.load(Relaxed) == 0 { thread::park() } 0 }",
        // The scope may take the token, or leave one.
        "{ thread::scope(|it| drop(it.spawn(|| {}))); thread::park(); FLAG.load(Relaxed) }",
    ],
    signals: &["{ FLAG.store(ME, Relaxed); main.unpark(); 0 }"],
};

const BARRIER: Primitive = Primitive {
    waits: &["BARRIER.wait().is_leader() as u64"],
    signals: &["BARRIER.wait().is_leader() as u64"],
    ..NOTHING
};

const THREADS: Primitive = Primitive {
    steps: &[
        "{ thread::scope(|it| drop(it.spawn(|| FLAG.store(ME, Relaxed)))); FLAG.load(Relaxed) }",
        "fails(|| thread::scope(|it| drop(it.spawn(|| fail()))))",
        "thread::scope(|it| it.spawn(|| PROBE.load(Relaxed)).is_finished() as u64)",
        "thread::spawn(|| PROBE.load(Relaxed)).join().unwrap()",
    ],
    ..NOTHING
};

const STREAMS: Primitive = Primitive {
    steps: &[
        "{ println!(); 0 }",
        "{ let _held = std::io::stdout().lock(); print!(\"a\"); FLAG.swap(ME, Relaxed) }",
        "{ let _held = std::io::stderr().lock(); append(&mut lock(), ME) }",
        "{ let _held = lock(); eprint!(\"a\"); 0 }",
    ],
    ..NOTHING
};

const CHANNEL: Primitive = Primitive {
    set_up: ["let (sender, receiver) = mpsc::channel::<u64>();", "let sender = sender.clone();"],
    steps: &["sender.send(ME).is_ok() as u64"],
    waits: &[
        "receiver.recv().unwrap_or(99)",
        "tried(receiver.try_recv())",
        "receiver.recv_timeout(SOON).unwrap_or(99)",
        "{ drop(sender); receiver.iter().fold(0, |mut all, it| append(&mut all, it)) }",
        "{ drop(receiver); 0 }",
    ],
    signals: &["sender.send(ME).is_ok() as u64"],
};

const BOUNDED_CHANNEL: Primitive = Primitive {
    set_up: ["let (sender, receiver) = mpsc::sync_channel::<u64>(1);", CHANNEL.set_up[1]],
    steps: &["sender.try_send(ME).is_ok() as u64"],
    ..CHANNEL
};

const RENDEZVOUS: Primitive = Primitive {
    set_up: ["let (sender, receiver) = mpsc::sync_channel::<u64>(0);", CHANNEL.set_up[1]],
    ..BOUNDED_CHANNEL
};

const PRIMITIVES: [Primitive; 11] = [
    MUTEX,
    RWLOCK,
    CONDVAR,
    ONCE,
    PARKING,
    BARRIER,
    THREADS,
    STREAMS,
    CHANNEL,
    BOUNDED_CHANNEL,
    RENDEZVOUS,
];

/// Those whose steps may join another primitive's.
const GUESTS: [Primitive; 2] = [MUTEX, ONCE];

const PROBES: [&str; 2] = ["{ PROBE.store(ME, Relaxed); 0 }", "PROBE.load(Relaxed)"];
const PLAIN_ACCESS: &str = "unsafe { (&raw mut PLAIN).write_volatile(ME); 0 }";

pub fn entry(seed: u64) -> String {
    format!("scenario_{seed}")
}

/// The function that `entry` names.
pub fn scenario(seed: u64) -> String {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let primitive = &PRIMITIVES[seed as usize % PRIMITIVES.len()];
    let mut threads = vec![Vec::<&str>::new(); if random.random_ratio(1, 6) { 3 } else { 2 }];
    let has_wait = !primitive.waits.is_empty() && random.random_ratio(4, 5);
    for (index, steps) in threads.iter_mut().enumerate() {
        if !has_wait || random.random_ratio(1, 4) {
            steps.extend(primitive.steps.choose(random));
        }
        let last = match index {
            0 if has_wait => primitive.waits,
            1 if has_wait && random.random_ratio(7, 8) => primitive.signals,
            _ if random.random_ratio(1, 4) => GUESTS.choose(random).unwrap().steps,
            _ if random.random_ratio(1, 2) => primitive.steps,
            _ => &[],
        };
        steps.extend(last.choose(random));
    }
    if random.random_ratio(3, 4) {
        let pair = if random.random_ratio(1, 6) { [PLAIN_ACCESS; 2] } else { PROBES };
        let giver = usize::from(random.random_ratio(3, 4));
        threads[giver].insert(0, pair[0]);
        threads[1 - giver].push(pair[1]);
    }

    let code = |index: usize| {
        let steps = threads[index].iter().zip(10 * (index + 1)..);
        let steps = steps.map(|(step, key)| format!("        see({key}, {step});\n"));
        steps.collect::<String>().replace("ME", &(index + 1).to_string())
    };
    let [first, each] = primitive.set_up;
    let mut text =
        format!("#[no_mangle]\n#[inline(never)]\nfn {}() {{\n    {first}\n", entry(seed));
    for index in 1..threads.len() {
        let code = code(index);
        _ = writeln!(
            text,
            "    let t{index} = {{ {each} thread::spawn(move || {{\n{code}    }}) }};"
        );
    }
    text += &code(0);
    (1..threads.len()).for_each(|index| _ = writeln!(text, "    t{index}.join().unwrap();"));
    text + "}\n"
}

/// A crate with the scenario of each seed.
pub fn source(seeds: Range<u64>) -> String {
    let entries = Vec::from_iter(seeds.clone().map(entry)).join(", ");
    let scenarios: String = seeds.map(scenario).collect();
    format!(
        "{PRELUDE}{scenarios}fn main() {{ std::hint::black_box([{entries}].map(|it| it as fn())); }}\n"
    )
}
