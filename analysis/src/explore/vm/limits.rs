//! The limits past which a program is `inconclusive`. docs/limits.md lists them for users.

/// Threads in one execution, the main thread included. A wait queue is a 128-bit set of them.
pub const THREADS: usize = 127;
/// Atomic accesses, fences, spawns and joins in one execution.
pub const EVENTS: usize = 1_000_000;
/// Loop iterations and calls of one thread in one execution.
pub const STEPS: u64 = 100_000_000;
pub const CALL_DEPTH: usize = 100_000;
/// Registers of all the frames of one thread.
pub const REGISTERS: usize = 1 << 24;
/// Bytes allocated in one execution.
pub const MEMORY: u64 = 256 << 20;
