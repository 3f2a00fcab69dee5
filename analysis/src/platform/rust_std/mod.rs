//! Recognises the functions, statics and types of Rust's standard library.

pub(crate) mod contracts;
pub(crate) mod panics;
pub(crate) mod threads;

pub use panics::panics;
pub use threads::can_be_per_thread;

use crate::core::{Field, Program, Site};

/// Whether a function was written in Rust: by its source file or, if that is unknown, its symbol.
pub fn is_rust_function(symbol: &str, path: Option<&str>) -> bool {
    path.map_or_else(|| rustc_demangle::try_demangle(symbol).is_ok(), |path| path.ends_with(".rs"))
}

pub(crate) fn is_rust_program(program: &Program) -> bool {
    program.functions.iter().any(|it| rustc_demangle::try_demangle(&it.name).is_ok())
}

/// Whether the instruction itself was written in Rust, whatever has called it.
pub(crate) fn is_rust(program: &Program, site: &Site) -> bool {
    site.origins().next().is_some_and(|origin| {
        let symbol = origin.handle.map_or("", |it| &program.function(it.function).name);
        is_rust_function(symbol, origin.positions.first().map(|it| it.file.path.as_str()))
    })
}

pub fn is_standard_crate(name: &str) -> bool {
    matches!(name, "core" | "alloc" | "std")
}

/// For a demangled path. C++'s `std` passes too.
pub fn is_standard_path(path: &str) -> bool {
    path.split_once("::").is_some_and(|(root, _)| is_standard_crate(root))
}

/// Whether a static with this name in the source is the runtime's.
pub fn is_runtime_static(name: &str) -> bool {
    name.trim_start_matches('<').starts_with("std::")
}

/// Whether this is the function that the `main` of rustc's own writing calls.
pub fn starts_runtime(function: &str) -> bool {
    function.starts_with("lang_start")
}

/// The type whose drop glue the function is, without its generic arguments.
pub fn dropped_by(function: &str) -> Option<&str> {
    function.strip_prefix("drop_in_place<")?.split(['<', '>']).next()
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
