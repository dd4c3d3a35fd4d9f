//! What a firing from a tangible marking can enable (section 4.1).

use std::collections::{BTreeMap, BTreeSet};

use super::{Bag, Region, Structure, TokenRange, UNLIMITED};
use crate::id::{PlaceId, TransitionId};

/// A change of this size overflows every place, as any larger one does.
const LARGEST_CHANGE: i64 = 1 << 40;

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
        u32::try_from(tokens.max(0) / i64::from(per_firing))
            .map_or(Self::Indeterminate, Self::AtMost)
    }
}

/// A timed firing and the immediate ones that have followed it so far.
#[derive(Clone, Debug)]
pub(crate) struct Sequence {
    /// What is known of the tangible marking in which it began.
    pub before: Region,
    /// What it has added to each place. A change that depends on the marking is in `varying`
    /// instead.
    pub change: BTreeMap<PlaceId, i64>,
    pub varying: BTreeSet<PlaceId>,
}

impl Sequence {
    pub fn change(&self, place: PlaceId) -> i64 {
        self.change.get(&place).copied().unwrap_or(0)
    }

    /// The tokens that a place may hold now.
    pub fn after(&self, place: PlaceId) -> TokenRange {
        match self.before.range(place) {
            _ if self.varying.contains(&place) => (0, UNLIMITED),
            (low, UNLIMITED) => (low + self.change(place), UNLIMITED),
            (low, high) => (low + self.change(place), high + self.change(place)),
        }
    }
}

impl Structure {
    /// The structural enable relation (equation 8): how often one firing of `transition` can leave
    /// an immediate transition enabled that was disabled before.
    pub fn enables(&self, transition: TransitionId, immediate: TransitionId) -> Enablings {
        self.sequence_of(transition)
            .map_or(Enablings::AtMost(0), |sequence| {
                self.newly_enabled(&sequence, immediate)
            })
    }

    /// The structural disable relation (equation 9): whether an immediate transition is sure to be
    /// enabled fewer than `times` times right after `transition` has fired.
    pub fn disables(&self, transition: TransitionId, immediate: TransitionId, times: u32) -> bool {
        self.sequence_of(transition)
            .is_none_or(|sequence| self.room_for(&sequence, immediate) < Enablings::AtMost(times))
    }

    /// The maximum enabled bag (equation 10): how often each immediate transition can be enabled
    /// right after `transition` has fired in a tangible marking. An indeterminate one occurs
    /// `u32::MAX` times.
    pub fn maximum_enabled_bag(&self, transition: TransitionId) -> Bag<TransitionId> {
        self.sequence_of(transition)
            .map_or_else(Bag::new, |sequence| self.most_enabled(&sequence))
    }

    /// One firing, unless its arcs rule it out.
    pub(crate) fn sequence_of(&self, transition: TransitionId) -> Option<Sequence> {
        let shape = self.shape(transition);
        let mut sequence = Sequence {
            before: shape.region(1)?,
            change: BTreeMap::new(),
            varying: BTreeSet::new(),
        };
        for &(place, change) in &shape.effect {
            match change {
                Some(change) => _ = sequence.change.insert(place, change.min(LARGEST_CHANGE)),
                None => _ = sequence.varying.insert(place),
            }
        }
        Some(sequence)
    }

    pub(crate) fn most_enabled(&self, sequence: &Sequence) -> Bag<TransitionId> {
        let places = sequence.change.keys().chain(&sequence.varying);
        let candidates: BTreeSet<TransitionId> = places
            .flat_map(|place| &self.readers[place.index()])
            .copied()
            .collect();
        let own_limit = |id| {
            self.newly_enabled(sequence, id)
                .min(self.room_for(sequence, id))
        };
        let limit = |id: TransitionId| {
            // A transition is enabled no more often than any that it covers, and those share an
            // input with it.
            let neighbours = self
                .shape(id)
                .inputs
                .elements()
                .flat_map(|place| &self.readers[place.index()]);
            let covered = neighbours
                .copied()
                .filter(|&other| self.covers(id, other) && !self.shape(other).inputs.is_empty());
            match covered.map(own_limit).fold(own_limit(id), Enablings::min) {
                Enablings::AtMost(times) => (id, times),
                Enablings::Indeterminate => (id, u32::MAX),
            }
        };
        candidates.into_iter().map(limit).collect()
    }

    /// The transition was disabled by some arc, which the sequence must have put right.
    fn newly_enabled(&self, sequence: &Sequence, immediate: TransitionId) -> Enablings {
        let shape = self.shape(immediate);
        let is_changed =
            |place: &PlaceId| sequence.change(*place) != 0 || sequence.varying.contains(place);
        if !shape.is_plain && self.net[immediate].places().iter().any(is_changed) {
            return Enablings::Indeterminate;
        }
        // An inhibitor that may have been lifted lets out any number of enablings.
        for (place, limit) in shape.inhibitors.iter() {
            let (low, high) = sequence.before.range(place);
            let limit = i64::from(limit);
            let may_be_lifted = sequence.varying.contains(&place)
                || low.max(limit) + sequence.change(place) < limit;
            if high >= limit && may_be_lifted {
                return Enablings::Indeterminate;
            }
        }
        // Otherwise some input was short, and allows no more firings than its new tokens do.
        let mut enablings = Enablings::AtMost(0);
        for (place, needed) in shape.inputs.iter() {
            let (low, high) = sequence.before.range(place);
            if low < needed.into() {
                let most_before = high.min(i64::from(needed) - 1);
                let most_after = if sequence.varying.contains(&place) {
                    UNLIMITED
                } else {
                    most_before + sequence.change(place)
                };
                enablings = enablings.max(Enablings::allowed(most_after, needed));
            }
        }
        enablings
    }

    /// How many enablings the tokens after the sequence can be enough for.
    fn room_for(&self, sequence: &Sequence, immediate: TransitionId) -> Enablings {
        let shape = self.shape(immediate);
        for (place, limit) in shape.inhibitors.iter() {
            let (fewest, _) = sequence.after(place);
            if fewest >= limit.into() {
                return Enablings::AtMost(0);
            }
        }
        let by_input = shape.inputs.iter().map(|(place, needed)| {
            let (_, most) = sequence.after(place);
            Enablings::allowed(most, needed)
        });
        by_input.min().unwrap_or(Enablings::AtMost(1))
    }
}
