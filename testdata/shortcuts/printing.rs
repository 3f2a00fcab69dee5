// The contract of `print!` is for the standard output itself, and not for a writer around it.
//@ check -> verified
//@ [RACES] check -> data-race
//@ [UNINITIALISED] check -> uninit-read
use std::io::{self, Write};

static mut BYTES: usize = 0;

struct Counting<W>(W);

impl<W: Write> Write for Counting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unsafe { BYTES += bytes.len() };
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn log(number: u32) {
    writeln!(Counting(io::stdout().lock()), "n={number}").unwrap()
}

fn main() {
    if cfg!(UNINITIALISED) {
        let mut text = Vec::with_capacity(4);
        unsafe { text.set_len(4) };
        println!("{}", unsafe { std::str::from_utf8_unchecked(&text) });
    }
    let logger = std::thread::spawn(|| log(1));
    if cfg!(RACES) {
        std::hint::black_box(unsafe { BYTES });
    }
    logger.join().unwrap();
    assert_eq!(unsafe { BYTES }, 4);
    std::thread::scope(|scope| {
        scope.spawn(move || assert!(format!("{scope:?}").contains("num_running_threads: 1")));
    });
}
