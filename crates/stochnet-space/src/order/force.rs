//! FORCE: Aloul, Markov and Sakallah, "FORCE: a fast and easy-to-implement variable-ordering heuristic" (GLSVLSI 2003).

use super::graph::{Hypergraph, Order, positions};

const MOST_ROUNDS: usize = 200;
const ROUNDS_WITHOUT_GAIN: usize = 10;

/// Moves each place to the mean of its edges' centres, again and again, and returns the order of least span.
pub(super) fn improve(graph: &Hypergraph, start: &[usize]) -> Order {
    let mut order = start.to_vec();
    let mut best = (graph.cost(&order), 0, order.clone());
    for round in 1..=MOST_ROUNDS {
        let positions = positions(&order);
        let mut pulls = vec![(0.0, 0.0); graph.vertices];
        for edge in &graph.edges {
            let centre =
                edge.vertices.iter().map(|&vertex| positions[vertex] as f64).sum::<f64>() / edge.vertices.len() as f64;
            let pull = edge.weight / edge.vertices.len() as f64;
            edge.vertices
                .iter()
                .for_each(|&vertex| pulls[vertex] = (pulls[vertex].0 + pull * centre, pulls[vertex].1 + pull));
        }
        let target = |place: usize| match pulls[place] {
            (_, 0.0) => positions[place] as f64,
            (sum, edges) => sum / edges,
        };
        order.sort_by(|&a, &b| target(a).total_cmp(&target(b)));
        let span = graph.cost(&order);
        if span < best.0 {
            best = (span, round, order.clone());
        } else if round - best.1 >= ROUNDS_WITHOUT_GAIN {
            break;
        }
    }
    best.2
}
