//! The mean and variance of a reward, read from its shared pieces with no vector of its own.

use crate::dd::{OffsetVector, Piece};
use crate::kernel::{self, LANES};

/// The mean and the variance of a reward.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The expected value.
    pub mean: f64,
    /// The expected square of the distance from the mean.
    pub variance: f64,
}

impl Moments {
    /// The mean alone, in one pass. The variance is left at 0.
    pub(crate) fn mean_of(reward: &OffsetVector, weights: &[f64]) -> Self {
        let [total, sum] = sum_over(reward, weights, weights, |reward, weight, _| [weight, weight * reward]);
        Self { mean: sum / total, variance: 0.0 }
    }

    /// The moments under `weights`, which need not add up to 1.
    ///
    /// The variance is summed about the mean, so nothing cancels. That pass also finds the rounding error of the mean,
    /// and is repeated if the error rivals the spread. So a constant reward has exactly its value and no variance.
    pub(crate) fn of(reward: &OffsetVector, weights: &[f64]) -> Self {
        let about = |centre: f64| {
            let [total, first, second] = sum_over(reward, weights, weights, |reward, weight, _| {
                let distance = reward - centre;
                [weight, weight * distance, weight * distance * distance]
            });
            let shift = first / total;
            (Self { mean: centre + shift, variance: (second / total - shift * shift).max(0.0) }, shift)
        };
        match about(Self::mean_of(reward, weights).mean) {
            (moments, shift) if shift * shift > moments.variance => about(moments.mean).0,
            (moments, _) => moments,
        }
    }
}

/// Sums `term(reward, a, b)` over the states.
pub(crate) fn sum_over<const N: usize>(
    reward: &OffsetVector,
    a: &[f64],
    b: &[f64],
    term: impl Fn(f64, f64, f64) -> [f64; N] + Sync,
) -> [f64; N] {
    kernel::sum_chunks(a.len(), |chunk| {
        let mut sums = [[0.0; LANES]; N];
        for (states, piece) in reward.pieces(chunk.start as u64..chunk.end as u64) {
            let states = states.start as usize..states.end as usize;
            let (a, b) = (&a[states.clone()], &b[states]);
            match piece {
                Piece::Constant(reward) => kernel::accumulate(&mut sums, [a, b], |[a, b]| term(reward, a, b)),
                Piece::Values(rewards) => {
                    kernel::accumulate(&mut sums, [rewards, a, b], |[reward, a, b]| term(reward, a, b))
                }
            }
        }
        sums.map(|lanes| lanes.iter().sum())
    })
}
