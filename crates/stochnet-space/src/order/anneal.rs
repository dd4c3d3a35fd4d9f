//! Simulated annealing of the weighted sum of spans. It finds the clusters that FORCE smears out.
//!
//! A vertex slides along the order by swaps with its neighbours, each of which changes the cost by
//! an amount that its own edges tell. It comes to rest at a position drawn by the cost there.

use fastrand::Rng;

use super::graph::{Hypergraph, Order, positions};

/// How far a vertex slides at most.
const REACH: usize = 40;

/// The work of a swap and of a slide, beside the edges that they go through.
const WORK_PER_SWAP: usize = 4;
const WORK_PER_SLIDE: usize = 8;
/// The first temperature is the weight of an average vertex for each so many passes over all
/// vertices, up to a limit.
const PASSES_PER_DEGREE: f64 = 50.0;
const HOTTEST: f64 = 3.0;
/// The noise on a cost is uniform up to this many times the temperature.
const NOISE: f64 = 4.0;

struct Arrangement<'a> {
    graph: &'a Hypergraph,
    /// By vertex, its edges.
    incident: Vec<Vec<usize>>,
    order: Order,
    /// By edge, its first and last position.
    extents: Vec<(usize, usize)>,
    /// By edge, whether it holds the vertex that is sliding.
    is_held: Vec<bool>,
    work: usize,
}

impl Arrangement<'_> {
    /// Swaps the sliding vertex at `from` with its neighbour at `to`, and returns the change of
    /// cost.
    fn swap(&mut self, from: usize, to: usize, shared: &mut Vec<usize>) -> f64 {
        let (sliding, other) = (self.order[from], self.order[to]);
        self.order.swap(from, to);
        self.work += WORK_PER_SWAP + self.incident[sliding].len() + self.incident[other].len();
        let mut change = 0.0;
        let mut shift = |edge: usize, from: usize, to: usize| {
            let (first, last) = &mut self.extents[edge];
            let before = *last - *first;
            for end in [&mut *first, &mut *last]
                .into_iter()
                .filter(|end| **end == from)
            {
                *end = to;
            }
            change += self.graph.edges[edge].weight * ((*last - *first) as f64 - before as f64);
        };
        // An edge that holds both keeps its extent.
        for &edge in &self.incident[other] {
            if self.is_held[edge] {
                self.is_held[edge] = false;
                shared.push(edge);
            } else {
                shift(edge, to, from);
            }
        }
        for &edge in self.incident[sliding]
            .iter()
            .filter(|&&edge| self.is_held[edge])
        {
            shift(edge, from, to);
        }
        for edge in shared.drain(..) {
            self.is_held[edge] = true;
        }
        change
    }

    /// Slides the vertex at `start` towards `end` and leaves it where the cost, with noise, is
    /// least.
    fn slide(
        &mut self,
        start: usize,
        end: usize,
        mut noise: impl FnMut() -> f64,
        shared: &mut Vec<usize>,
    ) {
        let vertex = self.order[start];
        for &edge in self.incident[vertex].iter() {
            self.is_held[edge] = true;
        }
        let towards = |from: usize, to: usize| if to > from { from + 1 } else { from - 1 };
        let mut at = start;
        let mut cost = 0.0;
        let mut least = noise();
        let mut best = start;
        // Out to the end, and then back to the best position on the way.
        while at != end {
            cost += self.swap(at, towards(at, end), shared);
            at = towards(at, end);
            let noisy = cost + noise();
            if noisy < least {
                least = noisy;
                best = at;
            }
        }
        while at != best {
            self.swap(at, towards(at, best), shared);
            at = towards(at, best);
        }
        for &edge in self.incident[vertex].iter() {
            self.is_held[edge] = false;
        }
        self.work += WORK_PER_SLIDE;
    }
}

/// Improves an order with about `work` elementary steps.
pub(super) fn improve(graph: &Hypergraph, start: &[usize], work: usize) -> Order {
    if graph.edges.is_empty() {
        return start.to_vec();
    }
    let mut incident = vec![Vec::new(); graph.vertices];
    for (number, edge) in graph.edges.iter().enumerate() {
        for &vertex in &edge.vertices {
            incident[vertex].push(number);
        }
    }
    let positions = positions(start);
    let extents = graph
        .edges
        .iter()
        .map(|edge| edge.extent(&positions))
        .collect();
    let is_held = vec![false; graph.edges.len()];
    let mut arrangement = Arrangement {
        graph,
        incident,
        order: start.to_vec(),
        extents,
        is_held,
        work: 0,
    };

    // Heat is useful only if there is time to cool down again.
    let pins: usize = graph.edges.iter().map(|edge| edge.vertices.len()).sum();
    let passes = work as f64 / (2 * REACH.min(graph.vertices) * (pins + graph.vertices)) as f64;
    let heat = graph.edges.iter().map(|edge| edge.weight).sum::<f64>() / graph.vertices as f64
        * (passes / PASSES_PER_DEGREE).min(HOTTEST);
    let mut rng = Rng::with_seed(1);
    let mut shared = Vec::new();
    while arrangement.work < work {
        let temperature = heat * (1.0 - arrangement.work as f64 / work as f64).powi(2);
        let at = rng.usize(..graph.vertices);
        let reach = rng.usize(1..=REACH);
        let end = if rng.bool() {
            at.saturating_sub(reach)
        } else {
            (at + reach).min(graph.vertices - 1)
        };
        arrangement.slide(at, end, || temperature * NOISE * rng.f64(), &mut shared);
    }
    if graph.cost(&arrangement.order) < graph.cost(start) {
        arrangement.order
    } else {
        start.to_vec()
    }
}
