//! Proofs that a net is unbounded.
//!
//! A firing sequence that leads from a reachable marking to a strictly larger one can be repeated
//! for ever in an ordinary net (Karp and Miller, 1969). Inhibitors, guards and priorities break
//! that rule, and make the question undecidable. So each candidate is checked by interval
//! arithmetic over all its repetitions: a pump that is found is certain, and one that exists may be
//! missed.

use fastrand::Rng;

use crate::expr::{Expr, Interval};
use crate::id::{PlaceId, TransitionId};
use crate::marking::Marking;
use crate::net::Net;

/// A walk has this many firings, doubled a random number of times.
const SHORTEST_WALK: u64 = 8;
const MOST_DOUBLINGS: u32 = 12;

/// A firing sequence that can be repeated for ever, and gains tokens each time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pump {
    transitions: Vec<TransitionId>,
    places: Vec<PlaceId>,
}

impl Pump {
    /// The firing sequence.
    pub fn transitions(&self) -> &[TransitionId] {
        &self.transitions
    }

    /// The places that gain tokens. There is at least one.
    pub fn places(&self) -> &[PlaceId] {
        &self.places
    }
}

enum Walk {
    Found(Pump),
    Ended { fired: u64 },
}

impl Net {
    /// Looks for a proof that the net is unbounded, along pseudo-random walks of about `firings`
    /// firings in all.
    pub fn find_pump(&self, firings: u64) -> Option<Pump> {
        let mut rng = Rng::with_seed(firings);
        let mut marking = self.initial_marking();
        let mut left = firings;
        while left > 0 {
            // No walk takes more than half of all the firings.
            let most_doublings = (firings / (2 * SHORTEST_WALK))
                .max(1)
                .ilog2()
                .min(MOST_DOUBLINGS);
            let length = left.min(SHORTEST_WALK << rng.u32(0..=most_doublings));
            match self.walk(&mut marking, length, &mut rng) {
                Walk::Found(pump) => return Some(pump),
                Walk::Ended { fired } => left = left.saturating_sub(fired + 1),
            }
        }
        None
    }

    /// Fires at random or, since that soon runs into a cycle, always the first of a random ranking.
    /// Compares with a marking that is remembered at doubling intervals, as in Brent's cycle
    /// detection.
    fn walk(&self, marking: &mut Marking, length: u64, rng: &mut Rng) -> Walk {
        // Three walks in four follow a ranking.
        let is_ranked = rng.u8(0..4) > 0;
        let ranking: Option<Vec<u32>> =
            is_ranked.then(|| self.transitions().iter().map(|_| rng.u32(..)).collect());
        let mut start = marking.clone();
        let mut sequence = Vec::new();
        // The check is dear, so it is made once for each remembered marking.
        let mut is_checked = false;
        for fired in 1..=length {
            let enabled = self.enabled(marking).unwrap_or_default();
            let choice = enabled
                .into_iter()
                .map(|(id, _)| id)
                .min_by_key(|id| match &ranking {
                    Some(ranking) => ranking[id.index()],
                    None => rng.u32(..),
                });
            let next = choice.and_then(|id| self.fire(id, marking).ok());
            let (Some(transition), Some(next)) = (choice, next) else {
                // After a deadlock or a fault, the next walk starts afresh.
                *marking = self.initial_marking();
                return Walk::Ended { fired };
            };
            *marking = next;
            sequence.push(transition);

            if *marking == start {
                if is_ranked {
                    return Walk::Ended { fired };
                }
            } else if !is_checked
                && start
                    .iter()
                    .zip(marking.iter())
                    .all(|(before, after)| before <= after)
            {
                if self.repeats(&start, marking, &sequence) {
                    let places = self.places().iter().map(|place| place.id);
                    let places = places
                        .filter(|&place| marking[place] > start[place])
                        .collect();
                    return Walk::Found(Pump {
                        transitions: sequence,
                        places,
                    });
                }
                is_checked = true;
            }
            if fired.is_power_of_two() {
                start = marking.clone();
                sequence.clear();
                is_checked = false;
            }
        }
        Walk::Ended { fired: length }
    }

    /// Whether `sequence` stays enabled, with the same effect, however many more tokens the growing
    /// places hold.
    fn repeats(&self, start: &Marking, end: &Marking, sequence: &[TransitionId]) -> bool {
        let mut marking = start.clone();
        for &id in sequence {
            let tokens = |place: PlaceId| {
                let most = if end[place] > start[place] {
                    u32::MAX
                } else {
                    marking[place]
                };
                Interval::tokens(marking[place], most)
            };
            let truth = |condition: Expr| condition.range(tokens).and_then(Interval::truth);
            let transition = &self[id];
            let stays_enabled = transition
                .conditions()
                .all(|condition| truth(condition) == Some(true));
            let keeps_effect = transition
                .changes()
                .values()
                .all(|change| change.range(tokens).is_some_and(Interval::is_point));
            if !stays_enabled || !keeps_effect {
                return false;
            }
            for rival in self
                .transitions()
                .iter()
                .filter(|rival| rival.priority > transition.priority)
            {
                if !rival
                    .conditions()
                    .any(|condition| truth(condition) == Some(false))
                {
                    return false;
                }
            }
            match self.fire(id, &marking) {
                Ok(next) => marking = next,
                Err(_) => return false,
            }
        }
        true
    }
}
