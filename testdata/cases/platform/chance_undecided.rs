// Adding to a time, printing it and waiting for one decide nothing.
//@ check --deny fixed-clock -> verified
//@ [DEADLINE] check --deny fixed-clock -> fixed-clock
use std::time::{Duration, Instant};

fn main() {
    let start = Instant::now();
    let deadline = start + Duration::from_millis(1500);
    std::thread::park_timeout(Duration::from_millis(1));
    println!("{deadline:?}");
    #[cfg(DEADLINE)]
    if deadline.checked_duration_since(Instant::now()).is_none() {
        println!("late");
    }
}
