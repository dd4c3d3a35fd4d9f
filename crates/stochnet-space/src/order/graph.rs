//! The hypergraph of the variables that should be close together.

use crate::system::{Invariant, Outline};

/// Vertices from the top of the diagram down.
pub(crate) type Order = Vec<usize>;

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
    for (position, &vertex) in order.iter().enumerate() {
        positions[vertex] = position;
    }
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
        let mut edges: Vec<Edge> = edges
            .map(tidy)
            .filter(|edge| edge.vertices.len() > 1)
            .collect();
        edges.sort_by(|a, b| a.vertices.cmp(&b.vertices));
        let merge = |same: &[Edge]| Edge {
            weight: same
                .iter()
                .map(|edge| edge.weight.powi(2))
                .sum::<f64>()
                .sqrt(),
            ..same[0].clone()
        };
        Self {
            vertices,
            edges: edges
                .chunk_by(|a, b| a.vertices == b.vertices)
                .map(merge)
                .collect(),
        }
    }

    /// An edge for each event.
    pub fn of_events(outline: &Outline) -> Self {
        let edges = outline
            .events
            .iter()
            .map(|event| (event.variables.clone(), 1.0));
        Self::new(outline.variables.len(), edges)
    }

    /// Adds an edge for each invariant. A diagram must remember its partial sum all along its span,
    /// so it weighs by the bits of that sum. Together they weigh `share` times as much as the edges
    /// so far.
    pub fn with_invariants(&self, invariants: &[Invariant], share: f64) -> Self {
        let bits = |invariant: &Invariant| {
            let unit = invariant
                .weights
                .iter()
                .map(|&(_, weight)| weight)
                .min()
                .unwrap_or(1);
            (1.0 + invariant.total as f64 / unit as f64).log2()
        };
        let binding = Vec::from_iter(
            invariants
                .iter()
                .filter(|invariant| invariant.weights.len() > 1 && invariant.total > 0),
        );
        let weight_so_far: f64 = self.edges.iter().map(|edge| edge.weight).sum();
        let all_bits: f64 = binding.iter().map(|invariant| bits(invariant)).sum();
        let scale = share * weight_so_far / all_bits;
        let old = self
            .edges
            .iter()
            .map(|edge| (edge.vertices.clone(), edge.weight));
        let new = binding
            .iter()
            .map(|invariant| (invariant.variables(), scale * bits(invariant)));
        Self::new(self.vertices, old.chain(new))
    }

    /// The graph in which each group is one vertex. Every vertex is in one group.
    pub fn contracted(&self, groups: &[Vec<usize>]) -> Self {
        let mut group_of = vec![0; self.vertices];
        for (group, members) in groups.iter().enumerate() {
            for &vertex in members {
                group_of[vertex] = group;
            }
        }
        Self::new(
            groups.len(),
            self.edges.iter().map(|edge| {
                (
                    edge.vertices.iter().map(|&v| group_of[v]).collect(),
                    edge.weight,
                )
            }),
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
    /// The first and the last position of its vertices.
    pub fn extent(&self, positions: &[usize]) -> (usize, usize) {
        let mut first = usize::MAX;
        let mut last = 0;
        for &vertex in &self.vertices {
            first = first.min(positions[vertex]);
            last = last.max(positions[vertex]);
        }
        (first, last)
    }
}
