//! Symmetry reduction, after SPORE (Kokologiannakis, Marmanis and Vafeiadis, PLDI 2024).
//!
//! Threads that one parent starts in a row, on the same code and arguments, are *twins*. For as
//! long as a thread has read just what its older twin has, its next event waits for that twin's,
//! depends on it, and may not go before it in coherence order.
//!
//! That is sound only while nothing tells twins apart, so all that could is watched, and teaches
//! `Lesson::Asymmetric`. What the parent does between their spawns or between their joins is hidden
//! from happens-before, so that relying on it shows as a race, which the replay then does not have.

mod addresses;

pub use addresses::Addresses;

use smallvec::SmallVec;

use super::Reduction;
use super::graph::{EventKind, Graph, INITIAL, Position, ThreadId};
use super::lessons::{Lesson, Lessons};
use super::machine::{Machine, Rules};
use super::stop::Outcome;
use super::thread::{Request, Status};
use super::value::Value;

/// A set of threads.
pub type Slots = u128;

pub fn has(slots: Slots, thread: ThreadId) -> bool {
    slots >> thread & 1 != 0
}

/// How a thread was started.
#[derive(Clone, Default)]
struct Launch {
    callee: u64,
    args: SmallVec<[Value; 4]>,
    /// The contents of a new block that the last argument points to, as with `std::thread`.
    gift: Option<SmallVec<[Value; 8]>>,
    /// The next older twin, and the oldest or else the thread itself.
    older: Option<ThreadId>,
    oldest: ThreadId,
}

pub struct Twins {
    is_wanted: bool,
    /// The threads that may be twins in this search.
    pub members: Slots,
    /// By slot; stale for a thread that is not born.
    launches: Vec<Launch>,
    /// Twins that `members` lacks, and those of them that are alike only in their gifts.
    pub noticed: [Slots; 2],
}

impl Twins {
    pub fn new(lessons: &Lessons, rules: &Rules, pointer_width: u32) -> Self {
        let is_wanted = rules.reductions.has(Reduction::Symmetry)
            && !lessons.is_asymmetric
            && pointer_width == 64;
        let members = if is_wanted { lessons.twins } else { 0 };
        Self {
            is_wanted,
            members,
            launches: vec![Launch::default(); lessons.clock_width],
            noticed: [0; 2],
        }
    }

    #[inline]
    pub fn are_sought(&self) -> bool {
        self.members != 0
    }
}

/// The events that a thread has made in a row, latest first, for as long as `child` names one.
fn run_of(
    graph: &Graph,
    last: Position,
    thread: ThreadId,
    child: fn(EventKind) -> Option<ThreadId>,
) -> impl Iterator<Item = (Position, ThreadId)> {
    let events = std::iter::successors(Some(last), |&position| Some(graph[position].previous));
    events.map_while(move |it| {
        Some((it, child(graph[it].kind).filter(|_| graph[it].id.thread == thread)?))
    })
}

fn spawned(kind: EventKind) -> Option<ThreadId> {
    if let EventKind::Spawn(child) = kind { Some(child) } else { None }
}

fn joined(kind: EventKind) -> Option<ThreadId> {
    if let EventKind::Join(child) = kind { Some(child) } else { None }
}

impl Machine<'_> {
    /// Finds the twin of a thread whose spawn is the latest event, before its parent publishes.
    pub(super) fn launch(
        &mut self,
        parent: ThreadId,
        child: ThreadId,
        callee: u64,
        args: &[Value],
    ) -> Outcome<()> {
        if !self.twins.is_wanted {
            return Ok(());
        } else if has(self.twins.members, parent) {
            return Err(Lesson::Asymmetric.into());
        }
        let (spawn, published) =
            (self.graph.last(), self.threads[usize::from(parent)].state.published);
        let gift =
            args.last().and_then(|arg| self.memory.unshared_contents(arg.bits, parent, published));
        let mut launch = Launch { callee, args: args.into(), gift, older: None, oldest: child };
        let is_gifted =
            launch.gift.is_some() && has(self.lessons.gifted & self.twins.members, child);
        if let Some(arg) = args.last().filter(|_| is_gifted) {
            self.memory.give(arg.bits, child);
        }
        let alike = run_of(&self.graph, self.graph[spawn].previous, parent, spawned).find_map(
            |(at, sibling)| {
                let other = &self.twins.launches[usize::from(sibling)];
                let by_gift = other.args != launch.args;
                let but_last = |launch: &Launch| {
                    launch.args.split_last().map(|(_, rest)| SmallVec::<[Value; 4]>::from(rest))
                };
                let gifts_agree = || {
                    launch.gift.is_some()
                        && other.gift == launch.gift
                        && but_last(other) == but_last(&launch)
                };
                (other.callee == callee && (!by_gift || gifts_agree()))
                    .then_some((at, sibling, by_gift))
            },
        );
        if let Some((at, sibling, by_gift)) = alike {
            let both: Slots = 1 << sibling | 1 << child;
            let gifted = if by_gift { both } else { 0 };
            if both & !self.twins.members == 0 && gifted & !self.lessons.gifted == 0 {
                (launch.older, launch.oldest) =
                    (Some(sibling), self.twins.launches[usize::from(sibling)].oldest);
                self.graph.hide_since(at, spawn);
            } else {
                self.twins.noticed = [self.twins.noticed[0] | both, self.twins.noticed[1] | gifted];
            }
        }
        self.twins.launches[usize::from(child)] = launch;
        Ok(())
    }

    /// The older twin that the thread has kept in step with so far.
    #[inline]
    fn model_of(&self, thread: ThreadId) -> Option<ThreadId> {
        let older =
            self.twins.launches[usize::from(thread)].older.filter(|_| self.twins.are_sought())?;
        self.graph
            .events_of(thread)
            .last()
            .is_none_or(|&last| self.graph[last].is_in_step)
            .then_some(older)
    }

    /// Whether the thread's next event has to wait for its twin's.
    #[inline]
    pub fn awaits_twin(&self, thread: ThreadId) -> bool {
        self.model_of(thread).is_some_and(|older| {
            self.graph.events_of(older).len() <= self.graph.events_of(thread).len()
                && matches!(self.status(older), Status::Ready(_))
        })
    }

    /// The twin's event that the thread's next one follows; `INITIAL` for none. A load and the
    /// compare-exchange that confirms it count as one.
    #[inline]
    pub fn twin_event(&self, thread: ThreadId) -> Position {
        let Some(older) = self.model_of(thread) else { return INITIAL };
        match self.graph.events_of(older).get(self.graph.events_of(thread).len()..) {
            Some(&[_, next, ..]) if self.graph[next].confirms => next,
            Some(&[event, ..]) => event,
            _ => INITIAL,
        }
    }

    /// Whether the latest event leaves its thread in the state that `twin` has left its own in.
    pub(super) fn keeps_step(&self, twin: Position) -> bool {
        let (graph, memory) = (&self.graph, &self.memory);
        let (older, event) = (&graph[twin], &graph[graph.last()]);
        // A thread that has written nothing shared has told nobody its own addresses.
        let own_offset = |event: &super::graph::Event| {
            let location = graph.location(event.location);
            memory.own_offset(location.address, event.id.thread).filter(|_| !location.hidden)
        };
        (older.id.number, older.origin, older.kind, older.variant)
            == (event.id.number, event.origin, event.kind, event.variant)
            && match event.kind {
                EventKind::Fence | EventKind::Choice => true,
                EventKind::Spawn(_) | EventKind::Join(_) => false,
                _ if own_offset(event).is_some() => own_offset(event) == own_offset(older),
                kind => {
                    kind == EventKind::Read
                        && (older.location, older.source) == (event.location, event.source)
                }
            }
    }

    /// The thread and its twins.
    fn brood_of(&self, thread: ThreadId) -> Slots {
        let oldest = |slot: ThreadId| self.twins.launches[usize::from(slot)].oldest;
        let is_born = |&slot: &ThreadId| slot != 0 && !matches!(self.status(slot), Status::Unborn);
        let twins = self
            .order
            .iter()
            .copied()
            .filter(is_born)
            .filter(|&slot| oldest(slot) == oldest(thread));
        twins.fold(1 << thread, |slots, slot| slots | 1 << slot)
    }

    /// Lets a join of a twin, the latest event, order nothing until all the twins are joined.
    pub(super) fn join_twin(
        &mut self,
        joiner: ThreadId,
        other: ThreadId,
        is_child: bool,
    ) -> Outcome<()> {
        let join = self.graph.last();
        let joins: SmallVec<[(Position, ThreadId); 8]> =
            run_of(&self.graph, join, joiner, joined).collect();
        let done = joins.iter().fold(0, |slots: Slots, &(_, slot)| slots | 1 << slot);
        let due = joins.iter().fold(0, |slots, &(_, slot)| slots | self.brood_of(slot));
        let result = |slot: ThreadId| self.threads[usize::from(slot)].state.result;
        let brood = self.brood_of(other);
        let differs = |&(_, slot): &(Position, ThreadId)| {
            slot == other || has(brood, slot) && result(slot) != result(other)
        };
        if has(self.twins.members, joiner)
            || brood.count_ones() > 1 && (!is_child || joins[1..].iter().any(differs))
        {
            return Err(Lesson::Asymmetric.into());
        }
        self.threads[usize::from(joiner)].state.has_twins_to_join = due != done;
        if due == done {
            joins.iter().for_each(|&(earlier, _)| self.graph.reveal_join(earlier, join));
        } else if brood.count_ones() > 1 {
            self.graph.hide_join(join);
        }
        Ok(())
    }

    /// Fails if an execution has ended with a thread among the joins of twins.
    pub fn check_joins(&self) -> Outcome<()> {
        let is_among_joins = |&thread: &ThreadId| {
            self.threads[usize::from(thread)].state.has_twins_to_join
                || matches!(*self.status(thread), Status::Ready(Request::Join(other))
                    if has(self.twins.members, other) || has(self.twins.members, thread))
        };
        if self.twins.are_sought() && self.order.iter().any(is_among_joins) {
            Err(Lesson::Asymmetric.into())
        } else {
            Ok(())
        }
    }
}
