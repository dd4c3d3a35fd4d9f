//! The graph of the chain: steps from one tangible marking to the next, and the fixed points of CTL
//! on them.
//!
//! Invariant: every set that comes in or goes out holds reachable tangible markings only.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use super::classes::{self, Graph};
use super::fixpoints::{Deadline, Fixpoints, all_of};
use super::reachable::Reachable;
use crate::dd::{Relation, Set};
use crate::engine::recurrence::SymbolicGraph;
use crate::error::Result;

/// So many fixed points are kept, since the formulas of a run have much in common.
const REMEMBERED: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Until,
    Globally,
}

struct Known {
    question: Question,
    sets: [Set; 2],
    wanted: Set,
    found: Set,
}

pub(crate) struct Steps {
    graph: Graph,
    fixpoints: Fixpoints,
    recent: Mutex<VecDeque<Known>>,
    tangible: Set,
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
            graph: Graph::new(steps)?,
            fixpoints: Fixpoints::default(),
            recent: Mutex::default(),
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
        if self.passing.is_empty() {
            return Ok(markings.successors_within(events, &self.tangible)?);
        }
        let mut next = markings.successors(events)?;
        let entered = next.intersection(&self.passing)?;
        if !entered.is_empty() {
            let passed = finished(self.fixpoints.closure(
                &entered,
                &self.passing,
                events,
                all_of(&self.passing),
                Deadline::NEVER,
            )?)?;
            next = next.union(&passed.successors(events)?)?;
        }
        Ok(next.intersection(&self.tangible)?)
    }

    /// `E [ through U goal ]`.
    pub fn reaching(&self, through: &Set, goal: &Set) -> Result<Set> {
        finished(self.reaching_among(through, goal, &self.tangible, u64::MAX)?)
    }

    /// The same, of some markings. `None` if that takes more `work`.
    pub fn reaching_among(
        &self,
        through: &Set,
        goal: &Set,
        wanted: &Set,
        work: u64,
    ) -> Result<Option<Set>> {
        let within = through.union(goal)?;
        if goal.is_empty() || within == *goal {
            return Ok(Some(goal.intersection(wanted)?));
        }
        let deadline = Deadline::after(work, goal.forest())?;
        self.remembered(Question::Until, [&within, goal], wanted, |wanted| {
            let allowed = within.union(&self.passing)?;
            self.fixpoints.closure(
                goal,
                &allowed,
                &self.graph.backward,
                all_of(wanted),
                deadline,
            )
        })
    }

    /// The same by a search from each marking, which often meets far smaller diagrams.
    pub fn reaching_forwards(
        &self,
        through: &Set,
        goal: &Set,
        wanted: &Set,
        work: u64,
    ) -> Result<Option<Set>> {
        let deadline = Deadline::after(work, goal.forest())?;
        let allowed = through.union(goal)?.union(&self.passing)?;
        let has_arrived = |reached: &Set| Ok(!reached.intersection(goal)?.is_empty());
        let mut found = wanted.intersection(goal)?;
        for path in wanted.intersection(through)?.difference(goal)?.states()? {
            let start = goal.forest().state(&path)?;
            let Some(reached) = self.fixpoints.closure(
                &start,
                &allowed,
                &self.graph.forward,
                has_arrived,
                deadline,
            )?
            else {
                return Ok(None);
            };
            if has_arrived(&reached)? {
                found = found.union(&start)?;
            }
        }
        Ok(Some(found))
    }

    /// The markings of `within` that can be reached from some without leaving it.
    pub fn reached(&self, from: &Set, within: &Set) -> Result<Set> {
        let (start, allowed) = (from.intersection(within)?, within.union(&self.passing)?);
        let reached = self.fixpoints.closure(
            &start,
            &allowed,
            &self.graph.forward,
            all_of(within),
            Deadline::NEVER,
        )?;
        Ok(finished(reached)?.intersection(within)?)
    }

    /// `E [ G within ]`, of some markings. A path may end in one of the `deadlocks`. `None` if that
    /// takes more `work`.
    pub fn staying(
        &self,
        within: &Set,
        deadlocks: &Set,
        wanted: &Set,
        work: u64,
    ) -> Result<Option<Set>> {
        if *within == self.tangible {
            return Ok(Some(wanted.clone()));
        }
        let deadline = Deadline::after(work, within.forest())?;
        self.remembered(Question::Globally, [within, deadlocks], wanted, |wanted| {
            if self.passing.is_empty() {
                self.fixpoints
                    .staying(&self.graph, within, deadlocks, wanted, deadline)
            } else {
                self.staying_by_whole_steps(within, deadlocks).map(Some)
            }
        })
    }

    /// Those that are `wanted` of a fixed point, which lies in the first of its two sets.
    fn remembered(
        &self,
        question: Question,
        sets: [&Set; 2],
        wanted: &Set,
        find: impl FnOnce(&Set) -> Result<Option<Set>>,
    ) -> Result<Option<Set>> {
        let wanted = wanted.intersection(sets[0])?;
        if wanted.is_empty() {
            return Ok(Some(wanted));
        }
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        for known in recent().iter() {
            if (known.question, known.sets.each_ref()) == (question, sets)
                && wanted.is_subset(&known.wanted)?
            {
                return Ok(Some(known.found.intersection(&wanted)?));
            }
        }
        let Some(found) = find(&wanted)? else {
            return Ok(None);
        };
        let found = found.intersection(&wanted)?;
        let mut recent = recent();
        recent.truncate(REMEMBERED - 1);
        recent.push_front(Known {
            question,
            sets: sets.map(Set::clone),
            wanted,
            found: found.clone(),
        });
        Ok(Some(found))
    }

    fn staying_by_whole_steps(&self, within: &Set, deadlocks: &Set) -> Result<Set> {
        // A cycle of vanishing markings is no path of the chain, so only whole steps count here.
        // Those that cannot stay until a deadlock must stay among themselves for ever.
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

/// The result of a search that had no deadline.
fn finished(found: Option<Set>) -> Result<Set> {
    Ok(found.ok_or(crate::dd::Error::Cancelled)?)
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
