//! A crate for the tests of `cargo fenceline`. The tests in `failing` are meant to fail.

use std::cell::UnsafeCell;

use flag::Flag;

#[derive(Default)]
struct Mailbox {
    letter: UnsafeCell<u32>,
    full: Flag,
}

unsafe impl Sync for Mailbox {}

/// With `waits` false, the reader does not look at the flag.
pub fn pass_message(waits: bool) {
    let mailbox = &Mailbox::default();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            unsafe { *mailbox.letter.get() = 42 };
            mailbox.full.raise();
        });
        if !waits || mailbox.full.is_raised() {
            let letter = unsafe { *mailbox.letter.get() };
            assert!(std::hint::black_box(letter) == 42 || !waits);
        }
    });
}

#[cfg(test)]
mod passing {
    #[test]
    fn message() {
        super::pass_message(true);
    }

    #[test]
    fn configuration() {
        assert!(cfg!(fenceline) && flag::IS_CHECKED && cfg!(from_rustflags));
        assert_eq!(env!("BUILD_SCRIPT_IS_CHECKED"), "false");
    }

    #[test]
    #[should_panic(expected = "number 7")]
    fn panics() {
        panic!("the number {} is odd", std::hint::black_box(7));
    }

    #[test]
    fn result() -> Result<(), std::num::ParseIntError> {
        "7".parse::<u8>().map(drop)
    }

    #[test]
    #[ignore = "it races"]
    fn ignored() {
        super::pass_message(false);
    }
}

#[cfg(test)]
mod failing {
    #[test]
    fn race() {
        super::pass_message(false);
    }

    #[test]
    fn assertion() {
        assert_eq!(1 + 1, 3, "bad sum");
    }

    #[test]
    #[should_panic]
    fn no_panic() {}

    #[test]
    #[should_panic(expected = "this")]
    fn other_panic() {
        panic!("that");
    }

    #[test]
    fn result() -> Result<(), std::num::ParseIntError> {
        "seven".parse::<u8>().map(drop)
    }
}

#[cfg(test)]
mod unknown {
    extern "C" {
        fn getloadavg(averages: *mut f64, count: i32) -> i32;
    }

    #[test]
    fn external() {
        unsafe { getloadavg(&mut 0.0, 1) };
    }
}
