//! Priorities as a restriction of rows: an event may fire only where no event of higher priority has a claim.

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::dd::{Forest, Function, Relation};
use crate::petri::{Encoding, Event, Net, PlaceId, Transition, TransitionId};

pub(super) struct Events {
    net: Net,
    forest: Forest,
    /// By transition, regardless of priorities.
    bare: Vec<Event>,
    /// By transition: its firings from the markings in which no immediate transition outranks it. The timed ones are
    /// left bare, which is right in tangible markings.
    firings: Vec<Relation>,
}

impl Events {
    pub fn new(encoding: &Encoding) -> Result<Self> {
        let (net, forest) = (encoding.net().clone(), encoding.forest().clone());
        let bare = net.transitions().iter().map(|t| Ok(encoding.event(t.id())?)).collect::<Result<Vec<_>>>()?;
        let firings = bare.iter().map(|event| event.firing().clone()).collect();
        let mut events = Self { net, forest, bare, firings };
        let immediates: Vec<_> = events.immediates().collect();
        for (id, firing) in immediates.iter().zip(events.among(&immediates)?) {
            events.firings[id.index()] = firing;
        }
        Ok(events)
    }

    pub fn immediates(&self) -> impl Iterator<Item = TransitionId> {
        self.net.transitions().iter().filter(|t| t.is_immediate()).map(Transition::id)
    }

    pub fn timed(&self) -> impl Iterator<Item = TransitionId> {
        self.net.transitions().iter().filter(|t| !t.is_immediate()).map(Transition::id)
    }

    pub fn bare(&self, transition: TransitionId) -> &Event {
        &self.bare[transition.index()]
    }

    /// The firings of an immediate transition, or those of a timed one if the marking is tangible.
    pub fn firing(&self, transition: TransitionId) -> &Relation {
        &self.firings[transition.index()]
    }

    pub fn firings(&self, transitions: impl Iterator<Item = TransitionId>) -> Vec<Relation> {
        transitions.map(|id| self.firing(id).clone()).collect()
    }

    pub fn claims(&self, transitions: impl Iterator<Item = TransitionId>) -> Vec<Relation> {
        transitions.map(|id| self.bare(id).claim().clone()).collect()
    }

    /// The markings, reachable or not, that none of some transitions has a claim on.
    pub fn unclaimed(&self, transitions: impl Iterator<Item = TransitionId>) -> Result<Relation> {
        Ok(self.forest.union_of(self.claims(transitions))?.empty_rows()?)
    }

    /// The firings of some transitions, were there no others.
    pub fn among(&self, transitions: &[TransitionId]) -> Result<Vec<Relation>> {
        let priority = |id: TransitionId| self.net[id].priority();
        let mut unclaimed = BTreeMap::new();
        for level in BTreeSet::from_iter(transitions.iter().copied().map(priority)) {
            unclaimed.insert(level, self.unclaimed(transitions.iter().copied().filter(|&id| priority(id) > level))?);
        }
        transitions.iter().map(|&id| Ok(unclaimed[&priority(id)].then(self.bare(id).firing())?)).collect()
    }

    /// In each marking, the highest priority that has a claim on it.
    pub fn highest_claim(&self) -> Result<Function> {
        let mut highest = self.forest.constant(0.0)?;
        for priority in BTreeSet::from_iter(self.immediates().map(|id| self.net[id].priority())) {
            let claimed = self
                .forest
                .union_of(self.claims(self.immediates().filter(|&id| self.net[id].priority() == priority)))?;
            highest = highest
                .zip(&claimed.indicator()?, |lower, claimed| if claimed == 0.0 { lower } else { priority.into() })?;
        }
        Ok(highest)
    }

    /// By transition, its firings from the markings in which it is enabled.
    pub fn exact(&self) -> Result<Vec<Relation>> {
        self.among(&Vec::from_iter(self.net.transitions().iter().map(Transition::id)))
    }

    /// The places whose domains the events depend on.
    pub fn reads(&self) -> BTreeSet<PlaceId> {
        self.bare.iter().flat_map(Event::reads).copied().collect()
    }
}
