//! Candidates for the variable order.
//!
//! Diagrams stay small when the places of each transition, and of each invariant, are close together. No heuristic
//! achieves that on every net, so several unlike ones each propose an order, which is then tried both ways up.

mod anneal;
mod force;
mod graph;
mod sloan;
pub(crate) mod trials;

use crate::petri::{Invariant, Net, PlaceId};
use graph::{Hypergraph, Order};

/// The most orders that are proposed for one net.
pub(crate) const CANDIDATES: usize = 13;
/// The most steps of annealing for one order, and the steps for each pair of vertices in a small graph.
const EFFORT: usize = 20_000_000;
const EFFORT_PER_PAIR: usize = 2000;

/// Proposes orders in batches, the cheapest and likeliest first.
pub(crate) struct Orders<'a> {
    net: &'a Net,
    invariants: &'a [Invariant],
    graph: Hypergraph,
    starts: [Order; 3],
    batches: usize,
    proposed: Vec<Order>,
}

impl<'a> Orders<'a> {
    pub fn new(net: &'a Net, invariants: &'a [Invariant]) -> Self {
        let graph = Hypergraph::of_transitions(net);
        Self { net, invariants, starts: starts(&graph), graph, batches: 0, proposed: Vec::new() }
    }

    pub fn proposed(&self) -> Vec<Vec<PlaceId>> {
        self.proposed.iter().map(|order| self.places(order)).collect()
    }

    /// The order that is likeliest to be good, for an engine that holds no race.
    pub fn favourite(mut self) -> Vec<PlaceId> {
        self.next_batch();
        self.first()
    }

    pub fn batches(&self) -> usize {
        self.batches
    }

    /// The first order that was proposed.
    pub fn first(&self) -> Vec<PlaceId> {
        self.places(self.proposed.first().unwrap_or(&self.starts[0]))
    }

    /// More orders, unlike the earlier ones, or `None` after the last batch.
    pub fn next_batch(&mut self) -> Option<Vec<Vec<PlaceId>>> {
        self.batches += 1;
        let mut orders = match self.batches {
            1 => vec![self.upright(optimise(&self.graph.with_invariants(self.invariants, 1.0), &self.starts))],
            2 => vec![reversed(&self.proposed[0])],
            3 => {
                let [declared, sloan, narrow] = self.starts.clone();
                let orders = [optimise(&self.graph, &self.starts), self.by_groups(), narrow, sloan, declared];
                let orders = orders.map(|order| self.upright(order));
                let reversed = orders.each_ref().map(reversed);
                [orders, reversed].concat()
            }
            _ => return None,
        };
        orders.retain(|order| {
            let is_new = !self.proposed.contains(order);
            self.proposed.extend(is_new.then(|| order.clone()));
            is_new
        });
        Some(orders.iter().map(|order| self.places(order)).collect())
    }

    fn places(&self, order: &Order) -> Vec<PlaceId> {
        order.iter().map(|&place| self.net.places()[place].id()).collect()
    }

    /// The way up in which the events' tops are lowest, since saturation does its work from the bottom.
    fn upright(&self, order: Order) -> Order {
        let tops = self.graph.sum(&order, |first, _| order.len() - first);
        if tops > self.graph.sum(&order, |_, last| last + 1) { reversed(&order) } else { order }
    }

    /// An order that keeps each group together.
    fn by_groups(&self) -> Order {
        let mut groups = groups(self.net, self.invariants);
        let coarse = self.graph.contracted(&groups);
        let positions = graph::positions(&best_by_force(&self.graph, &self.starts));
        groups.iter_mut().for_each(|group| group.sort_by_key(|&place| positions[place]));
        optimise(&coarse, &starts(&coarse)).into_iter().flat_map(|group| std::mem::take(&mut groups[group])).collect()
    }
}

fn reversed(order: &Order) -> Order {
    order.iter().rev().copied().collect()
}

fn starts(graph: &Hypergraph) -> [Order; 3] {
    [(0..graph.vertices).collect(), sloan::order(graph, 1, 2), sloan::order(graph, 1, 16)]
}

fn best_by_force(graph: &Hypergraph, starts: &[Order]) -> Order {
    let improved = starts.iter().map(|start| force::improve(graph, start)).map(|order| (graph.cost(&order), order));
    improved.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, order)| order).unwrap_or_default()
}

fn optimise(graph: &Hypergraph, starts: &[Order]) -> Order {
    anneal::improve(
        graph,
        &best_by_force(graph, starts),
        EFFORT.min(graph.vertices.saturating_pow(2).saturating_mul(EFFORT_PER_PAIR)),
    )
}

/// The net's own groups or, if it has none, its invariants from the smallest up. Every other place is a group by itself.
fn groups(net: &Net, invariants: &[Invariant]) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> =
        net.groups().map(|group| group.iter().map(|place| place.index()).collect()).collect();
    let mut is_free = vec![true; net.places().len()];
    if groups.len() < 2 || groups.len() == is_free.len() {
        groups = invariants.iter().map(|i| i.weights().iter().map(|(place, _)| place.index()).collect()).collect();
        groups.sort_by_key(Vec::len);
    }
    groups.iter_mut().for_each(|group| group.retain(|&place| std::mem::take(&mut is_free[place])));
    groups.extend((0..is_free.len()).filter(|&place| is_free[place]).map(|place| vec![place]));
    groups.retain(|group| !group.is_empty());
    groups.sort_by_key(|group| group.iter().copied().min());
    groups
}
