//! The ways in which one timed firing can run through one immediate subnet: the iterated
//! replication of section 4.5.

use std::collections::BTreeMap;

use super::propagation::Propagator;
use crate::expr::{Expr, Leaf};
use crate::id::{PlaceId, TransitionId};
use crate::structure::{Bag, EnabledBag, Region, Sequence, Structure, TokenRange, UNLIMITED};

/// Enablings are counted up to this in one round. What lies beyond fires in the next.
const MOST_ENABLINGS: u32 = 4;
/// For each replica that is allowed: the unfinished cascades, the nodes of one round's trees, and
/// the operations in a probability.
const STEPS_PER_REPLICA: usize = 4;
const NODES_PER_REPLICA: usize = 50;
const LONGEST_PROBABILITY: usize = 2000;

#[derive(Clone, Debug)]
pub(super) struct Cascade {
    /// What the marking must meet before the timed firing. It leaves out what follows anyway.
    pub guard: Region,
    pub fired: Bag<TransitionId>,
    /// In terms of the marking before the timed firing.
    pub probability: Expr,
}

/// `None` if there are more than `limit`, or no end to them is in sight.
pub(super) fn all(
    propagator: &Propagator<'_>,
    timed: TransitionId,
    subnet: usize,
    limit: usize,
) -> Option<Vec<Cascade>> {
    let structure = propagator.structure;
    let Some(first) = structure.sequence_of(timed) else {
        return Some(Vec::new());
    };
    let start = Cascade {
        guard: first.before.clone(),
        fired: Bag::new(),
        probability: 1.into(),
    };
    let mut search = Search {
        propagator,
        subnet,
        limit,
        first,
        open: BTreeMap::new(),
        finished: Vec::new(),
    };
    search.add(start)?;
    let most_rounds = STEPS_PER_REPLICA.saturating_mul(limit);
    for _ in 0..most_rounds {
        let Some((Key { fired, guard, .. }, probability)) = search.open.pop_first() else {
            return Some(search.finished);
        };
        search.extend(&Cascade {
            guard,
            fired,
            probability,
        })?;
        if search.finished.len() > limit || search.open.len() > most_rounds {
            break;
        }
    }
    None
}

/// An unfinished cascade. Those with the fewest firings sort first, so that all the orders that
/// lead to one bag have met before it is taken further.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    firings: u64,
    fired: Bag<TransitionId>,
    guard: Region,
}

/// Its methods give `None` when a limit is passed.
struct Search<'a> {
    propagator: &'a Propagator<'a>,
    subnet: usize,
    limit: usize,
    /// The timed firing alone.
    first: Sequence,
    /// Each with its probability.
    open: BTreeMap<Key, Expr>,
    finished: Vec<Cascade>,
}

impl Search<'_> {
    fn add(
        &mut self,
        Cascade {
            guard,
            fired,
            mut probability,
        }: Cascade,
    ) -> Option<()> {
        let key = Key {
            firings: fired.len(),
            fired,
            guard,
        };
        if let Some(earlier) = self.open.remove(&key) {
            probability = earlier + probability;
        }
        if probability.len() > LONGEST_PROBABILITY {
            return None;
        }
        self.open.insert(key, probability);
        Some(())
    }

    /// One round of replication: splits a cascade by what it leaves enabled, and fires that.
    fn extend(&mut self, cascade: &Cascade) -> Option<()> {
        let structure = self.propagator.structure;

        // What the cascade has changed so far, and the places on which its sequel depends.
        let mut sequence = self.first.clone();
        for (id, times) in cascade.fired.iter() {
            for &(place, change) in &structure.shape(id).effect {
                *sequence.change.entry(place).or_default() += change? * i64::from(times);
            }
        }
        let readers = sequence
            .change
            .keys()
            .flat_map(|place| &structure.readers[place.index()]);
        let needs = readers.flat_map(|&id| structure.shape(id).needs(1));
        let mut places: Vec<PlaceId> = needs.map(|(place, _)| place).collect();
        places.retain(|place| !sequence.varying.contains(place));

        // What is known of those places, before the cascade and now. If nothing fits, it never
        // happens.
        let propagator = self.propagator;
        let close = |guard: &Region| propagator.close(guard.clone(), places.iter().copied());
        let Some(known) = close(&cascade.guard) else {
            return Some(());
        };
        sequence.before = known;
        let ranges_now = places.iter().map(|&place| (place, sequence.after(place)));
        let Some(now) = Region::default().narrowed(ranges_now) else {
            return Some(());
        };

        // The maximum enabled bag within the subnet, and the ways in which it can be enabled.
        let maximum = structure.most_enabled(&sequence);
        let own = maximum
            .iter()
            .filter(|&(id, _)| structure.subnet_of(id) == self.subnet);
        let maximum = own
            .map(|(id, times)| (id, times.min(MOST_ENABLINGS)))
            .collect();
        let most_nodes = NODES_PER_REPLICA.saturating_mul(self.limit);
        for EnabledBag {
            enabled, regions, ..
        } in structure.enabled_bags_within(&maximum, &now, most_nodes)?
        {
            for region in regions {
                let conditions = new_conditions(&region, &now, &sequence);
                let Some(guard) = cascade.guard.clone().narrowed(conditions) else {
                    continue;
                };
                let Some(before) = close(&guard) else {
                    continue;
                };
                if enabled.is_empty() {
                    self.finished.push(Cascade {
                        guard,
                        ..cascade.clone()
                    });
                    continue;
                }
                for (combination, share) in choices(
                    structure,
                    &enabled,
                    &Sequence {
                        before,
                        ..sequence.clone()
                    },
                ) {
                    self.add(Cascade {
                        guard: guard.clone(),
                        fired: cascade.fired.sum(&combination),
                        probability: times(cascade.probability.clone(), share),
                    })?;
                }
            }
        }
        Some(())
    }
}

/// The ends of `region` that go beyond what was known `now`, as conditions on the marking before
/// the sequence.
fn new_conditions<'a>(
    region: &'a Region,
    now: &'a Region,
    sequence: &'a Sequence,
) -> impl Iterator<Item = (PlaceId, TokenRange)> {
    region.ranges().map(|(place, (low, high))| {
        let change = sequence.change(place);
        let low = if low > now.fewest(place) {
            low - change
        } else {
            0
        };
        let high = if high < now.most(place) {
            high - change
        } else {
            UNLIMITED
        };
        (place, (low, high))
    })
}

/// What fires next, with its probability.
fn choices(
    structure: &Structure,
    enabled: &Bag<TransitionId>,
    sequence: &Sequence,
) -> Vec<(Bag<TransitionId>, Expr)> {
    if let Some(combinations) = structure.concurrent(enabled, |place| sequence.after(place)) {
        return combinations
            .into_iter()
            .map(|(combination, probability)| (combination, probability.into()))
            .collect();
    }
    // One transition fires at a time, by its weight in the marking that the sequence has reached.
    let net = &structure.net;
    let priority = enabled.elements().map(|id| net[id].priority).max();
    let rivals: Vec<TransitionId> = enabled
        .elements()
        .filter(|&id| Some(net[id].priority) == priority)
        .collect();
    let weight = |id: TransitionId| {
        net[id].intensity.substitute(|leaf| match leaf {
            Leaf::Tokens(place) if sequence.change(place) != 0 => {
                place.tokens() + sequence.change(place) as f64
            }
            other => other.into(),
        })
    };
    let total: Expr = rivals.iter().map(|&id| weight(id)).sum();
    rivals
        .iter()
        .map(|&id| {
            (
                Bag::from_iter([(id, 1)]),
                if rivals.len() == 1 {
                    1.into()
                } else {
                    weight(id) / &total
                },
            )
        })
        .collect()
}

/// A product without its factors of 1.
pub(super) fn times(a: Expr, b: Expr) -> Expr {
    match (a.as_constant(), b.as_constant()) {
        (Some(1.0), _) => b,
        (_, Some(1.0)) => a,
        _ => a * b,
    }
}
