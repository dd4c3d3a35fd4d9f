//! Priorities as a restriction of rows: an event may fire only where no event of higher priority
//! has a claim.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::dd::{Forest, Function, Relation};
use crate::error::Result;
use crate::system::{Encoding, EventDiagrams, Outline};

pub(super) struct Events {
    pub outline: Arc<Outline>,
    forest: Forest,
    /// By event, regardless of priorities.
    bare: Vec<EventDiagrams>,
    /// By event: its firings from the markings in which no immediate event outranks it. The timed
    /// ones are left bare, which is right in tangible markings.
    firings: Vec<Relation>,
}

impl Events {
    pub fn new(outline: &Arc<Outline>, encoding: &mut dyn Encoding) -> Result<Self> {
        let bare = encoding.events()?;
        let firings = bare.iter().map(|event| event.firing.clone()).collect();
        let forest = encoding.levels().forest.clone();
        let mut events = Self {
            outline: outline.clone(),
            forest,
            bare,
            firings,
        };
        let immediates: Vec<_> = events.immediates().collect();
        for (&event, firing) in immediates.iter().zip(events.among(&immediates)?) {
            events.firings[event] = firing;
        }
        Ok(events)
    }

    pub fn immediates(&self) -> impl Iterator<Item = usize> {
        self.outline.immediates()
    }

    pub fn timed(&self) -> impl Iterator<Item = usize> {
        self.outline.timed()
    }

    pub fn bare(&self, event: usize) -> &EventDiagrams {
        &self.bare[event]
    }

    /// The firings of an immediate event, or those of a timed one if the marking is tangible.
    pub fn firing(&self, event: usize) -> &Relation {
        &self.firings[event]
    }

    pub fn firings(&self, events: impl Iterator<Item = usize>) -> Vec<Relation> {
        events.map(|event| self.firing(event).clone()).collect()
    }

    pub fn claims(&self, events: impl Iterator<Item = usize>) -> Vec<Relation> {
        events.map(|event| self.bare(event).claim.clone()).collect()
    }

    /// The markings, reachable or not, that none of some events has a claim on.
    pub fn unclaimed(&self, events: impl Iterator<Item = usize>) -> Result<Relation> {
        Ok(self.forest.union_of(self.claims(events))?.empty_rows()?)
    }

    /// The firings of some events, were there no others.
    pub fn among(&self, events: &[usize]) -> Result<Vec<Relation>> {
        let priority = |event: usize| self.outline.events[event].priority;
        let mut unclaimed = BTreeMap::new();
        for level in BTreeSet::from_iter(events.iter().copied().map(priority)) {
            unclaimed.insert(
                level,
                self.unclaimed(
                    events
                        .iter()
                        .copied()
                        .filter(|&event| priority(event) > level),
                )?,
            );
        }
        events
            .iter()
            .map(|&event| Ok(unclaimed[&priority(event)].then(&self.bare(event).firing)?))
            .collect()
    }

    /// In each marking, the highest priority that has a claim on it.
    pub fn highest_claim(&self) -> Result<Function> {
        let mut highest = self.forest.constant(0.0)?;
        // From the lowest immediate rank up, each overwrites the lower ones.
        for rank in self.outline.ranks.iter().rev().skip(1) {
            let priority = f64::from(self.outline.events[rank[0]].priority);
            let claimed = self
                .forest
                .union_of(self.claims(rank.iter().copied()))?
                .indicator()?;
            highest = highest.zip(
                &claimed,
                |lower, claimed| if claimed == 0.0 { lower } else { priority },
            )?;
        }
        Ok(highest)
    }

    /// By event, its firings from the markings in which it is enabled.
    pub fn exact(&self) -> Result<Vec<Relation>> {
        self.among(&Vec::from_iter(0..self.bare.len()))
    }
}
