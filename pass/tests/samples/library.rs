//! Pulls in a wide part of Rust's standard library.
use std::collections::{BTreeMap, HashMap};
use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock, mpsc};

static TOTAL: AtomicUsize = AtomicUsize::new(0);
static NAME: OnceLock<String> = OnceLock::new();
thread_local!(static SCRATCH: Vec<u128> = vec![1 << 100]);

fn main() {
    let shared = Arc::new((Mutex::new(HashMap::new()), Condvar::new(), RwLock::new(1.5_f64)));
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        for id in 0..black_box(2_usize) {
            let (shared, sender) = (shared.clone(), sender.clone());
            scope.spawn(move || {
                shared.0.lock().unwrap().insert(id, NAME.get_or_init(|| id.to_string()));
                shared.1.notify_all();
                sender.send(shared.2.read().unwrap().powi(id as i32).sqrt() as u8).unwrap();
                TOTAL.fetch_add(id.rotate_left(3).saturating_sub(1), Ordering::AcqRel);
                spin_loop();
            });
        }
    });
    let sorted: BTreeMap<_, _> = receiver.try_iter().zip(0..).collect();
    let caught = std::panic::catch_unwind(|| SCRATCH.with(|scratch| scratch[black_box(1)] / 3));
    println!("{sorted:?} {} {:.2}", caught.is_err(), black_box(0.1_f32));
}
