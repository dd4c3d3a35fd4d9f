//! The chains that a property is solved on.

#![allow(missing_docs, missing_debug_implementations)]

use std::sync::Arc;

use super::graph::Graph;
use crate::chain::Chain;
use crate::dd::{self, Function, Index, Matrix, Set, Shift};
use crate::engine::symbolic::{Numbered, Part};
use crate::error::Result;

/// A chain over some markings, with their numbers.
#[derive(Clone)]
pub struct Subchain {
    pub chain: Chain,
    pub index: Arc<Index>,
}

impl Graph {
    /// The chain over all markings that stops once it leaves those that are `moving`.
    pub fn stopped(&self, moving: &Set, start: &Function) -> Result<Subchain> {
        self.subchain(self.markings(), moving, &self.rates_from(moving)?, start)
    }

    /// The same, over only the moving markings and those that they lead to.
    pub fn stopped_part(&self, moving: &Set, start: &Function) -> Result<Subchain> {
        let markings = self.with_successors(moving)?;
        self.subchain(&markings, moving, &self.rates_from(moving)?, start)
    }

    /// The chain over some markings that these rates never leave. Its recurrent classes are not to
    /// be asked for.
    pub fn closed(&self, inside: &Set, rates: &Matrix, start: &Function) -> Result<Subchain> {
        self.subchain(inside, inside, rates, start)
    }

    /// The rates among the markings `inside`, if the chain begins again from the distribution
    /// `start` instead of leaving them at the rates `leaving`.
    pub fn restarting(&self, inside: &Set, leaving: &Function, start: &Function) -> Result<Matrix> {
        // A matrix that leads from every marking to the same one makes the product of a column and
        // a row.
        let to_zero = to_zero(inside)?;
        let column = self
            .masked(leaving, inside)?
            .to_matrix()
            .multiply(&to_zero)?;
        let start_inside = start.multiply(&inside.identity()?.indicator()?)?;
        let row = start_inside.to_matrix().multiply(&to_zero)?.transpose()?;
        Ok(self.rates()?.add(&column.multiply(&row)?)?)
    }

    pub(super) fn rates_from(&self, moving: &Set) -> Result<Matrix> {
        Ok(self
            .indicator(moving)?
            .to_matrix()
            .multiply(self.rates()?)?)
    }

    fn subchain(
        &self,
        markings: &Set,
        moving: &Set,
        rates: &Matrix,
        start: &Function,
    ) -> Result<Subchain> {
        let index = if markings == self.markings() {
            self.index()?.clone()
        } else {
            Arc::new(markings.index()?)
        };
        let part = Part {
            steps: self.steps()?.clone(),
            markings: markings.clone(),
            moving: moving.clone(),
        };
        let states = Numbered {
            weights: self.weights()?.clone(),
            index: index.clone(),
            part: (moving != self.markings()).then_some(part),
        };
        let chain = Chain::new(self.net(), states.chain(rates, start)?);
        Ok(Subchain {
            chain: chain.reduced_by(self.space.reduction.clone()),
            index,
        })
    }
}

/// A matrix with a 1 from each of some markings to the one without tokens.
fn to_zero(markings: &Set) -> Result<Matrix> {
    /// The most values that one assignment takes.
    const WIDEST: u32 = 1 << 16;
    let forest = markings.forest();
    let mut narrow = Vec::new();
    let mut relation = forest.shift(&[])?;
    for (level, domain) in markings.domains()?.into_iter().enumerate() {
        let assignment = |values: &[u32]| {
            let (least, greatest) = (values.first().unwrap_or(&0), values.last().unwrap_or(&0));
            Shift::new(level).when(least..=greatest).to(0)
        };
        let parts = domain.chunk_by(|one, next| one / WIDEST == next / WIDEST);
        match &Vec::from_iter(parts.map(assignment))[..] {
            [only] => narrow.push(*only),
            several => {
                let each = several
                    .iter()
                    .map(|part| forest.shift(std::slice::from_ref(part)));
                relation =
                    relation.then(&forest.union_of(each.collect::<dd::Result<Vec<_>>>()?)?)?;
            }
        }
    }
    Ok(relation.then(&forest.shift(&narrow)?)?.to_matrix())
}
