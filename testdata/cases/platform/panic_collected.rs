// A panic that is joined, caught, or passed on by a scope has been collected.
//@ input: source
//@ [JOINED] check --deny all -> verified
//@ [CAUGHT] check --deny all -> verified
//@ [SCOPED] check --deny all -> verified
//@ [CAUGHT LOST] check --deny all -> thread-panic
use std::panic::catch_unwind;
use std::thread;

fn main() {
    #[cfg(JOINED)]
    assert!(thread::spawn(|| panic!("expected")).join().is_err());
    #[cfg(CAUGHT)]
    thread::spawn(|| {
        assert!(catch_unwind(|| panic!("expected")).is_err());
        assert!(!cfg!(LOST));
    });
    #[cfg(SCOPED)]
    assert!(catch_unwind(|| thread::scope(|scope| drop(scope.spawn(|| panic!("expected"))))).is_err());
}
