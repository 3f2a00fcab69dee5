//! libstdc++'s pools of the threads in `atomic::wait`.
//!
//! The headers' `notify` skips its system call if it counts no waiter. Only a seq_cst store is
//! ordered before that count, so they can lose a wake-up that the standard promises. That is no
//! bug of the program's, so each count starts at one.

use crate::core::{Global, Op, Program};
use crate::platform::surprises::{Surprise, lowered, statements};

/// `linux.core` knows them by this name too.
const POOLS: &str = "_ZZNSt8__detail18__waiter_pool_base6_S_forEPKvE3__w";
const POOL_SIZE: usize = 128;
const POOLS_SIZE: usize = 16 * POOL_SIZE;

fn has_shape_of_pools(global: &Global) -> bool {
    let is_zero = global.initial.as_ref().is_some_and(|it| it.bytes.iter().all(|&byte| byte == 0));
    (global.size, global.align) == (POOLS_SIZE as u64, 64) && !global.constant && is_zero
}

/// For a program that is not yet linked. A static of one of `std`'s functions that has the pools'
/// shape is taken for them.
pub fn pretend_waiters(program: &mut Program) -> Option<Surprise> {
    program.function_named("syscall")?;
    let is_pools = |global: &&mut Global| {
        global.name == POOLS || global.name.starts_with("_ZZNSt") && has_shape_of_pools(global)
    };
    let Some(pools) = program.globals.iter_mut().find(is_pools) else {
        // A wait throws this if its system call fails.
        program.function_named("_ZSt20__throw_system_errori")?;
        return program.globals.iter().any(has_shape_of_pools).then_some(Surprise::UnknownWaiters);
    };
    let Some(initial) = pools.initial.as_mut().filter(|_| pools.size == POOLS_SIZE as u64) else {
        return Some(Surprise::UnknownWaiters);
    };
    initial.bytes.resize(POOLS_SIZE, 0);
    initial.bytes.iter_mut().step_by(POOL_SIZE).for_each(|count| *count = 1);
    (std::mem::replace(&mut pools.name, POOLS.into()) != POOLS).then_some(Surprise::RenamedWaiters)
}

/// Whether the header of `atomic::wait` counts something, although no pools were found.
pub fn counts_elsewhere(program: &Program) -> bool {
    let is_found =
        program.global_named(POOLS).is_some_and(|it| program.global(it).initial.is_some());
    let mut updates = lowered(program)
        .flat_map(|(_, body)| statements(body))
        .filter(|it| matches!(it.op, Op::Rmw { .. }));
    !is_found
        && updates.any(|update| {
            update
                .site
                .positions()
                .next()
                .is_some_and(|at| at.file.path.ends_with("bits/atomic_wait.h"))
        })
}
