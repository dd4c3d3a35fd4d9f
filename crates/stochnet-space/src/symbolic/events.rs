//! Priorities as a restriction of rows: an event may fire only where no event of higher priority has a claim.

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::dd::Relation;
use crate::petri::{Encoding, Event, PlaceId, Transition, TransitionId};

pub(super) struct Events {
    /// By transition, regardless of priorities.
    bare: Vec<Event>,
    /// By priority: the markings in which no higher priority has a claim. Priority 0 is always there.
    unclaimed: BTreeMap<u32, Relation>,
    /// By transition: its firings from the markings in which it is enabled.
    pub firings: Vec<Relation>,
}

impl Events {
    pub fn new(encoding: &Encoding) -> Result<Self> {
        let transitions = encoding.net().transitions();
        let bare = transitions.iter().map(|t| Ok(encoding.event(t.id())?)).collect::<Result<Vec<_>>>()?;
        let mut claims = BTreeMap::from([(0, Vec::new())]);
        for (transition, event) in transitions.iter().zip(&bare).filter(|(t, _)| t.is_immediate()) {
            claims.entry(transition.priority()).or_default().push(event.claim().clone());
        }
        let mut unclaimed = BTreeMap::new();
        let mut left = encoding.forest().shift(&[])?;
        for (priority, claims) in claims.into_iter().rev() {
            unclaimed.insert(priority, left.clone());
            left = left.difference(&encoding.forest().union_of(claims)?)?;
        }
        let restrict = |(t, event): (&Transition, &Event)| Ok(unclaimed[&t.priority()].then(event.firing())?);
        let firings = transitions.iter().zip(&bare).map(restrict).collect::<Result<_>>()?;
        Ok(Self { bare, unclaimed, firings })
    }

    pub fn bare(&self, transition: TransitionId) -> &Event {
        &self.bare[transition.index()]
    }

    /// The markings, reachable or not, that enable no immediate transition.
    pub fn tangible(&self) -> &Relation {
        &self.unclaimed[&0]
    }

    /// The places whose domains the events depend on.
    pub fn reads(&self) -> BTreeSet<PlaceId> {
        self.bare.iter().flat_map(Event::reads).copied().collect()
    }

    /// The markings in which a transition ought to fire but cannot: a value is bad, or a place would overflow.
    pub fn faults(&self, transition: &Transition) -> Result<Relation> {
        let event = self.bare(transition.id());
        Ok(event.claim().difference(&event.firing().rows()?)?.intersection(&self.unclaimed[&transition.priority()])?)
    }
}
