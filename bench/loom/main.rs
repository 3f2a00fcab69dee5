//! `loom-workloads NAME N` runs a Rust workload under loom, and prints the number of executions.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

// Each has a `main` of its own, for fenceline.
#[allow(dead_code)]
#[path = "../../testdata/workloads"]
mod workloads {
    pub mod append_log;
    pub mod arc_drop;
    pub mod condvar_slot;
    pub mod mpsc_senders;
    pub mod mutex_counter;
    pub mod rwlock_readers;
    pub mod spin_lock;
}

static EXECUTIONS: AtomicUsize = AtomicUsize::new(0);

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, size] = &arguments[..] else { panic!("usage: loom-workloads NAME N") };
    let size: usize = size.parse().expect("N is a number");
    let run = match name.as_str() {
        "append_log" => workloads::append_log::run,
        "arc_drop" => workloads::arc_drop::run,
        "condvar_slot" => workloads::condvar_slot::run,
        "mpsc_senders" => workloads::mpsc_senders::run,
        "mutex_counter" => workloads::mutex_counter::run,
        "rwlock_readers" => workloads::rwlock_readers::run,
        "spin_lock" => workloads::spin_lock::run,
        _ => panic!("no workload is named {name}"),
    };
    loom::model::Builder::new().check(move || {
        EXECUTIONS.fetch_add(1, Relaxed);
        run(size);
    });
    println!("{}", EXECUTIONS.load(Relaxed));
}
