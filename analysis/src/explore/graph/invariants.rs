//! What holds of every graph. Debug builds assert these as events come and go; each looks only
//! near the change, so that long executions stay linear.

use super::{Actor, EventKind, Graph};
use crate::explore::ids::{INITIAL, Position};

impl Graph {
    /// The actor's previous event is its thread's latest, or the spawn that made it.
    pub(super) fn may_follow(&self, Actor { thread, previous, cause, .. }: Actor) -> bool {
        cause <= self.last()
            && match self.events_of(thread).last() {
                Some(&latest) => previous == latest,
                None => previous == INITIAL || self[previous].kind == EventKind::Spawn(thread),
            }
    }

    /// The source is an earlier write of the same location, and a write stands right after it.
    pub(super) fn is_linked(&self, access: Position) -> bool {
        let (event, source) = (&self[access], self[access].source);
        let writes = &self.location(event.location).writes;
        let is_in_place =
            |write: Position| writes.get(self[write].coherence as usize) == Some(&write);
        source < access
            && is_in_place(source)
            && is_in_place(writes[writes.len() - 1])
            && (!event.writes()
                || is_in_place(access) && event.coherence == self[source].coherence + 1)
    }

    /// Both clocks cover the event and those of its predecessor, and `hb ⊆ (po ∪ rf)⁺`.
    pub(super) fn has_monotone_clocks(&self, position: Position) -> bool {
        let covers = |a: &[u32], b: &[u32]| a.iter().zip(b).all(|(a, b)| a >= b);
        let (view, causes, previous) =
            (self.view(position), self.causes(position), self[position].previous);
        self[position].is_in(view)
            && covers(causes, view)
            && covers(view, self.view(previous))
            && covers(causes, self.causes(previous))
    }

    /// Each event is in one thread, under its own number.
    pub(super) fn is_whole(&self) -> bool {
        let is_numbered = |events: &Vec<Position>| {
            events.last().is_none_or(|&last| self[last].id.number as usize == events.len())
        };
        self.by_thread.iter().map(Vec::len).sum::<usize>() + 1 == self.events.len()
            && self.by_thread.iter().all(is_numbered)
    }
}
