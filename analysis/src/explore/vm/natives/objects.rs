//! What the models ask about a library's objects and their callers, and no program could.

use super::{Answer, Args, text};
use crate::core::{Atom, Handle, Op, Program, Statement};
use crate::explore::ids::Range;
use crate::explore::vm::memory::Storage;
use crate::explore::vm::stop::{Outcome, Touch};
use crate::explore::vm::thread::Runner;

/// Up to 8 bytes, or zero if any is uninitialised. This is no access, and so cannot race.
pub fn peek(runner: &mut Runner, [address, size, ..]: Args) -> Outcome<Answer> {
    let value = runner.memory.peek(Range { address, size }).filter(|value| value.undef == 0);
    Ok(Answer::Value(value.map_or(0, |value| value.bits)))
}

/// Whether four bytes that the caller is about to write were last written by taking a mutex.
pub fn is_locked(runner: &mut Runner, [address, ..]: Args) -> Outcome<Answer> {
    let who = runner.here();
    let found = runner.memory.find_location(&who, Range { address, size: 4 }, Touch::AtomicRead);
    let last = found.ok().flatten().map(|it| who.graph.location(it.location).last_write());
    let is_locked = last.is_some_and(|it| who.graph[it].is_lock && who.graph[it].value.bits != 0);
    Ok(Answer::Value(is_locked.into()))
}

/// For an address on a stack, a name for the calls that have led here. Otherwise zero.
pub fn maker_on_stack(runner: &mut Runner, [address, ..]: Args) -> Outcome<Answer> {
    runner.store_frame();
    let is_stack = runner.memory.block_at(address).is_some_and(|it| it.storage == Storage::Stack);
    Ok(Answer::Value(if is_stack { (runner.thread.stack_hash()[1] | 1).into() } else { 0 }))
}

/// Whether the module's instruction that has called the model makes no use of its result.
pub fn result_is_dropped(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    runner.store_frame();
    let call = runner.thread.site().origins().find_map(|origin| origin.handle);
    Ok(Answer::Value(call.is_some_and(|call| drops_result(&runner.image.program, call)).into()))
}

fn drops_result(program: &Program, call: Handle) -> bool {
    let Some(body) = program.body(call.function) else { return false };
    let is_call = |it: &&Statement| {
        matches!(it.op, Op::Call(_)) && it.site.origins().any(|it| it.handle == Some(call))
    };
    let mut statements = body.blocks.iter().flat_map(|block| &block.statements);
    let Some(Statement { results, .. }) = statements.find(is_call) else { return false };
    let mut is_used = false;
    let mut note = |atom: &Atom| is_used |= atom.var().is_some_and(|var| results.contains(&var));
    for block in &body.blocks {
        block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
        block.exit.atoms(&mut note);
    }
    !is_used
}

pub fn libc_defines(runner: &mut Runner, [symbol, ..]: Args) -> Outcome<Answer> {
    let symbol = text::string(runner, symbol)?;
    let frontend = runner.image.program.frontend.as_ref();
    Ok(Answer::Value(frontend.is_some_and(|it| it.libc_defines(&symbol)).into()))
}
