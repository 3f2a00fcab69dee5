// Panics, for tests/end_to_end/panics.rs, which compiles this once and links in `scenario`. A comment
// `N: text` marks the line that scenario N must report, and how its message must start.
use std::hint::black_box;
use std::panic::{catch_unwind, resume_unwind, set_hook};
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

extern "C" {
    fn scenario() -> u32;
}

static LOCK: Mutex<u8> = Mutex::new(0);

fn worker() {
    let guard = LOCK.lock().unwrap();
    assert_eq!(*guard, 1, "in a worker"); // 2 3 4 5: assertion `left == right` failed: in a worker; left: 0
}

extern "C" fn cannot_unwind() {
    panic!("at a boundary"); // 6: at a boundary
}

struct PanicsOnDrop;

impl Drop for PanicsOnDrop {
    fn drop(&mut self) {
        panic!("in a destructor"); // 12: in a destructor
    }
}

fn main() -> ExitCode {
    if cfg!(panic = "unwind") {
        assert_eq!(catch_unwind(|| panic!("caught")).unwrap_err().downcast_ref(), Some(&"caught"));
    }
    match black_box(unsafe { scenario() }) {
        1 => drop([1, 2][black_box(5)]), // 1: index out of bounds: the len is 2 but the index is 5
        2 => thread::spawn(worker).join().unwrap(),
        3 => thread::scope(|scope| drop(scope.spawn(worker))),
        4 => resume_unwind(thread::spawn(worker).join().unwrap_err()),
        5 => {
            assert!(thread::spawn(worker).join().is_err());
            drop(LOCK.lock().unwrap());
        }
        6 => cannot_unwind(),
        7 => {
            let _second = PanicsOnDrop;
            panic!("the first"); // 7: the first
        }
        8 => thread::scope(|_| panic!("in a scope")), // 8: in a scope
        9 => {
            set_hook(Box::new(|_| {}));
            panic!("never printed"); // 9: the program panics
        }
        10 => std::alloc::handle_alloc_error(std::alloc::Layout::new::<u64>()), // 10: memory allocation of 8 bytes
        11 => drop(unsafe { *[1].get_unchecked(black_box(1)) }), // 11: unsafe precondition(s) violated
        12 => {
            thread_local!(static LOCAL: PanicsOnDrop = PanicsOnDrop);
            thread::spawn(|| LOCAL.with(|_| {})).join().unwrap();
        }
        13 => {
            assert!(thread::spawn(worker).join().is_err());
            panic!("a panic of its own"); // 13: a panic of its own
        }
        _ => assert!(thread::spawn(worker).join().is_err() && LOCK.is_poisoned()),
    }
    // What a panic that leaves `main` would return.
    ExitCode::from(101)
}
