//! Place invariants, by the elimination of Farkas as Martínez and Silva apply it to nets (1982).
//!
//! A net can have exponentially many minimal invariants. So where a step would multiply the candidates, each is paired
//! only with the smallest of its possible partners. Every invariant found is true; some may be missed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::{Expr, Net, PlaceId};

/// A step that has more pairs than this takes only some.
const MOST_PAIRS: usize = 64;
/// The entries that may be touched in all, for each arc of the net and regardless of its size.
const WORK_PER_ARC: usize = 300;
const WORK_AT_LEAST: usize = 5_000_000;

/// A weighted sum of token counts that no firing changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invariant {
    weights: Vec<(PlaceId, u64)>,
    total: u128,
}

impl Invariant {
    /// The places of the sum, ascending, each with its positive weight.
    pub fn weights(&self) -> &[(PlaceId, u64)] {
        &self.weights
    }

    /// What the sum comes to in every reachable marking.
    pub fn total(&self) -> u128 {
        self.total
    }
}

/// Ascending by index, without zeros.
type Sparse = Vec<(u32, i64)>;

/// A weighted sum of places, and what each column not yet eliminated does to it.
struct Candidate {
    weights: Sparse,
    effects: Sparse,
}

impl Net {
    /// Place invariants of small support. Their number, and the time taken, stay in proportion to the net.
    pub fn invariants(&self) -> Vec<Invariant> {
        let (effects, columns) = self.incidence();
        let arcs: usize = effects.iter().map(Vec::len).sum();
        let mut farkas = Farkas {
            candidates: Vec::new(),
            by_column: vec![Vec::new(); columns],
            by_first_place: vec![Vec::new(); effects.len()],
            marks: vec![false; effects.len()],
            work: 0,
        };
        (0..).zip(effects).for_each(|(place, effects)| farkas.add(Candidate { weights: vec![(place, 1)], effects }));
        let mut queue: BinaryHeap<_> = (0..columns).map(|column| Reverse((farkas.split(column).2, column))).collect();
        while let Some(Reverse((queued, column))) =
            queue.pop().filter(|_| farkas.work < WORK_AT_LEAST + WORK_PER_ARC * arcs)
        {
            match farkas.split(column) {
                (.., cost) if cost > queued => queue.push(Reverse((cost, column))),
                (gaining, losing, _) => farkas.eliminate(gaining, losing),
            }
        }
        let finished = farkas.candidates.into_iter().flatten().filter(|candidate| candidate.effects.is_empty());
        let invariant = |Candidate { weights, .. }| {
            let weights: Vec<_> = weights.into_iter().map(|(place, weight)| (PlaceId(place), weight as u64)).collect();
            let total =
                weights.iter().map(|&(place, weight)| u128::from(weight) * u128::from(self[place].initial)).sum();
            Invariant { weights, total }
        };
        finished.map(invariant).collect()
    }

    /// For each place, the most tokens that some of the net's invariants allow it, where one covers it.
    pub fn bounds(&self, invariants: &[Invariant]) -> Vec<Option<u32>> {
        let mut bounds: Vec<Option<u32>> = vec![None; self.places().len()];
        for Invariant { weights, total } in invariants {
            for &(place, weight) in weights {
                if let (Some(bound), Ok(most)) =
                    (bounds.get_mut(place.index()), u32::try_from(total / u128::from(weight)))
                {
                    *bound = Some(bound.map_or(most, |bound| bound.min(most)));
                }
            }
        }
        bounds
    }

    /// The effects on each place, and the number of columns. A transition has one column for its fixed arcs, and one
    /// for each expression that is a multiplicity of it.
    fn incidence(&self) -> (Vec<Sparse>, usize) {
        let mut effects = vec![Sparse::new(); self.places().len()];
        let mut columns = 0;
        for transition in self.transitions() {
            let mut varying: Vec<&Expr> = Vec::new();
            let mut entries = BTreeMap::<(usize, PlaceId), i64>::new();
            let signed =
                transition.inputs.iter().map(|arc| (arc, -1)).chain(transition.outputs.iter().map(|arc| (arc, 1)));
            for (arc, sign) in signed {
                let (column, tokens) = arc.fixed_multiplicity().map(|tokens| (0, tokens.into())).unwrap_or_else(|| {
                    let known = varying.iter().position(|&expr| *expr == arc.multiplicity);
                    varying.extend(known.is_none().then_some(&arc.multiplicity));
                    (known.map_or(varying.len(), |position| position + 1), 1i64)
                });
                *entries.entry((columns + column, arc.place)).or_default() += sign * tokens;
            }
            for ((column, place), effect) in entries.into_iter().filter(|&(_, effect)| effect != 0) {
                effects[place.index()].push((column as u32, effect));
            }
            columns += 1 + varying.len();
        }
        (effects, columns)
    }
}

struct Farkas {
    /// `None` once eliminated. The two indexes may still name such.
    candidates: Vec<Option<Candidate>>,
    by_column: Vec<Vec<(usize, i64)>>,
    by_first_place: Vec<Vec<usize>>,
    marks: Vec<bool>,
    work: usize,
}

/// Candidates, each with the size of one column's effect on it.
type Side = Vec<(usize, i64)>;

impl Farkas {
    fn size(&self, number: usize) -> usize {
        self.candidates[number].as_ref().map_or(0, |candidate| candidate.weights.len() + candidate.effects.len())
    }

    /// The candidates that a column adds to, those that it takes from, and what it would cost to eliminate.
    fn split(&mut self, column: usize) -> (Side, Side, (usize, u32)) {
        self.by_column[column].retain(|&(number, _)| self.candidates[number].is_some());
        self.work += self.by_column[column].len();
        let size: usize = self.by_column[column].iter().map(|&(number, _)| self.size(number)).sum();
        let (gaining, losing): (Side, Side) = self.by_column[column].iter().partition(|&&(_, effect)| effect > 0);
        let growth = (gaining.len() * losing.len() + 1).saturating_sub(gaining.len() + losing.len());
        (gaining, losing, (growth, (size + 1).ilog2()))
    }

    fn eliminate(&mut self, gaining: Side, losing: Side) {
        let [gaining, losing] = [gaining, losing].map(|mut side| {
            side.sort_by_key(|&(number, _)| self.size(number));
            side.into_iter()
                .filter_map(|(number, effect)| Some((self.candidates[number].take()?, effect.abs())))
                .collect::<Vec<_>>()
        });
        let all = gaining.len() * losing.len() <= MOST_PAIRS;
        let mut sums = Vec::new();
        for (position, (a, gain)) in gaining.iter().enumerate() {
            for (b, loss) in losing.iter().take(if all || position == 0 { usize::MAX } else { 1 }) {
                self.work += a.weights.len() + a.effects.len() + b.weights.len() + b.effects.len();
                sums.extend(cancel(a, *loss, b, *gain));
            }
        }
        sums.sort_by_key(|candidate| candidate.weights.len());
        for candidate in sums {
            if self.is_minimal(&candidate) {
                self.add(candidate);
            }
        }
    }

    /// Whether no other candidate makes do with some of this one's places.
    fn is_minimal(&mut self, candidate: &Candidate) -> bool {
        let places = || candidate.weights.iter().map(|&(place, _)| place as usize);
        places().for_each(|place| self.marks[place] = true);
        let is_minimal = places().all(|place| {
            self.by_first_place[place].retain(|&number| self.candidates[number].is_some());
            let mut others = self.by_first_place[place].iter().filter_map(|&number| self.candidates[number].as_ref());
            others.all(|other| {
                let outside = other.weights.iter().position(|&(place, _)| !self.marks[place as usize]);
                self.work += outside.unwrap_or(other.weights.len());
                outside.is_some()
            })
        });
        places().for_each(|place| self.marks[place] = false);
        is_minimal
    }

    fn add(&mut self, candidate: Candidate) {
        let number = self.candidates.len();
        candidate.effects.iter().for_each(|&(column, effect)| self.by_column[column as usize].push((number, effect)));
        self.by_first_place[candidate.weights[0].0 as usize].push(number);
        self.candidates.push(Some(candidate));
    }
}

/// `x a + y b` in lowest terms, unless its numbers grow out of hand.
fn cancel(a: &Candidate, x: i64, b: &Candidate, y: i64) -> Option<Candidate> {
    let sum = |a: &Sparse, b: &Sparse| -> Option<Sparse> {
        let scaled =
            a.iter().map(|&(index, value)| (index, value, x)).chain(b.iter().map(|&(index, value)| (index, value, y)));
        let product = |(index, value, factor): (u32, i64, i64)| {
            Some((index, value.checked_mul(factor).filter(|n| n.unsigned_abs() < 1 << 61)?))
        };
        let mut terms = scaled.map(product).collect::<Option<Sparse>>()?;
        terms.sort_by_key(|&(index, _)| index);
        let sums = terms.chunk_by(|p, q| p.0 == q.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
        Some(sums.filter(|&(_, value)| value != 0).collect())
    };
    let (mut weights, mut effects) = (sum(&a.weights, &b.weights)?, sum(&a.effects, &b.effects)?);
    let divisor = weights.iter().fold(0, |divisor, &(_, weight)| num_integer::gcd(divisor, weight));
    weights.iter_mut().chain(&mut effects).for_each(|(_, value)| *value /= divisor);
    Some(Candidate { weights, effects })
}
