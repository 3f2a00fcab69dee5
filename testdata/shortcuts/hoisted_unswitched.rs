// rustc's optimiser hoists the read of `MODE` out of a loop, and out of a `Some` that is returned.
//@ levels: 0 3
//@ check -> verified
//@ [EARLY] check -> data-race
//@ [OPTION] check -> verified
//@ [OPTION EARLY] check -> data-race
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

static READY: AtomicBool = AtomicBool::new(false);
static mut MODE: u32 = 0;

#[inline(never)]
fn drain(have: &[bool], to: &mut [u32]) {
    for (i, (&has, to)) in (1..).zip(have.iter().zip(to)) {
        if has {
            *to = if unsafe { MODE } != 0 { *to / i } else { 7 % (*to + i) };
        }
    }
}

#[inline(never)]
fn poll(is_ready: bool) -> Option<u32> {
    if is_ready { Some(unsafe { MODE }) } else { None }
}

fn main() {
    let writer = std::thread::spawn(|| {
        unsafe { MODE = 1 };
        READY.store(true, SeqCst);
    });
    let is_ready = black_box(READY.load(SeqCst) || cfg!(EARLY));
    let mut out = vec![0; 4];
    if !cfg!(OPTION) {
        drain(black_box(&[false, is_ready, false, false]), &mut out);
    } else if let Some(mode) = poll(is_ready) {
        println!("{mode}");
    }
    writer.join().unwrap();
    black_box(out);
}
