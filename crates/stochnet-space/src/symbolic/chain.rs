//! The rate matrix R_TT + R_TV (I − P_VV)⁻¹ P_VT and the rewards, built on diagrams.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::exploration::Exploration;
use super::{Reachable, classes};
use crate::chain::States;
use crate::dd::{Function, Index, Matrix, OffsetVector, Set};
use crate::passage::Passage;
use crate::petri::{Encoding, Expr, Marking, PlaceId, TransitionId};
use crate::{Chain, Rates, Result, recurrence};

/// A state space with all that its rates are made of.
struct Rated {
    space: Arc<Reachable>,
    all: Set,
    encoding: Encoding,
}

impl Rated {
    fn found(&self) -> &Exploration {
        &self.space.found
    }

    /// The firings of a transition with their weights or rates. Only the rows of reachable markings mean anything
    /// and, for a timed transition, only those of tangible ones. Not restricting them keeps its levels skipped.
    fn intensities(&self, transition: TransitionId) -> Result<Matrix> {
        let firing = self.found().events.firing(transition);
        Ok(self.encoding.intensity(transition)?.to_matrix().multiply(&firing.to_matrix())?)
    }

    fn sum(&self, transitions: impl Iterator<Item = TransitionId>) -> Result<Matrix> {
        Ok(self.all.forest().sum_of(transitions.map(|id| self.intensities(id)).collect::<Result<Vec<_>>>()?)?)
    }
}

struct Tangible {
    space: Rated,
    index: Arc<Index>,
    /// If there are vanishing markings.
    passage: Option<Passage<Matrix>>,
}

pub(super) fn build(space: Arc<Reachable>) -> Result<Chain> {
    let index = Arc::new(space.found.tangible.index()?);
    let (all, encoding) = space.complete()?;
    let (net, space) = (encoding.net().clone(), Rated { space, all, encoding });
    let Exploration { events, start, tangible, .. } = space.found();
    let (mut rates, mut initial, mut passage) = (space.sum(events.timed())?, start.identity()?.to_matrix(), None);
    if space.all != *tangible {
        let (vanishing, tangible) =
            (space.all.difference(tangible)?.identity()?.to_matrix(), tangible.identity()?.to_matrix());
        let (weights, may_cycle) = (space.sum(events.immediates())?, classes::immediates_may_cycle(&net));
        let passage = passage.insert(Passage::new(&tangible, &vanishing, &rates, &weights, may_cycle)?);
        (rates, initial) = (passage.rates(&rates)?, passage.initial(&initial)?);
    }
    // The index drops the columns of vanishing markings.
    let rates = Rates::Diagram(Arc::new(index.matrix(&rates.off_diagonal()?)?), index.clone());
    let initial = index.vector(&initial.row_sums()?)?;
    Ok(Chain::new(&net, rates, initial, Tangible { space, index, passage }))
}

impl Tangible {
    fn rate(&self, transition: TransitionId) -> Result<Function> {
        let intensity = self.space.intensities(transition)?.row_sums()?;
        match self.passage.as_ref().filter(|_| self.space.encoding.net()[transition].is_immediate()) {
            Some(passage) => Ok(passage.rate_of(&intensity.to_matrix())?.row_sums()?),
            None => Ok(intensity),
        }
    }
}

impl States for Tangible {
    fn marking(&self, state: u64) -> Option<Marking> {
        self.space.encoding.marking(&self.index.state(state)?).ok()
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        self.index.index_of(&self.space.encoding.state(marking).ok()?)
    }

    fn order(&self) -> Option<Vec<PlaceId>> {
        Some(self.space.encoding.order().to_vec())
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let mut rates = FxHashMap::default();
        for transition in reward.transitions().filter(|id| id.index() < self.space.encoding.net().transitions().len()) {
            if let Entry::Vacant(entry) = rates.entry(transition) {
                entry.insert(self.rate(transition)?);
            }
        }
        let function = self.space.encoding.function(reward, |transition| Ok(rates[&transition].clone()))?;
        Ok(self.index.vector(&function)?)
    }

    fn recurrent_classes(&self, most: usize) -> Result<Option<OffsetVector>> {
        let Exploration { events, start, tangible, folded, .. } = self.space.found();
        let all = if folded.is_some() { tangible } else { &self.space.all };
        let graph = classes::Graph::new(folded.clone().map_or_else(|| events.exact(), Ok)?)?;
        let start = start.is_subset(all)?.then_some(start);
        let Some(classes) = recurrence::labelled_classes(&graph, all, start, most)? else { return Ok(None) };
        let forest = all.forest();
        let mut labels = forest.constant(0.0)?;
        for (class, label) in classes {
            // A constant is far quicker to lay out than the indicator of all states.
            let members = if class == *all { forest.constant(1.0)? } else { class.identity()?.indicator()? };
            labels = labels.add(&members.multiply(&forest.constant(label)?)?)?;
        }
        Ok(Some(self.index.vector(&labels)?))
    }

    fn memory(&self) -> Result<usize> {
        let forest = self.space.all.forest();
        forest.shrink()?;
        Ok(forest.memory()?)
    }
}
