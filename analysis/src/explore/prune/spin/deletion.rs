//! Whether an execution can do without a stretch of one thread's events.
//!
//! The thread is in the same state at both ends of the stretch. That holds for a whole vain iteration,
//! and from the middle of one to the same place in the next, if they have read alike so far.
//!
//! A read of a deleted write takes instead the nearest earlier one that stays. What is left is an
//! execution with the same behaviour and at least the same races, if
//!
//! - each read finds the value that it found, or one that its thread does not tell from that;
//! - the write that stands in is a cause of the deleted one, and releases nothing that it did not, as it
//!   would if a deleted store had ended a release sequence;
//! - each location ends with the value that it had;
//! - no thread can have seen the middle of the stretch by a plain read.
//!
//! Coherence keeps its order, and happens-before and the seq_cst order only lose edges.

use std::ops::Range;

use smallvec::SmallVec;

use super::uses::Uses;
use super::vain::Spare;
use crate::explore::graph::{Event, EventKind, Word};
use crate::explore::ids::{INITIAL, LocationId, Position};
use crate::explore::prune::{Pruned, writes};
use crate::explore::vm::code::Instr;
use crate::explore::vm::memory::Change;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Status;

pub struct Stretch<'s, 'a> {
    machine: &'s Pruned<'a>,
    /// The iterations in which it begins and ends.
    first: &'s Spare,
    last: &'s Spare,
    /// Indices into the thread's events.
    events: Range<usize>,
}

impl<'s, 'a> Stretch<'s, 'a> {
    pub fn whole(machine: &'s Pruned<'a>, spare: &'s Spare) -> Self {
        Self { machine, first: spare, last: spare, events: spare.events.clone() }
    }

    /// Those that begin in one iteration and end in the next.
    pub fn across(
        machine: &'s Pruned<'a>,
        first: &'s Spare,
        last: &'s Spare,
    ) -> impl Iterator<Item = Self> {
        let (graph, own) = (machine.graph(), machine.graph().events_of(first.thread));
        let plain_reads = move |spare: &'s Spare, epoch: usize| {
            let entries = machine.memory().journal.entries[spare.journal.clone()].iter();
            entries.filter_map(move |entry| match entry.change {
                Change::Read(bits)
                    if (entry.point.thread, entry.point.epoch) == (spare.thread, epoch as u32) =>
                {
                    Some((entry.point.origin, bits))
                }
                _ => None,
            })
        };
        let is_alike = move |&(i, j): &(usize, usize)| {
            let (a, b) = (&graph[own[i]], &graph[own[j]]);
            (a.origin, a.kind, a.variant) == (b.origin, b.kind, b.variant)
                && (!a.reads() || goes_on_alike(machine, a, graph.value_of(b.location, b.source)))
                && plain_reads(first, i).eq(plain_reads(last, j))
        };
        let alike = first.events.clone().zip(last.events.clone()).take_while(is_alike);
        alike.map(move |(i, j)| Self { machine, first, last, events: i + 1..j + 1 })
    }

    pub fn can_be_deleted(&self) -> Outcome<bool> {
        let graph = self.machine.graph();
        let own = graph.events_of(self.first.thread);
        let allocated = self.first.allocated.start..self.last.allocated.end;
        // For each location, the first write and the last.
        let mut written: SmallVec<[(LocationId, [Position; 2]); 4]> = SmallVec::new();
        for &write in own[self.events.clone()].iter().filter(|&&it| graph[it].writes()) {
            let (id, location) = (graph[write].location, graph.location(graph[write].location));
            if location.is_unordered {
                writes::order(self.machine, id)?;
            }
            match written.iter_mut().find(|(known, _)| *known == id) {
                Some((_, [_, last])) => *last = write,
                None if !location.hidden && allocated.contains(&location.address) => {}
                None => written.push((id, [write; 2])),
            }
        }
        let shows_plain_writes = (self.first.writes_plainly || self.last.writes_plainly)
            && self.has_round_trip([own[self.first.events.start], own[self.events.end - 1]]);
        // A thread that learns only from a location's own writes that it may read it plainly tells them apart.
        let may_show = |ends| written.len() > 1 && self.has_round_trip(ends);
        Ok(!shows_plain_writes
            && written.iter().all(|&(id, ends)| !may_show(ends) && self.leaves_no_trace(id, ends)))
    }

    /// Whether an event of another thread happens after the one and before the other.
    fn has_round_trip(&self, [from, to]: [Position; 2]) -> bool {
        let graph = self.machine.graph();
        graph.threads().zip(graph.view(to)).any(|(thread, &covered)| {
            let events = graph.events_of(thread);
            let latest = events[..events.len().min(covered as usize)].last();
            thread != self.first.thread
                && latest.is_some_and(|&it| graph[from].is_in(graph.view(it)))
        })
    }

    /// The read that has blocked another thread goes too, as that thread does nothing with it.
    fn is_deleted(&self, position: Position) -> bool {
        let (machine, event) = (self.machine, &self.machine.graph()[position]);
        if event.id.thread == self.first.thread {
            return self.events.contains(&(event.id.number as usize - 1));
        }
        let is_quiet = matches!(machine.status(event.id.thread), Status::Spinning(spin) if !spin.writes && spin.start < event.id.number);
        is_quiet
            && machine.last_of(event.id.thread) == position
            && event.reads()
            && (!event.writes()
                || event.value == machine.graph().value_of(event.location, event.source))
    }

    fn leaves_no_trace(&self, id: LocationId, [first, last]: [Position; 2]) -> bool {
        let (machine, graph) = (self.machine, self.machine.graph());
        let location = graph.location(id);
        let places = graph[first].coherence as usize..graph[last].coherence as usize + 1;
        // For each of those places, the write that stands in for it, and what that then writes.
        let mut stand_ins: SmallVec<[(Position, Word); 8]> = SmallVec::new();
        let mut kept = location.writes[places.start - 1];
        let mut value = graph.value_of(id, kept);
        for &write in &location.writes[places.clone()] {
            if !self.is_deleted(write) {
                let Some(new) = would_write(machine, &graph[write], value) else { return false };
                (kept, value) = (write, new);
            }
            stand_ins.push((kept, value));
        }
        // A plain read before an unrelated store would race with it.
        let is_overwritten = location.writes.get(places.end).is_some_and(|&next| {
            graph[next].kind == EventKind::Write && !graph[last].is_in(graph.view(next))
        });
        let may_stand_in = |kept: Position, write: Position| {
            kept == INITIAL
                || graph[kept].is_in(graph.causes(write))
                    && graph.message(kept).iter().zip(graph.message(write)).all(|(a, b)| a <= b)
        };
        let is_unaware = |read: &Event| {
            let place = (graph[read.source].coherence as usize).checked_sub(places.start);
            place.and_then(|place| stand_ins.get(place)).is_none_or(|&(kept, value)| {
                may_stand_in(kept, read.source) && goes_on_alike(machine, read, value)
            })
        };
        let mut accesses = location.latest.iter().flat_map(|&latest| graph.accesses_from(latest));
        !location.mixed
            && (value == graph[last].value || is_overwritten)
            && accesses
                .all(|it| !graph[it].reads() || self.is_deleted(it) || is_unaware(&graph[it]))
    }
}

pub fn uses<'a>(machine: &Pruned<'a>, event: &Event) -> Option<&'a Uses> {
    let Instr::Atomic(atomic) = machine.instr_at(event.origin)? else { return None };
    atomic.uses.as_ref()?.downcast_ref()
}

/// Whether the thread would go on as it has, had this read found `instead`.
fn goes_on_alike(machine: &Pruned, read: &Event, instead: Word) -> bool {
    let found = machine.graph().value_of(read.location, read.source);
    found == instead
        || !machine.graph().location(read.location).mixed
            && uses(machine, read).is_some_and(|uses| uses.confuses(found, instead))
}

fn would_write(machine: &Pruned, write: &Event, instead: Word) -> Option<Word> {
    let found = machine.graph().value_of(write.location, write.source);
    if write.kind == EventKind::Write || found == instead {
        return Some(write.value);
    }
    uses(machine, write)?.would_write(found, write.value, instead)
}
