//! Sequential consistency: `po ∪ rf ∪ mo ∪ rb` is acyclic.

use super::Axiom;
use crate::explore::graph::{Event, Graph};
use crate::explore::ids::Position;

pub struct Sc;

impl Axiom for Sc {
    fn orders(_: &Event) -> bool {
        true
    }

    fn has_edge(graph: &Graph, a: Position, b: Position) -> bool {
        graph[a].is_in(graph.causes(b)) || graph.same_address(a, b) && graph.is_eco(a, b)
    }

    fn grown(graph: &Graph) -> impl Iterator<Item = Position> {
        [graph.last()].into_iter()
    }

    fn has_new_edge(graph: &Graph, grown: Position, to: Position) -> bool {
        Self::has_edge(graph, grown, to)
    }

    fn is_among(_: &Graph, grown: Position, event: Position) -> bool {
        event == grown
    }
}
