//! What Rust's threads do that no program can see, and that would multiply the executions.

use crate::core::{Position, Site};
use crate::platform::models::is_model;

/// Which thread frees a handle is nothing that a program can see, yet the orders of their clones
/// and drops multiply the executions of every scoped thread by ten. So one is leaked once it is shared.
const HANDLES: [&str; 2] = ["std::thread::thread::Inner,", "std::thread::scoped::ScopeData,"];

/// Whether the site is in `Arc::clone` or `Arc::drop` of such a handle.
pub fn counts_handle(site: &Site) -> bool {
    site.positions().find(|position| !position.file.path.ends_with("atomic.rs")).is_some_and(
        |position| {
            let counted = ["clone<", "drop<"]
                .iter()
                .find_map(|method| position.function.strip_prefix(method));
            position.file.is_library
                && position.file.path.ends_with("alloc/src/sync.rs")
                && counted
                    .is_some_and(|counted| HANDLES.iter().any(|handle| counted.starts_with(handle)))
        },
    )
}

/// Whether the futex wait with this stack is that of Rust's own `Mutex`, `RwLock`, `Once` or `park`.
/// Each waits again after a spurious wake-up, so that no program can tell that there was one.
pub fn waits_again<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    const LOOPING: [&str; 4] = ["mutex", "rwlock", "once", "thread_parking"];
    let caller = stack.skip_while(|position| is_model(position)).nth(1);
    let primitive = caller.and_then(|at| {
        at.file.path.strip_suffix("/futex.rs")?.rsplit_once("library/std/src/sys/sync/")
    });
    primitive.is_some_and(|(_, name)| LOOPING.contains(&name))
}

/// Whether `std::thread` makes the operation for its own ends, which parking is not.
pub fn keeps_rust_threads(site: &Site) -> bool {
    let called = || site.positions().take_while(|position| position.file.is_library);
    called()
        .any(|at| at.file.path.contains("std/src/thread/") || at.function.contains("std::thread::"))
        && !called().any(|at| at.file.path.contains("thread_parking"))
}

/// Whether a static of the runtime works as well with a copy for each thread. Threads then neither
/// contend for it, which would multiply the executions, nor synchronise through it by accident.
pub fn can_be_per_thread(symbol: &str) -> bool {
    // Names the thread whose stack overflows; only a signal handler reads it.
    symbol.contains("3std3sys3pal4unix14stack_overflow11thread_info")
        // The key whose destructor cleans up after a thread; the first thread to need it makes it.
        || symbol.contains("3std3sys12thread_local5guard3key6enable5DTORS")
}

pub fn is_in_mutex(site: &Site) -> bool {
    site.positions().any(|at| at.file.is_library && at.file.path.ends_with("mutex/futex.rs"))
}
