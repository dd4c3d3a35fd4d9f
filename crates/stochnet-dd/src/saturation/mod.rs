//! Saturation: Ciardo, Lüttgen and Siminiceanu, "Saturation: an efficient iteration strategy for symbolic
//! state-space generation" (TACAS 2001), with the constraint of Zhao and Ciardo (ATVA 2009).
//!
//! A node is *saturated* when it is closed under all events whose top level is its own or lower. Nodes are saturated
//! bottom-up, and only saturated nodes enter the unique table.

mod agenda;
mod firing;
mod merging;

use std::collections::BTreeSet;
use std::fmt;
use std::ops::ControlFlow;

use crate::store::{NodeId, Store, with_whole_stack};
use crate::{Function, Relation, Result, Set};
use firing::{ANYWHERE, Firing};

type Watcher<'a> = dyn FnMut(&Growth) -> ControlFlow<()> + 'a;

/// Finds all states that a partitioned relation can reach.
///
/// Any partition gives the same set. It is found fastest when each event touches a few neighbouring variables.
pub struct Saturation<'a> {
    events: &'a [Relation],
    restriction: Restriction<'a>,
    watcher: Option<Box<Watcher<'a>>>,
}

#[derive(Clone, Copy)]
enum Restriction<'a> {
    None,
    Within(&'a Set),
    Priorities(&'a [u32], &'a Function),
}

/// How far a [`Saturation`] has come. A set that is infinite in all but name shows in its largest value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    work: u64,
    variable: usize,
    value: u32,
    magnitude: f64,
}

impl Growth {
    /// The elementary steps taken so far. The count is the same on every run.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The natural logarithm of a lower bound on the states found so far. It is brought up to date now and then.
    pub fn magnitude(&self) -> f64 {
        self.magnitude
    }

    /// The variable that has been raised to the largest value, and that value.
    pub fn largest(&self) -> (usize, u32) {
        (self.variable, self.value)
    }
}

impl<'a> Saturation<'a> {
    /// Saturation under the union of `events`.
    pub fn new(events: &'a [Relation]) -> Self {
        Self { events, restriction: Restriction::None, watcher: None }
    }

    /// Follows only paths that stay in `states`, from their first state on.
    #[must_use]
    pub fn within(self, states: &'a Set) -> Self {
        Self { restriction: Restriction::Within(states), ..self }
    }

    /// Gives each event a priority, and lets it fire only in the states where `threshold` is no higher. The events
    /// stay local, where restricting their rows would make them span every level that the threshold reads. This takes
    /// the place of [`within`](Self::within). An event beyond the end of the list has priority 0.
    #[must_use]
    pub fn prioritised(self, priorities: &'a [u32], threshold: &'a Function) -> Self {
        Self { restriction: Restriction::Priorities(priorities, threshold), ..self }
    }

    /// Calls `watcher` many times a second. `Break` cancels the run. The watcher must not use the forest.
    #[must_use]
    pub fn watch(self, watcher: impl FnMut(&Growth) -> ControlFlow<()> + 'a) -> Self {
        Self { watcher: Some(Box::new(watcher)), ..self }
    }

    /// The states that can be reached from `start`, itself included.
    pub fn run(mut self, start: &Set) -> Result<Set> {
        let forest = start.forest();
        let mut priorities = vec![0; self.events.len()];
        let mut levels = Vec::new();
        let constraint = match self.restriction {
            Restriction::None => None,
            Restriction::Within(states) => Some(states.0.clone()),
            Restriction::Priorities(given, threshold) => {
                priorities.iter_mut().zip(given).for_each(|(priority, &given)| *priority = given);
                levels = Vec::from_iter(BTreeSet::from_iter(priorities.iter().copied()));
                // One more than the lowest rank that may fire, so that it is nowhere zero.
                Some(
                    threshold
                        .map(|threshold| (1 + levels.partition_point(|&level| f64::from(level) < threshold)) as f64)?
                        .0,
                )
            }
        };
        let within = constraint.as_ref().map_or(Ok(ANYWHERE), |constraint| forest.own(constraint))?;
        let rank = |(event, priority): (&Relation, u32)| {
            Ok((forest.own(&event.0)?, levels.partition_point(|&level| level < priority) as u32))
        };
        let events = self.events.iter().zip(priorities).map(rank).collect::<Result<Vec<_>>>()?;
        let saturate = |store: &mut Store, start| {
            let events = merging::by_top_level(store, &events)?;
            let _roots: Vec<_> = events.iter().map(|&(event, _)| store.root(event)).collect();
            let filters =
                matches!(self.restriction, Restriction::Priorities(..)).then(|| store.fresh_ops(levels.len() as u32));
            let mut firing = Firing::saturating(store, &events, filters, self.watcher.as_deref_mut());
            with_whole_stack(store.levels, || firing.saturate(store, start, within))
        };
        start.0.unary(saturate).map(Set)
    }
}

impl fmt::Debug for Saturation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Saturation").field("events", &self.events.len()).finish_non_exhaustive()
    }
}

/// An image is a firing after which no events are left to saturate with.
pub(crate) fn image(store: &mut Store, set: NodeId, relation: NodeId) -> Result<NodeId> {
    Firing::once().fire(store, set, relation, ANYWHERE)
}
