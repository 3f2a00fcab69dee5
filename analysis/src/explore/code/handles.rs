//! The reference counts of Rust's own thread and scope handles. Which thread frees one is nothing
//! that a program can see, yet the orders of their clones and drops multiply the executions of
//! every scoped thread by ten. So such a handle is leaked once it is shared.

use crate::core::Site;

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
