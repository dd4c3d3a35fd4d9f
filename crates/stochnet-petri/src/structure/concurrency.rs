//! Concurrent firing of immediate transitions (section 3).
//!
//! The paper's test for confusion (equation 4) looks only at conflict sets that have an enabled
//! transition. That is not enough: two unrelated firings may each enable one member of an idle set,
//! and the first to do so gives its member a head start. So the test here covers every transition
//! that could still fire before the next tangible marking.

use std::collections::{BTreeMap, BTreeSet};

use super::shape::Moves;
use super::{Bag, Structure, TokenRange, Visit};
use crate::error::{Error, Result};
use crate::id::{PlaceId, TransitionId};
use crate::marking::Marking;
use crate::net::{Transition, concession};

/// Where there would be more combinations than this, fewer transitions fire at once.
const MOST_COMBINATIONS: usize = 4096;
/// The most firings of one conflict set at once. Beyond it, rare combinations would underflow.
const MOST_AT_ONCE: u32 = 16;

/// Bags of transitions that fire at once, each with its probability.
type Combinations = Vec<(Bag<TransitionId>, f64)>;

impl Structure {
    /// The enabling bag (equation 2): the immediate transitions that have concession, each as often
    /// as its inputs allow. Priorities are settled later, within each conflict set.
    pub fn enabling_bag(&self, marking: &Marking) -> Result<Bag<TransitionId>> {
        self.net.check_marking(marking)?;
        let immediates = self
            .net
            .parts
            .by_priority
            .iter()
            .map(|&id| &self.net[id])
            .take_while(|t| t.is_immediate());
        let enablings = |transition: &Transition| {
            let shape = self.shape(transition.id);
            let allowed = shape
                .inputs
                .iter()
                .map(|(place, tokens)| marking[place] / tokens)
                .min();
            (
                transition.id,
                allowed.filter(|_| shape.is_plain).unwrap_or(1),
            )
        };
        Ok(immediates
            .filter(|transition| concession(transition, marking).is_some())
            .map(enablings)
            .collect())
    }

    /// Whether the next tangible marking has the same distribution in whatever order the conflict
    /// sets take turns.
    pub fn is_confusion_free(&self, marking: &Marking) -> Result<bool> {
        Ok(
            !self.is_confused_among(&self.active(&self.enabling_bag(marking)?, |place| {
                exactly(marking, place)
            })),
        )
    }

    /// The `n` for which the conflict set of an immediate transition is marking free-choice(n): for
    /// so many firings, the same members stay enabled (equation 5). It is 0 if none is, and at most
    /// 1 in a confused marking.
    pub fn free_choice(&self, marking: &Marking, member: TransitionId) -> Result<u32> {
        self.net.checked_transition(member)?;
        let enabled = self.enabling_bag(marking)?;
        let active = self.active(&enabled, |place| exactly(marking, place));
        let own = enabled
            .iter()
            .filter(|&(id, _)| self.conflict_set_of(id) == self.conflict_set_of(member))
            .collect();
        let firings = self.steady_firings(&own, &active);
        Ok(if self.is_confused_among(&active) {
            firings.min(1)
        } else {
            firings
        })
    }

    /// What fires next in a vanishing marking, with the probabilities (equation 6): as many
    /// transitions at once as leaves the outcome unchanged, and single ones in a confused marking.
    /// None in a tangible marking.
    pub fn combinations(&self, marking: &Marking) -> Result<Vec<(Bag<TransitionId>, f64)>> {
        if let Some(combinations) = self.concurrent(&self.enabling_bag(marking)?, |place| {
            exactly(marking, place)
        }) {
            return Ok(combinations);
        }
        let enabled = self.net.enabled(marking)?;
        let probability = probabilities(enabled.iter().map(|&(_, weight)| weight));
        let immediates = enabled
            .iter()
            .copied()
            .filter(|&(id, _)| self.net[id].is_immediate());
        Ok(immediates
            .map(|(id, weight)| (Bag::from_iter([(id, 1)]), probability(weight)))
            .collect())
    }

    /// The marking after one of its [combinations](Self::combinations) has fired (equation 3).
    pub fn fire(&self, combination: &Bag<TransitionId>, marking: &Marking) -> Result<Marking> {
        let mut firings = combination
            .iter()
            .flat_map(|(id, times)| std::iter::repeat_n(id, times as usize));
        let first = firings
            .next()
            .ok_or_else(|| Error::invalid("the combination is empty"))?;
        // Each member stays enabled until the last has fired, so any order will do.
        let mut next = self.net.fire(first, marking)?;
        for id in firings {
            next = self.net.fire(id, &next)?;
        }
        Ok(next)
    }

    /// The combinations, where `enabled` is the enabling bag, or less but with the same elements,
    /// and the tokens lie in the given ranges. `None` if transitions must fire singly.
    pub(crate) fn concurrent(
        &self,
        enabled: &Bag<TransitionId>,
        tokens: impl Fn(PlaceId) -> TokenRange,
    ) -> Option<Combinations> {
        let active = self.active(enabled, tokens);
        if enabled.is_empty() || self.is_confused_among(&active) {
            return None;
        }
        let mut sets = BTreeMap::<usize, Vec<_>>::new();
        for (id, times) in enabled.iter() {
            sets.entry(self.conflict_set_of(id))
                .or_default()
                .push((id, times));
        }
        // The conflict sets choose independently, so their combinations multiply.
        let mut product: Combinations = vec![(Bag::new(), 1.0)];
        for own in sets.into_values().map(Bag::from_iter) {
            let room = MOST_COMBINATIONS / product.len();
            let most_firings = self.steady_firings(&own, &active).min(MOST_AT_ONCE);
            // As many firings at once as there is room for. Single ones are always worked out.
            let choices_of = |firings| {
                self.multinomial(&own, firings, if firings == 1 { usize::MAX } else { room })
            };
            let Some(choices) = (1..=most_firings).rev().find_map(choices_of) else {
                break;
            };
            // A set that is left out takes its turn in the next marking. The first is never left
            // out.
            if choices.len() > room && product.len() > 1 {
                break;
            }
            for (earlier, p) in std::mem::take(&mut product) {
                product.extend(choices.iter().map(|(own, q)| (earlier.sum(own), p * q)));
            }
        }
        Some(product)
    }

    /// The transitions that might fire before the next tangible marking: the enabled ones, and
    /// those for each of whose unmet arcs an active transition moves tokens the right way.
    fn active(
        &self,
        enabled: &Bag<TransitionId>,
        tokens: impl Fn(PlaceId) -> TokenRange,
    ) -> BTreeSet<TransitionId> {
        let mut active: BTreeSet<_> = enabled.elements().collect();
        let mut stack: Vec<_> = enabled.elements().collect();
        let mut moved = BTreeMap::<PlaceId, Moves>::new();
        while let Some(cause) = stack.pop() {
            for &(place, _) in &self.shape(cause).effect {
                let new = self.shape(cause).moves(place);
                let so_far = moved.entry(place).or_default();
                so_far.adds |= new.adds;
                so_far.takes |= new.takes;
            }
            let can_be_met = |(place, (low, high)): (PlaceId, TokenRange)| {
                let moves = moved.get(&place).copied().unwrap_or_default();
                let (fewest, most) = tokens(place);
                (most >= low || moves.adds) && (fewest <= high || moves.takes)
            };
            let next = self
                .may_enable(cause)
                .into_iter()
                .filter(|&id| self.shape(id).needs(1).all(can_be_met));
            stack.extend(next.filter(|&id| active.insert(id)));
        }
        active
    }

    /// For how many firings the enabled members of one conflict set stay the same.
    fn steady_firings(&self, own: &Bag<TransitionId>, active: &BTreeSet<TransitionId>) -> u32 {
        let upsets = |cause: TransitionId| {
            let inhibits = |id| {
                self.shape(id)
                    .inhibitors
                    .elements()
                    .any(|place| self.shape(cause).moves(place).adds)
            };
            let wakes = |id| {
                own.count(id) == 0
                    && active.contains(&id)
                    && self.conflict_set_of(id) == self.conflict_set_of(cause)
            };
            own.elements().any(inhibits) || self.may_enable(cause).into_iter().any(wakes)
        };
        own.iter()
            .map(|(id, enablings)| if upsets(id) { 1 } else { enablings })
            .min()
            .unwrap_or(0)
    }

    /// The ways to choose `n` firings among the members of highest priority. `None` if there are
    /// more than `room`.
    fn multinomial(&self, own: &Bag<TransitionId>, n: u32, room: usize) -> Option<Combinations> {
        let priority = own.elements().map(|id| self.net[id].priority).max()?;
        let choices: Bag<_> = own
            .elements()
            .filter(|&id| self.net[id].priority == priority)
            .map(|id| (id, n))
            .collect();
        let weight = |id: TransitionId| self.net[id].intensity.as_constant().unwrap_or(f64::NAN);
        let share = probabilities(choices.elements().map(weight));
        let mut combinations = Vec::new();
        // A node knows its firings and their probability. Each added firing multiplies that by its
        // own probability and by the growth of the multinomial coefficient.
        let is_whole =
            choices.power_set_tree((0, 1.0), |&(fired, probability), bag, (id, times)| {
                if fired + times <= n {
                    let mut probability = probability;
                    for k in 1..=times {
                        probability =
                            probability * share(weight(id)) * f64::from(fired + k) / f64::from(k);
                    }
                    if fired + times < n {
                        return Visit::Descend((fired + times, probability));
                    }
                    combinations.push((bag.clone(), probability));
                }
                if combinations.len() > room {
                    Visit::Abort
                } else {
                    Visit::Prune
                }
            });
        is_whole.then_some(combinations)
    }
}

/// The probability of each of some weights, as a function of the weight.
fn probabilities(weights: impl Iterator<Item = f64>) -> impl Fn(f64) -> f64 {
    // A sum that would overflow is formed in a larger unit, which as a power of two changes no
    // digit.
    const LARGE_UNIT: f64 = (1u64 << 32) as f64;
    let mut total = 0.0;
    let mut in_large_units = 0.0;
    for weight in weights {
        total += weight;
        in_large_units += weight / LARGE_UNIT;
    }
    move |weight| {
        if f64::is_finite(total) {
            weight / total
        } else {
            weight / LARGE_UNIT / in_large_units
        }
    }
}

fn exactly(marking: &Marking, place: PlaceId) -> TokenRange {
    (marking[place].into(), marking[place].into())
}
