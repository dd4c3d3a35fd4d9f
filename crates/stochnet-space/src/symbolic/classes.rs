//! The reachability graph, searched forwards and backwards by saturation.

use crate::Result;
use crate::dd::{Relation, Saturation, Set};
use crate::petri::Net;
use crate::recurrence::SymbolicGraph;

/// Some events, to be followed either way.
pub(super) struct Graph {
    forward: Vec<Relation>,
    backward: Vec<Relation>,
}

impl Graph {
    pub fn new(forward: Vec<Relation>) -> Result<Self> {
        let backward = forward.iter().map(|event| Ok(event.transpose()?)).collect::<Result<_>>()?;
        Ok(Self { forward, backward })
    }

    /// The states of `within` from which `targets` can be reached inside it.
    pub fn leading_to(&self, targets: &Set, within: &Set) -> Result<Set> {
        Ok(Saturation::new(&self.backward).within(within).run(targets)?)
    }
}

impl SymbolicGraph for Graph {
    type Set = Set;

    fn dead_ends(&self, markings: &Set) -> Result<Set> {
        // A firing that changes nothing is no way out.
        let moves = self.forward.iter().map(|event| event.to_matrix().off_diagonal()?.support());
        Ok(markings.dead_ends(&moves.collect::<crate::dd::Result<Vec<_>>>()?)?)
    }

    fn reached_from(&self, markings: &Set) -> Result<Set> {
        Ok(markings.saturate(&self.forward)?)
    }

    fn avoiding(&self, targets: &Set, within: &Set) -> Result<Set> {
        Ok(within.difference(&self.leading_to(targets, within)?)?)
    }

    fn pick(&self, markings: &Set) -> Result<Option<Set>> {
        // The middle state halves a long chain of classes, where the first might only step along it.
        let middle = markings.index().ok().and_then(|index| index.state(index.len() / 2));
        let state = middle.or(markings.first()?);
        Ok(state.map(|state| markings.forest().state(&state)).transpose()?)
    }
}

/// False if the structure alone shows that immediate firings never return to a marking.
///
/// A transition that drains a place which no other refills is in no cycle, and with it gone more may follow.
pub(crate) fn immediates_may_cycle(net: &Net) -> bool {
    let effects: Vec<_> = net.transitions().iter().filter(|t| t.is_immediate()).map(|t| t.effect()).collect();
    let fills = |change: Option<i64>| change.is_none_or(|change| change > 0);
    let mut fillers = vec![0usize; net.places().len()];
    let mut drainers = vec![Vec::new(); net.places().len()];
    for (transition, effect) in effects.iter().enumerate() {
        for &(place, change) in effect {
            if fills(change) {
                fillers[place.index()] += 1;
            } else {
                drainers[place.index()].push(transition);
            }
        }
    }
    let mut in_cycle = vec![true; effects.len()];
    let mut dry: Vec<usize> = (0..fillers.len()).filter(|&place| fillers[place] == 0).collect();
    while let Some(place) = dry.pop() {
        for &transition in drainers[place].iter().filter(|&&transition| std::mem::take(&mut in_cycle[transition])) {
            for (place, _) in effects[transition].iter().filter(|(_, change)| fills(*change)) {
                fillers[place.index()] -= 1;
                dry.extend((fillers[place.index()] == 0).then_some(place.index()));
            }
        }
    }
    in_cycle.contains(&true)
}
