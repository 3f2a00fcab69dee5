//! Symmetry reduction, after SPORE (Kokologiannakis, Marmanis and Vafeiadis, PLDI 2024).
//!
//! Threads that one parent starts in a row, on the same code and arguments and at the same time on
//! its clock, are *symmetric*. For as long as one has read just what its *predecessor* has, the
//! predecessor is its *leader*: its next event waits for the leader's, depends on it, and may not go
//! before it in coherence order.
//!
//! **Premise.** Exchanging two symmetric threads, with their regions of memory, turns an execution
//! into another with the same faults and outcome.
//!
//! **Argument.** Under the premise every execution can be renamed into one in which followers keep
//! behind their leaders, so no bug is lost. A fault is reported only if its trace also fails on a
//! machine without symmetry, so none is invented.
//!
//! **How it is established.** It is watched in every execution, and a breach is
//! `Restart::Asymmetric`. Each watch treats all the threads alike, so an execution that breaches
//! the premise has a renaming that is explored, and that breaches it at the same point.
//!
//! - *Identity.* A symmetric thread may not ask for its identifier, or start or join a thread.
//! - *Addresses* in its region may not be ordered or taken to pieces; see `observe::addresses`.
//! - *Argument blocks.* The last argument may point to a new block with the same contents for each.
//!   That block moves to the thread's region, so any other pointer to it is stale, wherever it was
//!   kept. An access through such a pointer faults, whichever thread makes it, and the replay does
//!   not confirm the fault. Its comparison with an address in another region is a breach, and so
//!   is an atomic operation that meets it. Any other use gives what it would have given.
//! - *The parent's plain accesses* between the spawns, or between the joins, are hidden from
//!   happens-before. Relying on them shows as a race, which the replay does not have.
//! - *The joins* must come in a row and give equal results. Between them the parent may not read
//!   its clock or sleep, since a join brings it the time of the thread that has ended.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::{Policy, Pruned, Reduction};
use crate::explore::graph::{Event, EventKind, Graph, Word};
use crate::explore::ids::{EventId, INITIAL, Position, ThreadId, ThreadSet, has};
use crate::explore::machine::Machine;
use crate::explore::observe::addresses::Addresses;
use crate::explore::vm::access::{Action, Target};
use crate::explore::vm::stop::{Outcome, Restart};
use crate::explore::vm::thread::{Request, State, Status};
use crate::explore::vm::value::Value;

/// Changes whenever a thread reads its clock or sleeps.
type Clock = [u32; 2];

fn clock_of(state: &State) -> Clock {
    [state.clock_reads, state.sleeps]
}

/// How a thread was started.
#[derive(Clone, Default)]
struct Launch {
    callee: u64,
    args: SmallVec<[Value; 4]>,
    /// The contents of a new block that the last argument points to, as with `std::thread`.
    block: Option<SmallVec<[Value; 8]>>,
    is_relocated: bool,
    /// The parent's, at the spawn and at the join.
    spawned_at: Clock,
    joined_at: Clock,
    predecessor: Option<ThreadId>,
    /// The first of the threads that it is symmetric with, itself included.
    oldest: ThreadId,
}

impl Launch {
    fn is_like(&self, other: &Self) -> bool {
        let have_like_blocks = || {
            self.block.is_some()
                && self.block == other.block
                && self.args[..self.args.len() - 1] == other.args[..other.args.len() - 1]
        };
        (self.callee, self.spawned_at) == (other.callee, other.spawned_at)
            && (self.args == other.args && !other.is_relocated || have_like_blocks())
    }
}

pub struct Symmetry {
    is_wanted: bool,
    /// By slot; stale for a thread that is not born.
    launches: IndexVec<ThreadId, Launch>,
    /// Symmetric threads that the policy lacks, and those of them that have argument blocks.
    pub noticed: [ThreadSet; 2],
}

impl Symmetry {
    pub fn new(policy: &Policy, pointer_width: u32) -> Self {
        let is_wanted = policy.takes(Reduction::Symmetry) && pointer_width == 64;
        Self {
            is_wanted,
            launches: index_vec![Launch::default(); policy.precision.clock_width],
            noticed: [0; 2],
        }
    }
}

/// Fails if the access meets a stale address, or could take a symmetric thread's to pieces.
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
    let given = match target.access.action {
        Action::Store(word) | Action::Rmw(_, word) => [word; 2],
        Action::Cas { expected, new, .. } => [Word::new(expected), new],
        _ => Default::default(),
    };
    // A wait queue is found by an address that is never accessed.
    let is_stale = addresses.is_stale(target.access.address)
        || (given.into_iter().flat_map(Word::halves).chain(old))
            .any(|half| addresses.is_stale(half.bits));
    if tells || is_stale { Err(Restart::Asymmetric.into()) } else { Ok(()) }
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
    /// Finds the predecessor of a thread whose spawn is the latest event. `published` is as before it.
    #[cold]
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
        let last = args.last().map_or(0, |arg| arg.bits);
        let block = self.memory().unshared_contents(last, parent, published);
        let is_relocated =
            block.is_some() && has(self.policy().by_block & self.policy().symmetric, child);
        if is_relocated {
            self.machine.relocate_argument(child, args.len() - 1, last);
        }
        let spawned_at = clock_of(&self.thread(parent).state);
        let mut launch = Launch {
            callee,
            args,
            block,
            is_relocated,
            spawned_at,
            oldest: child,
            ..Launch::default()
        };
        let alike = run_of(self.graph(), self.graph()[spawn].previous, parent, spawned).find_map(
            |(at, sibling)| {
                let other = &self.symmetry.launches[sibling];
                launch.is_like(other).then(|| (at, sibling, other.args != launch.args))
            },
        );
        if let Some((at, sibling, by_block)) = alike {
            let both: ThreadSet = sibling.alone() | child.alone();
            let with_blocks = if by_block { both } else { 0 };
            if both & !self.policy().symmetric == 0 && with_blocks & !self.policy().by_block == 0 {
                (launch.predecessor, launch.oldest) =
                    (Some(sibling), self.symmetry.launches[sibling].oldest);
                self.machine.amend(parent).0.narrow_view(spawn, at);
            } else {
                self.symmetry.noticed =
                    [self.symmetry.noticed[0] | both, self.symmetry.noticed[1] | with_blocks];
            }
        }
        self.symmetry.launches[child] = launch;
        Ok(())
    }

    /// The predecessor that the thread has kept in step with so far.
    #[inline(always)]
    fn leader_of(&self, thread: ThreadId) -> Option<ThreadId> {
        (self.policy().symmetric != 0).then_some(())?;
        let last = self.graph().events_of(thread).last();
        self.symmetry.launches[thread]
            .predecessor
            .filter(|_| last.is_none_or(|&last| self.annotation(last).is_in_step))
    }

    /// Whether the thread's next event has to wait for its leader's.
    #[inline(always)]
    pub fn awaits_leader(&self, thread: ThreadId) -> bool {
        self.leader_of(thread).is_some_and(|older| {
            self.graph().events_of(older).len() <= self.graph().events_of(thread).len()
                && matches!(self.status(older), Status::Ready(_))
        })
    }

    /// The leader's event that the thread's next one follows; `INITIAL` for none. A load and the
    /// compare-exchange that confirms it count as one.
    #[inline(always)]
    pub fn leader_event(&self, thread: ThreadId) -> Position {
        let Some(older) = self.leader_of(thread) else { return INITIAL };
        match self.graph().events_of(older).get(self.graph().events_of(thread).len()..) {
            Some(&[_, next, ..]) if self.annotation(next).confirms => next,
            Some(&[event, ..]) => event,
            _ => INITIAL,
        }
    }

    /// Whether the latest event leaves its thread in the state that `leader` has left its own in.
    pub(super) fn keeps_step(&self, leader: Position) -> bool {
        let (graph, memory) = (self.graph(), self.memory());
        let (older, event) = (&graph[leader], &graph[graph.last()]);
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

    /// The thread and those that it is symmetric with.
    fn class_of(&self, thread: ThreadId) -> ThreadSet {
        let oldest = |slot: ThreadId| self.symmetry.launches[slot].oldest;
        let is_born = |&slot: &ThreadId| slot != 0 && !matches!(self.status(slot), Status::Unborn);
        let members = self
            .order()
            .iter()
            .copied()
            .filter(is_born)
            .filter(|&slot| oldest(slot) == oldest(thread));
        members.fold(thread.alone(), |slots, slot| slots | slot.alone())
    }

    /// Lets the join that is the latest event order nothing until its whole class is joined.
    #[cold]
    pub(super) fn join_symmetric(&mut self, joiner: ThreadId, other: ThreadId) -> Outcome<()> {
        let join = self.graph().last();
        let joins: SmallVec<[(Position, ThreadId); 8]> =
            run_of(self.graph(), join, joiner, joined).collect();
        let done = joins.iter().fold(0, |slots: ThreadSet, &(_, slot)| slots | slot.alone());
        let class = self.class_of(other);
        let due = joins.iter().fold(class, |slots, &(_, slot)| {
            if has(slots, slot) { slots } else { slots | self.class_of(slot) }
        });
        let result = |slot: ThreadId| self.thread(slot).state.result;
        let differs = |&(_, slot): &(Position, ThreadId)| {
            slot == other || has(class, slot) && result(slot) != result(other)
        };
        if has(self.policy().symmetric, joiner)
            || class.count_ones() > 1
                && (!self.is_child(other, joiner) || joins[1..].iter().any(differs))
        {
            return Err(Restart::Asymmetric.into());
        }
        self.symmetry.launches[other].joined_at = clock_of(&self.thread(joiner).state);
        self.annotations[join].is_among_joins = due != done;
        let graph = self.machine.amend(joiner).0;
        if due == done {
            joins.iter().for_each(|&(earlier, _)| graph.reveal_join(earlier, join));
        } else if class.count_ones() > 1 {
            graph.narrow_view(join, graph[join].previous);
        }
        Ok(())
    }

    /// Fails if a thread uses its clock or makes any event but a join, among the joins of symmetric threads.
    #[inline]
    pub(super) fn check_between_joins(&self, thread: ThreadId) -> Outcome<()> {
        let state = &self.thread(thread).state;
        let joins_at_once = || {
            matches!(state.status, Status::Ready(Request::Join(_)))
                && joined(self.graph()[state.last].kind)
                    .is_some_and(|other| self.symmetry.launches[other].joined_at == clock_of(state))
        };
        let interrupts = self.annotation(state.last).is_among_joins && !joins_at_once();
        if interrupts { Err(Restart::Asymmetric.into()) } else { Ok(()) }
    }

    /// The restart that would make use of the symmetric threads met so far.
    pub fn noticed_symmetry(&self) -> Option<Restart> {
        (self.symmetry.noticed[0] != 0).then_some(Restart::Symmetric(self.symmetry.noticed))
    }

    /// Fails if an execution has ended with a thread among the joins of symmetric threads.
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
