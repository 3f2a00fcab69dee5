//! Load buffering: the cycles of `po ∪ rf` that a processor allows and the models do not.
//! docs/targets.md has the design.
//!
//! The search knows nothing of dependencies. An execution whose clocks leave room for a cycle is
//! run again on a second machine, where `tracer` follows them, and `cycle` looks at the result.

mod cycle;
mod order;
mod sets;
mod tracer;

pub use cycle::Cycle;
pub use tracer::{Activation, Tracer};

use super::graph::{Access, Event, EventKind, Graph, LocationId, Position, Step};
use super::machine::Machine;
use super::memory::Memory;
use super::stop::{Fault, Outcome};
use crate::core::Mode;
use crate::model::Processor;
use order::Execution;

/// Looks at the executions of one machine.
#[derive(Default)]
pub struct Watch<'a>(Option<Box<Replay<'a>>>);

impl<'a> Watch<'a> {
    /// Fails if a cycle can close in the execution that the machine has made by these steps.
    #[inline]
    pub fn inspect(&mut self, machine: &Machine<'a>, trace: &[Step]) -> Outcome<()> {
        machine.rules.target.map_or(Ok(()), |target| self.find_cycle(target, machine, trace))
    }

    #[inline(never)]
    fn find_cycle(&mut self, on: Processor, machine: &Machine<'a>, trace: &[Step]) -> Outcome<()> {
        let reads = suspects(&machine.graph);
        if reads.is_empty() {
            return Ok(());
        }
        let replay = match &mut self.0 {
            Some(replay) => replay,
            none => none.insert(Box::new(Replay::of(machine)?)),
        };
        replay.follow(trace)?;
        let Replay { machine, accesses, .. } = &mut **replay;
        let tracer = machine.log.tracer.get_or_insert_default();
        let execution = Execution::new(on, &machine.graph, accesses, tracer);
        let silenced = &machine.memory.allowed.pairs;
        let found = reads.into_iter().find_map(|read| cycle::through(&execution, read, silenced));
        found.map_or(Ok(()), |cycle| Err(Fault::Cycle(Box::new(cycle)).into()))
    }
}

/// Whether a cycle could pass through a failed iteration of a spin loop, so that executions must go
/// on from it. The next iteration reads the location of its `first` event again, and stands for it.
#[cold]
pub fn needs_iteration(graph: &Graph, events: &[Position], first: Option<LocationId>) -> bool {
    let events = events.iter().rev().map(|&position| &graph[position]);
    events.take_while(|event| !is_fence(event)).any(|event| {
        let is_loose = event.reads() && !event.mode.acquires() && !event.is_lock;
        is_loose && Some(event.location) != first && !graph.location(event.location).hidden
    })
}

/// The reads that come before some write to their location in `po ∪ rf`, but do not happen before it.
fn suspects(graph: &Graph) -> Vec<Position> {
    let mut reads = Vec::new();
    for event in (1..=graph.last()).map(|position| &graph[position]) {
        // A compare-exchange that fails on an update might succeed in its place.
        let may_write =
            event.writes() || event.reads() && graph[event.source].kind == EventKind::Update;
        if !may_write || graph.location(event.location).hidden {
            continue;
        }
        let (causes, view) = (graph.causes(event.previous), graph.view(event.previous));
        for (thread, &latest) in graph.location(event.location).latest.iter().enumerate() {
            if causes[thread] > view[thread] {
                let unseen = graph
                    .accesses_from(latest)
                    .take_while(|&access| !graph[access].is_in(view))
                    .filter(|&access| graph[access].reads() && graph[access].is_in(causes));
                reads.extend(unseen);
            }
        }
    }
    reads.sort_unstable();
    reads.dedup();
    reads.retain(|&read| may_be_overtaken(graph, read));
    reads
}

/// Whether a later write of the thread could go first, if it did not depend on the read.
fn may_be_overtaken(graph: &Graph, read: Position) -> bool {
    let read = &graph[read];
    let later = graph.events_of(read.id.thread)[read.id.number as usize..].iter();
    later.map(|&position| &graph[position]).take_while(|event| !is_fence(event)).any(|event| {
        let overlaps = event.location == read.location && event.lanes & read.lanes != 0;
        event.writes() && !event.mode.releases() && !overlaps
    })
}

/// The fence that an edit drops stays as a relaxed one.
fn is_fence(event: &Event) -> bool {
    event.kind == EventKind::Fence && event.mode != Mode::Rlx
}

/// A machine with a tracer. It goes back only as far as two executions differ.
struct Replay<'a> {
    machine: Machine<'a>,
    steps: Vec<Step>,
    /// What was asked for at each step.
    accesses: Vec<Option<Access>>,
}

impl<'a> Replay<'a> {
    fn of(original: &Machine<'a>) -> Outcome<Self> {
        let image = original.image;
        let mut memory = Memory::new(&image.program, &image.layout)?;
        memory.allowed = original.memory.allowed.clone();
        let mut machine = Machine::new(image, original.lessons, original.rules, memory);
        machine.log.tracer = Some(Box::default());
        machine.start()?;
        Ok(Self { machine, steps: Vec::new(), accesses: Vec::new() })
    }

    fn tracer(&mut self) -> &mut Tracer {
        self.machine.log.tracer.get_or_insert_default()
    }

    fn follow(&mut self, trace: &[Step]) -> Outcome<()> {
        let agreed = self.steps.iter().zip(trace).take_while(|(a, b)| a == b).count();
        self.steps.truncate(agreed);
        self.accesses.truncate(agreed);
        self.machine.rewind(agreed);
        self.tracer().rewind(agreed);
        for &step in &trace[agreed..] {
            let access = self.machine.requested(step.event.thread);
            self.tracer().begin_step();
            self.machine.apply(step)?;
            self.steps.push(step);
            self.accesses.push(access);
        }
        Ok(())
    }
}
