//! Place invariants, by the elimination of Farkas as Martínez and Silva apply it to nets (1982).
//!
//! A net can have exponentially many minimal invariants. So where a step would multiply the
//! candidates, each is paired only with the smallest of its possible partners. Every invariant
//! found is true; some may be missed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::expr::Expr;
use crate::id::PlaceId;
use crate::net::Net;

/// A step that has more pairs than this takes only some.
const MOST_PAIRS: usize = 64;
/// The entries that may be touched in all, for each arc of the net and regardless of its size.
const WORK_PER_ARC: usize = 300;
const WORK_AT_LEAST: usize = 5_000_000;
/// Two terms below this can be added without overflow.
const LARGEST_TERM: u64 = 1 << 61;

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
    /// Place invariants of small support. Their number, and the time taken, stay in proportion to
    /// the net.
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
        // At first each place is a candidate by itself.
        for (place, effects) in (0..).zip(effects) {
            farkas.add(Candidate {
                weights: vec![(place, 1)],
                effects,
            });
        }

        // Eliminate the cheapest column next. Costs change, so one that has risen is queued again.
        let mut queue: BinaryHeap<_> = (0..columns)
            .map(|column| Reverse((farkas.split(column).cost, column)))
            .collect();
        while farkas.work < WORK_AT_LEAST + WORK_PER_ARC * arcs {
            let Some(Reverse((queued_cost, column))) = queue.pop() else {
                break;
            };
            let Split {
                gaining,
                losing,
                cost,
            } = farkas.split(column);
            if cost > queued_cost {
                queue.push(Reverse((cost, column)));
            } else {
                farkas.eliminate(gaining, losing);
            }
        }

        // A candidate that no column affects is an invariant.
        let finished = farkas
            .candidates
            .into_iter()
            .flatten()
            .filter(|candidate| candidate.effects.is_empty());
        let invariant = |Candidate { weights, .. }| {
            let weights: Vec<_> = weights
                .into_iter()
                .map(|(place, weight)| (self.places()[place as usize].id, weight as u64))
                .collect();
            let total = weights
                .iter()
                .map(|&(place, weight)| u128::from(weight) * u128::from(self[place].initial))
                .sum();
            Invariant { weights, total }
        };
        finished.map(invariant).collect()
    }

    /// For each place, the most tokens that some of the net's invariants allow it, where one covers
    /// it, or that the range of its variable does.
    pub fn bounds(&self, invariants: &[Invariant]) -> Vec<Option<u32>> {
        let mut bounds = Vec::from_iter(
            self.places()
                .iter()
                .map(|place| self.declared_bound(place.id)),
        );
        for Invariant { weights, total } in invariants {
            for &(place, weight) in weights {
                let Ok(most) = u32::try_from(total / u128::from(weight)) else {
                    continue;
                };
                if self.checked_place(place).is_ok() {
                    let bound = &mut bounds[place.index()];
                    *bound = Some(bound.map_or(most, |bound| bound.min(most)));
                }
            }
        }
        bounds
    }

    /// The effects on each place, and the number of columns. A transition has one column for its
    /// fixed arcs, and one for each expression that is a multiplicity of it.
    fn incidence(&self) -> (Vec<Sparse>, usize) {
        let mut effects = vec![Sparse::new(); self.places().len()];
        let mut columns = 0;
        for transition in self.transitions() {
            let mut varying: Vec<&Expr> = Vec::new();
            let mut entries = BTreeMap::<(usize, PlaceId), i64>::new();
            let signed = transition
                .inputs
                .iter()
                .map(|arc| (arc, -1))
                .chain(transition.outputs.iter().map(|arc| (arc, 1)));
            for (arc, sign) in signed {
                let (column, tokens) = match arc.fixed_multiplicity() {
                    Some(tokens) => (0, i64::from(tokens)),
                    None => {
                        let known = varying.iter().position(|&expr| *expr == arc.multiplicity);
                        let position = known.unwrap_or(varying.len());
                        if known.is_none() {
                            varying.push(&arc.multiplicity);
                        }
                        (1 + position, 1)
                    }
                };
                *entries.entry((columns + column, arc.place)).or_default() += sign * tokens;
            }
            for ((column, place), effect) in entries.into_iter().filter(|&(_, effect)| effect != 0)
            {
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

/// What eliminating a column would involve.
struct Split {
    /// The candidates that the column adds to, and those that it takes from.
    gaining: Side,
    losing: Side,
    cost: Cost,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    /// One more than the number of candidates would grow by.
    growth: usize,
    /// The binary logarithm of their entries, so that a small change does not queue a column again.
    size: u32,
}

impl Farkas {
    fn size(&self, number: usize) -> usize {
        self.candidates[number].as_ref().map_or(0, |candidate| {
            candidate.weights.len() + candidate.effects.len()
        })
    }

    fn split(&mut self, column: usize) -> Split {
        self.by_column[column].retain(|&(number, _)| self.candidates[number].is_some());
        self.work += self.by_column[column].len();
        let size: usize = self.by_column[column]
            .iter()
            .map(|&(number, _)| self.size(number))
            .sum();
        let (gaining, losing): (Side, Side) = self.by_column[column]
            .iter()
            .partition(|&&(_, effect)| effect > 0);
        let growth =
            (gaining.len() * losing.len() + 1).saturating_sub(gaining.len() + losing.len());
        Split {
            gaining,
            losing,
            cost: Cost {
                growth,
                size: (size + 1).ilog2(),
            },
        }
    }

    /// Takes the candidates of one side out, the smallest first.
    fn take(&mut self, mut side: Side) -> Vec<(Candidate, i64)> {
        side.sort_by_key(|&(number, _)| self.size(number));
        let mut taken = Vec::with_capacity(side.len());
        for (number, effect) in side {
            if let Some(candidate) = self.candidates[number].take() {
                taken.push((candidate, effect.abs()));
            }
        }
        taken
    }

    /// Replaces the candidates that a column affects by sums in which its effect cancels.
    fn eliminate(&mut self, gaining: Side, losing: Side) {
        let gaining = self.take(gaining);
        let losing = self.take(losing);
        let takes_all_pairs = gaining.len() * losing.len() <= MOST_PAIRS;
        let mut sums = Vec::new();
        for (position, (a, gain)) in gaining.iter().enumerate() {
            let partners = if takes_all_pairs || position == 0 {
                losing.len()
            } else {
                1
            };
            for (b, loss) in losing.iter().take(partners) {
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
        for place in places() {
            self.marks[place] = true;
        }
        let is_minimal = !places().any(|place| self.has_marked_candidate_from(place));
        for place in places() {
            self.marks[place] = false;
        }
        is_minimal
    }

    /// Whether some candidate that begins with `place` has only marked places.
    fn has_marked_candidate_from(&mut self, place: usize) -> bool {
        self.by_first_place[place].retain(|&number| self.candidates[number].is_some());
        for &number in &self.by_first_place[place] {
            let Some(other) = &self.candidates[number] else {
                continue;
            };
            let unmarked = other
                .weights
                .iter()
                .position(|&(place, _)| !self.marks[place as usize]);
            self.work += unmarked.unwrap_or(other.weights.len());
            if unmarked.is_none() {
                return true;
            }
        }
        false
    }

    fn add(&mut self, candidate: Candidate) {
        let number = self.candidates.len();
        for &(column, effect) in candidate.effects.iter() {
            self.by_column[column as usize].push((number, effect));
        }
        self.by_first_place[candidate.weights[0].0 as usize].push(number);
        self.candidates.push(Some(candidate));
    }
}

/// `x a + y b` in lowest terms, unless its numbers grow out of hand.
fn cancel(a: &Candidate, x: i64, b: &Candidate, y: i64) -> Option<Candidate> {
    let mut weights = combination(&a.weights, x, &b.weights, y)?;
    let mut effects = combination(&a.effects, x, &b.effects, y)?;
    let divisor = weights
        .iter()
        .fold(0, |divisor, &(_, weight)| num_integer::gcd(divisor, weight));
    for (_, value) in weights.iter_mut().chain(&mut effects) {
        *value /= divisor;
    }
    Some(Candidate { weights, effects })
}

fn combination(a: &Sparse, x: i64, b: &Sparse, y: i64) -> Option<Sparse> {
    let mut terms = Sparse::with_capacity(a.len() + b.len());
    for (vector, factor) in [(a, x), (b, y)] {
        for &(index, value) in vector {
            let product = value.checked_mul(factor)?;
            if product.unsigned_abs() >= LARGEST_TERM {
                return None;
            }
            terms.push((index, product));
        }
    }
    terms.sort_by_key(|&(index, _)| index);
    let mut sum = Sparse::new();
    for same in terms.chunk_by(|(i, _), (j, _)| i == j) {
        let (index, _) = same[0];
        let value = same.iter().map(|(_, value)| value).sum();
        if value != 0 {
            sum.push((index, value));
        }
    }
    Some(sum)
}
