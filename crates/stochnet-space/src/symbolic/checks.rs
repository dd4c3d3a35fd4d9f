//! Looks among the reachable markings for bad values, overflows and timeless traps.

use super::classes::{self, Graph};
use super::exploration::Exploration;
use crate::dd::Set;
use crate::error::transition_names;
use crate::petri::Transition;
use crate::recurrence::{SymbolicGraph, bottom_class};
use crate::{Error, Result};

pub(super) fn run(found: &Exploration) -> Result<()> {
    // Without the vanishing markings, the exploration has ruled all of these out.
    let Some(all) = &found.all else { return Ok(()) };
    for transition in found.encoding.net().transitions() {
        if !found.events.bare(transition.id()).is_plain() || may_overflow(found, transition)? {
            check_values(found, all, transition)?;
        }
    }
    if classes::immediates_may_cycle(found.encoding.net()) { check_for_traps(found, all) } else { Ok(()) }
}

fn may_overflow(found: &Exploration, transition: &Transition) -> Result<bool> {
    for (place, change) in transition.effect() {
        let room = u32::MAX - found.most_tokens[found.encoding.variable(place)?];
        if change.is_none_or(|change| change > room.into()) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Finds a marking in which the transition ought to fire but cannot, and lets the firing rule word the complaint.
fn check_values(Exploration { encoding, events, .. }: &Exploration, all: &Set, transition: &Transition) -> Result<()> {
    let (net, event) = (encoding.net(), events.bare(transition.id()));
    let stuck = all.image(&event.claim().difference(&event.firing().rows()?)?)?;
    if stuck.is_empty() {
        return Ok(());
    }
    let superiors = events.claims(events.immediates().filter(|&id| net[id].priority() > transition.priority()));
    if let Some(state) = stuck.dead_ends(&superiors)?.first()? {
        let marking = encoding.marking(&state)?;
        net.enabled(&marking)?;
        net.fire(transition.id(), &marking)?;
    }
    Ok(())
}

fn check_for_traps(Exploration { encoding, events, tangible, .. }: &Exploration, all: &Set) -> Result<()> {
    let graph = Graph::new(events.firings(events.immediates()))?;
    let Some(state) = all.difference(&graph.leading_to(tangible, all)?)?.first()? else { return Ok(()) };
    let pivot = all.forest().state(&state)?;
    let trap = bottom_class(&graph, pivot.clone(), graph.reached_from(&pivot)?)?;
    let counts = trap.count_enabled(&events.firings(events.immediates()))?;
    let firing = events.immediates().zip(counts).filter(|(_, count)| count.bits() > 0).map(|(id, _)| id);
    let marking = encoding.net().describe(&encoding.marking(&trap.first()?.unwrap_or(state))?);
    Err(Error::TimelessTrap { transitions: transition_names(encoding.net(), firing), marking })
}
