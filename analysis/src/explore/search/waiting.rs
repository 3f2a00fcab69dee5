//! Remembers the reads that a thread has tried as it stands, and after which it only waits. To try
//! one again would run the same code on the same value, and be taken back in the same way.

use index_vec::{IndexVec, index_vec};

use crate::explore::ids::{LocationId, Position, ThreadId};
use crate::explore::prune::Pruned;

/// More would cost more to look through than they save.
const MOST_WRITES: usize = 32;

/// Events are known by their serials, so nothing here has to be taken back.
#[derive(Clone, Default)]
struct Tried {
    /// The thread's latest event.
    state: u64,
    writes: Vec<u64>,
}

pub struct Waiting(IndexVec<ThreadId, Tried>);

impl Waiting {
    pub fn new(width: usize) -> Self {
        Self(index_vec![Tried::default(); width])
    }

    /// For a read of `write` that has followed the thread's event `previous`.
    #[inline]
    pub fn note(
        &mut self,
        machine: &Pruned,
        thread: ThreadId,
        previous: Position,
        location: LocationId,
        write: Position,
    ) {
        let (graph, tried) = (machine.graph(), &mut self.0[thread]);
        let state = graph[previous].serial;
        if std::mem::replace(&mut tried.state, state) != state || tried.writes.len() == MOST_WRITES
        {
            tried.writes.clear();
        }
        tried.writes.push(graph.serial_of(location, write));
    }

    /// Whether the thread would only wait if its next access read this write.
    #[inline]
    pub fn has(
        &self,
        machine: &Pruned,
        thread: ThreadId,
        location: LocationId,
        write: Position,
    ) -> bool {
        let (graph, tried) = (machine.graph(), &self.0[thread]);
        tried.state == graph[machine.last_of(thread)].serial
            && tried.writes.contains(&graph.serial_of(location, write))
    }
}
