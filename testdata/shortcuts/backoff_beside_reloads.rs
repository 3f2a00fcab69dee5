// Each way round the loop backs off and loads afresh. The back-off is no part of the thread's state,
// whether or not the loop can be made to begin with its load.
//@ check -> verified in 4
//@ [RETRIES] check -> verified in 8
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::*};

static STAMP: AtomicUsize = AtomicUsize::new(0);
static HEAD: AtomicUsize = AtomicUsize::new(0);

fn back_off(step: &Cell<u32>, most: u32) {
    for _ in 0..1 << step.get().min(6) {
        std::hint::spin_loop();
    }
    if step.get() <= most {
        step.set(step.get() + 1);
    }
}

fn main() {
    let writer = std::thread::spawn(|| STAMP.store(2, Release));
    let (step, mut head) = (Cell::new(0), HEAD.load(Relaxed));
    loop {
        let stamp = STAMP.load(Acquire);
        if stamp == head + 2 {
            if !cfg!(RETRIES) {
                break;
            }
            let Err(found) = HEAD.compare_exchange_weak(head, 1, SeqCst, Relaxed) else { break };
            head = found;
            back_off(&step, 6);
        } else if stamp == head {
            back_off(&step, 6);
            head = HEAD.load(Relaxed);
        } else {
            back_off(&step, 10);
            head = HEAD.load(Relaxed);
        }
    }
    writer.join().unwrap();
}
