//! What can be asked about a state space besides its size.

use crate::dd::BigUint;
use crate::engine::{Path, Survey};
use crate::petri::{Marking, Net, TransitionId};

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
    pub(super) fn new(net: &Net, survey: Survey) -> Self {
        Self {
            deadlocks: survey.deadlocks,
            firings: survey.firings,
            bounds: survey.bounds,
            max_tokens_per_marking: survey.largest_sum,
            never_fire: ids(net, &survey.never_fire),
        }
    }

    /// The most tokens in one place.
    pub fn max_tokens_in_place(&self) -> u32 {
        self.bounds.iter().map(|&(_, most)| most).max().unwrap_or(0)
    }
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

impl Trace {
    pub(crate) fn new(net: &Net, path: Path) -> Self {
        Self {
            transitions: ids(net, &path.events),
            marking: path.end,
        }
    }
}

fn ids(net: &Net, events: &[usize]) -> Vec<TransitionId> {
    events
        .iter()
        .map(|&event| net.transitions()[event].id())
        .collect()
}
