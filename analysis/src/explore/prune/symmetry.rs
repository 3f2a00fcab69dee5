//! Symmetry reduction, after SPORE (Kokologiannakis, Marmanis and Vafeiadis, PLDI 2024).
//!
//! Threads that one parent starts in a row, on the same code and arguments, are *twins*. For as
//! long as a thread has read just what its older twin has, its next event waits for that twin's,
//! depends on it, and may not go before it in coherence order.
//!
//! That is sound only while nothing tells twins apart, so all that could is watched, and teaches
//! `Restart::Asymmetric`. What the parent does between their spawns or between their joins is hidden
//! from happens-before, so that relying on it shows as a race, which the replay then does not have.

use smallvec::SmallVec;

use super::{Policy, Pruned, Reduction};
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{EventId, INITIAL, Position, ThreadId, ThreadSet, has};
use crate::explore::machine::Machine;
use crate::explore::observe::addresses::Addresses;
use crate::explore::vm::access::{Action, Target};
use crate::explore::vm::stop::{Outcome, Restart};
use crate::explore::vm::thread::{Request, Status};
use crate::explore::vm::value::Value;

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

pub struct Symmetry {
    is_wanted: bool,
    /// By slot; stale for a thread that is not born.
    launches: Vec<Launch>,
    /// Twins that `members` lacks, and those of them that are alike only in their gifts.
    pub noticed: [ThreadSet; 2],
}

impl Symmetry {
    pub fn new(policy: &Policy, pointer_width: u32) -> Self {
        let is_wanted = policy.takes(Reduction::Symmetry) && pointer_width == 64;
        Self {
            is_wanted,
            launches: vec![Launch::default(); policy.precision.clock_width],
            noticed: [0; 2],
        }
    }
}

/// Fails if the access could take a symmetric thread's address to pieces.
#[cold]
pub fn check_access(
    machine: &Machine,
    members: ThreadSet,
    target: Target,
    source: EventId,
) -> Outcome<()> {
    let (graph, addresses) = (machine.graph(), Addresses { memory: machine.memory(), members });
    let old = graph.value_of(target.location, graph.position(source)).halves();
    let tells = match target.access.action {
        _ if graph.location(target.location).mixed => {
            old.iter().any(|half| addresses.is_owned(half.bits))
        }
        Action::Rmw(op, operand) => (old.iter().zip(operand.halves()))
            .any(|(old, operand)| addresses.shows_in_update(op, old.bits, operand.bits)),
        _ => false,
    };
    if tells { Err(Restart::Asymmetric.into()) } else { Ok(()) }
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

impl Pruned<'_> {
    /// Finds the twin of a thread whose spawn is the latest event. `published` is as before it.
    pub(super) fn launch(
        &mut self,
        parent: ThreadId,
        child: ThreadId,
        published: u32,
    ) -> Outcome<()> {
        if !self.symmetry.is_wanted {
            return Ok(());
        } else if has(self.policy().symmetric, parent) {
            return Err(Restart::Asymmetric.into());
        }
        let (spawn, (callee, args)) = (self.graph().last(), self.thread(parent).spawn_operands());
        let gift = args
            .last()
            .and_then(|arg| self.memory().unshared_contents(arg.bits, parent, published));
        let mut launch = Launch { callee, args: args.clone(), gift, older: None, oldest: child };
        let is_gifted =
            launch.gift.is_some() && has(self.policy().by_block & self.policy().symmetric, child);
        if let Some(arg) = args.last().filter(|_| is_gifted) {
            self.machine.amend(parent).1.give(arg.bits, child);
        }
        let alike = run_of(self.graph(), self.graph()[spawn].previous, parent, spawned).find_map(
            |(at, sibling)| {
                let other = &self.symmetry.launches[usize::from(sibling)];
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
            let both: ThreadSet = 1 << sibling | 1 << child;
            let gifted = if by_gift { both } else { 0 };
            if both & !self.policy().symmetric == 0 && gifted & !self.policy().by_block == 0 {
                (launch.older, launch.oldest) =
                    (Some(sibling), self.symmetry.launches[usize::from(sibling)].oldest);
                self.machine.amend(parent).0.narrow_view(spawn, at);
            } else {
                self.symmetry.noticed =
                    [self.symmetry.noticed[0] | both, self.symmetry.noticed[1] | gifted];
            }
        }
        self.symmetry.launches[usize::from(child)] = launch;
        Ok(())
    }

    /// The older twin that the thread has kept in step with so far.
    #[inline]
    fn leader_of(&self, thread: ThreadId) -> Option<ThreadId> {
        let older = self.symmetry.launches[usize::from(thread)]
            .older
            .filter(|_| self.policy().symmetric != 0)?;
        self.graph()
            .events_of(thread)
            .last()
            .is_none_or(|&last| self.annotation(last).is_in_step)
            .then_some(older)
    }

    /// Whether the thread's next event has to wait for its twin's.
    #[inline]
    pub fn awaits_leader(&self, thread: ThreadId) -> bool {
        self.leader_of(thread).is_some_and(|older| {
            self.graph().events_of(older).len() <= self.graph().events_of(thread).len()
                && matches!(self.status(older), Status::Ready(_))
        })
    }

    /// The twin's event that the thread's next one follows; `INITIAL` for none. A load and the
    /// compare-exchange that confirms it count as one.
    #[inline]
    pub fn leader_event(&self, thread: ThreadId) -> Position {
        let Some(older) = self.leader_of(thread) else { return INITIAL };
        match self.graph().events_of(older).get(self.graph().events_of(thread).len()..) {
            Some(&[_, next, ..]) if self.annotation(next).confirms => next,
            Some(&[event, ..]) => event,
            _ => INITIAL,
        }
    }

    /// Whether the latest event leaves its thread in the state that `twin` has left its own in.
    pub(super) fn keeps_step(&self, twin: Position) -> bool {
        let (graph, memory) = (self.graph(), self.memory());
        let (older, event) = (&graph[twin], &graph[graph.last()]);
        // A thread that has written nothing shared has told nobody its own addresses.
        let own_offset = |event: &Event| {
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
    fn brood_of(&self, thread: ThreadId) -> ThreadSet {
        let oldest = |slot: ThreadId| self.symmetry.launches[usize::from(slot)].oldest;
        let is_born = |&slot: &ThreadId| slot != 0 && !matches!(self.status(slot), Status::Unborn);
        let twins = self
            .order()
            .iter()
            .copied()
            .filter(is_born)
            .filter(|&slot| oldest(slot) == oldest(thread));
        twins.fold(1 << thread, |slots, slot| slots | 1 << slot)
    }

    /// Lets a join of a twin, the latest event, order nothing until all the twins are joined.
    pub(super) fn join_symmetric(&mut self, joiner: ThreadId, other: ThreadId) -> Outcome<()> {
        let join = self.graph().last();
        let joins: SmallVec<[(Position, ThreadId); 8]> =
            run_of(self.graph(), join, joiner, joined).collect();
        let done = joins.iter().fold(0, |slots: ThreadSet, &(_, slot)| slots | 1 << slot);
        let due = joins.iter().fold(0, |slots, &(_, slot)| slots | self.brood_of(slot));
        let result = |slot: ThreadId| self.thread(slot).state.result;
        let brood = self.brood_of(other);
        let differs = |&(_, slot): &(Position, ThreadId)| {
            slot == other || has(brood, slot) && result(slot) != result(other)
        };
        if has(self.policy().symmetric, joiner)
            || brood.count_ones() > 1
                && (!self.is_child(other, joiner) || joins[1..].iter().any(differs))
        {
            return Err(Restart::Asymmetric.into());
        }
        self.annotations[join as usize].is_among_joins = due != done;
        let graph = self.machine.amend(joiner).0;
        if due == done {
            joins.iter().for_each(|&(earlier, _)| graph.reveal_join(earlier, join));
        } else if brood.count_ones() > 1 {
            graph.narrow_view(join, graph[join].previous);
        }
        Ok(())
    }

    /// Fails if a thread is about to do anything but join, among the joins of symmetric threads.
    #[inline]
    pub(super) fn check_between_joins(&self, thread: ThreadId) -> Outcome<()> {
        let interrupts = self.annotation(self.last_of(thread)).is_among_joins
            && !matches!(self.status(thread), Status::Ready(Request::Join(_)));
        if interrupts { Err(Restart::Asymmetric.into()) } else { Ok(()) }
    }

    /// The restart that would make use of the symmetric threads met so far.
    pub fn noticed_symmetry(&self) -> Option<Restart> {
        (self.symmetry.noticed[0] != 0).then_some(Restart::Symmetric(self.symmetry.noticed))
    }

    /// Fails if an execution has ended with a thread among the joins of twins.
    pub fn check_joins(&self) -> Outcome<()> {
        let is_among_joins = |&thread: &ThreadId| {
            self.annotation(self.last_of(thread)).is_among_joins
                || matches!(*self.status(thread), Status::Ready(Request::Join(other))
                    if has(self.policy().symmetric, other) || has(self.policy().symmetric, thread))
        };
        if self.policy().symmetric != 0 && self.order().iter().any(is_among_joins) {
            Err(Restart::Asymmetric.into())
        } else {
            Ok(())
        }
    }
}
