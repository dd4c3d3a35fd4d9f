//! What a firing from a tangible marking can enable (section 4.1).

use std::collections::{BTreeMap, BTreeSet};

use super::{Bag, Region, Structure, UNLIMITED};
use crate::{PlaceId, TransitionId};

/// An upper limit on how often an immediate transition is enabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Enablings {
    /// At most so many times.
    AtMost(u32),
    /// The structure sets no limit.
    Indeterminate,
}

impl Enablings {
    /// The firings that `tokens` are enough for.
    fn allowed(tokens: i64, per_firing: u32) -> Self {
        u32::try_from(tokens.max(0) / i64::from(per_firing)).map_or(Self::Indeterminate, Self::AtMost)
    }
}

/// A timed firing and the immediate ones that have followed it so far.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// What is known of the tangible marking in which it began.
    pub before: Region,
    /// What it has added to each place. A change that depends on the marking is in `varying` instead.
    pub change: BTreeMap<PlaceId, i64>,
    pub varying: BTreeSet<PlaceId>,
}

impl Step {
    pub fn change(&self, place: PlaceId) -> i64 {
        self.change.get(&place).copied().unwrap_or(0)
    }

    /// The tokens that a place may hold now.
    pub fn after(&self, place: PlaceId) -> (i64, i64) {
        match self.before.range(place) {
            _ if self.varying.contains(&place) => (0, UNLIMITED),
            (low, UNLIMITED) => (low + self.change(place), UNLIMITED),
            (low, high) => (low + self.change(place), high + self.change(place)),
        }
    }
}

impl Structure {
    /// The structural enable relation (equation 8): how often one firing of `transition` can leave an immediate
    /// transition enabled that was disabled before.
    pub fn enables(&self, transition: TransitionId, immediate: TransitionId) -> Enablings {
        self.step(transition).map_or(Enablings::AtMost(0), |step| self.newly_enabled(&step, immediate))
    }

    /// The structural disable relation (equation 9): whether an immediate transition is sure to be enabled fewer than
    /// `times` times right after `transition` has fired.
    pub fn disables(&self, transition: TransitionId, immediate: TransitionId, times: u32) -> bool {
        self.step(transition).is_none_or(|step| self.room_for(&step, immediate) < Enablings::AtMost(times))
    }

    /// The maximum enabled bag (equation 10): how often each immediate transition can be enabled right after
    /// `transition` has fired in a tangible marking. An indeterminate one occurs `u32::MAX` times.
    pub fn maximum_enabled_bag(&self, transition: TransitionId) -> Bag<TransitionId> {
        self.step(transition).map_or_else(Bag::new, |step| self.most_enabled(&step))
    }

    /// One firing, unless its arcs rule it out.
    pub(crate) fn step(&self, transition: TransitionId) -> Option<Step> {
        let effect = || self.shape(transition).effect.iter().copied();
        Some(Step {
            before: self.shape(transition).region(1)?,
            change: effect().filter_map(|(place, change)| Some((place, change?.min(1 << 40)))).collect(),
            varying: effect().filter(|(_, change)| change.is_none()).map(|(place, _)| place).collect(),
        })
    }

    pub(crate) fn most_enabled(&self, step: &Step) -> Bag<TransitionId> {
        let places = step.change.keys().chain(&step.varying);
        let candidates: BTreeSet<TransitionId> =
            places.flat_map(|place| &self.readers[place.index()]).copied().collect();
        let own_limit = |id| self.newly_enabled(step, id).min(self.room_for(step, id));
        let limit = |id: TransitionId| {
            // A transition is enabled no more often than any that it covers, and those share an input with it.
            let neighbours = self.shape(id).inputs.elements().flat_map(|place| &self.readers[place.index()]);
            let covered =
                neighbours.copied().filter(|&other| self.covers(id, other) && !self.shape(other).inputs.is_empty());
            match covered.map(own_limit).fold(own_limit(id), Enablings::min) {
                Enablings::AtMost(times) => (id, times),
                Enablings::Indeterminate => (id, u32::MAX),
            }
        };
        candidates.into_iter().map(limit).collect()
    }

    /// The transition was disabled by some arc, which the step must have put right.
    fn newly_enabled(&self, step: &Step, immediate: TransitionId) -> Enablings {
        let shape = self.shape(immediate);
        let is_changed = |place: &PlaceId| step.change(*place) != 0 || step.varying.contains(place);
        if !shape.is_plain && self.net[immediate].places().iter().any(is_changed) {
            return Enablings::Indeterminate;
        }
        let by_inputs =
            shape.inputs.iter().filter(|&(place, k)| step.before.range(place).0 < k.into()).map(|(place, k)| {
                let most_before = step.before.range(place).1.min(i64::from(k) - 1);
                Enablings::allowed(
                    if step.varying.contains(&place) { UNLIMITED } else { most_before + step.change(place) },
                    k,
                )
            });
        let lifted = shape.inhibitors.iter().any(|(place, limit)| {
            let ((low, high), limit) = (step.before.range(place), i64::from(limit));
            high >= limit && (step.varying.contains(&place) || low.max(limit) + step.change(place) < limit)
        });
        if lifted { Enablings::Indeterminate } else { by_inputs.max().unwrap_or(Enablings::AtMost(0)) }
    }

    /// How many enablings the tokens after the step can be enough for.
    fn room_for(&self, step: &Step, immediate: TransitionId) -> Enablings {
        let shape = self.shape(immediate);
        if shape.inhibitors.iter().any(|(place, limit)| step.after(place).0 >= limit.into()) {
            return Enablings::AtMost(0);
        }
        shape
            .inputs
            .iter()
            .map(|(place, k)| Enablings::allowed(step.after(place).1, k))
            .min()
            .unwrap_or(Enablings::AtMost(1))
    }
}
