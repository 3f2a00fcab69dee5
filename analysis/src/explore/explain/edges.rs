//! The edges between the steps of a failing execution, for a picture of it.

use rustc_hash::FxHashMap;

use super::Scene;
use super::handover::{Half, Link};
use crate::explore::graph::EventKind;
use crate::explore::ids::{Position, ThreadId};
use crate::report::{Edge, Relation, Saw, StepId, ThreadTrace};

impl Scene<'_, '_> {
    /// `links` are the hand-over that failed, if the finding has one.
    pub(super) fn edges(
        &self,
        execution: &[ThreadTrace],
        step_of: &FxHashMap<Position, StepId>,
        links: &[Link],
    ) -> Vec<Edge> {
        let graph = self.machine.graph();
        let mut edges = Vec::new();
        let mut add = |from: Option<StepId>, to: Option<StepId>, relation| {
            let edge = from.zip(to).map(|(from, to)| Edge { from, to, relation });
            edges.extend(edge.filter(|it| it.from.thread != it.to.thread && !edges.contains(it)));
        };
        let step = |position: Position| step_of.get(&position).copied();
        let steps_of = |thread: ThreadId| {
            let trace = execution.iter().find(|trace| trace.number == self.number(thread));
            trace.into_iter().flat_map(|trace| trace.numbered().map(|(id, _)| id))
        };
        for (id, shown) in execution.iter().flat_map(ThreadTrace::numbered) {
            if let Some(Saw::Step(write)) = shown.saw {
                add(Some(write), Some(id), Relation::ReadsFrom);
            }
        }
        for position in graph.positions().filter(|position| step_of.contains_key(position)) {
            match graph[position].kind {
                EventKind::Spawn(child) => {
                    add(step(position), steps_of(child).next(), Relation::Starts)
                }
                EventKind::Join(child) => {
                    add(steps_of(child).last(), step(position), Relation::Joins)
                }
                _ => {
                    for release in self.releases_taken_by(position) {
                        add(step(release), step(position), Relation::Synchronises);
                    }
                }
            }
        }
        let mut release = None;
        for link in links {
            match (link.half, release) {
                (Half::Release, _) => release = Some(link),
                (Half::Acquire, Some(giver)) if giver.missing || link.missing => {
                    add(step(giver.event), step(link.event), Relation::Missing);
                }
                (Half::Acquire, _) => {}
            }
        }
        edges
    }

    /// The events that come to happen before this one just here, less those that another implies.
    fn releases_taken_by(&self, position: Position) -> Vec<Position> {
        let graph = self.machine.graph();
        let views = graph.view(position).iter().zip(graph.view(graph[position].previous));
        let news: Vec<Position> = graph
            .threads()
            .zip(views)
            .filter(|&(thread, (now, before))| now > before && thread != graph[position].id.thread)
            .filter_map(|(thread, (&now, _))| {
                graph.events_of(thread).get(now as usize - 1).copied()
            })
            .collect();
        let is_implied = |it: Position| {
            news.iter().any(|&other| other != it && graph[it].is_in(graph.view(other)))
        };
        news.iter().copied().filter(|&it| !is_implied(it)).collect()
    }
}
