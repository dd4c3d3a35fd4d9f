//! What follows about a reachable tangible marking from the ranges of some of its places.
//!
//! Two facts narrow the ranges: the place invariants hold, and no immediate transition is enabled. They prune replicas
//! that could never fire, and they are what ends a cascade that the arcs alone would let run for ever.

use std::collections::BTreeSet;

use crate::structure::{Region, Structure, UNLIMITED};
use crate::{Invariant, PlaceId};

/// Propagation stops after this many rounds. What it has found until then is true.
const MOST_ROUNDS: usize = 8;
/// Larger invariants say little, and cost much.
const LARGEST_INVARIANT: usize = 64;

pub(super) struct Knowledge<'a> {
    pub structure: &'a Structure,
    invariants: Vec<Invariant>,
    /// By place: its invariants, and the most tokens that they allow it.
    covering: Vec<Vec<usize>>,
    bounds: Vec<i64>,
}

impl<'a> Knowledge<'a> {
    pub fn new(structure: &'a Structure) -> Self {
        let mut invariants = structure.net.invariants();
        let bounds: Vec<i64> =
            structure.net.bounds(&invariants).into_iter().map(|bound| bound.map_or(UNLIMITED, i64::from)).collect();
        let is_handy = |weights: &[(PlaceId, u64)]| {
            weights.len() <= LARGEST_INVARIANT && weights.iter().all(|&(_, weight)| weight < 1 << 32)
        };
        invariants.retain(|invariant| is_handy(invariant.weights()));
        let mut covering = vec![Vec::new(); bounds.len()];
        for (number, invariant) in invariants.iter().enumerate() {
            invariant.weights().iter().for_each(|(place, _)| covering[place.index()].push(number));
        }
        Self { structure, invariants, covering, bounds }
    }

    /// `region` with the bounds of some places, and all that follows. `None` if it holds no reachable tangible marking.
    pub fn close(&self, region: Region, places: impl IntoIterator<Item = PlaceId>) -> Option<Region> {
        let mut region = region.narrowed(places.into_iter().map(|place| (place, (0, self.bounds[place.index()]))))?;
        let mut changed: Vec<PlaceId> = region.ranges().map(|(place, _)| place).collect();
        for _ in 0..MOST_ROUNDS {
            for (place, range) in self.consequences(&region, &std::mem::take(&mut changed))? {
                let before = self.range(&region, place);
                if range.0 > before.0 || range.1 < before.1 {
                    region.narrow(place, (range.0, range.1.min(before.1)))?;
                    changed.push(place);
                }
            }
        }
        Some(region)
    }

    fn range(&self, region: &Region, place: PlaceId) -> (i64, i64) {
        (region.range(place).0, region.range(place).1.min(self.bounds[place.index()]))
    }

    fn consequences(&self, region: &Region, changed: &[PlaceId]) -> Option<Vec<(PlaceId, (i64, i64))>> {
        let invariants = BTreeSet::from_iter(changed.iter().flat_map(|place| &self.covering[place.index()]));
        let readers = BTreeSet::from_iter(changed.iter().flat_map(|place| &self.structure.readers[place.index()]));
        let mut found = Vec::new();
        for invariant in invariants.into_iter().map(|&number| &self.invariants[number]) {
            let term = |&(place, weight): &(PlaceId, u64)| (place, i128::from(weight), self.range(region, place));
            let terms: Vec<_> = invariant.weights().iter().map(term).collect();
            let least: i128 = terms.iter().map(|&(_, weight, (low, _))| weight * i128::from(low)).sum();
            let most: i128 = terms.iter().map(|&(_, weight, (_, high))| weight * i128::from(high)).sum();
            let (spare, excess) = (invariant.total() as i128 - least, most - invariant.total() as i128);
            if spare < 0 || excess < 0 {
                return None;
            }
            let clamp = |tokens: i128| tokens.clamp(0, UNLIMITED.into()) as i64;
            let narrowed = terms
                .into_iter()
                .filter(|&(_, weight, (low, high))| weight * i128::from(high - low) > spare.min(excess));
            found.extend(narrowed.map(|(place, weight, (low, high))| {
                (place, (clamp(i128::from(high) - excess / weight), clamp(i128::from(low) + spare / weight)))
            }));
        }
        for shape in readers.into_iter().map(|&id| self.structure.shape(id)).filter(|shape| shape.is_plain) {
            let mut open = shape.needs(1).filter(|&(place, (low, high))| {
                self.range(region, place).0 < low || self.range(region, place).1 > high
            });
            // If all its other arcs are met, this one is not.
            match (open.next()?, open.next()) {
                ((place, (low, UNLIMITED)), None) => found.push((place, (0, low - 1))),
                ((place, (_, high)), None) => found.push((place, (high + 1, UNLIMITED))),
                _ => {}
            }
        }
        Some(found)
    }
}
