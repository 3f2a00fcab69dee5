//! What library functions do, by their symbols. Each engine takes what it can use.

use super::rust_std;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// The size is the product of these arguments.
    Allocates {
        size: &'static [usize],
        is_zeroed: bool,
    },
    /// Gives a new block, of a size and with contents that this table does not tell.
    GivesBlock,
    /// The first argument.
    Frees,
    /// Writes through the first argument, and reads through the second.
    Copies,
    Writes,
    /// Through the first two arguments.
    Reads,
    PrintsString,
    PrintsFormat,
    /// Touches none of the program's memory.
    Nothing,
    /// Touches no memory that threads hand over, and does not synchronise.
    Harmless,
    /// Takes a lock, or waits for another thread.
    Locks,
    Unlocks,
    SpawnsPthread,
    SpawnsC11Thread,
    JoinsPthread,
    Exits,
    Fails,
}

pub fn effect(symbol: &str) -> Option<Effect> {
    use Effect::*;
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| symbol.starts_with(prefix));
    let holds = |parts: &[&str]| parts.iter().any(|part| symbol.contains(part));
    let allocates = |size, is_zeroed| Allocates { size, is_zeroed };
    Some(match symbol {
        "malloc" => allocates(&[0], false),
        "aligned_alloc" => allocates(&[1], false),
        "calloc" => allocates(&[0, 1], true),
        "realloc" | "memalign" | "strdup" => GivesBlock,
        "free" => Frees,
        "memcpy" | "memmove" | "strcpy" | "strncpy" | "strcat" => Copies,
        "memset" | "snprintf" | "sprintf" | "bzero" => Writes,
        "memcmp" | "bcmp" | "strcmp" | "strncmp" | "strlen" => Reads,
        "puts" => PrintsString,
        "printf" => PrintsFormat,
        "sched_yield" | "thrd_yield" | "usleep" | "putchar" => Nothing,
        "sleep" | "nanosleep" | "clock_gettime" | "time" | "fprintf" | "fflush" => Harmless,
        "rand" | "pthread_self" | "__errno_location" | "__cxa_atexit" => Harmless,
        // A futex wait is followed by a fresh read, and a wake comes after the write.
        "syscall" => Harmless,
        "pthread_mutex_lock" | "pthread_mutex_trylock" | "mtx_lock" | "mtx_trylock" => Locks,
        "pthread_spin_lock" | "pthread_rwlock_rdlock" | "pthread_rwlock_wrlock" => Locks,
        "sem_wait" | "pthread_barrier_wait" | "thrd_join" | "_ZNSt6thread4joinEv" => Locks,
        "__cxa_guard_acquire" => Locks,
        "pthread_mutex_unlock" | "pthread_spin_unlock" | "pthread_rwlock_unlock" => Unlocks,
        "mtx_unlock" | "__cxa_guard_release" => Unlocks,
        "pthread_create" => SpawnsPthread,
        "thrd_create" => SpawnsC11Thread,
        "pthread_join" => JoinsPthread,
        "exit" | "_exit" => Exits,
        "__assert_fail" | "abort" | "_ZSt9terminatev" | "__cxa_allocate_exception" => Fails,
        // `operator new`: the usual forms, then an arena's. Plain placement allocates nothing.
        _ if starts(&["_Znw", "_Zna"]) && !holds(&["Pv"]) => allocates(&[0], false),
        _ if starts(&["_Znw", "_Zna"]) && !symbol.ends_with("Pv") => GivesBlock,
        _ if starts(&["_Zdl", "_Zda"]) => Frees,
        _ if starts(&["_ZSt"]) && holds(&["__throw_"]) => Fails,
        _ if !starts(&["_R", "_ZN", "__rust"]) || holds(&["__rust_alloc_error"]) => return None,
        _ if holds(&["__rust_alloc"]) => allocates(&[0], holds(&["__rust_alloc_zeroed"])),
        _ if holds(&["__rust_realloc"]) => GivesBlock,
        _ if holds(&["__rust_dealloc"]) => Frees,
        _ if holds(&["__rust_no_alloc_shim"]) => Nothing,
        _ if holds(&["3std6thread9yield_now", "3std6thread9functions9yield_now"]) => Nothing,
        _ if holds(&["9yield_now", "18precondition_check", "6thread9functions5sleep"]) => Harmless,
        _ if rust_std::reports_failed_check(symbol) => Fails,
        _ => return None,
    })
}

/// Whether it can give up on a lock, and so tell that another thread holds it.
pub fn tries_lock(symbol: &str) -> bool {
    ["trylock", "timedlock", "clocklock"].iter().any(|form| symbol.ends_with(form))
}

/// Whether it works on the lock or the atomic that its first pointer points to.
pub fn works_on_first_pointer(symbol: &str) -> bool {
    let families = ["pthread_", "mtx_", "cnd_", "sem_", "__atomic_", "__sync_"];
    families.iter().any(|family| symbol.starts_with(family))
}

#[cfg(test)]
mod tests {
    use super::{Effect::*, effect};

    #[test]
    fn mangled_symbols_are_told_apart() {
        let allocates = |is_zeroed| Some(Allocates { size: &[0], is_zeroed });
        for (symbol, expected) in [
            ("_ZnwmSt11align_val_t", allocates(false)),
            ("_ZnwmPv", None),
            ("_ZnwI5ArenaEPvmRT_", Some(GivesBlock)),
            ("_Z4freeP4Node", None),
            ("_ZSt20__throw_system_errori", Some(Fails)),
            ("_RNvCs1_7___rustc19___rust_alloc_zeroed", allocates(true)),
            ("_RNvCs1_7___rustc26___rust_alloc_error_handler", None),
            ("_RNvNtNtCs1_3std6thread9functions9yield_now", Some(Nothing)),
            ("_RNvCs1_4mine9yield_now", Some(Harmless)),
            ("_RNvNtCs1_4core6option13unwrap_failed", Some(Fails)),
            ("_RNvCs1_4mine13unwrap_failed", None),
        ] {
            assert_eq!(effect(symbol), expected, "{symbol}");
        }
    }
}
