//@ check --secret KEY --public SHOWN -> verified
//@ [LEAKS] check --secret vault::KEY --public SHOWN -> secret-leak
use std::hint::black_box;
use std::sync::mpsc;

mod vault {
    pub static mut KEY: u32 = 5;
}
static mut SHOWN: u32 = 0;

fn main() {
    let (key, shown) = black_box((&raw mut vault::KEY, &raw mut SHOWN));
    let (sender, receiver) = mpsc::channel();
    let secret = unsafe { *key };
    let thread = std::thread::spawn(move || sender.send((secret, 7_u32)).unwrap());
    thread.join().unwrap();
    let (secret, open) = receiver.recv().unwrap();
    unsafe { *shown = if cfg!(LEAKS) { secret } else { open } };
}
