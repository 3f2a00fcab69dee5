// A channel for one message.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Oneshot {
    message: UnsafeCell<MaybeUninit<Box<u32>>>,
    claimed: AtomicBool,
    ready: AtomicBool,
}

unsafe impl Sync for Oneshot {}

impl Oneshot {
    #[inline(never)]
    pub const fn new() -> Self {
        Self {
            message: UnsafeCell::new(MaybeUninit::uninit()),
            claimed: AtomicBool::new(false),
            ready: AtomicBool::new(false),
        }
    }

    #[inline(never)]
    pub fn send(&self, message: Box<u32>) -> Result<(), Box<u32>> {
        if self.claimed.swap(true, Ordering::Relaxed) {
            return Err(message);
        }
        unsafe { (*self.message.get()).write(message) };
        self.ready.store(true, Ordering::Release);
        Ok(())
    }

    #[inline(never)]
    pub fn is_ready(&self) -> bool {
        self.ready.load(Ordering::Relaxed)
    }

    #[inline(never)]
    pub fn receive(&self) -> Option<Box<u32>> {
        if !self.ready.swap(false, Ordering::Acquire) {
            return None;
        }
        Some(unsafe { (*self.message.get()).assume_init_read() })
    }
}

impl Drop for Oneshot {
    #[inline(never)]
    fn drop(&mut self) {
        if *self.ready.get_mut() {
            unsafe { self.message.get_mut().assume_init_drop() }
        }
    }
}

#[cfg(not(LIB))]
fn main() {
    static CHANNEL: Oneshot = Oneshot::new();
    let sender = std::thread::spawn(|| assert!(CHANNEL.send(Box::new(7)).is_ok()));
    if CHANNEL.is_ready() {
        assert!(CHANNEL.receive().is_some_and(|message| *message == 7));
    }
    assert!(sender.join().is_ok());
}
