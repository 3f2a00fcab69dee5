//! What a complete execution can show that is no bug, unless the user denies it.

use std::collections::BTreeSet;

use crate::explore::graph::EventKind;
use crate::explore::ids::{MAIN, Origin, ThreadId};
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::code::{AtomicOp, Instr};
use crate::explore::vm::memory::Block;
use crate::explore::vm::stop::{Fault, Outcome};
use crate::explore::vm::thread::{Spin, Status};
use crate::platform::models;
use crate::report::WarningKind;

#[derive(Clone, Copy)]
pub enum Caveat {
    ExitStatus(ThreadId, u8),
    Panic(ThreadId),
    Stuck(ThreadId),
    Leak(Block),
}

impl Caveat {
    pub fn kind(self) -> WarningKind {
        match self {
            Self::ExitStatus(..) => WarningKind::ExitStatus,
            Self::Panic(_) => WarningKind::ThreadPanic,
            Self::Stuck(_) => WarningKind::StuckThread,
            Self::Leak(_) => WarningKind::Leak,
        }
    }

    /// What silences it, in any execution.
    pub fn pair(self, machine: &Pruned) -> [Origin; 2] {
        let stack = |thread: ThreadId| machine.thread(thread).stack_hash()[1];
        let key = match self {
            Self::ExitStatus(thread, status) => stack(thread) ^ Origin::from(status),
            Self::Panic(thread) => machine.thread(thread).state.fatal_panic,
            Self::Stuck(thread) => stack(thread),
            Self::Leak(block) => block.allocation,
        };
        [Origin::MAX - 1, key]
    }
}

/// Of the executions so far.
#[derive(Debug, Default)]
pub struct Caveats {
    pub exit_statuses: BTreeSet<u8>,
    /// The first execution that has shown each kind.
    pub traces: Vec<(WarningKind, Vec<Step>)>,
}

impl Caveats {
    /// For a complete execution. Fails if it shows what is denied.
    pub fn note(&mut self, machine: &Pruned, trace: &[Step]) -> Outcome<()> {
        self.exit_statuses.extend(machine.order().iter().filter_map(|&it| status_of(machine, it)));
        for kind in caveats(machine).map(Caveat::kind) {
            if machine.policy().denied.contains(&kind) {
                return Err(Fault::Denied(kind).into());
            } else if self.lacks(kind) {
                self.traces.push((kind, trace.to_vec()));
            }
        }
        Ok(())
    }

    pub fn add(&mut self, later: Self) {
        self.exit_statuses.extend(later.exit_statuses);
        for (kind, trace) in later.traces {
            if self.lacks(kind) {
                self.traces.push((kind, trace));
            }
        }
    }

    fn lacks(&self, kind: WarningKind) -> bool {
        self.traces.iter().all(|(known, _)| *known != kind)
    }
}

/// Those of a complete execution that the user has not silenced.
pub fn caveats<'m>(machine: &'m Pruned) -> impl Iterator<Item = Caveat> + 'm {
    let of_thread = move |&thread: &ThreadId| {
        let state = &machine.thread(thread).state;
        match state.status {
            Status::Exited => status_of(machine, thread)
                .filter(|&status| status != 0)
                .map(|status| Caveat::ExitStatus(thread, status)),
            Status::Finished if state.fatal_panic != 0 && !is_collected(machine, thread) => {
                Some(Caveat::Panic(thread))
            }
            Status::Spinning(spin) if is_left_waiting(machine, thread, spin) => {
                Some(Caveat::Stuck(thread))
            }
            _ => None,
        }
    };
    let looks_for_leaks = machine.policy().denied.contains(&WarningKind::Leak);
    let leaks = if looks_for_leaks { leaks(machine) } else { Vec::new() };
    let is_told = |caveat: &Caveat| {
        // An execution that supposes another secret ends where no secret may lead.
        !machine.memory().allowed.pairs.contains(&caveat.pair(machine))
            && !machine.observers().secrets.shadow.is_supposed()
    };
    machine.order().iter().filter_map(of_thread).chain(leaks).filter(is_told)
}

/// A loop that sleeps and reads nothing waits for nothing, and a long wait may yet set the others going.
fn is_left_waiting(machine: &Pruned, thread: ThreadId, spin: Spin) -> bool {
    let (graph, states) =
        (machine.graph(), || machine.order().iter().map(|&it| &machine.thread(it).state));
    let reads = graph.events_of(thread)[spin.start as usize..].iter().any(|&it| graph[it].reads());
    (reads || machine.thread(thread).state.sleeps == 0)
        && states().any(|state| matches!(state.status, Status::Exited))
        && !states().any(|state| state.waits_long)
}

/// A process has eight bits of status.
fn status_of(machine: &Pruned, thread: ThreadId) -> Option<u8> {
    let state = &machine.thread(thread).state;
    (matches!(state.status, Status::Exited) && state.result.undef as u8 == 0)
        .then_some(state.result.bits as u8)
}

/// Whether some thread has joined this one, or has passed on the panics of a scope after it.
pub fn is_collected(machine: &Pruned, thread: ThreadId) -> bool {
    let graph = machine.graph();
    let collects = |&other: &ThreadId| {
        let state = &machine.thread(other).state;
        other != thread && state.has_collected_scope && graph.view(state.last)[thread.index()] > 0
    };
    is_joined(machine, thread) || machine.order().iter().any(collects)
}

fn is_joined(machine: &Pruned, thread: ThreadId) -> bool {
    machine.graph().events().any(|event| event.kind == EventKind::Join(thread))
}

#[cold]
fn leaks(machine: &Pruned) -> Vec<Caveat> {
    let (image, graph) = (machine.image(), machine.graph());
    let mut roots = Vec::new();
    for (id, it) in machine.order().iter().map(|&id| (id, machine.thread(id))) {
        match it.state.status {
            Status::Unborn => {}
            Status::Finished => {
                roots.extend((!is_joined(machine, id)).then_some(it.state.result.bits))
            }
            _ => {
                // Once `main` has returned, what it held is lost.
                let (first, top) = (it.frames[0], it.frames[it.state.depth as usize - 1]);
                let start = if id == MAIN { first.code.frame_size } else { 0 };
                let registers =
                    &it.registers[start as usize..(top.base + top.code.frame_size) as usize];
                roots.extend(registers.iter().map(|value| value.bits));
            }
        }
    }
    // It is the shortcut `runtime` that leaks the handles of Rust's threads.
    let counts_handle = |origin: Origin| matches!(machine.instr_at(origin), Some(Instr::Atomic(it)) if matches!(it.op, AtomicOp::CountHandle(..)));
    let handles = graph.events().filter(|event| event.writes() && counts_handle(event.origin));
    roots.extend(handles.map(|event| graph.location(event.location).address));
    let blocks = machine.memory().unreachable(graph, image.program.target.pointer_bytes(), roots);
    let is_programs =
        |block: &&Block| !image.site_of(block.allocation).is_some_and(models::keeps_block);
    blocks.into_iter().filter(is_programs).map(|&block| Caveat::Leak(block)).collect()
}
