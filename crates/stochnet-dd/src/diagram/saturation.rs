//! Saturation as users call it. The algorithm is in the crate's module `saturation`.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::ControlFlow;

use super::{Function, Relation, Set};
use crate::error::Result;
use crate::saturation::{self, Constraint, Growth, RankedEvent, Watcher};
use crate::store::Store;

/// Finds all states that a partitioned relation can reach.
///
/// Any partition gives the same set. It is found fastest when each event touches a few neighbouring
/// variables.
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

impl<'a> Saturation<'a> {
    /// Saturation under the union of `events`.
    pub fn new(events: &'a [Relation]) -> Self {
        Self {
            events,
            restriction: Restriction::None,
            watcher: None,
        }
    }

    /// Follows only paths that stay in `states`, from their first state on.
    #[must_use]
    pub fn within(self, states: &'a Set) -> Self {
        Self {
            restriction: Restriction::Within(states),
            ..self
        }
    }

    /// Gives each event a priority, and lets it fire only in the states where `threshold` is no
    /// higher. The events stay local, where restricting their rows would make them span every level
    /// that the threshold reads. This takes the place of [`within`](Self::within). An event beyond
    /// the end of the list has priority 0.
    #[must_use]
    pub fn prioritised(self, priorities: &'a [u32], threshold: &'a Function) -> Self {
        Self {
            restriction: Restriction::Priorities(priorities, threshold),
            ..self
        }
    }

    /// Calls `watcher` many times a second. `Break` cancels the run. The watcher must not use the
    /// forest.
    #[must_use]
    pub fn watch(self, watcher: impl FnMut(&Growth) -> ControlFlow<()> + 'a) -> Self {
        Self {
            watcher: Some(Box::new(watcher)),
            ..self
        }
    }

    /// The states that can be reached from `start`, itself included.
    pub fn run(mut self, start: &Set) -> Result<Set> {
        let forest = start.forest();
        let mut ranks = vec![0; self.events.len()];
        // Keeps the constraint's nodes alive until the run ends.
        let lowest_rank;
        let constraint = match self.restriction {
            Restriction::None => Constraint::None,
            Restriction::Within(states) => Constraint::Within(forest.own(&states.0)?),
            Restriction::Priorities(given, threshold) => {
                let priority = |event: usize| given.get(event).copied().unwrap_or(0);
                let distinct = BTreeSet::from_iter((0..ranks.len()).map(priority));
                let distinct = Vec::from_iter(distinct);
                // The rank of a priority is its position among those that occur.
                let rank_of =
                    |value: f64| distinct.partition_point(|&other| f64::from(other) < value);
                for (event, rank) in ranks.iter_mut().enumerate() {
                    *rank = rank_of(priority(event).into()) as u32;
                }
                lowest_rank = threshold.map(|threshold| (1 + rank_of(threshold)) as f64)?;
                Constraint::Priorities {
                    lowest_rank: forest.own(&lowest_rank.0)?,
                    ranks: distinct.len() as u32,
                }
            }
        };
        let mut events = Vec::with_capacity(ranks.len());
        for (event, rank) in self.events.iter().zip(ranks) {
            events.push(RankedEvent {
                node: forest.own(&event.0)?,
                rank,
            });
        }
        let saturate = |store: &mut Store, start| {
            saturation::saturate(
                store,
                start,
                &events,
                constraint,
                self.watcher.as_deref_mut(),
            )
        };
        start.0.unary(saturate).map(Set)
    }
}

impl fmt::Debug for Saturation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Saturation")
            .field("events", &self.events.len())
            .finish_non_exhaustive()
    }
}
