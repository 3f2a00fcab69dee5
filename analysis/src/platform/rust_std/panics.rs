//! Rust's panics: the functions that begin one, and the words that the runtime prints for it.

use crate::core::{Position, Site};
use crate::names::demangle;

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
pub(crate) fn reports_failed_check(symbol: &str) -> bool {
    let is_such = |path: String| path.starts_with("core::") && path.ends_with("_failed");
    symbol.contains("_failed") && is_such(demangle(symbol))
}

/// What a panic that only passes on an earlier one says of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    /// It has that one's payload, from a join or a catch.
    Payload,
    ScopedThread,
    Poison,
}

/// What the hook prints after "panicked at ": `file:line:column:`, and the message below it.
#[derive(Default)]
pub struct PanicText(pub String);

impl PanicText {
    /// If this output is the start of one.
    pub fn begun_by(output: &str) -> Option<Self> {
        Some(Self(output.split_once(" panicked at ")?.1.into()))
    }

    pub fn message(&self) -> Option<&str> {
        let (_, rest) = self.0.split_once('\n')?;
        let endings = [
            "\nnote: run with `RUST_BACKTRACE",
            "\nstack backtrace:",
            "\nthread caused non-unwinding panic",
            "\nthread panicked while",
            "\n\nThis indicates a bug in the program",
        ];
        let end = endings.iter().filter_map(|ending| rest.find(ending)).min();
        Some(rest[..end.unwrap_or(rest.len())].trim()).filter(|message| !message.is_empty())
    }

    pub fn location(&self) -> Option<(&str, u32, u32)> {
        let mut parts = self.0.lines().next()?.strip_suffix(':')?.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        Some((parts.next()?, line, column))
    }

    /// `site` is the panic's.
    pub fn echo(&self, site: &Site) -> Option<Echo> {
        let message = self.message().unwrap_or_default();
        if message.ends_with("Any { .. }") || is_in(site, "resume_unwind") {
            Some(Echo::Payload)
        } else if message == "a scoped thread panicked" {
            Some(Echo::ScopedThread)
        } else {
            (message.contains("PoisonError") || message.ends_with("previously been poisoned"))
                .then_some(Echo::Poison)
        }
    }
}

/// Whether this line of output tells why the runtime aborts with no panic.
pub fn explains_abort(line: &str) -> bool {
    line.starts_with("memory allocation of ") || line.starts_with("fatal runtime error: ")
}

/// Whether this is where the runtime calls the user's `main`, or a thread's closure. A catch that
/// lies further out ends the thread.
pub fn calls_user(position: &Position) -> bool {
    position.file.is_library && position.function.starts_with("__rust_begin_short_backtrace")
}

pub fn catches(position: &Position) -> bool {
    position.file.is_library && position.function.starts_with("catch_unwind")
}

/// Whether the library code at the top of this stack is `thread::scope`. It catches a panic of its
/// closure, waits for its threads, and then passes on that panic or theirs.
pub fn is_in_scope<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    stack.take_while(|at| at.file.is_library).any(|at| at.function.starts_with("scope<"))
}

pub fn is_in_panic(site: &Site) -> bool {
    is_in(site, "panic")
}

pub fn is_in_panic_hook(site: &Site) -> bool {
    is_in(site, "panic_with_hook")
}

/// Whether the model of the process fails here because a panic has left `main`.
pub fn is_after_main(site: &Site) -> bool {
    is_in(site, "process.after_main")
}

/// Whether a library function with `name` in its name is on the stack.
fn is_in(site: &Site, name: &str) -> bool {
    site.positions().any(|at| at.file.is_library && at.function.contains(name))
}
