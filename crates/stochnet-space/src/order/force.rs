//! FORCE: Aloul, Markov and Sakallah, "FORCE: a fast and easy-to-implement variable-ordering
//! heuristic" (GLSVLSI 2003).

use super::graph::{Hypergraph, Order, positions};

const MOST_ROUNDS: usize = 200;
const ROUNDS_WITHOUT_GAIN: usize = 10;

/// Moves each vertex to the mean of its edges' centres, again and again, and returns the order of
/// least span.
pub(super) fn improve(graph: &Hypergraph, start: &[usize]) -> Order {
    let mut order = start.to_vec();
    let mut best = order.clone();
    let mut least_cost = graph.cost(&order);
    let mut best_round = 0;
    for round in 1..=MOST_ROUNDS {
        // Each edge pulls its vertices towards its centre.
        let positions = positions(&order);
        let mut pulls = vec![0.0; graph.vertices];
        let mut weighted_centres = vec![0.0; graph.vertices];
        for edge in &graph.edges {
            let size = edge.vertices.len() as f64;
            let centre = edge
                .vertices
                .iter()
                .map(|&vertex| positions[vertex] as f64)
                .sum::<f64>()
                / size;
            let pull = edge.weight / size;
            for &vertex in &edge.vertices {
                pulls[vertex] += pull;
                weighted_centres[vertex] += pull * centre;
            }
        }
        let target = |vertex: usize| {
            if pulls[vertex] == 0.0 {
                positions[vertex] as f64
            } else {
                weighted_centres[vertex] / pulls[vertex]
            }
        };
        order.sort_by(|&a, &b| target(a).total_cmp(&target(b)));

        let cost = graph.cost(&order);
        if cost < least_cost {
            best.clone_from(&order);
            least_cost = cost;
            best_round = round;
        } else if round - best_round >= ROUNDS_WITHOUT_GAIN {
            break;
        }
    }
    best
}
