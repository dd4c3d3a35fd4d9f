//! The ways in which one timed firing can run through one immediate subnet: the iterated replication of section 4.5.

use std::collections::BTreeMap;

use super::knowledge::Knowledge;
use crate::expr::Leaf;
use crate::structure::{Bag, EnabledBag, Region, Step, Structure, UNLIMITED};
use crate::{Expr, PlaceId, TransitionId};

/// Enablings are counted up to this in one round. What lies beyond fires in the next.
const MOST_ENABLINGS: u32 = 4;
/// For each replica that is allowed: the unfinished cascades, the nodes of one round's trees, and the operations in
/// a probability.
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
pub(super) fn all(knowledge: &Knowledge<'_>, timed: TransitionId, subnet: usize, limit: usize) -> Option<Vec<Cascade>> {
    let structure = knowledge.structure;
    let Some(first) = structure.step(timed) else { return Some(Vec::new()) };
    // Fewest firings first, so that all the orders that lead to one bag have met before it is taken further.
    let mut open = BTreeMap::from([((0, Bag::new(), first.before.clone()), Expr::from(1))]);
    let mut finished = Vec::new();
    for _ in 0..STEPS_PER_REPLICA.saturating_mul(limit) {
        let Some(((_, fired, guard), probability)) = open.pop_first() else { return Some(finished) };
        let mut step = first.clone();
        for (id, times) in fired.iter() {
            for &(place, change) in &structure.shape(id).effect {
                *step.change.entry(place).or_default() += change? * i64::from(times);
            }
        }
        let readers = step.change.keys().flat_map(|place| &structure.readers[place.index()]);
        let mut places: Vec<PlaceId> =
            readers.flat_map(|&id| structure.shape(id).needs(1)).map(|(place, _)| place).collect();
        places.retain(|place| !step.varying.contains(place));
        let Some(known) = knowledge.close(guard.clone(), places.iter().copied()) else { continue };
        step.before = known;

        let maximum = structure.most_enabled(&step);
        let maximum = maximum
            .iter()
            .filter(|&(id, _)| structure.subnet_of(id) == subnet)
            .map(|(id, n)| (id, n.min(MOST_ENABLINGS)));
        let Some(now) = Region::default().narrowed(places.iter().map(|&place| (place, step.after(place)))) else {
            continue;
        };
        for EnabledBag { enabled, regions, .. } in
            structure.enabled_bags_within(&maximum.collect(), &now, NODES_PER_REPLICA.saturating_mul(limit))?
        {
            for region in regions {
                let Some(guard) = guard.clone().narrowed(news(&region, &now, &step)) else { continue };
                let Some(before) = knowledge.close(guard.clone(), places.iter().copied()) else { continue };
                if enabled.is_empty() {
                    finished.push(Cascade { guard, fired: fired.clone(), probability: probability.clone() });
                    continue;
                }
                for (combination, share) in choices(structure, &enabled, &Step { before, ..step.clone() }) {
                    let (fired, share) = (fired.sum(&combination), times(probability.clone(), share));
                    let key = (fired.len(), fired, guard.clone());
                    let total: Expr = open.remove(&key).into_iter().chain([share]).sum();
                    open.insert(key, Some(total).filter(|total| total.len() <= LONGEST_PROBABILITY)?);
                }
            }
        }
        if finished.len() > limit || open.len() > STEPS_PER_REPLICA.saturating_mul(limit) {
            break;
        }
    }
    None
}

/// The ends of `region` that go beyond what was known `now`, as conditions on the marking before the step.
fn news<'a>(region: &'a Region, now: &'a Region, step: &'a Step) -> impl Iterator<Item = (PlaceId, (i64, i64))> {
    region.ranges().map(|(place, (low, high))| {
        let (known, change) = (now.range(place), step.change(place));
        (place, (if low > known.0 { low - change } else { 0 }, if high < known.1 { high - change } else { UNLIMITED }))
    })
}

/// What fires next, with its probability.
fn choices(structure: &Structure, enabled: &Bag<TransitionId>, step: &Step) -> Vec<(Bag<TransitionId>, Expr)> {
    if let Some(combinations) = structure.concurrent(enabled, |place| step.after(place)) {
        return combinations.into_iter().map(|(combination, probability)| (combination, probability.into())).collect();
    }
    let net = &structure.net;
    let priority = enabled.elements().map(|id| net[id].priority).max();
    let rivals: Vec<TransitionId> = enabled.elements().filter(|&id| Some(net[id].priority) == priority).collect();
    let weight = |id: TransitionId| {
        net[id].intensity.substitute(|leaf| match leaf {
            Leaf::Tokens(place) if step.change(place) != 0 => place.tokens() + step.change(place) as f64,
            other => other.into(),
        })
    };
    let total: Expr = rivals.iter().map(|&id| weight(id)).sum();
    rivals
        .iter()
        .map(|&id| (Bag::from_iter([(id, 1)]), if rivals.len() == 1 { 1.into() } else { weight(id) / &total }))
        .collect()
}

/// A product without its factors of 1.
pub(super) fn times(a: Expr, b: Expr) -> Expr {
    [a, b]
        .into_iter()
        .filter(|factor| factor.as_constant() != Some(1.0))
        .reduce(|a, b| a * b)
        .unwrap_or_else(|| 1.into())
}
