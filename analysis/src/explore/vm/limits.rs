//! The limits past which a program is `inconclusive`. docs/limits.md lists them for users.

/// Threads in one execution, the main thread and those that have ended included.
pub const THREADS: usize = 4095;
/// Clocks up to this width cost a program nothing. With wider ones it has less room for events
/// and for each thread's addresses, and no `ThreadSet` holds all its threads.
pub const NARROW_CLOCK: usize = 128;

/// Atomic accesses, fences, spawns and joins in one execution. Each has its clocks.
pub fn events(clock_width: usize) -> usize {
    1_000_000 * NARROW_CLOCK / clock_width.max(NARROW_CLOCK)
}

/// Loop iterations and calls of one thread in one execution.
pub const STEPS: u64 = 100_000_000;
pub const CALL_DEPTH: usize = 100_000;
/// Registers of all the frames of one thread.
pub const REGISTERS: usize = 1 << 24;
/// Bytes allocated in one execution.
pub const MEMORY: u64 = 256 << 20;
