//! What is known of functions by their names.

use crate::core::Site;
use crate::names::demangle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    /// Touches no memory that matters, and does not synchronise.
    Harmless,
    Allocates,
    /// The first argument.
    Frees,
    /// Writes through the first argument, and reads through the second.
    Copies,
    Writes,
    /// Through the first two arguments.
    Reads,
    Locks,
    Unlocks,
}

pub fn known(symbol: &str) -> Option<Known> {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| symbol.starts_with(prefix));
    let holds = |parts: &[&str]| parts.iter().any(|part| symbol.contains(part));
    Some(match symbol {
        "malloc" | "calloc" | "realloc" | "aligned_alloc" | "memalign" | "strdup" => {
            Known::Allocates
        }
        "free" => Known::Frees,
        "memcpy" | "memmove" | "strcpy" | "strncpy" | "strcat" => Known::Copies,
        "memset" | "snprintf" | "sprintf" | "bzero" => Known::Writes,
        "memcmp" | "bcmp" | "strcmp" | "strncmp" | "strlen" | "puts" => Known::Reads,
        "sched_yield" | "thrd_yield" | "usleep" | "sleep" | "nanosleep" | "printf" | "fprintf"
        | "putchar" | "fflush" | "clock_gettime" | "time" | "rand" | "pthread_self"
        | "__errno_location" | "__cxa_atexit" => Known::Harmless,
        // A futex wait is followed by a fresh read, and a wake comes after the write.
        "syscall" => Known::Harmless,
        "pthread_mutex_lock"
        | "pthread_spin_lock"
        | "pthread_rwlock_rdlock"
        | "pthread_rwlock_wrlock"
        | "mtx_lock"
        | "pthread_mutex_trylock"
        | "mtx_trylock"
        | "sem_wait"
        | "pthread_join"
        | "thrd_join"
        | "pthread_barrier_wait"
        | "__cxa_guard_acquire"
        | "_ZNSt6thread4joinEv" => Known::Locks,
        "pthread_mutex_unlock"
        | "pthread_spin_unlock"
        | "pthread_rwlock_unlock"
        | "mtx_unlock"
        | "__cxa_guard_release" => Known::Unlocks,
        _ if starts(&["_Znw", "_Zna"]) && !symbol.ends_with("Pv") => Known::Allocates,
        _ if starts(&["_Zdl", "_Zda"]) => Known::Frees,
        _ if !starts(&["_R", "_ZN", "__rust"]) => return None,
        _ if holds(&["__rust_alloc_error"]) => return None,
        _ if holds(&["__rust_alloc", "__rust_realloc"]) => Known::Allocates,
        _ if holds(&["__rust_dealloc"]) => Known::Frees,
        _ if holds(&[
            "__rust_no_alloc_shim",
            "9yield_now",
            "18precondition_check",
            "6thread9functions5sleep",
        ]) =>
        {
            Known::Harmless
        }
        _ => return None,
    })
}

/// The last part of a function's name, in lower case and split into words.
fn words(name: &str) -> Vec<String> {
    let mut depth = 0;
    let outside = name.split('(').next().unwrap_or_default().chars().filter(|&letter| {
        depth += i32::from(letter == '<');
        let kept = depth == 0;
        depth -= i32::from(letter == '>');
        kept
    });
    let outside: String = outside.collect();
    let mut words = vec![String::new()];
    for letter in outside.rsplit("::").next().unwrap_or_default().chars() {
        if letter == '_' || letter.is_uppercase() {
            words.push(String::new());
        }
        words
            .last_mut()
            .into_iter()
            .filter(|_| letter != '_')
            .for_each(|word| word.extend(letter.to_lowercase()));
    }
    words
}

fn has_word(name: &str, any: &[&str]) -> bool {
    words(name).iter().any(|word| any.contains(&word.as_str()))
}

/// For a function that has no body.
pub fn seems_to_lock(symbol: &str) -> bool {
    has_word(
        &demangle(symbol),
        &["lock", "rdlock", "wrlock", "trylock", "acquire", "enter", "join", "wait"],
    )
}

/// By convention, no other thread uses an object while it is destroyed.
pub fn seems_to_destroy(name: &str) -> bool {
    name.contains('~')
        || name.contains("into_inner")
        || has_word(
            name,
            &[
                "drop", "destroy", "destruct", "fini", "finalize", "deinit", "dispose", "cleanup",
                "teardown", "dealloc",
            ],
        )
        || words(name).last().is_some_and(|last| last == "free" || last == "delete")
}

/// The same holds while it is set up.
pub fn seems_to_initialise(name: &str) -> bool {
    has_word(
        name,
        &[
            "init",
            "initialize",
            "initialise",
            "new",
            "create",
            "setup",
            "default",
            "reset",
            "clear",
            "construct",
            "swap",
        ],
    )
}

pub fn is_within(site: &Site, is_such: fn(&str) -> bool) -> bool {
    // The innermost frames are the library's own atomic operations, such as `swap`.
    let frames = site.positions().skip_while(|position| position.spells_atomic());
    frames.into_iter().any(|position| is_such(&position.function))
}
