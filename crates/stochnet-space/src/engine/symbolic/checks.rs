//! Looks among the reachable markings for bad values, overflows and timeless traps.

use super::classes::Graph;
use super::exploration::Exploration;
use crate::dd::Set;
use crate::engine::recurrence::{SymbolicGraph, bottom_class};
use crate::error::{Error, Result};
use crate::system::EventSystem;

pub(super) fn run(system: &dyn EventSystem, found: &Exploration) -> Result<()> {
    // Without the vanishing markings, the exploration has ruled all of these out.
    let Some(all) = &found.all else { return Ok(()) };
    for event in 0..system.outline().events.len() {
        if !found.events.bare(event).is_plain || may_overflow(found, event) {
            check_values(system, found, all, event)?;
        }
    }
    if system.outline().immediates_may_cycle() {
        check_for_traps(found, all)
    } else {
        Ok(())
    }
}

fn may_overflow(found: &Exploration, event: usize) -> bool {
    found.events.outline.events[event]
        .effect
        .iter()
        .any(|&(variable, change)| {
            let room = u32::MAX - found.most_tokens[found.levels().of(variable)];
            change.is_none_or(|change| change > room.into())
        })
}

/// Finds a marking in which the event ought to fire but cannot, and lets the system word the
/// complaint.
fn check_values(
    system: &dyn EventSystem,
    found: &Exploration,
    all: &Set,
    event: usize,
) -> Result<()> {
    let events = &found.events;
    let bare = events.bare(event);
    let stuck = all.image(&bare.claim.difference(&bare.firing.rows()?)?)?;
    if stuck.is_empty() {
        return Ok(());
    }
    let priority = |event: usize| events.outline.events[event].priority;
    let superiors = events.claims(
        events
            .immediates()
            .filter(|&other| priority(other) > priority(event)),
    );
    if let Some(path) = stuck.dead_ends(&superiors)?.first()? {
        system.firings(&found.levels().state(&path))?;
    }
    Ok(())
}

/// A vanishing marking that leads to no tangible one leads into a trap: a closed class of immediate
/// firings.
fn check_for_traps(found: &Exploration, all: &Set) -> Result<()> {
    let events = &found.events;
    let immediates = events.firings(events.immediates());
    let graph = Graph::new(immediates.clone())?;
    let doomed = all.difference(&graph.leading_to(&found.tangible, all)?)?;
    let Some(path) = doomed.first()? else {
        return Ok(());
    };
    let pivot = all.forest().state(&path)?;
    let trap = bottom_class(&graph, pivot.clone(), graph.reached_from(&pivot)?)?;

    let counts = events.immediates().zip(trap.count_enabled(&immediates)?);
    let firing = counts
        .filter(|(_, count)| count.bits() > 0)
        .map(|(event, _)| event);
    let state = found.levels().state(&trap.first()?.unwrap_or(path));
    Err(Error::TimelessTrap {
        transitions: events.outline.names(firing),
        marking: events.outline.describe(&state),
    })
}
