//! The automatic variable order.
//!
//! Diagrams stay small when the places of each transition are close together. Several heuristics each propose an
//! order, and the one with the best score is taken.

mod force;
mod sloan;

use crate::petri::{Net, PlaceId};

/// Places by their index, from the top of the diagram down.
type Order = Vec<usize>;

/// The places that belong together: those of each transition that has more than one.
struct Hypergraph {
    places: usize,
    edges: Vec<Vec<usize>>,
}

impl Hypergraph {
    fn new(net: &Net) -> Self {
        let edge = |places: Vec<PlaceId>| places.into_iter().map(PlaceId::index).collect::<Vec<_>>();
        let mut edges: Vec<_> =
            net.transitions().iter().map(|t| edge(t.places())).filter(|edge| edge.len() > 1).collect();
        edges.sort_unstable();
        edges.dedup();
        Self { places: net.places().len(), edges }
    }

    /// The first and the last position of each edge.
    fn extents(&self, order: &[usize]) -> impl Iterator<Item = (usize, usize)> {
        let positions = positions(order);
        self.edges.iter().map(move |edge| {
            edge.iter().fold((usize::MAX, 0), |(first, last), &p| (first.min(positions[p]), last.max(positions[p])))
        })
    }

    fn total_span(&self, order: &[usize]) -> usize {
        self.extents(order).map(|(first, last)| last - first).sum()
    }
}

fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &place)| positions[place] = position);
    positions
}

pub(crate) fn choose(net: &Net) -> Vec<PlaceId> {
    let graph = Hypergraph::new(net);
    let starts = [(0..graph.places).collect(), sloan::order(&graph, 1, 2), sloan::order(&graph, 1, 16)];
    let candidates = starts.into_iter().flat_map(|start: Order| [force::improve(&graph, &start), start]);
    let best = candidates.min_by_key(|order| graph.total_span(order)).unwrap_or_default();
    best.into_iter().map(|place| net.places()[place].id()).collect()
}
