//! The ways in which an access can join the graph: forward, and by revisiting a read.

use super::{Item, Search};
use crate::explore::graph::{Graph, join};
use crate::explore::ids::{EventId, INITIAL, Position, ThreadId};
use crate::explore::prune::Step;
use crate::explore::vm::access::{Access, Target};
use crate::explore::vm::memory::Located;
use crate::explore::vm::stop::Outcome;

impl Search<'_> {
    #[inline]
    pub(super) fn offer(&mut self, step: Step, reader: Option<ThreadId>) {
        self.stack.push(Item::Forward { depth: self.trace.len() as u32, step, reader });
    }

    #[inline]
    pub(super) fn locate<'t>(
        &mut self,
        thread: ThreadId,
        access: &'t Access,
    ) -> Outcome<Option<Target<'t>>> {
        // A step that fails here fails alike in a replay.
        let located = self
            .machine
            .locate(thread, access)
            .inspect_err(|_| self.trace.push(self.machine.next_step(thread)))?;
        Ok(located.map(|Located { location, offset }| Target { access, location, offset }))
    }

    /// Offers every way to make the access but `maximal`, which the caller takes.
    pub(super) fn offer_alternatives(&mut self, maximal: Step, target: Target) -> Outcome<()> {
        let (graph, floor) =
            (self.machine.graph(), self.machine.floor(maximal.event.thread, target.location));
        let places = floor..graph.location(target.location).writes.len() as u32;
        if target.is_blind(graph) {
            if places.len() > 1 && self.is_opening {
                self.noticed = self
                    .noticed
                    .or(self.machine.could_leave_unordered(maximal.event.thread, target.location));
            }
            self.offer_revisits(maximal, target, None)?;
            self.offer_places(maximal, target, places.start..places.end - 1, None);
        } else {
            for place in places {
                let source = self.machine.graph().location(target.location).writes[place as usize];
                self.offer_source(maximal, target, source, Some(maximal))?;
            }
        }
        Ok(())
    }

    /// The same for a location that is unordered. Gives the source of the maximal step.
    pub(super) fn offer_last_writes(&mut self, step: Step, target: Target) -> EventId {
        let writes = self.machine.graph().last_writes(target.location);
        if !target.is_blind(self.machine.graph()) {
            for &write in &writes[1..] {
                self.offer(Step { source: self.machine.graph()[write].id, ..step }, None);
            }
        }
        self.machine.graph()[writes[0]].id
    }

    /// Offers a store each of these places in coherence order that atomicity leaves open.
    fn offer_places(
        &mut self,
        step: Step,
        target: Target,
        places: std::ops::Range<u32>,
        reader: Option<ThreadId>,
    ) {
        for place in places {
            let graph = self.machine.graph();
            if graph.update_after(target.location, place).is_none() {
                let source = graph[graph.location(target.location).writes[place as usize]].id;
                self.offer(Step { source, ..step }, reader);
            }
        }
    }

    /// Offers the ways in which an access can read from `source`. An update of a write that has
    /// one already cannot go forward, but it can revisit that one away.
    #[inline]
    fn offer_source(
        &mut self,
        step: Step,
        target: Target,
        source: Position,
        except: Option<Step>,
    ) -> Outcome<()> {
        let previous = self.machine.last_of(step.event.thread);
        for variant in (0..target.variants(self.machine.graph(), source)).rev() {
            let graph = self.machine.graph();
            let step = Step { source: graph[source].id, variant, ..step };
            let writes = target.effect(graph, previous, source, variant).is_some();
            let rival =
                graph.update_after(target.location, graph[source].coherence).filter(|_| writes);
            if writes {
                self.offer_revisits(step, target, Some((source, rival)))?;
            }
            if rival.is_none() && Some(step) != except {
                self.offer(step, None);
            }
        }
        Ok(())
    }

    /// Offers each revisit that the write may make. An update also has its source and its rival.
    pub(super) fn offer_revisits(
        &mut self,
        step: Step,
        target: Target,
        update: Option<(Position, Option<Position>)>,
    ) -> Outcome<()> {
        let (machine, graph) = (&self.machine, self.machine.graph());
        let (source, rival) = update.unwrap_or((INITIAL, None));
        let leader = self.machine.leader_event(step.event.thread);
        let causes = &mut self.scratch;
        causes.clear();
        causes.extend(graph.causes(self.machine.last_of(step.event.thread)));
        join(causes, graph.causes(source));
        if leader != INITIAL {
            join(causes, graph.causes(leader));
        }
        if rival.is_some_and(|rival| graph[rival].is_in(causes)) {
            return Ok(());
        }
        machine.watchdog().spend(self.trace.len())?;
        let Some(earliest) = graph.earliest_read_outside(target.location, causes) else {
            return Ok(());
        };

        let earliest = machine.expiries.last().map_or(earliest, |&expiry| earliest.max(expiry));
        let deleted =
            graph.positions_from(earliest).rev().filter(|&position| !graph[position].is_in(causes));
        for read in deleted {
            // `is_maximal` may look at all the later writes.
            machine.watchdog().spend(1 + self.trace.len() / 8)?;
            if machine.annotation(read).displaces || !is_maximal(graph, read, causes) {
                break;
            }
            if graph[read].reads()
                && !machine.annotation(read).confirms
                && graph[read].location == target.location
                && rival.is_none_or(|rival| read <= rival)
            {
                self.stack.push(Item::Revisit {
                    depth: self.trace.len() as u32,
                    step,
                    read,
                    clock: self.clocks.len() as u32,
                });
                self.clocks.extend(&*causes);
            }
        }
        Ok(())
    }

    /// With the deleted events gone, offers the write each place from which `reader` can read it.
    pub(super) fn offer_revisiting_write(&mut self, step: Step, reader: ThreadId) -> Outcome<()> {
        let writer = step.event.thread;
        let Some(access) = self.machine.requested(writer) else { return Ok(()) };
        let Some(target) = self.locate(writer, &access)? else { return Ok(()) };
        let graph = self.machine.graph();
        let floor = |thread: ThreadId| self.machine.floor(thread, target.location);
        if target.is_blind(graph) {
            let places = floor(writer).max(floor(reader))
                ..graph.location(target.location).writes.len() as u32;
            self.offer_places(step, target, places, Some(reader));
        } else if graph[graph.position(step.source)].coherence >= floor(reader) {
            self.offer(step, Some(reader));
        }
        Ok(())
    }

    /// Offers the reader the write that was just made.
    pub(super) fn offer_revisited_read(&mut self, reader: ThreadId) -> Outcome<()> {
        let write = self.machine.graph().last();
        let Some(access) = self.machine.requested(reader) else { return Ok(()) };
        let Some(target) = self.locate(reader, &access)? else { return Ok(()) };
        let graph = self.machine.graph();
        // If the writer has gone on to write the bytes plainly, the read races with that.
        let source = if graph[write].location == target.location { write } else { INITIAL };
        let read =
            Step { source: graph[source].id, revisited: true, ..self.machine.next_step(reader) };
        if source == write && self.machine.displace(read).inspect_err(|_| self.trace.push(read))? {
            self.trace[write.index() - 1].displaces = Some(reader);
            self.waiting[reader] = Some(self.situation(reader, target.location, write));
            return self.complete();
        }
        // Under `sc` the write's causes can raise the reader's floor; the graph's check sees to it.
        self.offer_source(read, target, source, None)
    }
}

/// Whether the event is as it would be if it were added last to what precedes it and to the
/// revisiting write's causes. A read that was revisited needs its write among those causes.
#[inline]
fn is_maximal(graph: &Graph, position: Position, causes: &[u32]) -> bool {
    let event = &graph[position];
    if !event.maximal || event.revisited && !graph[event.source].is_in(causes) {
        return false;
    }
    !event.is_access() || graph.location(event.location).is_unordered || {
        let later =
            &graph.location(event.location).writes[graph.coherence_of(position) as usize + 1..];
        !later.iter().any(|&write| graph[write].is_in(causes))
    }
}
