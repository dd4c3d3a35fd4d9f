//! The mean and variance of a reward, read from its shared pieces with no vector of its own.

use crate::blocks::LANES;
use crate::dd::{OffsetVector, Piece};
use crate::error::Result;
use crate::kernel;
use crate::vector::{Part, Vector};

/// Rewards of such sizes can be squared and multiplied by any iterated value.
const MODERATE: std::ops::Range<f64> = 1e-20..1e20;
/// Each pass gains sixteen digits of a mean, so a few are enough.
const MOST_PASSES: usize = 3;
/// A guess that is off by more than this many times the mean has cost that mean digits.
const MOST_CANCELLATION: f64 = 16.0;

/// The mean and the variance of a reward.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The expected value.
    pub mean: f64,
    /// The expected square of the distance from the mean. It is NaN for a reward that reads the rate
    /// of a transition with a delay, which no marking determines.
    pub variance: f64,
}

/// Some rewards under one vector, which need not add up to 1. Each pass over the vector serves them
/// all.
pub(crate) struct Survey {
    pub total: f64,
    pub moments: Vec<Moments>,
    /// The mean of each reward's absolute value.
    pub sizes: Vec<f64>,
}

/// The smallest and the largest value of a reward.
pub(crate) fn bounds(reward: &OffsetVector) -> (f64, f64) {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for value in reward.occurring() {
        low = low.min(value);
        high = high.max(value);
    }
    (low, high)
}

impl Survey {
    /// The rewards in units in which their squares are far from the ends of the range of `f64`,
    /// unless they are already.
    pub fn rescaled(rewards: &[OffsetVector]) -> Option<Vec<OffsetVector>> {
        let size = |reward| {
            let (low, high) = bounds(reward);
            let size = high.max(-low);
            if size > 0.0 { size } else { 1.0 }
        };
        let sizes = Vec::from_iter(rewards.iter().map(size));
        if sizes.iter().all(|size| MODERATE.contains(size)) {
            return None;
        }
        Some(
            rewards
                .iter()
                .zip(&sizes)
                .map(|(reward, size)| reward.map(|value| value / size))
                .collect(),
        )
    }

    /// The means alone, in one pass. The variances are left at 0.
    pub fn means(rewards: &[OffsetVector], weights: Part<'_>) -> Result<Self> {
        let (total, sums) = pass(rewards, weights, |_| {
            |reward: f64, weight: f64| [weight * reward, weight * reward.abs()]
        })?;
        let moments = sums
            .iter()
            .map(|&[mean, _]| Moments {
                mean,
                variance: 0.0,
            })
            .collect();
        Ok(Self {
            total,
            moments,
            sizes: sums.iter().map(|&[_, size]| size).collect(),
        })
    }

    /// The sum of each reward times the weights, which are not divided by their total.
    pub fn integrals(rewards: &[OffsetVector], weights: &Vector) -> Result<Vec<f64>> {
        weights.sum(rewards.len(), |states, weights, sums| {
            for (sum, reward) in sums.iter_mut().zip(rewards) {
                [*sum] = sum_over(reward, states.start, [weights; 2], |reward, [weight, _]| {
                    [weight * reward]
                });
            }
            Ok(())
        })
    }

    pub fn of(rewards: &[OffsetVector], weights: &Vector) -> Result<Self> {
        Self::of_part(rewards, weights.into())
    }

    pub fn of_part(rewards: &[OffsetVector], weights: Part<'_>) -> Result<Self> {
        let mut survey = Self::means(rewards, weights)?;
        if !rewards.is_empty() {
            survey.moments = Moments::near(&survey.moments, rewards, weights)?;
        }
        Ok(survey)
    }
}

impl Moments {
    /// The moments of rewards whose means are about those of `guesses`.
    ///
    /// The variance is summed about the guess, so nothing cancels. That pass also finds the error
    /// of the guess, and is repeated if the error rivals the spread. So a constant reward has
    /// exactly its value and no variance.
    pub(crate) fn near(
        guesses: &[Self],
        rewards: &[OffsetVector],
        weights: Part<'_>,
    ) -> Result<Vec<Self>> {
        let mut moments = guesses.to_vec();
        for _ in 0..MOST_PASSES {
            let (_, sums) = pass(rewards, weights, |measure| {
                let centre = moments[measure].mean;
                move |reward, weight| {
                    [
                        weight * (reward - centre),
                        weight * (reward - centre) * (reward - centre),
                    ]
                }
            })?;
            for (moments, &[shift, second]) in moments.iter_mut().zip(&sums) {
                let variance = if second.is_finite() {
                    (second - shift * shift).max(0.0)
                } else {
                    f64::INFINITY
                };
                *moments = Self {
                    mean: moments.mean + shift,
                    variance,
                };
            }
            let is_sound = |(moments, &[shift, _]): (&Self, &[f64; 2])| {
                shift * shift <= moments.variance
                    && shift.abs() <= MOST_CANCELLATION * moments.mean.abs()
            };
            if moments.iter().zip(&sums).all(is_sound) {
                break;
            }
        }
        Ok(moments)
    }
}

/// The total weight, and for each reward the sums of `term_for(its position)(reward, weight)` over
/// that total.
fn pass<F: Fn(f64, f64) -> [f64; 2]>(
    rewards: &[OffsetVector],
    weights: Part<'_>,
    term_for: impl Fn(usize) -> F + Sync,
) -> Result<(f64, Vec<[f64; 2]>)> {
    // The total, and then three sums for each reward.
    let sums = weights.sum(1 + 3 * rewards.len(), |states, weights, sums| {
        for (measure, (reward, sums)) in rewards.iter().zip(sums[1..].as_chunks_mut().0).enumerate()
        {
            let term = term_for(measure);
            // Each reward has a total of its own, summed in the same order, so that a constant
            // comes out exactly.
            *sums = sum_linearly(reward, states.start, weights, |reward, weight| {
                let [first, second] = term(reward, weight);
                [weight, first, second]
            });
        }
        sums[0] = sums.get(1).copied().unwrap_or_else(|| weights.iter().sum());
        Ok(())
    })?;
    Ok((
        sums[0],
        sums[1..]
            .as_chunks()
            .0
            .iter()
            .map(|&[total, first, second]| [first / total, second / total])
            .collect(),
    ))
}

/// Sums `term(reward, weight)`, which is linear in the weight, over the states from `first` on.
fn sum_linearly(
    reward: &OffsetVector,
    first: usize,
    weights: &[f64],
    term: impl Fn(f64, f64) -> [f64; 3],
) -> [f64; 3] {
    let mut sums = [[0.0; LANES]; 3];
    for (states, piece) in reward.pieces(first as u64..(first + weights.len()) as u64) {
        let weights = &weights[states.start as usize - first..states.end as usize - first];
        match piece {
            Piece::Constant(reward) => {
                for (lanes, term) in sums.iter_mut().zip(term(reward, kernel::total(weights))) {
                    lanes[0] += term;
                }
            }
            Piece::Values(rewards) => {
                kernel::accumulate(&mut sums, [rewards, weights], |[r, w]| term(r, w))
            }
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}

/// Sums `term(reward, values)` over the states from `first` on.
pub(crate) fn sum_over<const N: usize>(
    reward: &OffsetVector,
    first: usize,
    [a, b]: [&[f64]; 2],
    term: impl Fn(f64, [f64; 2]) -> [f64; N],
) -> [f64; N] {
    let mut sums = [[0.0; LANES]; N];
    for (states, piece) in reward.pieces(first as u64..(first + a.len()) as u64) {
        let states = states.start as usize - first..states.end as usize - first;
        let a = &a[states.clone()];
        let b = &b[states];
        match piece {
            Piece::Constant(reward) => {
                kernel::accumulate(&mut sums, [a, b], |values| term(reward, values))
            }
            Piece::Values(rewards) => {
                kernel::accumulate(&mut sums, [rewards, a, b], |[r, a, b]| term(r, [a, b]))
            }
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}
