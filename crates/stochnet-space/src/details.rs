//! What can be asked about a state space besides its size.

use crate::Result;
use crate::dd::{BigUint, Forest};
use crate::petri::{Expr, Marking, TransitionId};

/// A survey of the tangible markings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// The markings that enable no transition.
    pub deadlocks: BigUint,
    /// The pairs of a marking and a transition that is enabled in it.
    pub firings: BigUint,
    /// By place, the fewest and the most tokens that it holds.
    pub bounds: Vec<(u32, u32)>,
    /// The most tokens in one marking.
    pub max_tokens_per_marking: u64,
    /// The transitions that are enabled in no reachable marking, tangible or vanishing.
    pub never_fire: Vec<TransitionId>,
}

impl Details {
    /// The most tokens in one place.
    pub fn max_tokens_in_place(&self) -> u32 {
        self.bounds.iter().map(|&(_, most)| most).max().unwrap_or(0)
    }
}

/// The markings that a [`Trace`] should lead to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// Those that enable no transition.
    Deadlock,
    /// Those, tangible or vanishing, in which an expression is a number other than 0.
    Condition(Expr),
}

/// A firing sequence from the initial marking.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trace {
    /// The transitions in the order in which they fire.
    pub transitions: Vec<TransitionId>,
    /// The marking in which it ends.
    pub marking: Marking,
}

/// The sizes of a state space's decision diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiagramSizes {
    /// The nodes of the set of tangible markings.
    pub final_nodes: usize,
    /// The most nodes that the forest has held, those waiting to be collected included.
    pub peak_nodes: usize,
    /// The most bytes that the forest has held, caches included.
    pub peak_bytes: usize,
}

impl DiagramSizes {
    pub(crate) fn new(final_nodes: usize, forest: &Forest) -> Result<Self> {
        Ok(Self { final_nodes, peak_nodes: forest.peak_nodes()?, peak_bytes: forest.peak_memory()? })
    }
}
