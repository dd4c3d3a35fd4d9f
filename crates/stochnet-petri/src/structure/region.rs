//! Boxes of markings: the "and" clauses of section 4.4.

use std::collections::BTreeMap;

use crate::id::PlaceId;
use crate::marking::Marking;

/// The upper end of a range that has none. A few such can be added without overflow.
pub(crate) const UNLIMITED: i64 = i64::MAX / 4;

/// The fewest and the most tokens of a place.
pub(crate) type TokenRange = (i64, i64);

/// The markings in which each of some places has a token count within a range. It is never empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Region(BTreeMap<PlaceId, TokenRange>);

impl Region {
    /// The places that are restricted, each with the fewest tokens and, if there is a limit, the
    /// most.
    pub fn limits(&self) -> impl Iterator<Item = (PlaceId, u64, Option<u64>)> {
        self.ranges().map(|(place, (low, high))| {
            (place, low as u64, (high < UNLIMITED).then_some(high as u64))
        })
    }

    /// Whether a marking lies in the region.
    pub fn contains(&self, marking: &Marking) -> bool {
        self.ranges().all(|(place, (low, high))| {
            marking
                .get(place.index())
                .is_some_and(|&n| (low..=high).contains(&n.into()))
        })
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (PlaceId, TokenRange)> {
        self.0.iter().map(|(&place, &range)| (place, range))
    }

    pub(crate) fn range(&self, place: PlaceId) -> TokenRange {
        self.0.get(&place).copied().unwrap_or((0, UNLIMITED))
    }

    pub(crate) fn fewest(&self, place: PlaceId) -> i64 {
        self.range(place).0
    }

    pub(crate) fn most(&self, place: PlaceId) -> i64 {
        self.range(place).1
    }

    /// Narrows the range of a place, and says whether that changed it. `None` if nothing would be
    /// left.
    pub(crate) fn narrow(&mut self, place: PlaceId, (low, high): TokenRange) -> Option<bool> {
        let (old_low, old_high) = self.range(place);
        let (low, high) = (low.max(old_low), high.min(old_high));
        if low > high {
            return None;
        }
        let is_narrower = low > old_low || high < old_high;
        if is_narrower {
            self.0.insert(place, (low, high));
        }
        Some(is_narrower)
    }

    pub(crate) fn narrowed(
        mut self,
        limits: impl IntoIterator<Item = (PlaceId, TokenRange)>,
    ) -> Option<Self> {
        for (place, range) in limits {
            self.narrow(place, range)?;
        }
        Some(self)
    }

    pub(crate) fn intersection(&self, other: &Self) -> Option<Self> {
        self.clone().narrowed(other.ranges())
    }

    pub(crate) fn is_within(&self, other: &Self) -> bool {
        other
            .ranges()
            .all(|(place, (low, high))| low <= self.fewest(place) && self.most(place) <= high)
    }

    /// What is not in `other`, as regions with no marking in common.
    pub(crate) fn without(&self, other: &Self) -> Vec<Self> {
        if self.intersection(other).is_none() {
            return vec![self.clone()];
        }
        // Place by place, cut off what lies below and above the other's range.
        let mut rest = self.clone();
        let mut pieces = Vec::new();
        for (place, (low, high)) in other.ranges() {
            pieces.extend(rest.clone().narrowed([(place, (0, low - 1))]));
            if high < UNLIMITED {
                pieces.extend(rest.clone().narrowed([(place, (high + 1, UNLIMITED))]));
            }
            rest.narrow(place, (low, high));
        }
        pieces
    }
}
