//! Recognises the functions, statics and types of Rust's standard library.

use crate::core::Field;
use crate::core::Site;
use crate::names::demangle;

pub fn is_standard_crate(name: &str) -> bool {
    matches!(name, "core" | "alloc" | "std")
}

/// For a demangled path. C++'s `std` passes too.
pub fn is_standard_path(path: &str) -> bool {
    path.split_once("::").is_some_and(|(root, _)| is_standard_crate(root))
}

/// Whether a call begins a panic or an abort.
pub fn panics(symbol: &str) -> bool {
    let path = demangle(symbol);
    let starts = [
        "core::panicking::",
        "std::panicking::",
        "std::process::abort",
        "alloc::alloc::handle_alloc_error",
    ];
    starts.iter().any(|start| path.starts_with(start))
        && !path.contains("panic_count")
        && !path.ends_with("::panicking")
}

/// Such as `core::option::unwrap_failed`.
pub(super) fn reports_failed_check(symbol: &str) -> bool {
    let is_such = |path: String| path.starts_with("core::") && path.ends_with("_failed");
    symbol.contains("_failed") && is_such(demangle(symbol))
}

/// Whether a static of the runtime works as well with a copy for each thread. Threads then neither
/// contend for it, which would multiply the executions, nor synchronise through it by accident.
pub fn can_be_per_thread(symbol: &str) -> bool {
    // Names the thread whose stack overflows; only a signal handler reads it.
    symbol.contains("3std3sys3pal4unix14stack_overflow11thread_info")
        // The key whose destructor cleans up after a thread; the first thread to need it makes it.
        || symbol.contains("3std3sys12thread_local5guard3key6enable5DTORS")
}

pub fn is_atomic_type(record: &str) -> bool {
    record.starts_with("core::sync::atomic::")
}

/// Whether a record that is no atomic only wraps a value.
pub fn is_wrapper_type(record: &str) -> bool {
    let modules = ["core::cell::", "core::mem::", "core::option::", "core::pin::", "core::ptr::"];
    modules.iter().any(|module| record.starts_with(module))
}

/// The `T` of an `Arc<T>`.
pub fn is_arc_payload(field: &Field) -> bool {
    field.record == "alloc::sync::ArcInner" && field.member == "data"
}

/// Whether a member of one of its records means something to a user, as `Arc`'s counts do.
pub fn is_familiar_member(name: &str) -> bool {
    matches!(name, "strong" | "weak" | "len")
}

/// Whether the site is in the step of a `Range`, which is taken only if the range has room for it.
pub(crate) fn steps_range(site: &Site) -> bool {
    is_in(site, "forward_unchecked")
}

/// Whether the site is in the back-off of `std`'s channels. That raises a number up to six to the
/// power of two, by a loop with checks for overflow, and pauses so often.
pub(crate) fn backs_off(site: &Site) -> bool {
    is_in(site, "spin_light") || is_in(site, "spin_heavy")
}

fn is_in(site: &Site, function: &str) -> bool {
    site.positions().take_while(|at| at.file.is_library).any(|at| at.function.starts_with(function))
}
