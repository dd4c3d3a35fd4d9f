//! The enabling, disabling and minimal trees, and the marking functions that they give (sections
//! 4.2 to 4.4).

use std::collections::BTreeSet;

use super::{Bag, Region, Structure, TokenRange, UNLIMITED, Visit};
use crate::id::{PlaceId, TransitionId};

/// One way in which the transitions of a maximum enabled bag can be enabled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnabledBag {
    /// How often each is enabled, counting no further than the maximum.
    pub enabled: Bag<TransitionId>,
    /// For each that is enabled less often than it might be, the first number of enablings that it
    /// lacks.
    pub disabled: Bag<TransitionId>,
    /// The marking function: where that is so. Unlike the paper's clauses, these have no marking in
    /// common.
    pub regions: Vec<Region>,
}

/// A single-place inequality: the range of one place.
type Inequality = (PlaceId, TokenRange);

/// How many more nodes the trees may have.
struct Allowance(usize);

impl Allowance {
    fn visit<A>(&mut self, node: impl FnOnce() -> Option<A>) -> Visit<A> {
        let Some(left) = self.0.checked_sub(1) else {
            return Visit::Abort;
        };
        self.0 = left;
        node().map_or(Visit::Prune, Visit::Descend)
    }
}

impl Structure {
    /// The structurally feasible subbags of a [maximum enabled bag](Self::maximum_enabled_bag),
    /// which between them cover every marking once. Only fixed arcs are looked at. `None` if the
    /// trees would pass `most_nodes` nodes.
    pub fn enabled_bags(
        &self,
        maximum: &Bag<TransitionId>,
        most_nodes: usize,
    ) -> Option<Vec<EnabledBag>> {
        self.enabled_bags_within(maximum, &Region::default(), most_nodes)
    }

    pub(crate) fn enabled_bags_within(
        &self,
        maximum: &Bag<TransitionId>,
        known: &Region,
        most_nodes: usize,
    ) -> Option<Vec<EnabledBag>> {
        let mut allowance = Allowance(most_nodes);
        let mut bags = Vec::new();
        for (enabled, region) in self.enabling_tree(maximum, known, &mut allowance)? {
            let disabled = lacking(maximum, &enabled).collect();
            let singular = self.disabling_tree(&disabled, &region, &mut allowance)?;
            let mut regions: Vec<Region> = Vec::new();
            for clause in minimal_tree(&singular, &disabled, &region, &mut allowance)? {
                // Only what the earlier clauses do not hold.
                let mut pieces = vec![clause];
                for earlier in &regions {
                    pieces = pieces
                        .iter()
                        .flat_map(|piece| piece.without(earlier))
                        .collect();
                }
                allowance.0 = allowance.0.checked_sub(pieces.len())?;
                regions.extend(pieces);
            }
            if !regions.is_empty() {
                bags.push(EnabledBag {
                    enabled,
                    disabled,
                    regions,
                });
            }
        }
        Some(bags)
    }

    /// The bags that can be enabled without forcing any further enabling, each with where it is at
    /// least enabled.
    fn enabling_tree(
        &self,
        maximum: &Bag<TransitionId>,
        known: &Region,
        allowance: &mut Allowance,
    ) -> Option<Vec<(Bag<TransitionId>, Region)>> {
        // An enabling that the bag lacks, and that every marking of the region has.
        let forced = |bag: &Bag<TransitionId>, region: &Region| {
            lacking(maximum, bag).find(|&(id, times)| {
                self.shape(id)
                    .region(times)
                    .is_some_and(|needed| region.is_within(&needed))
            })
        };
        let mut feasible = Vec::new();
        if forced(&Bag::new(), known).is_none() {
            feasible.push((Bag::new(), known.clone()));
        }
        let is_whole = maximum.power_set_tree(known.clone(), |region, bag, (added, times)| {
            allowance.visit(|| {
                // Mutually exclusive transitions leave no region.
                let region = region.clone().narrowed(self.shape(added).needs(times))?;
                match forced(bag, &region) {
                    // No node below this one can add to what has been passed.
                    Some((id, _)) if id <= added => return None,
                    Some(_) => {}
                    None => feasible.push((bag.clone(), region.clone())),
                }
                Some(region)
            })
        });
        is_whole.then_some(feasible)
    }

    /// The singularly disabled bags: sets of lacking enablings that one inequality rules out within
    /// `region`. Each inequality is kept only with the largest set that it rules out.
    fn disabling_tree(
        &self,
        disabled: &Bag<TransitionId>,
        region: &Region,
        allowance: &mut Allowance,
    ) -> Option<Vec<(Bag<TransitionId>, Inequality)>> {
        // Each unmet arc is one way of being disabled.
        let inequalities = |id: TransitionId| {
            let opposite = |(place, (low, high))| {
                (
                    place,
                    if high == UNLIMITED {
                        (0, low - 1)
                    } else {
                        (high + 1, UNLIMITED)
                    },
                )
            };
            self.shape(id).needs(disabled.count(id)).map(opposite)
        };
        let rules_out = |id, (place, (low, high)): Inequality| {
            inequalities(id).any(|(p, (l, h))| p == place && l <= low && high <= h)
        };
        let is_possible = |&(place, (low, high)): &Inequality| {
            low <= region.most(place) && region.fewest(place) <= high
        };
        let all: BTreeSet<Inequality> = disabled
            .elements()
            .flat_map(inequalities)
            .filter(is_possible)
            .collect();

        let mut singular = Vec::new();
        let once: Bag<_> = disabled.elements().map(|id| (id, 1)).collect();
        let is_whole = once.power_set_tree(
            Vec::from_iter(all),
            |common: &Vec<Inequality>, bag, (added, _)| {
                allowance.visit(|| {
                    // The first transition outside the bag that an inequality rules out too. If
                    // there is one, the inequality belongs to a larger bag, which may still be
                    // below this node.
                    let outside = |inequality| {
                        once.elements()
                            .find(|&id| bag.count(id) == 0 && rules_out(id, inequality))
                    };
                    let mut common = common.clone();
                    common.retain(|&inequality| {
                        rules_out(added, inequality)
                            && outside(inequality).is_none_or(|id| id > added)
                    });
                    singular.extend(
                        common
                            .iter()
                            .filter(|&&inequality| outside(inequality).is_none())
                            .map(|&i| (bag.clone(), i)),
                    );
                    Some(common).filter(|common| !common.is_empty())
                })
            },
        );
        singular.sort_by_key(|(bag, _)| std::cmp::Reverse(bag.len()));
        is_whole.then_some(singular)
    }
}

/// For each transition that `bag` has fewer of than `maximum`, one more than it has.
fn lacking<'a>(
    maximum: &'a Bag<TransitionId>,
    bag: &'a Bag<TransitionId>,
) -> impl Iterator<Item = (TransitionId, u32)> {
    maximum
        .iter()
        .filter(|&(id, most)| bag.count(id) < most)
        .map(|(id, _)| (id, bag.count(id) + 1))
}

/// One clause for each set of singularly disabled bags that rules out all of `disabled`, each
/// adding something.
fn minimal_tree(
    singular: &[(Bag<TransitionId>, Inequality)],
    disabled: &Bag<TransitionId>,
    region: &Region,
    allowance: &mut Allowance,
) -> Option<Vec<Region>> {
    let left: Bag<_> = disabled.elements().map(|id| (id, 1)).collect();
    let mut clauses = if left.is_empty() {
        vec![region.clone()]
    } else {
        Vec::new()
    };
    let numbers: Bag<usize> = (0..singular.len()).map(|number| (number, 1)).collect();
    let is_whole = numbers.power_set_tree(
        (left, region.clone()),
        |(before, region), _, (number, _)| {
            allowance.visit(|| {
                let (bag, inequality) = &singular[number];
                let left = before.difference(bag);
                if left == *before {
                    return None;
                }
                let region = region.clone().narrowed([*inequality])?;
                if left.is_empty() {
                    clauses.push(region);
                    return None;
                }
                let can_follow = |id| {
                    singular[number + 1..]
                        .iter()
                        .any(|(bag, _)| bag.count(id) > 0)
                };
                let can_finish = left.elements().all(can_follow);
                can_finish.then_some((left, region))
            })
        },
    );
    is_whole.then_some(clauses)
}
