//! Proofs that a net is unbounded.
//!
//! A firing sequence that leads from a reachable marking to a strictly larger one can be repeated for ever in an
//! ordinary net (Karp and Miller, 1969). Inhibitors, guards and priorities break that rule, and make the question
//! undecidable. So each candidate is checked by interval arithmetic over all its repetitions: a pump that is found is
//! certain, and one that exists may be missed.

use fastrand::Rng;

use crate::expr::Interval;
use crate::{Marking, Net, PlaceId, Transition, TransitionId};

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

impl Net {
    /// Looks for a proof that the net is unbounded, along pseudo-random walks of about `firings` firings in all.
    pub fn find_pump(&self, firings: u64) -> Option<Pump> {
        let mut rng = Rng::with_seed(firings);
        let mut marking = self.initial_marking();
        let mut left = firings;
        while left > 0 {
            let length = left.min(8 << rng.u32(0..=(firings / 16).max(1).ilog2().min(12)));
            let (pump, fired) = self.walk(&mut marking, length, &mut rng);
            if pump.is_some() {
                return pump;
            }
            left = left.saturating_sub(fired + 1);
        }
        None
    }

    /// Fires at random or, since that soon runs into a cycle, always the first of a random ranking. Compares with a
    /// marking that is remembered at doubling intervals, as in Brent's cycle detection.
    fn walk(&self, marking: &mut Marking, length: u64, rng: &mut Rng) -> (Option<Pump>, u64) {
        let ranking: Option<Vec<u32>> =
            (rng.u8(0..4) > 0).then(|| self.transitions().iter().map(|_| rng.u32(..)).collect());
        let (mut start, mut sequence) = (marking.clone(), Vec::new());
        let mut checked = false;
        for fired in 1..=length {
            let mut rank =
                |id: &TransitionId| ranking.as_ref().map_or_else(|| rng.u32(..), |ranking| ranking[id.index()]);
            let choice = self.enabled(marking).unwrap_or_default().into_iter().map(|(id, _)| id).min_by_key(&mut rank);
            let Some((transition, next)) = choice.and_then(|id| Some((id, self.fire(id, marking).ok()?))) else {
                *marking = self.initial_marking();
                return (None, fired);
            };
            *marking = next;
            sequence.push(transition);
            if *marking == start && ranking.is_some() {
                return (None, fired);
            }
            if !checked && *marking != start && start.iter().zip(marking.iter()).all(|(before, after)| before <= after)
            {
                if self.repeats(&start, marking, &sequence) {
                    let places =
                        self.places().iter().map(|place| place.id).filter(|&p| marking[p] > start[p]).collect();
                    return (Some(Pump { transitions: sequence, places }), fired);
                }
                checked = true;
            }
            if fired.is_power_of_two() {
                (start, sequence, checked) = (marking.clone(), Vec::new(), false);
            }
        }
        (None, length)
    }

    /// Whether `sequence` stays enabled, with the same effect, however many more tokens the growing places hold.
    fn repeats(&self, start: &Marking, end: &Marking, sequence: &[TransitionId]) -> bool {
        let step = |marking: Marking, &id: &TransitionId| {
            let tokens =
                |p: PlaceId| Interval::tokens(marking[p], if end[p] > start[p] { u32::MAX } else { marking[p] });
            let truths = |transition: &Transition| -> Vec<Option<bool>> {
                transition.conditions().map(|condition| condition.range(tokens)?.truth()).collect()
            };
            let mut rivals = self.transitions().iter().filter(|rival| rival.priority > self[id].priority);
            let sure = truths(&self[id]).iter().all(|&truth| truth == Some(true))
                && self[id].changes().values().all(|change| change.range(tokens).is_some_and(Interval::is_point))
                && rivals.all(|rival| truths(rival).contains(&Some(false)));
            self.fire(id, &marking).ok().filter(|_| sure)
        };
        sequence.iter().try_fold(start.clone(), step).is_some()
    }
}
