//! The finding for a cycle of load buffering.

use super::{Draft, Moment, Scene};
use crate::explore::graph::EventKind;
use crate::explore::ids::{Position, Range};
use crate::explore::vm::stop::Cycle;
use crate::report::{Action, Edit, Kind};

impl Scene<'_, '_> {
    pub(super) fn cycle(&self, Cycle { legs, forwarded, rules, .. }: &Cycle) -> Draft {
        let graph = self.machine.graph();
        let (first, last) = (legs[0], legs[legs.len() - 1]);
        let processor = self.machine.policy().target.map_or("", |target| target.name());
        let message = format!(
            "on {processor}, a {} of {} can take its value from a write that comes after it",
            first.operand.noun(),
            self.accessed(first.read)
        );
        let label = |event: Position, text: String| self.label(graph[event].point(), text);
        let who = |event: Position| self.thread(graph[event].id.thread);
        let text = format!("{} can read what {} writes later", who(first.read), who(last.write));
        let mut draft = Draft::new(Kind::LoadBuffering, message, label(first.read, text));
        let finding = &mut draft.finding;
        for leg in legs {
            let [from, to] = [leg.read, leg.write].map(|event| self.accessed(event));
            let reads = format!("{} reads that value of {from}", who(leg.read));
            finding.related.extend((*leg != first).then(|| label(leg.read, reads)));
            if leg.write != leg.read {
                let then = if leg.is_ordered {
                    format!("{} then writes {to}", who(leg.write))
                } else {
                    format!("this write to {to} can overtake the {} of {from}", leg.operand.noun())
                };
                finding.related.push(label(leg.write, then));
            }
            let site = self.site(graph[leg.read].origin);
            let edit = Edit::new(Action::InsertDependency, site, leg.operand, leg.mode, leg.mode);
            if !leg.is_ordered && !finding.edits.contains(&edit) {
                finding.edits.push(edit);
            }
            draft.moments.extend(
                [leg.read, leg.write]
                    .map(|event| Moment { point: graph[event].point(), text: None }),
            );
        }
        finding.related.extend(forwarded.map(|read| {
            label(read, format!("this can take {}'s own write without waiting", who(read)))
        }));
        if !rules.orders_overlapping_write() {
            finding.notes.push(
                "this is on ARMv7, where a write need not wait for an earlier access to its location"
                    .into(),
            );
        }
        if graph[last.write].kind == EventKind::Read {
            finding.notes.push("the last compare-exchange succeeds if it goes first".into());
        }
        finding.notes.push(format!(
            "the execution shown has no cycle, but the last write does not wait for the first {}, which could as well have read it",
            first.operand.noun()
        ));
        draft
    }

    fn accessed(&self, position: Position) -> String {
        let (graph, event) = (self.machine.graph(), &self.machine.graph()[position]);
        let location = graph.location(event.location);
        let address = location.address + u64::from(event.lanes.trailing_zeros());
        let size = if location.hidden { 0 } else { event.lanes.count_ones().into() };
        self.subject(Range { address, size }, &[&self.site(event.origin)])
    }
}
