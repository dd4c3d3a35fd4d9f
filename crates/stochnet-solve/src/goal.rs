//! How far a change of the vector can move what the user asked for.

use rayon::prelude::*;

use crate::Result;
use crate::cluster::Team;
use crate::dd::OffsetVector;
use crate::kernel::{self, LANES};
use crate::moments::{Moments, Survey, sum_over};
use crate::vector::Vector;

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

impl<'a> Goal<'a> {
    /// A gauge for small changes of `x`, which need not add up to 1.
    pub fn at(self, x: &Vector) -> Result<Gauge<'a>> {
        let rewards = if let Self::Measures(rewards) = self { rewards } else { &[] };
        Ok(Gauge { goal: self, survey: Survey::of(rewards, x)? })
    }
}

/// A goal, with its values under one vector.
pub(crate) struct Gauge<'a> {
    goal: Goal<'a>,
    survey: Survey,
}

/// The change in some states.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Change {
    of_measures: f64,
    of_worst_state: f64,
    /// In the 1-norm, relative to the total.
    pub distance: f64,
}

impl Change {
    /// The worst relative change of anything in the goal, as it would be if the changes in all states pushed the same
    /// way. Nothing can hide in this by cancelling.
    pub fn bound(self) -> f64 {
        if self.distance.is_finite() { self.of_measures + self.of_worst_state } else { f64::INFINITY }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            of_measures: self.of_measures + other.of_measures,
            of_worst_state: self.of_worst_state.max(other.of_worst_state),
            distance: self.distance + other.distance,
        }
    }

    pub fn on_all_ranks(self, team: &Team) -> Result<Self> {
        Ok(team.gather(&[self])?.concat().into_iter().fold(Self::default(), Self::and))
    }
}

fn ratio(change: f64, size: f64) -> f64 {
    if change == 0.0 { 0.0 } else { (change / size).abs().min(f64::INFINITY) }
}

impl Gauge<'_> {
    pub fn moments(&self) -> &[Moments] {
        &self.survey.moments
    }

    /// Ignores the measures that have no variance.
    pub fn without_constants(mut self) -> Self {
        let constants = self.survey.moments.iter().zip(&mut self.survey.sizes).filter(|(m, _)| m.variance == 0.0);
        constants.for_each(|(_, size)| *size = f64::INFINITY);
        self
    }

    /// The change from `old` to `new` in the states from `first` on.
    pub fn change(&self, first: usize, old: &[f64], new: &[f64]) -> Change {
        let total = self.survey.total;
        let mut distance = [[0.0; LANES]];
        kernel::accumulate(&mut distance, [old, new], |[old, new]| [(new - old).abs()]);
        let change = Change { distance: distance[0].iter().sum::<f64>() / total, ..Change::default() };
        let Goal::Measures(rewards) = self.goal else {
            let changes = old.iter().zip(new).map(|(old, new)| ratio(new - old, new.max(NEGLIGIBLE * total)));
            return Change { of_worst_state: changes.fold(0.0, f64::max), ..change };
        };
        let changes = rewards.iter().enumerate().map(|(measure, reward)| {
            let Moments { mean, variance } = self.survey.moments[measure];
            let [of_mean, of_variance] = sum_over(reward, first, [old, new], |reward, [old, new]| {
                let (step, distance) = (new - old, reward - mean);
                [(step * distance).abs(), (step * (distance * distance - variance)).abs()]
            });
            self.relative(measure, of_mean / total, of_variance / total)
        });
        Change { of_measures: changes.fold(0.0, f64::max), ..change }
    }

    /// The change between two vectors of one home.
    pub fn change_between(&self, old: &Vector, new: &Vector) -> Result<Change> {
        let change = |states: std::ops::Range<usize>| {
            Ok(self.change(states.start, &old.get(states.clone())?, &new.get(states)?))
        };
        let changes: Vec<Change> = old.home.chunks().map(change).collect::<Result<_>>()?;
        changes.into_iter().fold(Change::default(), Change::and).on_all_ranks(&old.home.team)
    }

    /// How far the measures under `x` are from those of the gauge. No state has changed by more than `most`.
    pub fn actual_change(&self, x: &Vector, most: f64) -> Result<f64> {
        let Goal::Measures(rewards) = self.goal else { return Ok(most) };
        if most == 0.0 {
            return Ok(0.0);
        }
        let pairs = self.survey.moments.iter().zip(Survey::of(rewards, x)?.moments).enumerate();
        let changes = pairs.map(|(at, (old, new))| self.relative(at, new.mean - old.mean, new.variance - old.variance));
        Ok(changes.fold(0.0, f64::max))
    }

    fn relative(&self, measure: usize, of_mean: f64, of_variance: f64) -> f64 {
        let (Moments { mean, variance }, size) = (self.survey.moments[measure], self.survey.sizes[measure]);
        if size.is_infinite() {
            return 0.0;
        }
        ratio(of_mean, mean.abs().max(CANCELLATION * size)).max(ratio(of_variance, variance))
    }
}
