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
        [access.mode, access.failure].iter().any(|&it| !execution.holds_writes(access, it));
    if !is_loose || !matches!(access.action, Action::Load | Action::Rmw(..) | Action::Cas { .. }) {
        return None;
    }
    // A narrower write changes only some of the bytes that are read.
    let (location, lanes) = (graph.location(graph[read].location), graph[read].lanes);
    let accesses = location.latest.iter().flat_map(|&latest| graph.accesses_from(latest));
    let mut parts: Vec<u16> = match location.mixed {
        true => accesses.map(|it| graph[it].lanes & lanes).filter(|&part| part != 0).collect(),
        false => vec![lanes],
    };
    parts.sort_unstable();
    parts.dedup();
    parts.into_iter().find_map(|part| through_bytes(execution, read, part, silenced))
}

/// A cycle whose last write gives the read just these of its bytes.
fn through_bytes(
    execution: &Execution,
    read: Position,
    changed: u16,
    silenced: &FxHashSet<[Origin; 2]>,
) -> Option<Cycle> {
    let (graph, behind) = (execution.graph, execution.behind(read, Mode::Rlx, changed));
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
        let earlier = entries[thread];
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
            && event.lanes & graph[read].lanes == changed
            && let Some(mut entry) = match could_read(execution, &behind, read, position) {
                Some(Closing::InPlace) => Some(entries[thread]),
                // It then reads another write, so its own read is no part of the path.
                Some(Closing::Moved) => Some(earlier).filter(|&it| it != INITIAL),
                None => None,
            }
            && !silenced.contains(&ends)
        {
            let (mut legs, mut write) = (Vec::new(), position);
            while entry != read {
                legs.push(leg(execution, entry, write));
                write = sources[entry.index()];
                entry = before[write.index()];
            }
            legs.push(Leg { is_ordered: false, ..leg(execution, read, write) });
            legs.reverse();
            let is_forwarded =
                |&it: &Position| graph[it].id.thread == home && behind[it.index()].is_forwarded;
            let forwarded =
                graph.positions_from(read).take_while(|&it| it <= write).find(is_forwarded);
            return Some(Cycle { legs, ends, forwarded, rules: execution.rules });
        }
    }
    None
}

fn leg(execution: &Execution, read: Position, write: Position) -> Leg {
    let event = &execution.graph[read];
    let behind = execution.behind(read, event.mode, event.lanes)[write.index()];
    let (operand, mode) = match execution.access(read).map(|it| (it.action, it.mode)) {
        Some((Action::Cas { .. }, mode)) => (Operand::CasSuccess, mode),
        Some((Action::Load, mode)) => (Operand::Load, mode),
        _ => (Operand::Rmw, event.mode),
    };
    Leg { read, write, is_ordered: behind.write || behind.regardless, operand, mode }
}

/// Where in coherence order the last write of a cycle stands.
enum Closing {
    InPlace,
    /// Straight before the read's own update.
    Moved,
}

/// Whether coherence and atomicity let the read take its value from the event at `write`, once all
/// that is behind the read is gone, and the read still lets stores by.
fn could_read(
    execution: &Execution,
    behind: &[Behind],
    read: Position,
    write: Position,
) -> Option<Closing> {
    let graph = execution.graph;
    let (reader, writer) = (&graph[read], &graph[write]);
    let (reading, writing) = (execution.access(read)?, execution.access(write)?);
    if writer.location != reader.location {
        return None;
    }
    let [to_read, to_write] = [(reading, reader), (writing, writer)].map(|(access, event)| {
        Target { access, location: event.location, offset: event.lanes.trailing_zeros() as u8 }
    });
    let lets_by = |found: Word, is_taken: bool| {
        let (may_write, may_only_read) = match reading.action {
            Action::Cas { expected, weak, .. } => {
                (found.bits == expected, found.bits != expected || weak)
            }
            Action::Load => (false, true),
            _ => (true, false),
        };
        may_write && !is_taken && !reading.mode.acquires()
            || may_only_read && !reading.failure.acquires()
    };
    if stays_in_place(execution, behind, read, write) {
        let rival = graph.update_after(reader.location, writer.coherence);
        let is_rival =
            |it: Position| graph[it].lanes & reader.lanes != 0 && !behind[it.index()].write;
        if lets_by(to_read.found(graph, write), rival.is_some_and(is_rival)) {
            return Some(Closing::InPlace);
        }
    }
    if !can_go_first(execution, behind, read, write) {
        return None;
    }
    let new = to_write.effect(graph, writer.previous, reader.source, 0)?;
    let whole =
        graph.value_of(reader.location, reader.source).splice(to_write.offset, writing.size, new);
    lets_by(whole.slice(to_read.offset, reading.size), false).then_some(Closing::Moved)
}

/// Whether the read can take the write where that stands in coherence order.
fn stays_in_place(
    execution: &Execution,
    behind: &[Behind],
    read: Position,
    write: Position,
) -> bool {
    let (graph, reader, writer) =
        (execution.graph, &execution.graph[read], &execution.graph[write]);
    // A later write of the reader's that does not wait for it must still be the newer.
    let is_older = |&later: &Position| {
        let event = &graph[later];
        event.writes()
            && !behind[later.index()].write
            && event.location == reader.location
            && event.lanes & reader.lanes & writer.lanes != 0
            && event.coherence <= writer.coherence
    };
    writer.writes()
        && !behind[write.index()].write
        && writer.coherence >= graph.floor_after(reader.location, reader.previous)
        && !graph.events_of(reader.id.thread)[reader.id.number as usize..].iter().any(is_older)
}

/// Whether the two are updates in one chain, each reading the one before, and the later can move
/// to its head. No acyclic execution has it there, since the other would then read from it.
fn can_go_first(execution: &Execution, behind: &[Behind], read: Position, write: Position) -> bool {
    let (graph, mut link, mut is_all_behind) = (execution.graph, write, true);
    while link > read {
        let [source] = execution.sources(link)[..] else { return false };
        (link, is_all_behind) = (source, is_all_behind && behind[source.index()].write);
    }
    // A thread that has seen a link that is behind has its update behind `regardless`.
    let has_seen_none =
        || graph.floor_after(graph[write].location, graph[write].previous) < graph[read].coherence;
    link == read && !behind[write.index()].regardless && (is_all_behind || has_seen_none())
}
