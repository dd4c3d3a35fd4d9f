//! The rate matrix R_TT + R_TV (I − P_VV)⁻¹ P_VT and the rewards, built on diagrams.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::cascades::Cascades;
use super::exploration::Exploration;
use super::{Reachable, classes};
use crate::chain::States;
use crate::dd::{Function, Index, Matrix, OffsetVector, Set};
use crate::passage::{Passage, check_splitting};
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

    fn each(&self, transitions: impl Iterator<Item = TransitionId>) -> Result<Vec<Matrix>> {
        transitions.map(|id| self.intensities(id)).collect()
    }
}

/// How the chain gets through its vanishing markings.
enum Vanishing {
    None,
    OnDiagrams(Passage<Matrix>),
    /// With the timed firings.
    Listed(Cascades, Matrix),
}

struct Tangible {
    space: Rated,
    index: Arc<Index>,
    vanishing: Vanishing,
}

pub(super) fn build(space: Arc<Reachable>) -> Result<Chain> {
    let index = Arc::new(space.found.tangible.index()?);
    let (all, encoding) = space.complete()?;
    let (net, space) = (encoding.net().clone(), Rated { space, all, encoding });
    let Exploration { events, start, tangible, .. } = space.found();
    let timed = space.all.forest().sum_of(space.each(events.timed())?)?;
    let start = start.identity()?.to_matrix();
    let may_cycle = space.all != *tangible && classes::immediates_may_cycle(&net);
    let cascades = if may_cycle { Cascades::new(space.found(), &space.all, &space.space.options)? } else { None };
    let (rates, initial, vanishing) = if space.all == *tangible {
        (timed, start, Vanishing::None)
    } else if let Some(cascades) = cascades {
        let vanishing = space.all.difference(tangible)?.identity()?.to_matrix();
        let timed = tangible.identity()?.to_matrix().multiply(&timed)?;
        check_splitting(&timed.multiply(&vanishing)?, |rates| cascades.carry(rates))?;
        (cascades.carry(&timed)?, cascades.carry(&start)?.transpose()?, Vanishing::Listed(cascades, timed))
    } else {
        let vanishing = space.all.difference(tangible)?.identity()?.to_matrix();
        let weights = space.each(events.immediates())?;
        let passage = Passage::new(&tangible.identity()?.to_matrix(), &vanishing, &timed, &weights, may_cycle)?;
        (passage.rates(&timed)?, passage.initial(&start)?, Vanishing::OnDiagrams(passage))
    };
    // The index drops the columns of vanishing markings.
    let rates = Rates::Diagram(Arc::new(index.matrix(&rates.off_diagonal()?)?), index.clone());
    let initial = index.vector(&initial.row_sums()?)?;
    Ok(Chain::new(&net, rates, initial, Tangible { space, index, vanishing }))
}

impl Tangible {
    fn rate(&self, transition: TransitionId) -> Result<Function> {
        let intensity = || Ok(self.space.intensities(transition)?.row_sums()?);
        match &self.vanishing {
            _ if !self.space.encoding.net()[transition].is_immediate() => intensity(),
            Vanishing::None => intensity(),
            Vanishing::OnDiagrams(passage) => Ok(passage.rate_of(&intensity()?.to_matrix())?.row_sums()?),
            Vanishing::Listed(cascades, timed) => cascades.rate_of(&self.space.encoding, transition, timed),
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
        let tangible = &self.space.found().tangible;
        let function =
            self.space.encoding.function_on(tangible, reward, |transition| Ok(rates[&transition].clone()))?;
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
