//! Candidates for the variable order.
//!
//! Diagrams stay small when the variables of each event, and of each invariant, are close together.
//! No heuristic achieves that on every net, so several unlike ones each propose an order, which is
//! then tried both ways up.

mod graph;
mod sloan;
mod force;
mod anneal;
pub(crate) mod trials;

use std::collections::BTreeSet;

pub(crate) use graph::Order;

use crate::system::{Invariant, Outline};
use graph::Hypergraph;

/// The most orders that are proposed for one net.
pub(crate) const CANDIDATES: usize = 13;
/// The most steps of annealing for one order, and the steps for each pair of vertices in a small
/// graph.
const EFFORT: usize = 20_000_000;
const EFFORT_PER_PAIR: usize = 2000;

/// The batches: the favourite, its reverse, and all the rest.
pub(crate) const BATCHES: usize = 3;

/// Proposes orders in batches, the cheapest and likeliest first.
pub(crate) struct Orders<'a> {
    outline: &'a Outline,
    graph: Hypergraph,
    starts: [Order; 3],
    batches: usize,
    proposed: Vec<Order>,
}

impl<'a> Orders<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        let graph = Hypergraph::of_events(outline);
        Self {
            outline,
            starts: starts(&graph),
            graph,
            batches: 0,
            proposed: Vec::new(),
        }
    }

    pub fn proposed(&self) -> &[Order] {
        &self.proposed
    }

    /// The order that is likeliest to be good, for a run that holds no race. Stored files of a
    /// `Model` are numbered by it, so it must not change for one.
    pub fn favourite(mut self) -> Order {
        self.next_batch();
        self.first()
    }

    pub fn batches(&self) -> usize {
        self.batches
    }

    /// The first order that was proposed.
    pub fn first(&self) -> Order {
        self.proposed.first().unwrap_or(&self.starts[0]).clone()
    }

    /// More orders, unlike the earlier ones, or `None` after the last batch.
    pub fn next_batch(&mut self) -> Option<Vec<Order>> {
        self.batches += 1;
        let orders = match self.batches {
            1 => {
                let graph = self.graph.with_invariants(&self.outline.invariants, 1.0);
                vec![self.upright(optimise(&graph, &self.starts))]
            }
            2 => vec![reversed(&self.proposed[0])],
            BATCHES => {
                let [declared, sloan, narrow] = self.starts.clone();
                let orders = [
                    optimise(&self.graph, &self.starts),
                    self.by_groups(),
                    narrow,
                    sloan,
                    declared,
                ];
                let orders = orders.map(|order| self.upright(order));
                let reversed = orders.each_ref().map(reversed);
                [orders, reversed].concat()
            }
            _ => return None,
        };
        let known = self.proposed.len();
        for order in orders {
            if !self.proposed.contains(&order) {
                self.proposed.push(order);
            }
        }
        Some(self.proposed[known..].to_vec())
    }

    /// The way up in which the events' tops are lowest, since saturation does its work from the
    /// bottom.
    fn upright(&self, order: Order) -> Order {
        let tops = self.graph.sum(&order, |first, _| order.len() - first);
        if tops > self.graph.sum(&order, |_, last| last + 1) {
            reversed(&order)
        } else {
            order
        }
    }

    /// An order that keeps each group together.
    fn by_groups(&self) -> Order {
        let mut groups = groups(self.outline);
        let coarse = self.graph.contracted(&groups);
        let positions = graph::positions(&best_by_force(&self.graph, &self.starts));
        for group in groups.iter_mut() {
            group.sort_by_key(|&place| positions[place]);
        }
        let order_of_groups = optimise(&coarse, &starts(&coarse));
        order_of_groups
            .into_iter()
            .flat_map(|group| &groups[group])
            .copied()
            .collect()
    }
}

fn reversed(order: &Order) -> Order {
    order.iter().rev().copied().collect()
}

/// The declared order, Sloan's with his own weights, and Sloan's with a narrow front.
fn starts(graph: &Hypergraph) -> [Order; 3] {
    [
        (0..graph.vertices).collect(),
        sloan::order(graph, 1, 2),
        sloan::order(graph, 1, 16),
    ]
}

fn best_by_force(graph: &Hypergraph, starts: &[Order]) -> Order {
    let improved = starts
        .iter()
        .map(|start| force::improve(graph, start))
        .map(|order| (graph.cost(&order), order));
    improved
        .min_by(|(a, _), (b, _)| a.total_cmp(b))
        .map(|(_, order)| order)
        .unwrap_or_default()
}

fn optimise(graph: &Hypergraph, starts: &[Order]) -> Order {
    anneal::improve(
        graph,
        &best_by_force(graph, starts),
        EFFORT.min(
            graph
                .vertices
                .saturating_pow(2)
                .saturating_mul(EFFORT_PER_PAIR),
        ),
    )
}

/// The system's own groups or, if those say nothing, its invariants from the smallest up. Every
/// other variable is a group by itself.
fn groups(outline: &Outline) -> Vec<Vec<usize>> {
    let variables = outline.variables.len();
    let mut groups = outline.groups.clone();
    if groups.len() < 2 || groups.len() == variables {
        groups = outline
            .invariants
            .iter()
            .map(Invariant::variables)
            .collect();
        groups.sort_by_key(Vec::len);
    }
    // A variable stays in the first group that has it.
    let mut free = BTreeSet::from_iter(0..variables);
    for group in &mut groups {
        group.retain(|variable| free.remove(variable));
    }
    groups.extend(free.into_iter().map(|variable| vec![variable]));
    groups.retain(|group| !group.is_empty());
    groups.sort_by_key(|group| group.iter().copied().min());
    groups
}
