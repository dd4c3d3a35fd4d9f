//! Boxes of markings: the "and" clauses of section 4.4.

use std::collections::BTreeMap;

use crate::{Marking, PlaceId};

/// The upper end of a range that has none.
pub(crate) const UNLIMITED: i64 = i64::MAX / 4;

/// The markings in which each of some places has a token count within a range. It is never empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Region(BTreeMap<PlaceId, (i64, i64)>);

impl Region {
    /// The places that are restricted, each with the fewest tokens and, if there is a limit, the most.
    pub fn limits(&self) -> impl Iterator<Item = (PlaceId, u64, Option<u64>)> {
        self.ranges().map(|(place, (low, high))| (place, low as u64, (high < UNLIMITED).then_some(high as u64)))
    }

    /// Whether a marking lies in the region.
    pub fn contains(&self, marking: &Marking) -> bool {
        self.ranges()
            .all(|(place, (low, high))| marking.get(place.index()).is_some_and(|&n| (low..=high).contains(&n.into())))
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (PlaceId, (i64, i64))> {
        self.0.iter().map(|(&place, &range)| (place, range))
    }

    pub(crate) fn range(&self, place: PlaceId) -> (i64, i64) {
        self.0.get(&place).copied().unwrap_or((0, UNLIMITED))
    }

    /// Narrows the range of a place, and says whether that changed it. `None` if nothing would be left.
    pub(crate) fn narrow(&mut self, place: PlaceId, (low, high): (i64, i64)) -> Option<bool> {
        let before = self.range(place);
        let after = (before.0.max(low), before.1.min(high));
        if after.0 > after.1 {
            return None;
        }
        Some(after != before && self.0.insert(place, after) != Some(after))
    }

    pub(crate) fn narrowed(mut self, limits: impl IntoIterator<Item = (PlaceId, (i64, i64))>) -> Option<Self> {
        limits.into_iter().try_for_each(|(place, range)| self.narrow(place, range).map(drop))?;
        Some(self)
    }

    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        self.clone().narrowed(other.ranges())
    }

    pub(crate) fn is_within(&self, other: &Self) -> bool {
        other.ranges().all(|(place, (low, high))| low <= self.range(place).0 && self.range(place).1 <= high)
    }

    /// What is not in `other`, as regions with no marking in common.
    pub(crate) fn without(&self, other: &Self) -> Vec<Self> {
        if self.intersection(other).is_none() {
            return vec![self.clone()];
        }
        let (mut rest, mut pieces) = (self.clone(), Vec::new());
        for (place, (low, high)) in other.ranges() {
            let outside = [(0, low - 1)].into_iter().chain((high < UNLIMITED).then_some((high + 1, UNLIMITED)));
            pieces.extend(outside.filter_map(|range| rest.clone().narrowed([(place, range)])));
            rest.narrow(place, (low, high));
        }
        pieces
    }
}
