//! The choices of an access to a location whose additions commute; see `prune::commuting`.

use super::choices::may_be_deleted;
use super::{Item, Search};
use crate::explore::graph::join;
use crate::explore::ids::{Position, ThreadId};
use crate::explore::prune::{Step, in_order};
use crate::explore::vm::access::Target;
use crate::explore::vm::stop::{Outcome, Restart};

impl Search<'_> {
    /// Takes the step, and offers what else it could have done.
    #[cold]
    pub(super) fn take_commuting(&mut self, step: Step, target: Target) -> Outcome<()> {
        let (graph, depth) = (self.machine.graph(), self.trace.len());
        let leader = self.machine.leader_event(step.event.thread);
        for variant in (1..target.variants(graph, graph.position(step.source))).rev() {
            self.offer(Step { variant, ..step }, None);
        }
        self.take(step)?;
        let event = self.machine.graph().last();
        if event.index() == depth || !self.machine.collects(event) {
            return Ok(());
        } else if self.machine.graph()[event].writes() {
            return self.offer_closers(step, event, leader);
        }
        self.go_to(depth)?;
        self.machine.check_only_waits(step, target.location)?;
        self.take(step).map(drop)
    }

    /// The latest event has closed a round. It revisits each addition that could have come last,
    /// and keeps the causes of all the others.
    fn offer_closers(&mut self, step: Step, closer: Position, leader: Position) -> Outcome<()> {
        let (machine, graph) = (&self.machine, self.machine.graph());
        let location = graph[closer].location;
        let latest = || graph.latest_writes(location, move |write| write != closer);
        for rival in latest().filter(|&rival| !machine.are_anonymous([rival, closer])) {
            machine.watchdog().spend(self.trace.len())?;
            let causes = &mut self.scratch;
            causes.clear();
            causes.extend(graph.causes(graph[closer].previous));
            let others = latest().filter(|&other| other != rival);
            for other in others.chain([leader]) {
                join(causes, graph.causes(other));
            }
            let mut deleted =
                graph.positions_from(rival).filter(|&it| it != closer && !graph[it].is_in(causes));
            if !graph[rival].is_in(causes) && deleted.all(|it| may_be_deleted(machine, it, causes))
            {
                // The step's source is free to name the first write that overtakes the rival.
                let next = graph.location(location).writes[graph[rival].coherence as usize + 1];
                self.stack.push(Item::Revisit {
                    depth: closer.raw() - 1,
                    step: Step { source: graph[next].id, ..step },
                    read: rival,
                    clock: self.clocks.len() as u32,
                });
                self.clocks.extend(&*causes);
            }
        }
        Ok(())
    }

    /// The latest step has revisited this thread's addition, which now closes the round.
    pub(super) fn offer_closer(&mut self, closer: ThreadId) {
        let source = self.trace[self.trace.len() - 1].source;
        self.offer(Step { source, revisited: true, ..self.machine.next_step(closer) }, None);
    }

    /// For a complete execution that has shown something new.
    #[cold]
    pub(super) fn check_in_order(&self) -> Outcome<()> {
        let is_real = self.machine.policy().precision.commuting.is_empty()
            || in_order(self.machine.setting(), &self.trace).is_some();
        if is_real { Ok(()) } else { Err(Restart::Commute(None, false).into()) }
    }
}
