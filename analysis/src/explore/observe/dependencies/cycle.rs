//! Finds a path of `po ∪ rf` from a read to a write that it could read. Nothing on the path is
//! behind the read, so the path is still there when the read takes that write's value.

use rustc_hash::FxHashSet;

use super::order::{Behind, Execution};
use crate::core::Mode;
use crate::explore::graph::{EventKind, Word};
use crate::explore::ids::{INITIAL, Origin, Position};
use crate::explore::vm::access::{Action, Target};
use crate::explore::vm::stop::{Cycle, Leg};
use crate::report::Operand;

/// Leaves out the cycles whose `ends` are silenced.
pub fn through(
    execution: &Execution,
    read: Position,
    silenced: &FxHashSet<[Origin; 2]>,
) -> Option<Cycle> {
    let (graph, access) = (execution.graph, execution.access(read)?);
    let is_loose =
        [access.mode, access.failure].iter().any(|&it| !execution.holds_stores(access, it));
    if !is_loose || !matches!(access.action, Action::Load | Action::Rmw(..) | Action::Cas { .. }) {
        return None;
    }
    let behind = execution.behind(read, Mode::Rlx);
    let home = graph[read].id.thread;
    // The latest read on a path, before each thread's next event and before each write so far.
    let mut entries = vec![INITIAL; graph.width];
    let mut before = vec![INITIAL; behind.len()];
    // For each of those reads but the first, the write on the path that it reads.
    let mut sources = before.clone();
    entries[usize::from(home)] = read;
    for position in graph.positions_from(read + 1) {
        let (event, index) = (&graph[position], position.index());
        let thread = usize::from(event.id.thread);
        match event.kind {
            EventKind::Spawn(child) => entries[usize::from(child)] = entries[thread],
            EventKind::Join(other) if entries[usize::from(other)] != INITIAL => {
                entries[thread] = entries[usize::from(other)];
            }
            _ => {}
        }
        let is_on_path = |&it: &Position| {
            before[it.index()] != INITIAL && graph[it].id.thread != event.id.thread
        };
        if let Some(source) = execution.sources(position).into_iter().find(is_on_path)
            && !behind[index].read
            && event.id.thread != home
        {
            (entries[thread], sources[index]) = (position, source);
        }
        if event.writes() && !behind[index].write {
            before[index] = entries[thread];
        }
        let ends = [graph[read].origin, event.origin];
        if entries[thread] != INITIAL
            && could_read(execution, &behind, read, position)
            && !silenced.contains(&ends)
        {
            let (mut legs, mut entry, mut write) = (Vec::new(), entries[thread], position);
            while entry != read {
                legs.push(leg(execution, entry, write));
                write = sources[entry.index()];
                entry = before[write.index()];
            }
            legs.push(Leg { is_ordered: false, ..leg(execution, read, write) });
            legs.reverse();
            return Some(Cycle { legs, ends });
        }
    }
    None
}

fn leg(execution: &Execution, read: Position, write: Position) -> Leg {
    let behind = execution.behind(read, execution.graph[read].mode)[write.index()];
    let (operand, mode) = match execution.access(read).map(|it| (it.action, it.mode)) {
        Some((Action::Cas { .. }, mode)) => (Operand::CasSuccess, mode),
        Some((Action::Load, mode)) => (Operand::Load, mode),
        _ => (Operand::Rmw, execution.graph[read].mode),
    };
    Leg { read, write, is_ordered: behind.write || behind.regardless, operand, mode }
}

/// Whether coherence and atomicity let the read take its value from the event at `write`, once all
/// that is behind the read is gone, and the read still lets stores by.
fn could_read(execution: &Execution, behind: &[Behind], read: Position, write: Position) -> bool {
    let (graph, is_behind) = (execution.graph, behind[write.index()]);
    let (reader, writer) = (&graph[read], &graph[write]);
    let (Some(reading), Some(writing)) = (execution.access(read), execution.access(write)) else {
        return false;
    };
    if writer.location != reader.location || writer.lanes & reader.lanes == 0 {
        return false;
    }
    let [to_read, to_write] = [(reading, reader), (writing, writer)].map(|(access, event)| {
        Target { access, location: event.location, offset: event.lanes.trailing_zeros() as u8 }
    });
    let (found, is_taken): (Word, bool) = if writer.writes() && !is_behind.write {
        if writer.coherence < graph.floor_after(reader.location, reader.previous) {
            return false;
        }
        let rival = graph.update_after(reader.location, writer.coherence);
        let is_rival =
            |it: Position| graph[it].lanes & reader.lanes != 0 && !behind[it.index()].write;
        (to_read.found(graph, write), rival.is_some_and(is_rival))
    } else if execution.sources(write)[..] == [read] && !is_behind.regardless {
        // Two updates change places: the later one reads what the earlier one did.
        let Some(new) = to_write.effect(graph, writer.previous, reader.source, 0) else {
            return false;
        };
        let whole = graph.value_of(reader.location, reader.source);
        (
            whole.splice(to_write.offset, writing.size, new).slice(to_read.offset, reading.size),
            false,
        )
    } else {
        return false;
    };
    let (may_write, may_only_read) = match reading.action {
        Action::Cas { expected, weak, .. } => {
            (found.bits == expected, found.bits != expected || weak)
        }
        Action::Load => (false, true),
        _ => (true, false),
    };
    may_write && !is_taken && !reading.mode.acquires()
        || may_only_read && !reading.failure.acquires()
}
