//! Constraint propagation: what follows about a reachable tangible marking from the ranges of some
//! of its places.
//!
//! Two facts narrow the ranges: the place invariants hold, and no immediate transition is enabled.
//! They prune replicas that could never fire, and they are what ends a cascade that the arcs alone
//! would let run for ever.

use std::collections::BTreeSet;

use crate::id::{PlaceId, TransitionId};
use crate::invariants::Invariant;
use crate::structure::{Region, Structure, TokenRange, UNLIMITED};

/// Propagation stops after this many rounds. What it has found until then is true.
const MOST_ROUNDS: usize = 8;
/// Larger invariants say little, and cost much.
const LARGEST_INVARIANT: usize = 64;

pub(super) struct Propagator<'a> {
    pub structure: &'a Structure,
    invariants: Vec<Invariant>,
    /// By place: its invariants, and the most tokens that they allow it.
    covering: Vec<Vec<usize>>,
    bounds: Vec<i64>,
}

impl<'a> Propagator<'a> {
    pub fn new(structure: &'a Structure) -> Self {
        let mut invariants = structure.net.invariants();
        let bounds: Vec<i64> = structure
            .net
            .bounds(&invariants)
            .into_iter()
            .map(|bound| bound.map_or(UNLIMITED, i64::from))
            .collect();
        let is_handy = |weights: &[(PlaceId, u64)]| {
            weights.len() <= LARGEST_INVARIANT
                && weights.iter().all(|&(_, weight)| weight <= u32::MAX.into())
        };
        invariants.retain(|invariant| is_handy(invariant.weights()));
        let mut covering = vec![Vec::new(); bounds.len()];
        for (number, invariant) in invariants.iter().enumerate() {
            for (place, _) in invariant.weights().iter() {
                covering[place.index()].push(number);
            }
        }
        Self {
            structure,
            invariants,
            covering,
            bounds,
        }
    }

    /// `region` with the bounds of some places, and all that follows. `None` if it holds no
    /// reachable tangible marking.
    pub fn close(
        &self,
        region: Region,
        places: impl IntoIterator<Item = PlaceId>,
    ) -> Option<Region> {
        let mut region = region.narrowed(
            places
                .into_iter()
                .map(|place| (place, (0, self.bounds[place.index()]))),
        )?;
        let mut changed: Vec<PlaceId> = region.ranges().map(|(place, _)| place).collect();
        for _ in 0..MOST_ROUNDS {
            for (place, (low, high)) in self.consequences(&region, &std::mem::take(&mut changed))? {
                let (old_low, old_high) = self.range(&region, place);
                if low > old_low || high < old_high {
                    region.narrow(place, (low, high.min(old_high)))?;
                    changed.push(place);
                }
            }
        }
        Some(region)
    }

    fn range(&self, region: &Region, place: PlaceId) -> TokenRange {
        (
            region.fewest(place),
            region.most(place).min(self.bounds[place.index()]),
        )
    }

    /// The ranges that follow from the facts about some places. `None` if a fact cannot hold.
    fn consequences(
        &self,
        region: &Region,
        changed: &[PlaceId],
    ) -> Option<Vec<(PlaceId, TokenRange)>> {
        let invariants = changed
            .iter()
            .flat_map(|place| &self.covering[place.index()]);
        let readers = changed
            .iter()
            .flat_map(|place| &self.structure.readers[place.index()]);
        let mut found = Vec::new();
        for &number in BTreeSet::from_iter(invariants) {
            self.apply_invariant(region, &self.invariants[number], &mut found)?;
        }
        for &immediate in BTreeSet::from_iter(readers) {
            self.apply_disabled(region, immediate, &mut found)?;
        }
        Some(found)
    }

    /// A place can hold no more than the other places' least leaves of the total, and no less than
    /// their most leaves.
    fn apply_invariant(
        &self,
        region: &Region,
        invariant: &Invariant,
        found: &mut Vec<(PlaceId, TokenRange)>,
    ) -> Option<()> {
        // The total less the least that the sum can be, and the most that it can be less the total.
        let mut spare = invariant.total() as i128;
        let mut excess = -spare;
        for &(place, weight) in invariant.weights() {
            let (low, high) = self.range(region, place);
            spare -= i128::from(weight) * i128::from(low);
            excess += i128::from(weight) * i128::from(high);
        }
        if spare < 0 || excess < 0 {
            return None;
        }
        let clamp = |tokens: i128| tokens.clamp(0, UNLIMITED.into()) as i64;
        for &(place, weight) in invariant.weights() {
            let weight = i128::from(weight);
            let (low, high) = self.range(region, place);
            if weight * i128::from(high - low) > spare.min(excess) {
                let fewest = clamp(i128::from(high) - excess / weight);
                let most = clamp(i128::from(low) + spare / weight);
                found.push((place, (fewest, most)));
            }
        }
        Some(())
    }

    /// An immediate transition is disabled. So if all its arcs but one are sure to be met, that one
    /// is not.
    fn apply_disabled(
        &self,
        region: &Region,
        immediate: TransitionId,
        found: &mut Vec<(PlaceId, TokenRange)>,
    ) -> Option<()> {
        let shape = self.structure.shape(immediate);
        if !shape.is_plain {
            return Some(());
        }
        let mut in_doubt = shape.needs(1).filter(|&(place, (low, high))| {
            let (fewest, most) = self.range(region, place);
            fewest < low || most > high
        });
        let (place, (low, high)) = in_doubt.next()?;
        if in_doubt.next().is_none() {
            let unmet = if high == UNLIMITED {
                (0, low - 1)
            } else {
                (high + 1, UNLIMITED)
            };
            found.push((place, unmet));
        }
        Some(())
    }
}
