//! The reference counts of Rust's own thread and scope handles. Which thread frees one is nothing
//! that a program can see, yet the orders of their clones and drops multiply the executions of
//! every scoped thread by ten. So such a handle is leaked once it is shared.

use crate::core::{Position, Site};
use crate::platform::models::is_model;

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
