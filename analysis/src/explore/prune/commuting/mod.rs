//! Additions that commute: reference counts, barriers, statistics.
//!
//! Most additions to a count tell their thread the same, wherever they fall among the others: a
//! drop that is not the last, say. Such an addition reads from no write. It has no choice, no
//! other addition revisits it, and it is no cause of the next. The search sees a *round* of them as
//! a set. What is left to explore is the one thing that can be told:
//!
//! - An addition whose answer is new *closes* the round, as the last drop does, and has all the
//!   others as causes. Each of them that could have come last is made the closer in turn, by a
//!   revisit; see `search::closers`.
//! - A load whose answer changes only at the end of a round, and whose thread does nothing but spin
//!   until then, waits for the round as a join waits for a thread.
//!
//! **Premise.** In every order of a round that the causes allow, each access gets the answer that
//! the search has given it, up to who closes. `told` proves from the code what an answer depends
//! on, and `rounds` tries every value that the count can take, at the end of each execution. Any
//! other kind of write is ordered with all the accesses.
//!
//! **No bug is lost.** Take an execution, and forget the order within each round. Every thread gets
//! the same answers, and there is less happens-before and less of the seq_cst order, so what is left
//! is explored, and has each race of the execution.
//!
//! **None is invented.** With less order, the search can reach what no execution does. So a fault,
//! an outcome or a warning counts only once `in_order` has made its execution with the additions in
//! the order in which they ran. If that fails, the search starts again with them ordered.

mod reach;
mod rounds;
mod told;

use rustc_hash::FxHashMap;
pub use told::Told;

use self::reach::{Additions, Reach};
use self::told::Question;
use super::{Pruned, Setting, Step};
use crate::core::eval::{mask, sign_extend};
use crate::core::{BinaryOp, RmwOp};
use crate::explore::graph::{Choice, EventKind, Graph, join};
use crate::explore::ids::{LocationId, Position, ThreadId};
use crate::explore::machine::{MADE_TO_FAIL, Machine};
use crate::explore::vm::access::{Access, Action, Target};
use crate::explore::vm::code::Instr;
use crate::explore::vm::memory::Located;
use crate::explore::vm::precision::Field;
use crate::explore::vm::stop::{Outcome, Restart, Stop};

/// What is kept beside each access to a location that commutes.
#[derive(Clone)]
struct Entry<'a> {
    position: Position,
    /// Zero unless it is an addition.
    amount: i128,
    question: Question<'a>,
    /// Whether it closes a round, or waits for one.
    collects: bool,
    /// How many of the first writes come before it in every order: by its causes, if it is an
    /// addition, and by coherence.
    caused: u32,
    known: u32,
    /// The place of the latest write, up to this access, that is no addition.
    fixed: u32,
    /// If a revisit has made it close: the place of the first write that has overtaken it.
    overtaken: u32,
}

#[derive(Default)]
pub struct Commuting<'a> {
    /// By position.
    entries: Vec<Entry<'a>>,
    /// The events up to this serial have been watched.
    watched: u64,
    reaches: FxHashMap<Additions, Reach>,
}

/// What the access adds, if it is an addition that changes the count.
fn amount_of(access: &Access) -> Option<i128> {
    let (sign, operand) = match access.action {
        _ if access.hidden || access.size > 8 => return None,
        Action::Rmw(RmwOp::Binary(BinaryOp::Add), operand) => (1, operand),
        Action::Rmw(RmwOp::Binary(BinaryOp::Sub), operand) => (-1, operand),
        _ => return None,
    };
    let amount = sign * i128::from(sign_extend(operand.bits as u64, 8 * u32::from(access.size)));
    (operand.undef == 0 && amount != 0).then_some(amount)
}

fn question_of<'a>(machine: &Machine<'a>, id: ThreadId) -> Question<'a> {
    let thread = machine.thread(id);
    let frame = thread.frames[thread.state.depth as usize - 1];
    let Instr::Atomic(atomic) = &frame.code.instrs[frame.pc as usize] else {
        return Question::default();
    };
    let told = atomic.told.as_ref().and_then(|told| told.downcast_ref::<Told>());
    told.map_or_else(Question::default, |told| told.ask(machine, id))
}

/// The value at this place in the order in which the writes ran, plus an offset.
fn count_at(graph: &Graph, location: LocationId, place: u32, offset: i128) -> u64 {
    let here = graph.location(location);
    let value = graph.value_of(location, here.writes[place as usize]).bits as u64;
    value.wrapping_add(offset as u64) & mask(8 * u32::from(here.size))
}

/// The restart that orders the location's updates.
fn order(machine: &Machine, location: LocationId) -> Box<Stop> {
    let field = machine.memory().field_at(machine.graph().location(location).address);
    Restart::Commute(field, false).into()
}

impl Entry<'_> {
    /// Whether the addition is told something new, if it finds the value at this place and offset.
    fn would_close(&self, graph: &Graph, location: LocationId, place: u32, offset: i128) -> bool {
        let answer = |offset: i128| self.question.answer(count_at(graph, location, place, offset));
        !self.question.tells_nothing() && answer(offset) != answer(offset - self.amount)
    }
}

impl<'a> Commuting<'a> {
    pub fn is_idle(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn rewind(&mut self, depth: usize) {
        while self.entries.pop_if(|entry| entry.position.index() > depth).is_some() {}
    }

    fn entry(&self, access: Position) -> &Entry<'a> {
        &self.entries[self.entries.partition_point(|entry| entry.position < access)]
    }

    /// How many of the first writes coherence puts before the event after `previous`.
    fn known_writes(&self, graph: &Graph, location: LocationId, previous: Position) -> u32 {
        let view = graph.view(previous);
        let is_seen = |access: Position| graph[access].is_in(view);
        // An update reads from all its causes among the writes, or it would close a cycle.
        let mut clock: smallvec::SmallVec<[u32; 16]> = view.into();
        graph.latest_writes(location, is_seen).for_each(|it| join(&mut clock, graph.causes(it)));
        let latest = graph.location(location).latest.iter();
        let seen = latest.filter_map(|&latest| graph.accesses_from(latest).find(|&it| is_seen(it)));
        let waited = seen.map(|access| match self.entry(access) {
            entry if entry.collects => graph.coherence_of(access),
            entry => entry.known,
        });
        waited.fold(graph.writes_within(location, &clock), u32::max)
    }

    /// Gives the thread's next access its source, which is no choice of the search's.
    #[cold]
    pub fn admit(
        &mut self,
        machine: &Machine<'a>,
        (thread, leader): (ThreadId, Position),
        Target { access, location, .. }: Target,
        choice: &mut Choice,
    ) -> Outcome<()> {
        let (graph, previous) = (machine.graph(), machine.last_of(thread));
        let here = graph.location(location);
        let (last, is_load) = (here.writes.len() as u32 - 1, access.action == Action::Load);
        let mut causes: smallvec::SmallVec<[u32; 16]> = graph.causes(previous).into();
        join(&mut causes, graph.causes(leader));
        let mut entry = Entry {
            position: graph.last() + 1,
            amount: amount_of(access).unwrap_or(0),
            question: question_of(machine, thread),
            collects: false,
            caused: graph.writes_within(location, &causes),
            known: self.known_writes(graph, location, previous),
            fixed: 0,
            overtaken: if choice.revisited {
                graph[graph.position(choice.source)].coherence
            } else {
                0
            },
        };
        if last != 0 {
            let entry_of_last = self.entry(here.last_write());
            entry.fixed = if entry_of_last.amount == 0 { last } else { entry_of_last.fixed };
        }
        let is_ordered =
            entry.known == last && here.latest.iter().all(|&it| graph[it].is_in(&causes));
        let is_defined = graph.value_of(location, here.last_write()).undef == 0;
        if entry.known < entry.fixed
            || !is_ordered && (!is_defined || entry.amount == 0 && !is_load)
        {
            return Err(order(machine, location));
        }
        let mut place = last;
        if entry.amount != 0 {
            entry.collects = entry.caused < last && entry.would_close(graph, location, last, 0);
        } else if entry.known < last {
            let answer = |place: u32| entry.question.answer(count_at(graph, location, place, 0));
            let latest = answer(last);
            if let Some(before) = (entry.known..last).rfind(|&place| answer(place) != latest) {
                entry.collects = choice.variant != MADE_TO_FAIL;
                place = before + u32::from(entry.collects);
            }
        }
        choice.source = graph[here.writes[place as usize]].id;
        choice.collects = entry.collects;
        self.entries.push(entry);
        Ok(())
    }
}

impl Pruned<'_> {
    /// The location's field, if the thread's addition may not need the orders that it is about to get.
    pub fn could_commute(&self, thread: ThreadId, target: Target) -> Option<Field> {
        amount_of(target.access)?;
        let (graph, location) = (self.graph(), self.graph().location(target.location));
        let rivals = &location.writes[self.floor(thread, target.location) as usize + 1..];
        let is_plausible = !location.mixed
            && rivals.iter().all(|&it| graph[it].kind == EventKind::Update && !graph[it].may_fail)
            && question_of(self, thread).told.is_some();
        let field = self.memory().field_at(location.address)?;
        (is_plausible && self.policy().may_commute(field)).then_some(field)
    }

    /// Whether the event closes a round, or waits for one.
    pub fn collects(&self, event: Position) -> bool {
        self.commuting.entry(event).collects
    }

    /// Whether it is all one which of the two additions closes their round.
    pub fn are_anonymous(&self, additions: [Position; 2]) -> bool {
        let told = additions.map(|it| self.commuting.entry(it).question.told);
        told.iter().all(|told| told.is_some_and(|told| told.is_anonymous))
    }

    /// As a revisited read needs its write, a closer needs all that has overtaken it among the
    /// causes of a write that would delete it.
    pub fn is_maximal_closer(&self, closer: Position, causes: &[u32]) -> bool {
        let (graph, event) = (self.graph(), &self.graph()[closer]);
        let places = self.commuting.entry(closer).overtaken as usize..event.coherence as usize;
        graph.location(event.location).writes[places].iter().all(|&it| graph[it].is_in(causes))
    }

    /// Fails unless the load, which waits for a round, would only spin if it came too soon.
    pub fn check_only_waits(&mut self, load: Step, location: LocationId) -> Outcome<()> {
        match self.try_failure(load, location)? {
            Some(spin) if spin.harmless && spin.start + 1 == load.event.number => Ok(()),
            _ => Err(order(self, location)),
        }
    }
}

/// The same execution, for a policy under which nothing commutes: each access has the write that
/// ran last as its source. `None` if the model forbids that.
pub fn in_order(setting: Setting, trace: &[Step]) -> Option<Vec<Step>> {
    let (mut searched, mut trace) = (Pruned::new(setting), trace.to_vec());
    // The last step may fail, and so may the start.
    _ = searched
        .start()
        .and_then(|()| trace.iter().try_for_each(|&it| searched.apply(it).map(drop)));
    let graph = searched.graph();
    for entry in &searched.commuting.entries {
        let Some(event) = (entry.position <= graph.last()).then(|| &graph[entry.position]) else {
            break;
        };
        let writes = &graph.location(event.location).writes;
        let source = writes[writes.partition_point(|&write| write < entry.position) - 1];
        trace[entry.position.index() - 1].source = graph[source].id;
    }
    let mut policy = setting.policy.clone();
    policy.precision.commuting.clear();
    let mut ordered = Pruned::new(Setting { policy: &policy, ..setting });
    let mut outcome = ordered.start().map(|()| true);
    for (event, &step) in graph.events().zip(&trace) {
        let thread = step.event.thread;
        let is_in_step = ordered.thread(thread).state.origin == event.origin
            && ordered.last_of(thread) == event.previous;
        (outcome.is_ok() && is_in_step && is_coherent(&mut ordered, step)).then_some(())?;
        outcome = ordered.apply(step);
        (!matches!(outcome, Ok(false))).then_some(())?;
    }
    Some(trace)
}

fn is_coherent(machine: &mut Pruned, step: Step) -> bool {
    let Some(access) = machine.requested(step.event.thread) else { return true };
    let Ok(Some(Located { location, .. })) = machine.locate(step.event.thread, &access) else {
        return false;
    };
    let graph = machine.graph();
    graph.location(location).is_unordered
        || graph[graph.position(step.source)].coherence
            >= machine.floor(step.event.thread, location)
}
