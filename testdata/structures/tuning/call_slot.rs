// A slot through which one client calls one server: the request goes out and the reply comes back.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering};

const IDLE: u8 = 0;
const ASKED: u8 = 1;
const ANSWERED: u8 = 2;

pub struct CallSlot {
    turn: AtomicU8,
    request: UnsafeCell<u32>,
    reply: UnsafeCell<u64>,
}

unsafe impl Sync for CallSlot {}

impl CallSlot {
    #[inline(never)]
    pub const fn new() -> Self {
        Self { turn: AtomicU8::new(IDLE), request: UnsafeCell::new(0), reply: UnsafeCell::new(0) }
    }

    /// # Safety
    /// Only one thread may call.
    #[inline(never)]
    pub unsafe fn call(&self, request: u32) -> u64 {
        unsafe { *self.request.get() = request };
        self.turn.store(ASKED, Ordering::Release);
        while self.turn.load(Ordering::Acquire) != ANSWERED {
            std::hint::spin_loop();
        }
        unsafe { *self.reply.get() }
    }

    /// # Safety
    /// Only one thread may serve.
    #[inline(never)]
    pub unsafe fn serve(&self, handler: fn(u32) -> u64) {
        while self.turn.load(Ordering::Acquire) != ASKED {
            std::hint::spin_loop();
        }
        unsafe { *self.reply.get() = handler(*self.request.get()) };
        self.turn.store(ANSWERED, Ordering::Release);
    }
}

#[cfg(not(LIB))]
fn main() {
    static SLOT: CallSlot = CallSlot::new();
    let server = std::thread::spawn(|| unsafe { SLOT.serve(|request| u64::from(request) * 2) });
    assert!(unsafe { SLOT.call(21) } == 42);
    assert!(server.join().is_ok());
}
