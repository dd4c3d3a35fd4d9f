//! A distribution to start from.

use crate::analysis::{Estimate, Solved};
use crate::dd::{Function, Piece, Set};
use crate::error::Result;
use crate::space::Graph;

#[derive(Clone)]
pub(super) struct Start {
    /// The markings whose probability is not 0.
    pub support: Set,
    pub weights: Weights,
}

#[derive(Clone)]
pub(super) enum Weights {
    /// It is 0 in all other markings.
    Diagram(Function),
    /// Over all markings, and on one rank.
    Listed(Solved),
}

/// The sum of a function over some markings.
pub(super) fn sum(function: &Function, markings: &Set) -> Result<Estimate> {
    let vector = markings.index()?.vector(function)?;
    let (mut value, mut size, mut is_whole) = (0.0, 0.0, true);
    let mut add = |term: f64| {
        value += term;
        size += term.abs();
        is_whole &= term.fract() == 0.0;
    };
    for (states, piece) in vector.pieces(0..vector.len()) {
        match piece {
            Piece::Constant(term) => add(term * (states.end - states.start) as f64),
            Piece::Values(terms) => terms.iter().copied().for_each(&mut add),
        }
    }
    if vector.len() == 1 || size.is_infinite() || (is_whole && size * f64::EPSILON < 1.0) {
        return Ok(Estimate::exact(value));
    }
    Ok(Estimate {
        value,
        ..Estimate::within(size, 0.0)
    })
}

impl Start {
    pub fn initial(graph: &Graph) -> Result<Self> {
        Ok(Self {
            support: graph.initial().clone(),
            weights: Weights::Diagram(graph.initial_distribution()?),
        })
    }

    /// The same probability in each of some markings.
    pub fn uniform(graph: &Graph, markings: &Set) -> Result<Self> {
        let share = (markings.index()?.len() as f64).recip();
        Ok(Self {
            support: markings.clone(),
            weights: Weights::Diagram(graph.indicator(markings)?.map(|member| member * share)?),
        })
    }

    pub fn diagram(&self) -> Option<&Function> {
        match &self.weights {
            Weights::Diagram(function) => Some(function),
            Weights::Listed(_) => None,
        }
    }

    /// The relative error of its worst probability.
    pub fn error(&self) -> f64 {
        match &self.weights {
            Weights::Diagram(_) => 0.0,
            Weights::Listed(solved) => solved.error,
        }
    }

    pub fn mean(&self, graph: &Graph, function: &Function) -> Result<Estimate> {
        match &self.weights {
            Weights::Diagram(weights) => sum(&weights.multiply(function)?, &self.support),
            Weights::Listed(solved) => solved.weigh(
                &graph
                    .index()?
                    .vector(&graph.masked(function, &self.support)?)?,
            ),
        }
    }

    pub fn probability(&self, graph: &Graph, markings: &Set) -> Result<Estimate> {
        let shared = self.support.intersection(markings)?;
        if shared.is_empty() || shared == self.support {
            return Ok(Estimate::exact(f64::from(!shared.is_empty())));
        }
        self.mean(graph, &graph.indicator(&shared)?)
    }
}
