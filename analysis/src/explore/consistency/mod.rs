//! The memory models. Coherence is a bound that the graph's clocks give, and atomicity a look at
//! one neighbour. What is left of each model is one `Axiom`: some order on events has no cycle.

mod rc11;
mod sc;

use std::convert::Infallible;

use super::graph::{ClockRules, Event, EventKind, Graph};
use super::ids::{LocationId, Position};
use crate::model::Model;

/// An order that includes program order.
trait Axiom {
    /// Whether the event is in the order at all.
    fn orders(event: &Event) -> bool;
    /// For events of different threads.
    fn has_edge(graph: &Graph, from: Position, to: Position) -> bool;
    /// The events that the graph's latest access may have given new edges. One may stand for
    /// several whose new edges all lead to the same events.
    fn grown(graph: &Graph) -> impl Iterator<Item = Position>;
    /// Whether it has given such an event an edge to this one, which does not happen before it.
    fn has_new_edge(graph: &Graph, grown: Position, to: Position) -> bool;
    /// Whether the event is one of those that `grown` stands for.
    fn is_among(graph: &Graph, grown: Position, event: Position) -> bool;
}

#[derive(Default)]
pub struct Consistency {
    pub model: Model,
    /// For each thread, the index of the first event reached; program order reaches the rest.
    reached: Vec<usize>,
    pending: Vec<Position>,
}

impl Consistency {
    pub fn new(model: Model) -> Self {
        Self { model, ..Self::default() }
    }

    pub fn empty_graph(&self, width: usize) -> Graph {
        let thread_continues_sequence = self.model == Model::Rc11;
        Graph::new(
            ClockRules { thread_continues_sequence, is_causally_coherent: self.model == Model::Sc },
            width,
        )
    }

    /// Whether the graph is still consistent, now that it has its latest event, an access. No edge
    /// leaves one that is last in coherence order.
    pub fn allows(&mut self, graph: &Graph) -> bool {
        self.try_allows(graph, |_| Ok::<(), Infallible>(())) == Ok(true)
    }

    /// The same, which takes long in a long execution: `spend` is told of the work, and may end it.
    #[inline]
    pub fn try_allows<E>(
        &mut self,
        graph: &Graph,
        spend: impl Fn(usize) -> Result<(), E>,
    ) -> Result<bool, E> {
        let location = graph.location(graph[graph.last()].location);
        let is_last = graph.coherence_of(graph.last()) as usize + 1 == location.writes.len();
        match self.model {
            _ if is_last || location.is_unordered || location.commutes => Ok(true),
            Model::Rc20 | Model::Rc11 => self.is_acyclic::<rc11::Rc11, E>(graph, spend),
            Model::Sc => self.is_acyclic::<sc::Sc, E>(graph, spend),
        }
    }

    fn is_acyclic<A: Axiom, E>(
        &mut self,
        graph: &Graph,
        spend: impl Fn(usize) -> Result<(), E>,
    ) -> Result<bool, E> {
        for start in A::grown(graph) {
            if self.reaches_itself::<A, E>(graph, start, &spend)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The order had no cycle before, so only a path that begins with a new edge can close one.
    fn reaches_itself<A: Axiom, E>(
        &mut self,
        graph: &Graph,
        start: Position,
        spend: impl Fn(usize) -> Result<(), E>,
    ) -> Result<bool, E> {
        self.reached.clear();
        self.reached.extend(graph.threads().map(|thread| graph.events_of(thread).len()));
        self.pending.clear();
        self.follow::<A, E>(graph, graph.last(), |to| A::has_new_edge(graph, start, to), &spend)?;
        while let Some(from) = self.pending.pop() {
            if A::is_among(graph, start, from) {
                return Ok(true);
            }
            self.follow::<A, E>(graph, from, |to| A::has_edge(graph, from, to), &spend)?;
        }
        Ok(false)
    }

    /// Reaches the first event of each other thread that has an edge, and all that follow it.
    #[inline]
    fn follow<A: Axiom, E>(
        &mut self,
        graph: &Graph,
        from: Position,
        has_edge: impl Fn(Position) -> bool,
        spend: impl Fn(usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let (own, view) = (graph[from].id.thread, graph.view(from));
        for ((thread, &before), reached) in graph.threads().zip(view).zip(&mut self.reached) {
            // Coherence allows no edge to an event that happens before.
            if thread == own || before as usize >= *reached {
                continue;
            }
            let candidates = &graph.events_of(thread)[before as usize..*reached];
            for (index, &to) in candidates.iter().enumerate() {
                // Most edges are settled at a glance, and a few by a walk through the graph.
                spend(1 + graph.last().index() / 32)?;
                if A::orders(&graph[to]) && has_edge(to) {
                    *reached = before as usize + index;
                    let rest = candidates[index..].iter();
                    self.pending.extend(rest.filter(|&&it| A::orders(&graph[it])));
                    break;
                }
            }
        }
        Ok(())
    }
}

impl Graph {
    fn same_address(&self, a: Position, b: Position) -> bool {
        let (a, b) = (&self[a], &self[b]);
        let key = |id: LocationId| (self.location(id).address, self.location(id).hidden);
        a.is_access()
            && b.is_access()
            && (a.location == b.location || key(a.location) == key(b.location))
    }

    /// A write has an even rank, and its readers the next odd one.
    #[inline(always)]
    fn eco_rank(&self, access: Position) -> u32 {
        2 * self.coherence_of(access) + u32::from(self[access].kind == EventKind::Read)
    }

    /// `eco`, for accesses to one address.
    fn is_eco(&self, a: Position, b: Position) -> bool {
        if self[a].location != self[b].location {
            a < b
        } else if self.location(self[a].location).commutes {
            self[b].kind == EventKind::Update && a != b && self[a].is_in(self.causes(b))
        } else {
            self.eco_rank(a) < self.eco_rank(b)
        }
    }
}
