//! The states of a chain, by their fate.

use crate::dd::{OffsetVector, Piece};
use crate::error::Result;
use crate::kernel::Subset;
use crate::space::Chain;

/// The labels of [`Chain::recurrent_classes`].
const TRANSIENT: f64 = 0.0;
const ABSORBING: f64 = 1.0;
const FIRST_CLASS: f64 = 2.0;

pub(super) struct Classes {
    labels: OffsetVector,
    /// The recurrent classes, absorbing states apart.
    pub count: usize,
    pub absorbing_states: usize,
    pub transient_states: usize,
}

/// Where the probability that arrives in a recurrent state ends up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    Class(usize),
    Absorbed(usize),
}

impl Classes {
    pub fn of(chain: &Chain) -> Result<Self> {
        let labels = chain.recurrent_classes()?;
        let highest = |(_, piece)| match piece {
            Piece::Constant(label) => label,
            Piece::Values(labels) => labels.iter().copied().fold(0.0, f64::max),
        };
        let last_label = labels
            .pieces(0..labels.len())
            .map(highest)
            .fold(0.0, f64::max);
        let count = (last_label + 1.0 - FIRST_CLASS).max(0.0) as usize;
        let states = |label| {
            Subset {
                labels: &labels,
                lowest: label,
                highest: label,
            }
            .count(0..labels.len() as usize)
        };
        Ok(Self {
            count,
            absorbing_states: states(ABSORBING),
            transient_states: states(TRANSIENT),
            labels,
        })
    }

    pub fn memory(&self) -> u64 {
        self.labels.memory() as u64
    }

    pub fn transient(&self) -> Subset<'_> {
        Subset {
            labels: &self.labels,
            lowest: TRANSIENT,
            highest: TRANSIENT,
        }
    }

    pub fn absorbing(&self) -> Subset<'_> {
        Subset {
            labels: &self.labels,
            lowest: ABSORBING,
            highest: ABSORBING,
        }
    }

    /// The states of the recurrent classes, with a part for each. `None` if the chain is
    /// irreducible.
    pub fn recurrent(&self) -> Option<Subset<'_>> {
        let is_irreducible = self.count == 1 && self.absorbing_states + self.transient_states == 0;
        let highest = FIRST_CLASS + self.count as f64 - 1.0;
        (!is_irreducible).then_some(Subset {
            labels: &self.labels,
            lowest: FIRST_CLASS,
            highest,
        })
    }

    /// `None` for a transient state.
    pub fn fate(&self, state: usize) -> Option<Fate> {
        match self.labels.get(state as u64)? {
            TRANSIENT => None,
            ABSORBING => Some(Fate::Absorbed(state)),
            label => Some(Fate::Class((label - FIRST_CLASS) as usize)),
        }
    }
}
