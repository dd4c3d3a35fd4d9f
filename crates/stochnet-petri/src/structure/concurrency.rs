//! Concurrent firing of immediate transitions (section 3).
//!
//! The paper's test for confusion (equation 4) looks only at conflict sets that have an enabled transition. That is
//! not enough: two unrelated firings may each enable one member of an idle set, and the first to do so gives its member
//! a head start. So the test here covers every transition that could still fire before the next tangible marking.

use std::collections::{BTreeMap, BTreeSet};

use super::{Bag, Structure, Visit};
use crate::firing::concession;
use crate::{Error, Marking, PlaceId, Result, Transition, TransitionId};

/// Where there would be more combinations than this, fewer transitions fire at once.
const MOST_COMBINATIONS: usize = 4096;
/// The most firings of one conflict set at once. Beyond it, rare combinations would underflow.
const MOST_AT_ONCE: u32 = 16;

/// Bags of transitions that fire at once, each with its probability.
type Combinations = Vec<(Bag<TransitionId>, f64)>;

impl Structure {
    /// The enabling bag (equation 2): the immediate transitions that have concession, each as often as its inputs
    /// allow. Priorities are settled later, within each conflict set.
    pub fn enabling_bag(&self, marking: &Marking) -> Result<Bag<TransitionId>> {
        self.net.check_marking(marking)?;
        let immediates = self.net.parts.by_priority.iter().map(|&id| &self.net[id]).take_while(|t| t.is_immediate());
        let enablings = |transition: &Transition| {
            let shape = self.shape(transition.id);
            let allowed = shape.inputs.iter().map(|(place, tokens)| marking[place] / tokens).min();
            (transition.id, allowed.filter(|_| shape.is_plain).unwrap_or(1))
        };
        Ok(immediates.filter(|transition| concession(transition, marking).is_some()).map(enablings).collect())
    }

    /// Whether the next tangible marking has the same distribution in whatever order the conflict sets take turns.
    pub fn is_confusion_free(&self, marking: &Marking) -> Result<bool> {
        Ok(!self.is_confused_among(&self.active(&self.enabling_bag(marking)?, |place| exactly(marking, place))))
    }

    /// The `n` for which the conflict set of an immediate transition is marking free-choice(n): for so many firings,
    /// the same members stay enabled (equation 5). It is 0 if none is, and at most 1 in a confused marking.
    pub fn free_choice(&self, marking: &Marking, member: TransitionId) -> Result<u32> {
        let enabled = self.enabling_bag(marking)?;
        let active = self.active(&enabled, |place| exactly(marking, place));
        let own = enabled.iter().filter(|&(id, _)| self.conflict_set_of(id) == self.conflict_set_of(member)).collect();
        Ok(self.steady_firings(&own, &active).min(if self.is_confused_among(&active) { 1 } else { u32::MAX }))
    }

    /// What fires next in a vanishing marking, with the probabilities (equation 6): as many transitions at once as
    /// leaves the outcome unchanged, and single ones in a confused marking. None in a tangible marking.
    pub fn combinations(&self, marking: &Marking) -> Result<Vec<(Bag<TransitionId>, f64)>> {
        if let Some(combinations) = self.concurrent(&self.enabling_bag(marking)?, |place| exactly(marking, place)) {
            return Ok(combinations);
        }
        let enabled = self.net.enabled(marking)?;
        let probability = probabilities(enabled.iter().map(|&(_, weight)| weight));
        let immediates = enabled.iter().copied().filter(|&(id, _)| self.net[id].is_immediate());
        Ok(immediates.map(|(id, weight)| (Bag::from_iter([(id, 1)]), probability(weight))).collect())
    }

    /// The marking after one of its [combinations](Self::combinations) has fired (equation 3).
    pub fn fire(&self, combination: &Bag<TransitionId>, marking: &Marking) -> Result<Marking> {
        let mut firings = combination.iter().flat_map(|(id, times)| std::iter::repeat_n(id, times as usize));
        let first = firings.next().ok_or_else(|| Error::invalid("the combination is empty"))?;
        // Each member stays enabled until the last has fired, so any order will do.
        firings.try_fold(self.net.fire(first, marking)?, |marking, id| self.net.fire(id, &marking))
    }

    /// The combinations, where `enabled` is the enabling bag, or less but with the same elements, and the tokens lie
    /// in the given ranges. `None` if transitions must fire singly.
    pub(crate) fn concurrent(
        &self,
        enabled: &Bag<TransitionId>,
        tokens: impl Fn(PlaceId) -> (i64, i64),
    ) -> Option<Combinations> {
        let active = self.active(enabled, tokens);
        if enabled.is_empty() || self.is_confused_among(&active) {
            return None;
        }
        let mut sets = BTreeMap::<usize, Vec<_>>::new();
        enabled.iter().for_each(|entry| sets.entry(self.conflict_set_of(entry.0)).or_default().push(entry));
        let mut product: Combinations = vec![(Bag::new(), 1.0)];
        for own in sets.into_values().map(Bag::from_iter) {
            let room = MOST_COMBINATIONS / product.len();
            let firings = self.steady_firings(&own, &active).min(MOST_AT_ONCE);
            let fitting =
                (1..=firings).rev().find_map(|n| self.multinomial(&own, n, if n == 1 { usize::MAX } else { room }));
            // A set that is left out takes its turn in the next marking.
            let Some(choices) = fitting.filter(|choices| choices.len() <= room || product.len() == 1) else { break };
            product = product.iter().flat_map(|(a, p)| choices.iter().map(move |(b, q)| (a.sum(b), p * q))).collect();
        }
        Some(product)
    }

    /// The transitions that might fire before the next tangible marking: the enabled ones, and those for each of whose
    /// unmet arcs an active transition moves tokens the right way.
    fn active(&self, enabled: &Bag<TransitionId>, tokens: impl Fn(PlaceId) -> (i64, i64)) -> BTreeSet<TransitionId> {
        let mut active: BTreeSet<_> = enabled.elements().collect();
        let mut stack: Vec<_> = enabled.elements().collect();
        let mut moved = BTreeMap::<PlaceId, [bool; 2]>::new();
        while let Some(cause) = stack.pop() {
            for &(place, _) in &self.shape(cause).effect {
                let (ways, new) = (moved.entry(place).or_default(), self.shape(cause).moves(place));
                *ways = [ways[0] || new[0], ways[1] || new[1]];
            }
            let can_be_met = |(place, (low, high)): (PlaceId, (i64, i64))| {
                let [gains, loses] = moved.get(&place).copied().unwrap_or_default();
                (tokens(place).1 >= low || gains) && (tokens(place).0 <= high || loses)
            };
            let next = self.may_enable(cause).into_iter().filter(|&id| self.shape(id).needs(1).all(can_be_met));
            stack.extend(next.filter(|&id| active.insert(id)));
        }
        active
    }

    /// For how many firings the enabled members of one conflict set stay the same.
    fn steady_firings(&self, own: &Bag<TransitionId>, active: &BTreeSet<TransitionId>) -> u32 {
        let upsets = |cause: TransitionId| {
            let inhibits = |id| self.shape(id).inhibitors.elements().any(|place| self.shape(cause).moves(place)[0]);
            let wakes = |id| {
                own.count(id) == 0 && active.contains(&id) && self.conflict_set_of(id) == self.conflict_set_of(cause)
            };
            own.elements().any(inhibits) || self.may_enable(cause).into_iter().any(wakes)
        };
        own.iter().map(|(id, enablings)| if upsets(id) { 1 } else { enablings }).min().unwrap_or(0)
    }

    /// The ways to choose `n` firings among the members of highest priority. `None` if there are more than `room`.
    fn multinomial(&self, own: &Bag<TransitionId>, n: u32, room: usize) -> Option<Combinations> {
        let priority = own.elements().map(|id| self.net[id].priority).max()?;
        let choices: Bag<_> =
            own.elements().filter(|&id| self.net[id].priority == priority).map(|id| (id, n)).collect();
        let weight = |id: TransitionId| self.net[id].intensity.as_constant().unwrap_or(f64::NAN);
        let share = probabilities(choices.elements().map(weight));
        let mut combinations = Vec::new();
        // A node knows its firings and their probability. Each added firing multiplies that by its own probability and
        // by the growth of the multinomial coefficient.
        let is_whole = choices.power_set_tree((0, 1.0), |&(fired, probability), bag, (id, times)| {
            let grow = |p: f64, k: u32| p * share(weight(id)) * f64::from(fired + k) / f64::from(k);
            match (fired + times).cmp(&n) {
                std::cmp::Ordering::Less => {
                    return Visit::Descend((fired + times, (1..=times).fold(probability, grow)));
                }
                std::cmp::Ordering::Equal => combinations.push((bag.clone(), (1..=times).fold(probability, grow))),
                std::cmp::Ordering::Greater => {}
            }
            if combinations.len() > room { Visit::Abort } else { Visit::Prune }
        });
        is_whole.then_some(combinations)
    }
}

/// The probability of each of some weights, as a function of the weight.
fn probabilities(weights: impl Iterator<Item = f64>) -> impl Fn(f64) -> f64 {
    // A sum that would overflow is formed in a larger unit, which as a power of two changes no digit.
    const LARGE_UNIT: f64 = (1u64 << 32) as f64;
    let (total, in_large_units) =
        weights.fold((0.0, 0.0), |(sum, small), weight| (sum + weight, small + weight / LARGE_UNIT));
    move |weight| if f64::is_finite(total) { weight / total } else { weight / LARGE_UNIT / in_large_units }
}

fn exactly(marking: &Marking, place: PlaceId) -> (i64, i64) {
    (marking[place].into(), marking[place].into())
}
