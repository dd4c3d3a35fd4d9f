//! The reachability graph, searched forwards and backwards by saturation.

use crate::dd::{Relation, Saturation, Set};
use crate::engine::recurrence::SymbolicGraph;
use crate::error::Result;

/// Some events, to be followed either way.
pub(super) struct Graph {
    pub forward: Vec<Relation>,
    pub backward: Vec<Relation>,
}

impl Graph {
    pub fn new(forward: Vec<Relation>) -> Result<Self> {
        let backward = forward
            .iter()
            .map(|event| Ok(event.transpose()?))
            .collect::<Result<_>>()?;
        Ok(Self { forward, backward })
    }

    /// The states of `within` from which `targets` can be reached inside it.
    pub fn leading_to(&self, targets: &Set, within: &Set) -> Result<Set> {
        Ok(Saturation::new(&self.backward)
            .within(within)
            .run(targets)?)
    }
}

impl SymbolicGraph for Graph {
    type Set = Set;

    fn dead_ends(&self, markings: &Set) -> Result<Set> {
        // A firing that changes nothing is no way out.
        let moves = self
            .forward
            .iter()
            .map(|event| event.to_matrix().off_diagonal()?.support());
        Ok(markings.dead_ends(&moves.collect::<crate::dd::Result<Vec<_>>>()?)?)
    }

    fn reached_from(&self, markings: &Set) -> Result<Set> {
        Ok(markings.saturate(&self.forward)?)
    }

    fn avoiding(&self, targets: &Set, within: &Set) -> Result<Set> {
        Ok(within.difference(&self.leading_to(targets, within)?)?)
    }

    fn pick(&self, markings: &Set) -> Result<Option<Set>> {
        middle(markings)
    }
}

/// A set of just the middle state. That halves a long chain of classes, where the first state might
/// only step along it.
pub(super) fn middle(markings: &Set) -> Result<Option<Set>> {
    let middle = markings
        .index()
        .ok()
        .and_then(|index| index.state(index.len() / 2));
    let state = middle.or(markings.first()?);
    Ok(state
        .map(|state| markings.forest().state(&state))
        .transpose()?)
}
