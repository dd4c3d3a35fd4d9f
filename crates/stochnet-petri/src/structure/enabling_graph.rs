//! The enabling graph (section 2.3.2).

use std::collections::BTreeMap;

use super::Structure;
use crate::id::TransitionId;

/// The order of the immediate transitions by structural enabling cover, with no edge that others
/// imply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnablingGraph {
    /// Each node is the transitions that cover each other.
    pub nodes: Vec<Vec<TransitionId>>,
    /// From a node to one that it covers, by their positions.
    pub edges: Vec<(usize, usize)>,
}

impl Structure {
    /// The enabling graph, within each extended conflict set.
    /// [`Net::enabling_dot`](crate::Net::enabling_dot) draws it.
    pub fn enabling_graph(&self) -> EnablingGraph {
        let mut graph = EnablingGraph {
            nodes: Vec::new(),
            edges: Vec::new(),
        };
        for set in self.conflict_sets() {
            // Transitions that cover each other gather under the first of them.
            let mut classes = BTreeMap::<TransitionId, Vec<_>>::new();
            for &id in set {
                let is_equivalent =
                    |&other: &TransitionId| self.covers(id, other) && self.covers(other, id);
                let first = set.iter().copied().find(is_equivalent).unwrap_or(id);
                classes.entry(first).or_default().push(id);
            }
            let nodes = graph.nodes.len()..graph.nodes.len() + classes.len();
            graph.nodes.extend(classes.into_values());

            // An edge is left out where a path through a third node implies it.
            let above =
                |a: usize, b: usize| a != b && self.covers(graph.nodes[a][0], graph.nodes[b][0]);
            for a in nodes.clone() {
                for b in nodes.clone() {
                    if above(a, b) && !nodes.clone().any(|via| above(a, via) && above(via, b)) {
                        graph.edges.push((a, b));
                    }
                }
            }
        }
        graph
    }
}
