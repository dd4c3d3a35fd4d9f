//! Sloan, "An algorithm for profile and wavefront reduction of sparse matrices" (1986), on the
//! graph of variables and events, as Meijer and van de Pol apply it to decision diagrams (NFM
//! 2016).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Hypergraph, Order};

const UNSEEN: usize = usize::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Far,
    NextToFront,
    InFront,
    Numbered,
}

/// Sweeps a front across each component, trading the distance left to go against the growth of the
/// front.
pub(super) fn order(graph: &Hypergraph, distance_weight: i64, front_weight: i64) -> Order {
    // Each edge of the hypergraph becomes one more vertex, next to those that it holds.
    let mut neighbours = vec![Vec::new(); graph.vertices];
    for edge in &graph.edges {
        let vertex = neighbours.len();
        for &place in edge.vertices.iter() {
            neighbours[place].push(vertex);
        }
        neighbours.push(edge.vertices.clone());
    }
    let mut distances = vec![UNSEEN; neighbours.len()];
    let mut status = vec![Status::Far; neighbours.len()];
    let mut priority = vec![0; neighbours.len()];
    let mut order = Order::new();
    for seed in 0..graph.vertices {
        if status[seed] == Status::Numbered {
            continue;
        }
        let (start, component) = far_ends(&neighbours, seed, &mut distances);
        for vertex in component {
            priority[vertex] = distance_weight * distances[vertex] as i64
                - front_weight * (neighbours[vertex].len() as i64 + 1);
        }
        status[start] = Status::NextToFront;
        let mut queue = BinaryHeap::from([(priority[start], Reverse(start))]);
        while let Some((_, Reverse(vertex))) = queue.pop() {
            if status[vertex] == Status::Numbered {
                continue;
            }
            // The vertex and its neighbours join the front, which makes their own neighbours
            // cheaper.
            for &joining in [vertex].iter().chain(&neighbours[vertex]) {
                if matches!(status[joining], Status::InFront | Status::Numbered) {
                    continue;
                }
                status[joining] = Status::InFront;
                for &next in [joining].iter().chain(&neighbours[joining]) {
                    if status[next] == Status::Far {
                        status[next] = Status::NextToFront;
                    }
                    priority[next] += front_weight;
                    queue.push((priority[next], Reverse(next)));
                }
            }
            status[vertex] = Status::Numbered;
            if vertex < graph.vertices {
                order.push(vertex);
            }
        }
    }
    order
}

/// Finds two vertices of `seed`'s component that are far apart. Returns one of them and the
/// component, and leaves the distances from the other.
fn far_ends(
    neighbours: &[Vec<usize>],
    seed: usize,
    distances: &mut [usize],
) -> (usize, Vec<usize>) {
    let (mut end, mut depth) = (seed, 0);
    loop {
        // Search breadth first from the farthest vertex so far, until that gains nothing.
        let mut reached = vec![end];
        distances[end] = 0;
        let mut next = 0;
        while let Some(&vertex) = reached.get(next) {
            for &neighbour in &neighbours[vertex] {
                if distances[neighbour] == UNSEEN {
                    distances[neighbour] = distances[vertex] + 1;
                    reached.push(neighbour);
                }
            }
            next += 1;
        }
        let farthest = reached
            .iter()
            .copied()
            .min_by_key(|&v| (Reverse(distances[v]), neighbours[v].len()))
            .unwrap_or(end);
        if distances[farthest] <= depth {
            return (farthest, reached);
        }
        end = farthest;
        depth = distances[farthest];
        for vertex in reached.into_iter() {
            distances[vertex] = UNSEEN;
        }
    }
}
