//! Happens-before and `po ∪ rf`, kept as vector clocks after the views of ORC11 (RustBelt
//! Relaxed, appendix §2). A clock holds, for each thread, how many of its events it covers.

use super::{Actor, EventKind, Graph};
use crate::core::Mode;
use crate::explore::ids::{INITIAL, LocationId, Position, ThreadId};

/// The events that happen before this one: the thread's current view.
pub(super) const VIEW: usize = 0;
/// The events that are `(po ∪ rf)*` before this one.
pub(super) const CAUSES: usize = 1;
/// What an acquiring reader of this write learns.
pub(super) const MESSAGE: usize = 2;
pub const CLOCKS: usize = 3;

/// The width of nearly every program's clocks. Code for a known width needs no loop and no call.
pub const USUAL_WIDTH: usize = 8;

#[inline(always)]
pub fn join(into: &mut [u32], from: &[u32]) {
    if let (Some(into), Some(&from)) = (into.as_mut_array(), from.as_array::<USUAL_WIDTH>()) {
        *into = std::array::from_fn::<_, USUAL_WIDTH, _>(|thread| from[thread].max(into[thread]));
    } else {
        into.iter_mut().zip(from).for_each(|(into, &from)| *into = from.max(*into));
    }
}

impl Graph {
    #[inline]
    pub(super) fn start(&self, position: Position, which: usize) -> usize {
        (position.index() * CLOCKS + which) * self.width
    }

    /// Copies `COUNT` clocks, between places that `start` has given.
    #[inline(always)]
    fn copy<const COUNT: usize>(&mut self, from: usize, to: usize) {
        if self.width == USUAL_WIDTH {
            self.clocks.copy_within(from..from + COUNT * USUAL_WIDTH, to);
        } else {
            self.copy_wide(from..from + COUNT * self.width, to);
        }
    }

    /// Apart, or the compiler would make one call of both copies.
    #[inline(never)]
    fn copy_wide(&mut self, from: std::ops::Range<usize>, to: usize) {
        self.clocks.copy_within(from, to);
    }

    #[inline(always)]
    pub fn view_and_causes(&self, position: Position) -> (&[u32], &[u32]) {
        self.clocks[self.start(position, VIEW)..][..2 * self.width].split_at(self.width)
    }

    #[inline(always)]
    fn clock(&self, position: Position, which: usize) -> &[u32] {
        &self.clocks[self.start(position, which)..][..self.width]
    }

    #[inline]
    pub fn view(&self, position: Position) -> &[u32] {
        self.clock(position, VIEW)
    }

    #[inline]
    pub fn causes(&self, position: Position) -> &[u32] {
        self.clock(position, CAUSES)
    }

    #[inline]
    pub fn message(&self, position: Position) -> &[u32] {
        self.clock(position, MESSAGE)
    }

    /// Joins a clock into one that lies after it.
    #[inline(always)]
    pub(super) fn join(&mut self, into: (Position, usize), from: (Position, usize)) {
        let (into, from, width) =
            (self.start(into.0, into.1), self.start(from.0, from.1), self.width);
        let (before, after) = self.clocks.split_at_mut(into);
        join(&mut after[..width], &before[from..][..width]);
    }

    pub(super) fn copy_clock(&mut self, into: (Position, usize), from: (Position, usize)) {
        let (into, from) = (self.start(into.0, into.1), self.start(from.0, from.1));
        self.clocks.copy_within(from..from + self.width, into);
    }

    /// Program order: the event starts with its predecessor's clocks.
    #[inline(always)]
    pub(super) fn inherit_views(&mut self, position: Position, cause: Position) {
        let (start, width) = (self.start(position, VIEW), self.width);
        if self.clocks.len() < start + CLOCKS * width {
            self.clocks.resize(start + CLOCKS * width, 0);
        }
        let (id, from) = (self[position].id, self.start(self[position].previous, VIEW));
        self.copy::<2>(from, start);
        for which in [VIEW, CAUSES] {
            self.clocks[start + which * width + usize::from(id.thread)] = id.number;
        }
        if cause != INITIAL {
            self.join((position, CAUSES), (cause, CAUSES));
        }
    }

    /// `sw = [rel]; ([F]; po)?; rs; rf; [R]; (po; [F])?; [acq]`, less the last fence.
    pub(super) fn synchronise(&mut self, position: Position) {
        let event = &self[position];
        let (kind, mode, source) = (event.kind, event.mode, event.source);
        let (release_fence, release_write) = (event.release_fence, event.release_write);
        let mixed = self.location(event.location).mixed;
        if kind != EventKind::Write && source != INITIAL {
            self.join((position, CAUSES), (source, CAUSES));
            if mode.acquires() {
                self.acquire(position, position);
            }
        }
        if kind != EventKind::Read {
            // Both are in one thread, so the later covers the earlier.
            let from = self.start(release_fence.max(release_write), VIEW);
            let message = self.start(position, MESSAGE);
            self.copy::<1>(from, message);
            if kind == EventKind::Update && !mixed {
                self.join((position, MESSAGE), (source, MESSAGE));
            }
        }
    }

    /// Adds to the view of `position` what `read` is told.
    fn acquire(&mut self, position: Position, read: Position) {
        let (mut write, mut lanes) = (self[read].source, self[read].lanes);
        let location = self.location(self[read].location);
        if location.commutes {
            return self.acquire_commuting(position, read);
        } else if !location.mixed {
            return self.join((position, VIEW), (write, MESSAGE));
        }
        // Each byte of a mixed-size location has release sequences of its own.
        while write != INITIAL && lanes != 0 {
            if self[write].lanes & lanes != 0 {
                self.join((position, VIEW), (write, MESSAGE));
            }
            if !self[write].continues_sequence {
                lanes &= !self[write].lanes;
            }
            write = self[write].source;
        }
    }

    /// An acquire fence takes what the thread's reads since the last one were told.
    pub(super) fn acquire_earlier_reads(&mut self, fence: Position) {
        let mut position = fence;
        while self[position].id.number > 1 {
            position = self[position].previous;
            let event = &self[position];
            if event.kind == EventKind::Fence && event.mode.acquires() {
                break;
            } else if event.reads() && !event.mode.acquires() {
                self.acquire(fence, position);
            }
        }
    }

    /// `last` is the finished thread's latest event, or its spawn.
    pub fn add_join(&mut self, actor: Actor, finished: ThreadId, last: Position) -> Position {
        let position = self.add(actor, EventKind::Join(finished), Mode::Na, 0);
        self.events[position].source = last;
        self.take_in_thread(position, position, VIEW);
        self.take_in_thread(position, position, CAUSES);
        position
    }

    /// Puts all of the thread that `join` has waited for into a clock of a later event, or its own.
    fn take_in_thread(&mut self, join: Position, into: Position, which: usize) {
        let EventKind::Join(finished) = self[join].kind else { return };
        self.join((into, which), (self[join].source, which));
        // One more than its events, to cover the plain accesses after the last.
        let (end, start) = (self.events_of(finished).len() as u32 + 1, self.start(into, which));
        self.clocks[start + usize::from(finished)] = end;
    }

    pub fn reveal_join(&mut self, join: Position, later: Position) {
        self.take_in_thread(join, later, VIEW);
    }

    /// Makes a spawn or a join order no more than an earlier event of its thread did.
    pub fn narrow_view(&mut self, event: Position, earlier: Position) {
        self.copy_clock((event, VIEW), (earlier, VIEW));
    }

    /// Coherence: the latest place in coherence order that the events in `clock` have seen.
    pub fn floor(&self, location: LocationId, clock: &[u32]) -> u32 {
        let mut floor = 0;
        for (&latest, &covered) in self.location(location).latest.iter().zip(clock) {
            if latest == INITIAL || covered == 0 {
                continue;
            }
            let mut access = latest;
            while self[access].id.number > covered {
                access = self[access].previous_here;
            }
            if access != INITIAL {
                floor = floor.max(self.coherence_of(access));
            }
        }
        floor
    }

    /// The earliest place in coherence order that the event after `previous` may take as source.
    pub fn floor_after(&self, location: LocationId, previous: Position) -> u32 {
        self.floor(
            location,
            if self.rules.is_causally_coherent {
                self.causes(previous)
            } else {
                self.view(previous)
            },
        )
    }
}
