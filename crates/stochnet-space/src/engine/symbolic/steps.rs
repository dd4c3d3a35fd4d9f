//! The graph of the chain: steps from one tangible marking to the next, and the fixed points of CTL
//! on them.
//!
//! Invariant: every set that comes in or goes out holds reachable tangible markings only.

use super::classes::{self, Graph};
use super::fixpoints::Fixpoints;
use super::reachable::Reachable;
use crate::dd::{Relation, Set};
use crate::engine::recurrence::SymbolicGraph;
use crate::error::Result;

pub(crate) struct Steps {
    graph: Graph, fixpoints: Fixpoints, tangible: Set,
    /// The vanishing markings, unless the steps skip them. A path may always go through these.
    passing: Set,
}

impl Steps {
    pub fn new(space: &Reachable) -> Result<Self> {
        let found = &space.found;
        let tangible = found.tangible.clone();
        let (steps, passing) = match &found.folded {
            Some(steps) => (steps.clone(), tangible.forest().empty_set()?),
            None => (found.events.exact()?, found.all()?.difference(&tangible)?),
        };
        Ok(Self {
            graph: Graph::new(steps)?, fixpoints: Fixpoints::default(),
            tangible,
            passing,
        })
    }

    /// The markings that one step leads to from some.
    pub fn after(&self, markings: &Set) -> Result<Set> {
        self.step(markings, &self.graph.forward)
    }

    /// The markings from which one step leads to some.
    pub fn before(&self, markings: &Set) -> Result<Set> {
        self.step(markings, &self.graph.backward)
    }

    fn step(&self, markings: &Set, events: &[Relation]) -> Result<Set> {
        if self.passing.is_empty() { return Ok(markings.successors_within(events, &self.tangible)?); }
 let mut next = markings.successors(events)?;
        let entered = next.intersection(&self.passing)?;
        if !entered.is_empty() {
            let passed = self.fixpoints.closure(&entered, &self.passing, events)?;
            next = next.union(&passed.successors(events)?)?;
        }
        Ok(next.intersection(&self.tangible)?)
    }

    /// `E [ through U goal ]`.
    pub fn reaching(&self, through: &Set, goal: &Set) -> Result<Set> {
        if goal.is_empty() || through.is_subset(goal)? {
            return Ok(goal.clone());
        }
        self.closure(goal, &through.union(goal)?, &self.graph.backward)
    }

    /// The markings of `within` that can be reached from some without leaving it.
    pub fn reached(&self, from: &Set, within: &Set) -> Result<Set> {
        self.closure(&from.intersection(within)?, within, &self.graph.forward)
    }

    fn closure(&self, start: &Set, within: &Set, events: &[Relation]) -> Result<Set> {
        let allowed = within.union(&self.passing)?;
        let reached = self.fixpoints.closure(start, &allowed, events)?;
        Ok(reached.intersection(&self.tangible)?)
    }

    /// `E [ G within ]`, where a path may end in one of the `deadlocks`.
    pub fn staying(&self, within: &Set, deadlocks: &Set) -> Result<Set> {
        if *within == self.tangible {
            return Ok(within.clone());
        }
        if self.passing.is_empty() { return self.fixpoints.staying(&self.graph, within, deadlocks); }
// A cycle of vanishing markings is no path of the chain, so only whole steps count here. Those that cannot stay until a deadlock must stay among themselves for ever.
        let ending = self.reaching(within, &within.intersection(deadlocks)?)?;
        let mut endless = within.difference(&ending)?;
        loop {
            let kept = endless.intersection(&self.before(&endless)?)?;
            if kept == endless {
                return Ok(ending.union(&endless)?);
            }
            endless = kept;
        }
    }
}

/// The graph in which only some markings have steps.
pub(crate) struct Stopped<'a> {
    pub steps: &'a Steps,
    pub moving: &'a Set,
}

impl SymbolicGraph for Stopped<'_> {
    type Set = Set;

    fn dead_ends(&self, markings: &Set) -> Result<Set> {
        let stuck = self.steps.graph.dead_ends(markings)?;
        Ok(markings.difference(self.moving)?.union(&stuck)?)
    }

    fn reached_from(&self, markings: &Set) -> Result<Set> {
        let inside = self.steps.reached(markings, self.moving)?;
        Ok(markings.union(&self.steps.after(&inside)?)?)
    }

    fn avoiding(&self, targets: &Set, within: &Set) -> Result<Set> {
        let through = within.intersection(self.moving)?;
        Ok(within.difference(&self.steps.reaching(&through, targets)?)?)
    }

    fn pick(&self, markings: &Set) -> Result<Option<Set>> {
        classes::middle(markings)
    }
}
