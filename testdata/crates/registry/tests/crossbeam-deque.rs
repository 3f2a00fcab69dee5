use crossbeam_deque::{Injector, Worker};
use registry::both;

#[test]
fn push_and_steal() {
    let worker = Worker::new_lifo();
    let stealer = worker.stealer();
    let (stolen, _) = both(|| stealer.steal().success(), || worker.push(1));
    assert_eq!(stolen.xor(worker.pop()), Some(1));
}

/// `steal` relies on `pin` for a seq_cst fence. On x86 that is a seq_cst compare-exchange instead.
#[test]
#[ignore = "the crate knowingly relies on x86 here"]
fn pop_and_steal() {
    // Dropping a deque whose ends have crossed would not end.
    let worker = std::mem::ManuallyDrop::new(Worker::new_lifo());
    let stealer = worker.stealer();
    worker.push(1);
    worker.push(2);
    let steal = || stealer.steal().success().unwrap_or(0);
    let (stolen, popped) = both(|| steal() + steal(), || worker.pop().unwrap_or(0));
    assert_eq!(stolen + popped + worker.pop().unwrap_or(0), 3);
}

#[test]
fn injector() {
    let injector = Injector::new();
    let (_, stolen) = both(|| injector.push(1), || injector.steal().success());
    assert_eq!(stolen.unwrap_or(0) + injector.len(), 1);
}

/// A thief reads a slot before it has claimed it, while the owner pops it and fills it again.
#[test]
#[ignore = "the crate knowingly races on its buffer"]
fn reused_slot() {
    let worker = Worker::new_lifo();
    let stealer = worker.stealer();
    worker.push(1);
    both(
        || stealer.steal().success(),
        || (worker.pop(), (0..64).for_each(|item| worker.push(item))),
    );
}
