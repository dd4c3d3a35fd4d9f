//! The rate matrix and the rewards, read off the reachability graph.

use std::sync::Arc;

use super::Graph;
use super::vanishing::Outcome;
use crate::chain::States;
use crate::dd::OffsetVector;
use crate::passage::{LEAST_SPLIT_RATE, TINY_RATE};
use crate::petri::{Expr, Marking, TransitionId};
use crate::{Chain, Error, Rates, Result, SparseMatrix};

pub(super) fn build(graph: Arc<Graph>) -> Result<Chain> {
    let mut states = vec![0; graph.markings.len() as usize];
    (0..).zip(&graph.tangible).for_each(|(state, &marking)| states[marking as usize] = state);
    let ending =
        |(outcome, share)| if let Outcome::Tangible(to) = outcome { Some((states[to as usize], share)) } else { None };

    let mut entries: Vec<(u32, u32, f64)> = Vec::new();
    let mut row = Vec::new();
    for (from, &marking) in (0..).zip(&graph.tangible) {
        row.clear();
        for firing in graph.firings(marking) {
            for (to, share) in graph.outcomes.of(firing.to).filter_map(ending) {
                if share < 1.0 && firing.intensity < TINY_RATE && share * firing.intensity < LEAST_SPLIT_RATE {
                    return Err(Error::rate_too_small());
                }
                row.push((to, share * firing.intensity));
            }
        }
        row.retain(|&(to, rate)| to != from && rate > 0.0);
        row.sort_by_key(|&(to, _)| to);
        entries.extend(row.chunk_by(|a, b| a.0 == b.0).map(|same| (from, same[0].0, same.iter().map(|e| e.1).sum())));
        graph.report("building the rate matrix", from, 2 * size_of_val(&entries[..]))?;
    }
    let size = graph.tangible.len() as u32;
    let rates =
        SparseMatrix::from_entries(size, |entry| entries.iter().for_each(|&(from, to, rate)| entry(from, to, rate)));

    let mut initial = vec![0.0; graph.tangible.len()];
    graph.outcomes.of(0).filter_map(ending).for_each(|(state, share)| initial[state as usize] = share);
    Ok(Chain::new(&graph.net.clone(), Rates::Sparse(Arc::new(rates)), initial.into(), Tangible(graph)))
}

struct Tangible(Arc<Graph>);

impl Tangible {
    fn rate(&self, marking: u32, transition: TransitionId) -> f64 {
        let rates = self.0.firings(marking).iter().map(|firing| {
            let later = self.0.outcomes.of(firing.to).find(|&(outcome, _)| outcome == Outcome::Fired(transition));
            firing.intensity * later.map_or(self.0.fired(firing).count(transition).into(), |(_, count)| count)
        });
        rates.fold(0.0, |sum, rate| sum + rate)
    }
}

impl States for Tangible {
    fn marking(&self, state: u64) -> Option<Marking> {
        Some(self.0.markings.get(*self.0.tangible.get(usize::try_from(state).ok()?)?))
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        self.0.tangible.binary_search(&self.0.markings.find(marking)?).ok().map(|state| state as u64)
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let value = |&marking: &u32| reward.evaluate(&self.0.markings.get(marking), |t| self.rate(marking, t));
        Ok(self.0.tangible.iter().map(value).collect::<Vec<_>>().into())
    }

    fn memory(&self) -> Result<usize> {
        Ok(self.0.memory())
    }
}
