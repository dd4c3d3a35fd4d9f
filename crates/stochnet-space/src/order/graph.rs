//! The hypergraph of the places that should be close together.

use crate::petri::{Invariant, Net, PlaceId};

/// Vertices from the top of the diagram down.
pub(super) type Order = Vec<usize>;

#[derive(Clone)]
pub(super) struct Edge {
    /// At least two, ascending.
    pub vertices: Vec<usize>,
    pub weight: f64,
}

#[derive(Clone)]
pub(super) struct Hypergraph {
    pub vertices: usize,
    pub edges: Vec<Edge>,
}

pub(super) fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &vertex)| positions[vertex] = position);
    positions
}

impl Hypergraph {
    /// Equal edges become one, whose weight grows only slowly with their number.
    fn new(vertices: usize, edges: impl Iterator<Item = (Vec<usize>, f64)>) -> Self {
        let tidy = |(mut vertices, weight): (Vec<usize>, f64)| {
            vertices.sort_unstable();
            vertices.dedup();
            Edge { vertices, weight }
        };
        let mut edges: Vec<Edge> = edges.map(tidy).filter(|edge| edge.vertices.len() > 1).collect();
        edges.sort_by(|a, b| a.vertices.cmp(&b.vertices));
        let merge = |same: &[Edge]| Edge {
            weight: same.iter().map(|edge| edge.weight.powi(2)).sum::<f64>().sqrt(),
            ..same[0].clone()
        };
        Self { vertices, edges: edges.chunk_by(|a, b| a.vertices == b.vertices).map(merge).collect() }
    }

    /// An edge for each transition.
    pub fn of_transitions(net: &Net) -> Self {
        let edges = net.transitions().iter().map(|t| (t.places().into_iter().map(PlaceId::index).collect(), 1.0));
        Self::new(net.places().len(), edges)
    }

    /// Adds an edge for each invariant. A diagram must remember its partial sum all along its span, so it weighs by
    /// the bits of that sum. Together they weigh `share` times as much as the edges so far.
    pub fn with_invariants(&self, invariants: &[Invariant], share: f64) -> Self {
        let bits = |invariant: &Invariant| {
            let unit = invariant.weights().iter().map(|&(_, weight)| weight).min().unwrap_or(1);
            (1.0 + invariant.total() as f64 / unit as f64).log2()
        };
        let invariants =
            || invariants.iter().filter(|invariant| invariant.weights().len() > 1 && invariant.total() > 0);
        let scale =
            share * self.edges.iter().map(|edge| edge.weight).sum::<f64>() / invariants().map(bits).sum::<f64>();
        let more =
            invariants().map(|i| (i.weights().iter().map(|(place, _)| place.index()).collect(), scale * bits(i)));
        Self::new(self.vertices, self.edges.iter().map(|edge| (edge.vertices.clone(), edge.weight)).chain(more))
    }

    /// The graph in which each group is one vertex. Every vertex is in one group.
    pub fn contracted(&self, groups: &[Vec<usize>]) -> Self {
        let mut group_of = vec![0; self.vertices];
        groups
            .iter()
            .enumerate()
            .for_each(|(group, members)| members.iter().for_each(|&vertex| group_of[vertex] = group));
        Self::new(
            groups.len(),
            self.edges.iter().map(|edge| (edge.vertices.iter().map(|&v| group_of[v]).collect(), edge.weight)),
        )
    }

    /// The weighted sum of `measure(first position, last position)` over the edges.
    pub fn sum(&self, order: &[usize], measure: impl Fn(usize, usize) -> usize) -> f64 {
        let positions = positions(order);
        let weighted = |edge: &Edge| {
            let (first, last) = edge.extent(&positions);
            edge.weight * measure(first, last) as f64
        };
        self.edges.iter().map(weighted).sum()
    }

    /// The weighted sum of the edges' spans.
    pub fn cost(&self, order: &[usize]) -> f64 {
        self.sum(order, |first, last| last - first)
    }
}

impl Edge {
    pub fn extent(&self, positions: &[usize]) -> (usize, usize) {
        self.vertices
            .iter()
            .fold((usize::MAX, 0), |(first, last), &v| (first.min(positions[v]), last.max(positions[v])))
    }
}
