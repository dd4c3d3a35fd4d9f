//! The rate matrix R_TT + R_TV (I − P_VV)⁻¹ P_VT and the rewards, built on diagrams.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::exploration::Exploration;
use super::vanishing::Passage;
use super::{Reachable, classes};
use crate::chain::States;
use crate::dd::{Function, Index, Matrix, OffsetVector, Set};
use crate::petri::{Encoding, Expr, Marking, TransitionId};
use crate::{Chain, Rates, Result};

/// A state space with all that its rates are made of.
pub(super) struct Rated {
    space: Arc<Reachable>,
    pub all: Set,
    encoding: Encoding,
}

impl Rated {
    pub fn found(&self) -> &Exploration {
        &self.space.found
    }

    /// The firings of a transition with their weights or rates. Only the rows of reachable markings mean anything
    /// and, for a timed transition, only those of tangible ones. Not restricting them keeps its levels skipped.
    pub fn intensities(&self, transition: TransitionId) -> Result<Matrix> {
        let firing = self.found().events.firing(transition);
        Ok(self.encoding.intensity(transition)?.to_matrix().multiply(&firing.to_matrix())?)
    }

    pub fn sum(&self, transitions: impl Iterator<Item = TransitionId>) -> Result<Matrix> {
        Ok(self.all.forest().sum_of(transitions.map(|id| self.intensities(id)).collect::<Result<Vec<_>>>()?)?)
    }
}

struct Tangible {
    space: Rated,
    index: Arc<Index>,
    /// If there are vanishing markings: the way through them, and the rates into them.
    vanishing: Option<(Passage, Matrix)>,
}

pub(super) fn build(space: Arc<Reachable>) -> Result<Chain> {
    let index = Arc::new(space.found.tangible.index()?);
    let (all, encoding) = space.complete()?;
    let space = Rated { space, all, encoding };
    let mut rates = space.sum(space.found().events.timed())?;
    let mut initial = space.found().start.identity()?.to_matrix();
    let mut vanishing = None;
    if space.all != space.found().tangible {
        let passage = Passage::new(&space)?;
        let entering = passage.entering(&rates)?;
        // The index drops the columns of vanishing markings.
        rates = rates.add(&passage.carry(entering.clone())?)?;
        initial = initial.add(&passage.carry(initial.clone())?)?;
        vanishing = Some((passage, entering));
    }
    let rates = Rates::Diagram(Arc::new(index.matrix(&rates.off_diagonal()?)?), index.clone());
    let initial = index.vector(&initial.transpose()?.row_sums()?)?;
    Ok(Chain::new(&space.encoding.net().clone(), rates, initial, Tangible { space, index, vanishing }))
}

impl Tangible {
    fn rate(&self, transition: TransitionId) -> Result<Function> {
        match &self.vanishing {
            _ if !self.space.encoding.net()[transition].is_immediate() => {
                Ok(self.space.intensities(transition)?.row_sums()?)
            }
            Some((passage, entering)) => passage.firings(&self.space, transition, entering),
            None => Ok(self.space.all.forest().constant(0.0)?),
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

    fn sole_recurrent_class(&self) -> Result<Option<OffsetVector>> {
        let Exploration { start, tangible, steps, is_folded, .. } = self.space.found();
        let all = if *is_folded { tangible } else { &self.space.all };
        let graph = classes::Graph::new(steps.clone())?;
        let class = match tangible.first()? {
            Some(state) if start.intersection(all)?.is_empty() => {
                graph.bottom_class(all.forest().state(&state)?, None)?
            }
            _ => graph.bottom_class(start.clone(), Some(all.clone()))?,
        };
        let indicator = match class {
            _ if class == *all => all.forest().constant(1.0)?,
            _ if graph.leading_to(&class, all)? == *all => class.identity()?.indicator()?,
            _ => return Ok(None),
        };
        Ok(Some(self.index.vector(&indicator)?))
    }

    fn memory(&self) -> Result<usize> {
        let forest = self.space.all.forest();
        forest.shrink()?;
        Ok(forest.memory()?)
    }
}
