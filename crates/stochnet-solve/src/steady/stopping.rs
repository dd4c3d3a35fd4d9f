//! How far a change of the vector can move what the user asked for.

use rayon::prelude::*;

use crate::dd::OffsetVector;
use crate::kernel::CHUNK;
use crate::moments::{Moments, sum_over};

/// A mean that cancels to less than this share of the mean size of its reward is held to that share instead.
const CANCELLATION: f64 = 1e-4;
/// Probabilities below this share of the total are too close to underflow to have digits.
const NEGLIGIBLE: f64 = 1e-280;

/// What must be accurate.
#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// The mean and the variance of each of these rewards.
    Measures(&'a [OffsetVector]),
    EveryState,
}

/// The worst relative change of anything in a goal.
#[derive(Clone, Copy, Default)]
pub(crate) struct Change {
    /// As it would be if the changes in all states pushed the same way. Nothing can hide in this by cancelling.
    pub bound: f64,
    /// As it is.
    pub actual: f64,
}

fn ratio(change: f64, size: f64) -> f64 {
    if change == 0.0 { 0.0 } else { (change / size).abs().min(f64::INFINITY) }
}

impl Goal<'_> {
    /// The change from `before` to `after`, neither of which need add up to 1.
    pub fn change(&self, before: &[f64], after: &[f64]) -> Change {
        let total = super::solver::total(after);
        let scale = total / super::solver::total(before);
        let Self::Measures(rewards) = self else {
            let change = |(&before, &after): (&f64, &f64)| ratio(after - scale * before, after.max(NEGLIGIBLE * total));
            let worst = before.par_iter().zip(after).with_min_len(CHUNK).map(change).reduce(|| 0.0, f64::max);
            return Change { bound: worst, actual: worst };
        };
        rewards.iter().fold(Change::default(), |worst, reward| {
            let Moments { mean, variance } = Moments::of(reward, after);
            let [size, sums @ ..] = sum_over(reward, before, after, |reward, before, after| {
                let (step, distance) = (after - scale * before, reward - mean);
                let (first, second) = (step * distance, step * (distance * distance - variance));
                [after * reward.abs(), first, second, first.abs(), second.abs()]
            });
            let mean_size = (mean.abs() * total).max(CANCELLATION * size);
            let relative = |first, second| ratio(first, mean_size).max(ratio(second, variance * total));
            Change {
                actual: worst.actual.max(relative(sums[0], sums[1])),
                bound: worst.bound.max(relative(sums[2], sums[3])),
            }
        })
    }
}
