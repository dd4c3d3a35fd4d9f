//! Anderson acceleration: Anderson (Journal of the ACM, 1965), in the form of Walker and Ni (SIAM
//! J. Numer. Anal., 2011).
//!
//! An iteration takes `x` to `g`, a step of `f = g − x`. Of the last few steps, the combination
//! with the least norm is found, and the same combination of their results is the next `x`. Only
//! differences are remembered, and their first seven digits are enough, so they are kept in single
//! precision.

use std::array::from_fn;

use rayon::prelude::*;

use super::problem::DARK;
use crate::blocks::LANES;
use crate::error::Result;
use crate::kernel::{keep_turns_apart, vectorised};
use crate::operator::Operator;
use crate::resources::{Plan, Run, room_for};
use crate::vector::Vector;

/// The most earlier steps that are combined with the latest.
const DEEPEST: usize = 4;
const SLOTS: usize = DEEPEST + 1;
/// Moves the range of single precision down to where differences of probabilities are, as shares of
/// the total.
const SCALE: f64 = (1u128 << 80) as f64;
/// No value falls below this share of what the iteration gave, so all stay positive.
const LEAST_SHARE: f64 = 1.0 / 16.0;
/// The same bound on a relative correction, either way. It is a factor of 7.
const LARGEST_LOGARITHM: f64 = 1.5;

/// A difference of which the newer ones leave less than this share, in the square, is rounding.
const LEAST_PIVOT: f64 = 1e-11;
/// The sums that a step is recorded with: four norms, and its product with itself and each older
/// step.
const NORMS: usize = 4;
const SUMS: usize = NORMS + SLOTS;

/// How the difference of two vectors is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Metric {
    /// As it is. The likely states decide, and the combination is linear.
    Absolute,
    /// As that of their logarithms. Every state counts alike, and rare ones keep their digits.
    Relative,
}

/// How far an iteration moved, and what that says about the way still to go.
#[derive(Clone, Copy)]
pub(super) struct Movement {
    /// The length of the step relative to the vector, in the 1-norm.
    pub length: f64,
    /// How far the result moved for each unit that the step changed. A mode that an iteration
    /// shrinks by λ gives λ / (1 − λ), which is also its remaining error for each unit of step.
    pub gain: f64,
}

pub(super) struct Anderson {
    metric: Metric,
    /// What differences are multiplied by.
    scale: f64,
    /// The vector as it was when the step began.
    before: Vector,
    /// By age.
    steps: Vec<Vector<f32>>,
    /// By age, each step's result less that of the step before. Once the oldest has been used, the
    /// correction that begins the next step takes its place.
    moves: Vec<Vector<f32>>,
    remembered: usize,
    /// The inner products of the remembered steps, by age.
    products: [[f64; SLOTS]; SLOTS],
    /// A value that each iteration raises by 1 and that is mixed like the others, with its results
    /// by age. It shows how far a mode has come that is too slow to have begun to relax.
    clock: f64,
    clocks: [f64; SLOTS],
    age: f64,
}

impl Anderson {
    /// A copy of the vector, `depth + 1` steps and `depth` moves.
    pub fn bytes_per_state(depth: usize) -> u64 {
        12 + 8 * depth as u64
    }

    /// The deepest history that there is room for, and that the plan wants. 0 for none.
    pub fn affordable_depth(run: &Run<'_>, operator: &Operator) -> Result<usize> {
        let plan = run.settings.storage.plan;
        let states = operator.largest_share()?;
        let bytes = |depth: usize| states * Self::bytes_per_state(depth);
        match (1..=DEEPEST).rfind(|&depth| bytes(depth) <= operator.room_for_vectors(run)) {
            _ if plan == Plan::Lean => Ok(0),
            None if plan == Plan::Accelerated => {
                Err(run.shortage("the accelerated plan".into(), room_for(bytes(1))))
            }
            depth => Ok(depth.unwrap_or(0)),
        }
    }

    /// Begins the first step, at `x`. The depth is at least 1.
    pub fn new(x: &Vector, depth: usize, metric: Metric) -> Result<Self> {
        let ring = |len: usize| (0..len).map(|_| x.location.zeros()).collect::<Result<_>>();
        let before = x
            .location
            .vector(|states, values| x.read(states.start, values))?;
        let scale = if metric == Metric::Absolute {
            SCALE / x.total()?
        } else {
            1.0
        };
        let steps = ring(depth + 1)?;
        let moves = ring(depth)?;
        let products = Default::default();
        Ok(Self {
            metric,
            scale,
            before,
            steps,
            moves,
            remembered: 0,
            products,
            clock: 0.0,
            clocks: [0.0; SLOTS],
            age: 0.0,
        })
    }

    /// The most plain iterations that the steps and their combinations have been worth.
    pub fn age(&self) -> f64 {
        self.age
    }

    /// Forgets all steps but the latest.
    pub fn forget(&mut self) {
        self.remembered = self.remembered.min(1);
    }

    /// Remembers the step that ended at `after`.
    pub fn record(&mut self, after: &Vector) -> Result<Movement> {
        let earlier = self.remembered.min(self.steps.len() - 1);
        self.remembered = earlier + 1;
        // The oldest slots become the newest.
        self.steps.rotate_right(1);
        self.moves.rotate_right(1);
        self.clocks.rotate_right(1);
        self.clocks[0] = self.clock + 1.0;
        let (metric, scale) = (self.metric, self.scale);
        let (latest, older) = self.steps.split_at_mut(1);
        let chunks = latest[0]
            .par_edit()
            .zip(self.moves[0].par_edit())
            .map(|(steps, moves)| {
                let states = &steps.states;
                let before = self.before.get(states.clone())?;
                let after = after.get(states.clone())?;
                let older = older[..earlier.max(1)]
                    .iter()
                    .map(|step| step.get(states.clone()))
                    .collect::<Result<Vec<_>>>()?;
                let older = from_fn(|age| &*older[age.min(older.len() - 1)]);
                let record = |steps: &mut [f32], moves: &mut [f32]| match metric {
                    Metric::Absolute => {
                        record::<false>([&before, &after], scale, older, steps, moves)
                    }
                    Metric::Relative => {
                        record::<true>([&before, &after], scale, older, steps, moves)
                    }
                };
                steps.replace(|_, steps| moves.edit(|_, moves| record(steps, moves)))?
            });
        let [total, length, moved, changed, products @ ..] = after.location.add_up(chunks)?;
        // The new products take row and column 0, and the old ones age by one.
        let old = self.products;
        self.products = from_fn(|i| {
            from_fn(|j| {
                if i.min(j) == 0 {
                    products[i + j]
                } else {
                    old[i - 1][j - 1]
                }
            })
        });
        Ok(Movement {
            length: length / scale / total,
            gain: if earlier > 0 && changed > 0.0 {
                moved / changed
            } else {
                0.0
            },
        })
    }

    /// Replaces the latest result by the best combination, or by itself if not `mixing`, and begins
    /// the next step.
    pub fn advance(&mut self, x: &mut Vector, mixing: bool) -> Result<()> {
        let weights = if mixing {
            self.weights()
        } else {
            [0.0; DEEPEST]
        };
        let rewound = |age: usize| weights[age] * (self.clocks[age] - self.clocks[age + 1]);
        self.clock = self.clocks[0] - (0..DEEPEST).map(rewound).sum::<f64>();
        self.age = self.clock.abs().max(self.age + 1.0);
        let (metric, scale) = (self.metric, self.scale);
        let weights = weights.map(|weight| -weight / scale);
        let oldest = self.moves.len() - 1;
        let (moves, next) = self.moves.split_at_mut(oldest);
        x.par_edit()
            .zip(self.before.par_edit())
            .zip(next[0].par_edit())
            .try_for_each(|((x, copy), next)| {
                let moves = moves
                    .iter()
                    .map(|moves| moves.get(x.states.clone()))
                    .collect::<Result<Vec<_>>>()?;
                // A shallow history is filled up with moves of no weight.
                let zeros = vec![
                    0.0;
                    if oldest + 1 < DEEPEST {
                        x.states.len()
                    } else {
                        0
                    }
                ];
                let newer = from_fn(|age| {
                    moves
                        .get(age)
                        .map_or((0.0, &zeros[..]), |moves| (weights[age], &**moves))
                });
                let terms = Combination {
                    newer,
                    oldest_weight: weights[oldest],
                };
                let advance = |x: &mut [f64], copy: &mut [f64], next: &mut [f32]| match metric {
                    Metric::Absolute => advance::<false>(terms, scale, x, copy, next),
                    Metric::Relative => advance::<true>(terms, scale, x, copy, next),
                };
                x.edit(|_, x| copy.replace(|_, copy| next.edit(|_, next| advance(x, copy, next))))??
            })
    }

    /// The γ that minimises |f₀ − Σ γₖ (fₖ − fₖ₊₁)|, by age, from the normal equations. A
    /// difference that the newer ones almost explain is left out, since it would only magnify
    /// rounding.
    fn weights(&self) -> [f64; DEEPEST] {
        let p = &self.products;
        let product = |i: usize, j: usize| p[i][j] - p[i][j + 1] - p[i + 1][j] + p[i + 1][j + 1];
        let mut rows: [[f64; SLOTS]; DEEPEST] = from_fn(|i| {
            from_fn(|j| {
                if j < DEEPEST {
                    product(i, j)
                } else {
                    p[0][i] - p[0][i + 1]
                }
            })
        });
        // Gauss-Jordan elimination. The last column is the right-hand side.
        let mut used = [false; DEEPEST];
        for i in 0..self.remembered.saturating_sub(1) {
            let pivot = rows[i];
            used[i] = pivot[i] > LEAST_PIVOT * (p[i][i] + p[i + 1][i + 1]);
            if !used[i] {
                continue;
            }
            for (_, row) in rows.iter_mut().enumerate().filter(|&(j, _)| j != i) {
                let factor = row[i] / pivot[i];
                *row = from_fn(|j| row[j] - factor * pivot[j]);
            }
        }
        let weights = from_fn(|i| {
            if used[i] {
                rows[i][DEEPEST] / rows[i][i]
            } else {
                0.0
            }
        });
        if weights.iter().all(|weight: &f64| weight.is_finite()) {
            weights
        } else {
            [0.0; DEEPEST]
        }
    }
}

vectorised!(
    /// Returns the total, the 1-norms of the step, of the move and of the change of step, and the
    /// step's inner products.
    fn record<const RELATIVE: bool>(
        vectors: [&[f64]; 2],
        scale: f64,
        older: [&[f32]; DEEPEST],
        steps: &mut [f32],
        moves: &mut [f32],
    ) -> [f64; SUMS] {
        let [before, after] = vectors;
        let mut sums = [[0.0; LANES]; SUMS];
        let (before, before_end) = before.as_chunks();
        let (after, after_end) = after.as_chunks();
        let (steps, steps_end) = steps.as_chunks_mut();
        let (moves, moves_end) = moves.as_chunks_mut();
        let older = older.map(<[f32]>::as_chunks::<LANES>);
        for (at, (step, moved)) in steps.iter_mut().zip(moves).enumerate() {
            keep_turns_apart();
            record_lanes::<RELATIVE>(
                &mut sums,
                scale,
                [before[at], after[at]],
                from_fn(|age| older[age].0[at]),
                step,
                moved,
            );
        }
        let mut step = [0.0; LANES];
        let mut moved = padded(moves_end);
        let len = steps_end.len();
        record_lanes::<RELATIVE>(
            &mut sums,
            scale,
            [before_end, after_end].map(padded),
            older.map(|(_, end)| padded(end)),
            &mut step,
            &mut moved,
        );
        steps_end.copy_from_slice(&step[..len]);
        moves_end.copy_from_slice(&moved[..len]);
        sums.map(|lanes| lanes.iter().sum())
    }
);

fn padded<T: Copy + Default>(values: &[T]) -> [T; LANES] {
    from_fn(|lane| values.get(lane).copied().unwrap_or_default())
}

#[inline(always)]
fn record_lanes<const RELATIVE: bool>(
    sums: &mut [[f64; LANES]; SUMS],
    scale: f64,
    [before, after]: [[f64; LANES]; 2],
    older: [[f32; LANES]; DEEPEST],
    steps: &mut [f32; LANES],
    moves: &mut [f32; LANES],
) {
    let mut add =
        |sum: usize, terms: [f64; LANES]| sums[sum] = from_fn(|lane| sums[sum][lane] + terms[lane]);
    // 2 (a − b) / (a + b) is ln (a / b) but for terms of the third order, and is bounded.
    let weight = |lane: usize| {
        if RELATIVE {
            2.0 / (after[lane] + before[lane] + DARK)
        } else {
            scale
        }
    };
    let step: [f64; LANES] = from_fn(|lane| (after[lane] - before[lane]) * weight(lane));
    let moved: [f64; LANES] = from_fn(|lane| f64::from(moves[lane]) + step[lane]);
    *steps = from_fn(|lane| step[lane] as f32);
    *moves = from_fn(|lane| moved[lane] as f32);
    add(0, after);
    add(1, from_fn(|lane| step[lane].abs()));
    add(2, from_fn(|lane| moved[lane].abs()));
    add(
        3,
        from_fn(|lane| (step[lane] - f64::from(older[0][lane])).abs()),
    );
    let kept: [f64; LANES] = from_fn(|lane| steps[lane].into());
    add(NORMS, from_fn(|lane| kept[lane] * kept[lane]));
    for (age, older) in older.iter().enumerate() {
        add(
            NORMS + 1 + age,
            from_fn(|lane| kept[lane] * f64::from(older[lane])),
        );
    }
}

/// The moves with their weights. The oldest is in the vector that takes the correction.
#[derive(Clone, Copy)]
struct Combination<'a> {
    newer: [(f64, &'a [f32]); DEEPEST - 1],
    oldest_weight: f64,
}

vectorised!(
    fn advance<const RELATIVE: bool>(
        terms: Combination<'_>,
        scale: f64,
        x: &mut [f64],
        copy: &mut [f64],
        next: &mut [f32],
    ) {
        let len = x.len();
        let newer = terms.newer.map(|(weight, moves)| (weight, &moves[..len]));
        let copy = &mut copy[..len];
        let next = &mut next[..len];
        for at in 0..len {
            let mut correction = terms.oldest_weight * f64::from(next[at]);
            for (weight, moves) in &newer {
                correction += weight * f64::from(moves[at]);
            }
            // The bounds are written as choices, which are single vector instructions.
            if RELATIVE {
                let correction = if correction > -LARGEST_LOGARITHM {
                    correction
                } else {
                    -LARGEST_LOGARITHM
                };
                let correction = if correction < LARGEST_LOGARITHM {
                    correction
                } else {
                    LARGEST_LOGARITHM
                };
                next[at] = correction as f32;
                x[at] *= (2.0 + correction) / (2.0 - correction);
            } else {
                let least = (LEAST_SHARE - 1.0) * x[at];
                let correction = if correction > least {
                    correction
                } else {
                    least
                };
                next[at] = (correction * scale) as f32;
                x[at] += correction;
            }
            copy[at] = x[at];
        }
    }
);
