//! The rate matrix and the rewards, read off the reachability graph.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::graph::Edge;
use super::listed::Listed;
use super::vanishing::{Outcome, Outcomes};
use crate::dd::OffsetVector;
use crate::engine::vanishing::{LEAST_SPLIT_RATE, TINY_RATE};
use crate::engine::{Generated, Rates, States};
use crate::error::{Error, Result};
use crate::petri::{Expr, Marking};
use crate::sparse::SparseMatrix;
use crate::system::LocalReward;

pub(super) fn build(listed: Arc<Listed>) -> Result<Generated> {
    let Listed {
        graph, outcomes, ..
    } = &*listed;
    let mut states = vec![0; graph.markings.len() as usize];
    for (state, &marking) in (0..).zip(&graph.tangible) {
        states[marking as usize] = state;
    }
    // The states in which the arrival in a marking ends, with their probabilities.
    let endings = |marking: u32| {
        outcomes
            .of(marking)
            .filter_map(|(outcome, share)| match outcome {
                Outcome::Tangible(to) => Some((states[to as usize], share)),
                _ => None,
            })
    };

    let mut entries: Vec<(u32, u32, f64)> = Vec::new();
    let mut row = Vec::new();
    for (from, &marking) in (0..).zip(&graph.tangible) {
        row.clear();
        for edge in graph.edges(marking) {
            for (to, share) in endings(edge.to) {
                let rate = share * edge.intensity;
                if share < 1.0 && edge.intensity < TINY_RATE && rate < LEAST_SPLIT_RATE {
                    return Err(Error::rate_too_small());
                }
                if to != from && rate > 0.0 {
                    row.push((to, rate));
                }
            }
        }
        row.sort_by_key(|&(to, _)| to);
        for same in row.chunk_by(|(a, _), (b, _)| a == b) {
            let (to, _) = same[0];
            entries.push((from, to, same.iter().map(|(_, rate)| rate).sum()));
        }
        // The entries are held twice while they become a matrix.
        graph.report(
            "building the rate matrix",
            from,
            outcomes.memory() + 2 * size_of_val(&entries[..]),
        )?;
    }
    let rates = SparseMatrix::from_entries(graph.tangible.len() as u32, |add| {
        for &(from, to, rate) in &entries {
            add(from, to, rate);
        }
    });

    let mut initial = vec![0.0; graph.tangible.len()];
    for (state, share) in endings(0) {
        initial[state as usize] = share;
    }
    Ok(Generated {
        rates: Rates::Sparse(Arc::new(rates)),
        initial: initial.into(),
        states: listed,
    })
}

impl Listed {
    /// The rate at which an event fires in a tangible marking, or on the way out of it.
    fn rate(&self, marking: u32, event: usize) -> f64 {
        let mut rate = 0.0;
        for edge in self.graph.edges(marking) {
            let firings = f64::from(self.graph.fired(edge).count(event))
                + self.outcomes.earned(edge.to, event);
            rate += edge.intensity * firings;
        }
        rate
    }
}

impl States for Listed {
    fn marking(&self, state: u64) -> Option<Marking> {
        let number = self.graph.tangible.get(usize::try_from(state).ok()?)?;
        Some(self.graph.marking(*number))
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        let number = self.graph.markings.find(marking)?;
        Some(self.graph.tangible.binary_search(&number).ok()? as u64)
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let value = |&marking: &u32| {
            reward.evaluate(&self.graph.marking(marking), |id| {
                self.rate(marking, id.index())
            })
        };
        Ok(Vec::from_iter(self.graph.tangible.iter().map(value)).into())
    }

    /// A system that has such rewards fires its events singly.
    fn local_reward(&self, reward: &LocalReward<'_>) -> Result<OffsetVector> {
        const ACCOUNT: usize = 0;
        let graph = &self.graph;
        let known_impulses = RefCell::new(FxHashMap::default());
        let impulse = |marking: u32, edge: &Edge| {
            let Some(event) = graph
                .fired(edge)
                .elements()
                .find(|event| reward.events.contains(event))
            else {
                return 0.0;
            };
            let local = graph.outline.events[event].local(&graph.marking(marking));
            let mut known = known_impulses.borrow_mut();
            *known
                .entry((event, local))
                .or_insert_with_key(|(_, local)| (reward.impulse)(event, local))
        };
        let later = Outcomes::new(graph, &|marking, edge| {
            vec![(ACCOUNT, impulse(marking, edge))]
        })?;

        let mut known_rates = FxHashMap::<Vec<u32>, f64>::default();
        let mut values = Vec::with_capacity(graph.tangible.len());
        for &number in &graph.tangible {
            let mut value = 0.0;
            if let Some(variables) = reward.variables {
                let marking = graph.marking(number);
                let local = variables
                    .iter()
                    .map(|&variable| (*marking)[variable])
                    .collect();
                value = *known_rates
                    .entry(local)
                    .or_insert_with_key(|local| (reward.rate)(local));
            }
            for edge in graph.edges(number) {
                value += edge.intensity * (impulse(number, edge) + later.earned(edge.to, ACCOUNT));
            }
            values.push(value);
        }
        Ok(values.into())
    }

    fn memory(&self) -> Result<usize> {
        Ok(self.graph.memory() + self.outcomes.memory())
    }
}
