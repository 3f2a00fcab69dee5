//! What Rust's threads do that no program can see, and that would multiply the executions.

use crate::core::{Atom, FunctionId, Op, Position, Program, Site, Statement};
use crate::names::demangle;
use crate::platform::models::is_model;
use crate::platform::surprises::{Surprise, lowered, statements};

const THREAD_HANDLE: &str = "std::thread::thread::Inner";
const SCOPE_HANDLE: &str = "std::thread::scoped::ScopeData";

/// Whether the site is in `Arc::clone` or `Arc::drop` of a thread's or a scope's handle. Which
/// thread frees one is nothing that a program can see, yet the orders of their clones and drops
/// multiply the executions of every scoped thread by ten. So one is leaked once it is shared.
pub fn counts_handle(site: &Site) -> bool {
    matches!(arc_method(site), Some(("clone" | "drop", THREAD_HANDLE | SCOPE_HANDLE)))
}

/// The method of `Arc<T>` that makes an atomic operation, and the start of `T`.
fn arc_method(site: &Site) -> Option<(&str, &str)> {
    let at = site.positions().find(|at| !at.file.path.ends_with("atomic.rs"))?;
    let (method, arguments) = at.function.split_once('<')?;
    (at.file.is_library && at.file.path.ends_with("alloc/src/sync.rs"))
        .then_some((method, arguments.split_once(',')?.0))
}

/// For a program that has started a thread: the handles that it must have, and in which
/// `counts_handle` sees none. The evidence is `pthread_create` and the public `thread::scope`.
pub fn missed_handles(program: &Program) -> Vec<Surprise> {
    let is_rust = |symbol: &str| rustc_demangle::try_demangle(symbol).is_ok();
    let is_std = |at: &Position| at.file.is_library && at.file.path.ends_with(".rs");
    let create = program.function_named("pthread_create").map(Atom::Function);
    let (mut spawns, mut has_scope, mut has_user_source) = (false, false, false);
    for (function, body) in lowered(program).filter(|(function, _)| is_rust(&function.name)) {
        let has_source = statements(body).any(|it| it.site.positions().next().is_some());
        let is_of_threads = || demangle(&function.name).contains("std::thread::");
        if !has_source && statements(body).next().is_some() && is_of_threads() {
            return vec![Surprise::NoDebugInformation];
        }
        for Statement { op, site, .. } in statements(body) {
            spawns |= matches!(op, Op::Call(call) if Some(call.callee) == create)
                && site.positions().next().is_some_and(is_std);
            for at in site.positions() {
                has_scope |= at.function.starts_with("scope<") && is_std(at);
                has_user_source |= !at.file.is_library;
            }
        }
    }
    // The generic half of `std::thread` is compiled with the user's code, and inlined into it.
    if spawns && !has_user_source {
        return vec![Surprise::NoDebugInformation];
    }
    // A search that ends early has not come to every drop, so the other functions count too.
    let has = |method: &str, handle: &str| {
        let all = (0..program.functions.len()).map(FunctionId::new);
        let likely = all.clone().filter(|&id| program.function(id).name.contains("Arc"));
        let others = likely.chain(all).filter_map(|id| Some(&**program.body(id)?));
        lowered(program).map(|(_, body)| body).chain(others).flat_map(statements).any(|it| {
            matches!(it.op, Op::Rmw { .. }) && arc_method(&it.site) == Some((method, handle))
        })
    };
    let misses_thread = spawns && !(has("clone", THREAD_HANDLE) && has("drop", THREAD_HANDLE));
    let misses_scope = has_scope && !has("drop", SCOPE_HANDLE);
    let thread = misses_thread.then_some(Surprise::UnknownThreadHandle);
    thread.into_iter().chain(misses_scope.then_some(Surprise::UnknownScopeHandle)).collect()
}

/// Whose a futex wait is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FutexWait {
    /// That of Rust's own `Mutex`, `RwLock`, `Once` or `park`. Each waits again after a spurious
    /// wake-up, so that no program can tell that there was one.
    Repeated,
    Condvar,
    /// It is `std`'s, and of no primitive that is known.
    Unknown,
    Foreign,
}

pub fn futex_wait<'p>(stack: impl Iterator<Item = &'p Position>) -> FutexWait {
    let mut stack = stack.skip_while(|position| is_model(position));
    let is_stds = stack.next().is_some_and(|at| {
        at.file.is_library && at.file.path.ends_with(".rs") && at.function.contains("futex")
    });
    let primitive = stack.next().and_then(|at| {
        at.file.path.strip_suffix("/futex.rs")?.rsplit_once("library/std/src/sys/sync/")
    });
    match primitive {
        Some((_, "mutex" | "rwlock" | "once" | "thread_parking")) => FutexWait::Repeated,
        Some((_, "condvar")) => FutexWait::Condvar,
        _ if is_stds => FutexWait::Unknown,
        _ => FutexWait::Foreign,
    }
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
