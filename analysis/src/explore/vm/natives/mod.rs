//! The primitives that the library models are built on, and that the core language lacks.

mod contracts;
mod format;
mod objects;
mod panics;
mod remarks;
pub mod rtti;
mod text;
mod time;
mod waiting;

pub use remarks::Remark;
pub use text::PRINTED;
pub use waiting::FIRST_RECORD;

use super::memory::Life;
use super::observer::{Marker, Note};
use super::stop::{Outcome, Stop};
use super::thread::{Request, Runner};
use super::value::Value;
use crate::core::Region;
use crate::explore::ids::Range;

/// The one native that a thread may call while it only idles.
pub const PASS_TIME: &str = "fenceline.pass_time";
pub const END_PROCESS: &str = "fenceline.end_process";

/// Missing arguments are zero.
pub type Args = [u64; 4];

pub type Native = fn(&mut Runner, Args) -> Outcome<Answer>;

pub enum Answer {
    Value(u64),
    /// One that may depend on a secret.
    Labelled(Value),
    /// The call's results are those of this event: two halves of a value, and whether it wrote.
    Request(Request),
    Unwind(u64),
    EndThread(u64),
}

const DONE: Outcome<Answer> = Ok(Answer::Value(0));

pub fn find(symbol: &str) -> Option<Native> {
    Some(match symbol.strip_prefix("fenceline.")? {
        "observe" => |runner, [key, value, ..]| {
            runner.log.observed.push((key, value));
            runner.note_effect();
            DONE
        },
        "choose" => |_, [count, ..]| Ok(Answer::Request(Request::Choose(count as u8))),
        "times_out" => |_, [queue, ..]| Ok(Answer::Request(Request::TimeOut(queue))),
        "thread_id" => |runner, _| {
            runner.note(Note::Identifies { any: false })?;
            Ok(Answer::Value(runner.id().handle()))
        },
        // The same, for a model that only tests it for equality and keeps it from the program.
        "thread_token" => |runner, _| Ok(Answer::Value(runner.id().handle())),
        // That of the thread's next child. Past the limit, the spawn will stop the search.
        "next_child" => |runner, _| {
            let child = runner.image.slot(runner.id(), runner.thread.state.children);
            Ok(Answer::Value(child.map_or(0, |child| child.handle())))
        },
        "end_thread" => end_thread,
        // Whether the thread has yet used any.
        "has_thread_locals" => {
            |runner, _| Ok(Answer::Value(runner.thread.state.has_thread_locals().into()))
        }
        "draw" => draw,
        "unwind" => |_, [exception, ..]| Ok(Answer::Unwind(exception)),
        "allocate" => |runner, [size, align, ..]| {
            runner.allocate(Region::Heap, size, align, Life::Live).map(Answer::Value)
        },
        "block_size" => |runner, [address, ..]| {
            let who = runner.here();
            Ok(Answer::Value(runner.memory.heap_block(&who, address)?.size))
        },
        "size_if_block" => |runner, [address, ..]| {
            let block = runner.memory.block_at(address).filter(|block| block.base == address);
            Ok(Answer::Value(block.map_or(0, |block| block.size)))
        },
        "mark_secret" => |runner, args| mark(runner, Marker::Secret, args),
        "mark_public" => |runner, args| mark(runner, Marker::Public, args),
        "declassify" => |runner, args| mark(runner, Marker::Declassify, args),
        "suppose" => |runner, args| mark(runner, Marker::Suppose, args),
        "peek" => objects::peek,
        "is_locked" => objects::is_locked,
        "maker_on_stack" => objects::maker_on_stack,
        "result_is_dropped" => objects::result_is_dropped,
        "libc_defines" => objects::libc_defines,
        "remark" => remarks::remark,
        "remarked" => remarks::remarked,
        "claim" => remarks::claim,
        "forbid_waiters" => waiting::forbid_waiters,
        "unjoined_thread" => waiting::unjoined_thread,
        "rust_waits_again" => waiting::rust_waits_again,
        "holds" => contracts::holds,
        "refute" => contracts::refute,
        "note_parking" => contracts::note_parking,
        "polls_channel" => contracts::polls_channel,
        "is_in_barrier" => contracts::is_in_barrier,
        "oldest_visible" => contracts::oldest_visible,
        "has_left_waiters" => waiting::has_left_waiters,
        "recall" => waiting::recall,
        "record" => waiting::record,
        "seize" => waiting::seize,
        "let_go" => waiting::let_go,
        "give_up" => text::give_up,
        "output_error" => panics::output_error,
        "raise_panic" => panics::raise,
        "caught_by_runtime" => panics::caught_by_runtime,
        "fail" => text::fail,
        "format" => text::format,
        "output" => text::output,
        "output_text" => text::output_text,
        "now" => time::now,
        "pass_time" => time::pass,
        "reach_time" => time::reach,
        "begin_wait" => time::begin_wait,
        "end_wait" => time::end_wait,
        "has_deadline" => time::has_deadline,
        "is_handled" => {
            |runner, [exception, ..]| Ok(Answer::Value(runner.is_handled(exception)?.into()))
        }
        "upcast" => rtti::upcast,
        "dynamic_cast" => rtti::dynamic_cast,
        "point" => rtti::point,
        "fail_throw" => rtti::fail_throw,
        "enqueue" => waiting::enqueue,
        "dequeue" => waiting::dequeue,
        "leave_queue" => waiting::leave_queue,
        "rouse" => waiting::rouse,
        "rousings" => waiting::rousings,
        "set_timed" => waiting::set_timed,
        "last_read" => waiting::last_read,
        "last_seen" => waiting::last_seen,
        _ => return None,
    })
}

fn end_thread(runner: &mut Runner, [result, ..]: Args) -> Outcome<Answer> {
    if runner.has_landing() {
        let reason = "`pthread_exit` unwinds through frames that have destructors".into();
        return Err(Stop::unknown(reason, "return from the thread's function instead"));
    }
    Ok(Answer::EndThread(result))
}

fn draw(runner: &mut Runner, [value, ..]: Args) -> Outcome<Answer> {
    let mut value = Value::new(value);
    runner.image.first_random.get_or_init(|| runner.site());
    runner.note(Note::Draws(&mut value))?;
    Ok(Answer::Labelled(value))
}

fn mark(runner: &mut Runner, marker: Marker, [address, size, ..]: Args) -> Outcome<Answer> {
    let mut answer = Value::new(0);
    runner.note(Note::Marks(marker, Range { address, size }, &mut answer))?;
    Ok(Answer::Value(answer.bits))
}
