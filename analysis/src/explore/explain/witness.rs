//! A failing execution, kept so that it can be tried under other orderings without running the
//! program. Its events go through the same graph, and so the same axioms, as in the search.

use crate::core::{Mode, Site};
use crate::explore::consistency::Consistency;
use crate::explore::graph::{Actor, Choice, Event, EventKind, Graph};
use crate::explore::ids::{INITIAL, Point, Position, ThreadId};
use crate::explore::prune::Pruned;
use crate::explore::vm::access::{Access, Target};
use crate::explore::vm::log::Stacks;
use crate::explore::vm::stop::{Fault, Touch};

/// The orderings to try an access or a fence with. A relaxed fence is none at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orders {
    pub mode: Mode,
    /// The mode of an access that only reads.
    pub failure: Mode,
    /// Fences to put beside it.
    pub before: Mode,
    pub after: Mode,
}

/// An atomic access or a fence of the execution.
#[derive(Clone, Debug)]
pub struct Operation {
    /// With the whole call stack.
    pub site: Site,
    /// As it stands in the simplified body that ran.
    pub own_site: Site,
    pub is_fence: bool,
    /// As it ran.
    pub orders: Orders,
}

struct Recorded {
    event: Event,
    access: Option<Access>,
    /// An index into `Witness::operations`.
    operation: Option<usize>,
}

pub struct Witness {
    pub operations: Vec<Operation>,
    events: Vec<Recorded>,
    /// The events of the earlier and the later access of a race; see `Anchor`.
    race: Option<[Anchor; 2]>,
    /// Has the execution's locations; its events are those of the latest trial.
    graph: Graph,
    consistency: Consistency,
}

#[derive(Clone, Copy)]
struct Anchor {
    thread: ThreadId,
    /// The access itself if it is atomic, or else the event before it.
    event: Position,
    is_atomic: bool,
}

/// Where an event of the execution lies in a trial.
#[derive(Clone, Copy, Default)]
struct Moved {
    itself: Position,
    /// The thread's latest event, once the fence after it is there too.
    tail: Position,
}

impl Witness {
    /// `accesses` has what was asked for at each step.
    pub(super) fn new(
        machine: &Pruned,
        accesses: &[Option<Access>],
        stacks: &Stacks,
        fault: &Fault,
    ) -> Self {
        let (mut operations, graph) = (Vec::new(), machine.graph().clone());
        let record = |(position, &access): (Position, &Option<Access>)| {
            let event = graph[position];
            let is_fence = event.kind == EventKind::Fence;
            let operation = (is_fence || event.is_access()).then(|| {
                let (mode, failure) =
                    access.map_or((event.mode, event.mode), |it| (it.mode, it.failure));
                operations.push(Operation {
                    site: stacks.site(event.origin),
                    own_site: stacks.own_site(event.origin).clone(),
                    is_fence,
                    orders: Orders { mode, failure, before: Mode::Rlx, after: Mode::Rlx },
                });
                operations.len() - 1
            });
            Recorded { event, access, operation }
        };
        let events = graph.positions().zip(accesses).map(record).collect();
        let race = match *fault {
            Fault::Race { earlier, later, .. } => {
                Some([earlier, later].map(|access| anchor(&graph, access)))
            }
            _ => None,
        };
        Self {
            operations,
            events,
            race,
            graph,
            consistency: Consistency::new(machine.policy().model),
        }
    }

    /// Whether the model allows the execution, and it still fails, with these orderings for its
    /// `operations`.
    pub fn survives(&mut self, orders: &[Orders]) -> bool {
        let graph = &mut self.graph;
        graph.truncate(INITIAL, graph.location_count());
        let mut moved = vec![Moved::default(); self.events.len() + 1];
        // A fence that is left out hands this on to the thread's next event.
        let mut after_plain = vec![false; graph.width];
        for (position, Recorded { event, access, operation }) in (1..).zip(&self.events) {
            let thread = event.id.thread;
            let mut actor = Actor {
                thread,
                previous: moved[event.previous.index()].tail,
                origin: event.origin,
                after_plain: after_plain[usize::from(thread)] || event.after_plain,
                cause: INITIAL,
            };
            let source = moved[event.source.index()];
            let itself = match (operation.map(|index| orders[index]), access) {
                (Some(orders), access) => {
                    fence(graph, &mut actor, orders.before);
                    if let Some(access) = access {
                        let access =
                            Access { mode: orders.mode, failure: orders.failure, ..*access };
                        let made = repeat(graph, actor, event, &access, source.itself);
                        let Some(made) = made.filter(|_| self.consistency.allows(graph)) else {
                            return false;
                        };
                        (actor.previous, actor.after_plain) = (made, false);
                    } else {
                        fence(graph, &mut actor, orders.mode);
                    }
                    let itself = actor.previous;
                    fence(graph, &mut actor, orders.after);
                    itself
                }
                (None, _) => {
                    actor.previous = match event.kind {
                        EventKind::Join(other) => graph.add_join(actor, other, source.tail),
                        kind => graph.add(actor, kind, event.mode, event.variant),
                    };
                    actor.after_plain = false;
                    actor.previous
                }
            };
            after_plain[usize::from(thread)] = actor.after_plain;
            moved[position] = Moved { itself, tail: actor.previous };
        }
        self.race.is_none_or(|[earlier, later]| !is_ordered(graph, &moved, earlier, later))
    }
}

fn anchor(graph: &Graph, (point, touch): (Point, Touch)) -> Anchor {
    let (thread, events) = (point.thread, graph.events_of(point.thread));
    let is_atomic = matches!(touch, Touch::AtomicRead | Touch::AtomicWrite);
    let own = events.get(point.epoch as usize).copied().filter(|_| is_atomic);
    let spawn = || graph.positions().find(|&event| graph[event].kind == EventKind::Spawn(thread));
    let before = || point.epoch.checked_sub(1).map(|index| events[index as usize]);
    let event = own.or_else(before).or_else(spawn).unwrap_or(INITIAL);
    Anchor { thread, event, is_atomic: own.is_some() }
}

fn fence(graph: &mut Graph, actor: &mut Actor, mode: Mode) {
    if mode != Mode::Rlx {
        actor.previous = graph.add(*actor, EventKind::Fence, mode, 0);
        actor.after_plain = false;
    }
}

/// Makes an access again, with the same source; `None` if coherence now forbids that.
fn repeat(
    graph: &mut Graph,
    actor: Actor,
    event: &Event,
    access: &Access,
    source: Position,
) -> Option<Position> {
    if graph[source].coherence < graph.floor_after(event.location, actor.previous) {
        return None;
    }
    let offset = event.lanes.trailing_zeros() as u8;
    let target = Target { access, location: event.location, offset };
    let choice = Choice { source: graph[source].id, variant: event.variant, ..Choice::default() };
    let made = target.add(graph, actor, choice);
    // A futex wait that now sees the word overwritten no longer sleeps.
    (graph[made].kind == event.kind).then_some(made)
}

fn is_ordered(graph: &Graph, moved: &[Moved], earlier: Anchor, later: Anchor) -> bool {
    let position = |anchor: Anchor| {
        let moved = moved[anchor.event.index()];
        if anchor.is_atomic { moved.itself } else { moved.tail }
    };
    let id = graph[position(earlier)].id;
    let before = if id.thread == earlier.thread { id.number } else { 0 };
    // A plain access is covered together with the event after it.
    graph.view(position(later))[usize::from(earlier.thread)]
        >= before + u32::from(!earlier.is_atomic)
}
