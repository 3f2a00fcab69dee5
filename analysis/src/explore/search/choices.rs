//! The ways in which an access can join the graph: forward, and by revisiting a read.

use super::{Item, Search};
use crate::explore::graph::join;
use crate::explore::ids::{EventId, INITIAL, Position, ThreadId};
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::access::{Access, Target};
use crate::explore::vm::memory::Located;
use crate::explore::vm::stop::{Outcome, Restart};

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
        if self.is_opening && places.len() > 1 && self.noticed.is_none() {
            self.noticed = self.room_at(maximal.event.thread, target);
        }
        if target.is_blind(graph) {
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

    /// The restart that would spare the thread's access its alternatives.
    #[cold]
    fn room_at(&self, thread: ThreadId, target: Target) -> Option<Restart> {
        Some(match target.is_blind(self.machine.graph()) {
            true => Restart::Unordered(
                self.machine.could_leave_unordered(thread, target.location)?,
                true,
            ),
            false => Restart::Commute(Some(self.machine.could_commute(thread, target)?), true),
        })
    }

    /// As `offer_alternatives`, for a location that is unordered. Gives the source of the maximal step.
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
            // To wait on a write that is not the last ends the execution.
            let waits_for_ever = || {
                let (machine, thread) = (&self.machine, step.event.thread);
                except.is_some()
                    && !writes
                    && variant == 0
                    && source != machine.graph().location(target.location).last_write()
                    && self.waiting.has(machine, thread, target.location, source)
            };
            if rival.is_some() || Some(step) == except {
                continue;
            } else if waits_for_ever() {
                // It counts as followed, since what is remembered depends on the number of workers.
                self.tally.branches += 1;
            } else {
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
            // `may_be_deleted` may look at all the later writes.
            machine.watchdog().spend(1 + self.trace.len() / 8)?;
            if !may_be_deleted(machine, read, causes) {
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
        if graph.location(target.location).commutes {
            self.offer(step, Some(reader));
        } else if target.is_blind(graph) {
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
        if graph.location(graph[write].location).commutes {
            self.offer_closer(reader);
            return Ok(());
        }
        // If the writer has gone on to write the bytes plainly, the read races with that.
        let source = if graph[write].location == target.location { write } else { INITIAL };
        let read =
            Step { source: graph[source].id, revisited: true, ..self.machine.next_step(reader) };
        if source == write && self.machine.displace(read).inspect_err(|_| self.trace.push(read))? {
            self.trace[write.index() - 1].displaces = Some(reader);
            let previous = self.machine.last_of(reader);
            self.waiting.note(&self.machine, reader, previous, target.location, write);
            return self.complete();
        }
        // Under `sc` the write's causes can raise the reader's floor; the graph's check sees to it.
        self.offer_source(read, target, source, None)
    }
}

/// Whether the event is *maximal*: as it would be if it were added last to what precedes it and to the
/// revisiting write's causes. A read that was revisited needs its write among those causes.
#[inline]
pub(super) fn may_be_deleted(machine: &Pruned, position: Position, causes: &[u32]) -> bool {
    let (graph, event) = (machine.graph(), &machine.graph()[position]);
    let is_revisited = event.revisited && !graph[event.source].is_in(causes);
    if !event.maximal || is_revisited || machine.annotation(position).displaces {
        return false;
    } else if !event.is_access() {
        return true;
    }
    let location = graph.location(event.location);
    if location.commutes {
        return !event.revisited || machine.is_maximal_closer(position, causes);
    }
    location.is_unordered || {
        let later = &location.writes[graph.coherence_of(position) as usize + 1..];
        !later.iter().any(|&write| graph[write].is_in(causes))
    }
}
