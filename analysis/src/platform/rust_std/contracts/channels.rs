//! A channel with a buffer waits by polling it.
//!
//! `recv` and `send` are loops that make an *attempt*, and if that fails, enlist with the other end
//! and *sleep* until it may be worth another. The sleep hands nothing over, and may end at once. So
//! to make the next attempt straight away loses no outcome, and leaves a spin loop. The attempts run
//! as compiled, and other threads may still sleep, since their wakers are as they were.

use super::{atoms, call, file, name, split};
use crate::core::flow::Flow;
use crate::core::{
    Atom, BlockId, Body, Call, Exit, FunctionId, Jump, Op, Position, Program, Region, Site,
};
use crate::names::demangle;

fn is_buffered(at: &Position) -> bool {
    matches!(file(at), Some("sync/mpmc/list.rs" | "sync/mpmc/array.rs"))
}

pub fn is_sleep(symbol: &str) -> bool {
    symbol.contains("4mpmc7context") && symbol.contains("7Context4with")
}

/// Whether the library code at the top of this stack is a channel's.
pub fn is_in_channel<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    let mut library = stack.take_while(|at| at.file.is_library);
    library.any(|at| file(at).is_some_and(|path| path.starts_with("sync/mpmc/")))
}

/// Whether the wait with this stack is one that polls. One with a deadline sleeps, so that it takes
/// the time that it should.
pub fn polls<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    let mut is_in_buffered = false;
    for at in stack.take_while(|at| at.file.is_library) {
        if name(at).ends_with("_timeout") || name(at).ends_with("_deadline") {
            return false;
        }
        is_in_buffered |= is_buffered(at);
    }
    is_in_buffered
}

/// Whether a thread that spins at this site is blocked in `recv` or `send`.
pub fn is_wait(site: &Site) -> bool {
    let mut library = site.positions().take_while(|at| at.file.is_library);
    library.any(|at| is_buffered(at) && matches!(name(at), "recv" | "send"))
}

/// The part of a waiting loop that an operation is of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Attempt,
    /// Nothing that shows if it is done again, such as the test of a deadline.
    Between,
    Sleep,
    Other,
}

fn part(program: &Program, site: &Site, call: Option<&Call>) -> Part {
    let mut is_sleeping = false;
    for at in site.positions().take_while(|at| at.file.is_library) {
        is_sleeping |= name(at) == "with" && file(at) == Some("sync/mpmc/context.rs");
        if !is_buffered(at) {
            continue;
        }
        let callee = match call.map(|call| call.callee) {
            Some(Atom::Function(id)) => &program.function(id).name,
            _ => "",
        };
        let attempts = |name: &str| name.ends_with("start_recv") || name.ends_with("start_send");
        return match name(at) {
            function if attempts(function) => Part::Attempt,
            "recv" | "send" if is_sleeping || is_sleep(callee) => Part::Sleep,
            "recv" | "send" if attempts(&demangle(callee)) => Part::Attempt,
            "recv" | "send" if !callee.contains("mpmc") => Part::Between,
            _ => Part::Other,
        };
    }
    Part::Other
}

/// Of the block's operations that do more than compute.
fn parts<'a>(program: &'a Program, body: &'a Body, id: BlockId) -> impl Iterator<Item = Part> + 'a {
    let block = body.block(id);
    let statements = block.statements.iter().filter_map(|it| match &it.op {
        Op::Scope { .. } | Op::Require(..) | Op::Alloc { region: Region::Stack, .. } => None,
        Op::Free { region: Region::Stack, .. } => None,
        op if op.is_pure() || op.is_hint() => None,
        Op::Load { mode, .. } if !mode.is_atomic() => None,
        Op::Call(call) => Some((&it.site, Some(call))),
        _ => Some((&it.site, None)),
    });
    let invoke = match &block.exit {
        Exit::Invoke { call, .. } => Some((&block.exit_site, Some(call))),
        _ => None,
    };
    statements.chain(invoke).map(|(site, call)| part(program, site, call))
}

/// The body in which each sleep begins with `if polls_channel() { continue }`, if it has any.
pub fn poll(program: &Program, given: &Body, polls_channel: FunctionId) -> Option<Body> {
    let begins_sleep = |&id: &BlockId| {
        parts(program, given, id).find(|&part| part != Part::Between) == Some(Part::Sleep)
    };
    let sleeps: Vec<BlockId> = given.block_ids().filter(begins_sleep).collect();
    sleeps.first()?;
    let (flow, mut body) = (Flow::new(given), given.clone());
    for sleep in sleeps {
        let Some(header) = restart_of(program, given, &flow, sleep) else { continue };
        let (rest, polls) = (split(&mut body, sleep, 0), body.new_var(1));
        let again = Jump { to: header, args: atoms(&given.block(header).params) };
        let mut sites = given.block(sleep).statements.iter().map(|it| &it.site);
        let site = sites.rfind(|it| it.positions().any(is_buffered));
        let site = site.unwrap_or(&given.block(sleep).exit_site);
        let block = body.block_mut(sleep);
        block.statements.push(call(polls_channel, Vec::new(), &[polls], site));
        let otherwise = Jump { to: rest, args: Vec::new() };
        block.exit = Exit::Branch { condition: polls.into(), then: again, otherwise };
        block.exit_site = site.clone();
    }
    Some(body)
}

/// The header of the sleep's loop, if the way from there is a failed attempt and nothing else. An
/// optimiser may have rotated the loop, or left a copy of its body in a loop of the caller's.
fn restart_of(program: &Program, body: &Body, flow: &Flow, sleep: BlockId) -> Option<BlockId> {
    let header = flow.loops[flow.innermost_loop(sleep)?].header;
    let (mut way, mut pending) = (Vec::new(), vec![sleep]);
    while let Some(id) = pending.pop() {
        for &before in flow.predecessors(id).iter().filter(|_| id != header) {
            if !way.contains(&before) {
                way.push(before);
                pending.push(before);
            }
        }
    }
    let attempts = |&id: &BlockId| {
        flow.dominates(id, sleep) && parts(program, body, id).any(|part| part == Part::Attempt)
    };
    let mut all = way.iter().flat_map(|&id| parts(program, body, id));
    (way.iter().any(attempts) && all.all(|part| matches!(part, Part::Attempt | Part::Between)))
        .then_some(header)
}
