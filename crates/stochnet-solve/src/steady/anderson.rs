//! Anderson acceleration: Anderson (Journal of the ACM, 1965), in the form of Walker and Ni (SIAM J. Numer. Anal., 2011).
//!
//! An iteration takes `x` to `g`, a step of `f = g − x`. Of the last few steps, the combination with the least norm
//! is found, and the same combination of their results is the next `x`. Only differences are remembered, and their
//! first seven digits are enough, so they are kept in single precision.

use std::array::from_fn;

use rayon::prelude::*;

use crate::kernel::{self, CHUNK, LANES, vectorised};

/// The most earlier steps that are combined with the latest.
pub(super) const DEEPEST: usize = 4;
const SLOTS: usize = DEEPEST + 1;
/// The states that are worked on at a time, in the fastest cache.
const STRIP: usize = 512;
/// Moves the range of single precision down to where differences of probabilities are.
const SCALE: f64 = (1u128 << 80) as f64;
/// No value falls below this share of what the iteration gave, so all stay positive.
const FLOOR: f64 = 1.0 / 16.0;

/// How far an iteration moved, and what that says about the way still to go.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The length of the step relative to the vector, in the 1-norm.
    pub length: f64,
    /// How far the result moved for each unit that the step changed. A mode that an iteration shrinks by λ gives
    /// λ / (1 − λ), which is also its remaining error for each unit of step.
    pub gain: f64,
}

pub(super) struct Anderson {
    /// Strip after strip of the vector: two rings of strips with the same slots. The first holds the steps. The second
    /// holds each step's result less that of the step before or, until the step is made, the correction that began it.
    history: Vec<f32>,
    slots: usize,
    /// The slot of the latest step, and how many steps are remembered.
    latest: usize,
    remembered: usize,
    /// The inner products of the remembered steps, by age.
    products: [[f64; SLOTS]; SLOTS],
}

impl Anderson {
    pub fn memory(states: u64, depth: usize) -> u64 {
        states.saturating_mul(8 * (depth as u64 + 1))
    }

    pub fn new(states: usize, depth: usize) -> Self {
        let history = kernel::zeros(states.next_multiple_of(STRIP) * 2 * (depth + 1));
        Self { history, slots: depth + 1, latest: 0, remembered: 0, products: Default::default() }
    }

    fn slot(&self, age: usize) -> usize {
        (self.latest + self.slots - age % self.slots) % self.slots
    }

    /// Remembers the step from `before` to `after`.
    pub fn record(&mut self, before: &[f64], after: &[f64]) -> Step {
        self.latest = (self.latest + 1) % self.slots;
        let had_previous = self.remembered > 0;
        self.remembered = self.slots.min(self.remembered + 1);
        let (slots, ring) = (from_fn(|age| self.slot(age)), self.slots);
        let chunks =
            self.history.par_chunks_mut(2 * ring * CHUNK).zip(before.par_chunks(CHUNK).zip(after.par_chunks(CHUNK)));
        let sums = kernel::add_up(chunks.map(|(history, (before, after))| record(history, ring, slots, before, after)));
        let [total, length, moved, changed, products @ ..] = sums;
        let old = self.products;
        self.products = from_fn(|i| from_fn(|j| if i.min(j) == 0 { products[i + j] } else { old[i - 1][j - 1] }));
        Step { length: length / SCALE / total, gain: if had_previous && changed > 0.0 { moved / changed } else { 0.0 } }
    }

    /// Replaces the latest result by the best combination, or by itself if not `mixing`, and copies it to `copy`.
    pub fn advance(&mut self, x: &mut [f64], copy: &mut [f64], mixing: bool) {
        let weights = if mixing { self.weights() } else { [0.0; DEEPEST] };
        let terms = from_fn(|age| (self.slot(age), -weights[age] / SCALE));
        let (next, ring) = ((self.latest + 1) % self.slots, self.slots);
        let chunks =
            self.history.par_chunks_mut(2 * ring * CHUNK).zip(x.par_chunks_mut(CHUNK).zip(copy.par_chunks_mut(CHUNK)));
        chunks.for_each(|(history, (x, copy))| advance(history, ring, terms, next, x, copy));
    }

    /// The γ that minimises |f₀ − Σ γₖ (fₖ − fₖ₊₁)|, by age, from the normal equations. A difference that the newer
    /// ones almost explain is left out, since it would only magnify rounding.
    fn weights(&self) -> [f64; DEEPEST] {
        let p = &self.products;
        let product = |i: usize, j: usize| p[i][j] - p[i][j + 1] - p[i + 1][j] + p[i + 1][j + 1];
        let mut rows: [[f64; SLOTS]; DEEPEST] =
            from_fn(|i| from_fn(|j| if j < DEEPEST { product(i, j) } else { p[0][i] - p[0][i + 1] }));
        let mut used = [false; DEEPEST];
        for i in 0..self.remembered.saturating_sub(1) {
            let pivot = rows[i];
            used[i] = pivot[i] > 1e-11 * (p[i][i] + p[i + 1][i + 1]);
            for (_, row) in rows.iter_mut().enumerate().filter(|&(j, _)| j != i && used[i]) {
                let factor = row[i] / pivot[i];
                *row = from_fn(|j| row[j] - factor * pivot[j]);
            }
        }
        let weights = from_fn(|i| if used[i] { rows[i][DEEPEST] / rows[i][i] } else { 0.0 });
        if weights.iter().all(|weight: &f64| weight.is_finite()) { weights } else { [0.0; DEEPEST] }
    }
}

vectorised! {
    /// Returns the total, the 1-norms of the step, of the move and of the change of step, and the step's inner products.
    fn record(history: &mut [f32], ring: usize, slots: [usize; SLOTS], before: &[f64], after: &[f64]) -> [f64; 4 + SLOTS] {
        let (mut norms, mut products) = ([[0.0; LANES]; 4], [[[0.0; LANES]]; SLOTS]);
        let strips = history.as_chunks_mut::<STRIP>().0.chunks_exact_mut(2 * ring);
        let [mut steps, mut moves, mut earlier] = [[0.0; STRIP]; 3];
        for (history, (before, after)) in strips.zip(before.chunks(STRIP).zip(after.chunks(STRIP))) {
            let len = after.len().min(before.len()).min(STRIP);
            for at in 0..len {
                steps[at] = (after[at] - before[at]) * SCALE;
                moves[at] = f64::from(history[ring + slots[0]][at]) + steps[at];
                earlier[at] = history[slots[1]][at].into();
            }
            let lists = [&after[..len], &steps[..len], &moves[..len], &earlier[..len]];
            kernel::accumulate(&mut norms, lists, |[value, step, moved, earlier]| [value, step.abs(), moved.abs(), (step - earlier).abs()]);
            for at in 0..len {
                (history[slots[0]][at], history[ring + slots[0]][at]) = (steps[at] as f32, moves[at] as f32);
                steps[at] = f64::from(steps[at] as f32);
            }
            for (product, &slot) in products.iter_mut().zip(&slots).take(ring) {
                earlier.iter_mut().zip(&history[slot]).for_each(|(wide, &narrow)| *wide = narrow.into());
                kernel::accumulate(product, [&steps[..len], &earlier[..len]], |[a, b]| [a * b]);
            }
        }
        from_fn(|k| if k < 4 { norms[k] } else { products[k - 4][0] }.iter().sum())
    }
}

vectorised! {
    fn advance(history: &mut [f32], ring: usize, terms: [(usize, f64); DEEPEST], next: usize, x: &mut [f64], copy: &mut [f64]) {
        let strips = history.as_chunks_mut::<STRIP>().0.chunks_exact_mut(2 * ring);
        for (history, (x, copy)) in strips.zip(x.chunks_mut(STRIP).zip(copy.chunks_mut(STRIP))) {
            let mut corrections = [0.0; STRIP];
            for &(slot, weight) in terms.iter().filter(|(_, weight)| *weight != 0.0) {
                corrections.iter_mut().zip(&history[ring + slot]).for_each(|(sum, &moved)| *sum += weight * f64::from(moved));
            }
            for (((value, copy), kept), &correction) in x.iter_mut().zip(copy).zip(&mut history[ring + next]).zip(&corrections) {
                let least = (FLOOR - 1.0) * *value;
                let correction = if correction > least { correction } else { least };
                *kept = (correction * SCALE) as f32;
                *value += correction;
                *copy = *value;
            }
        }
    }
}
