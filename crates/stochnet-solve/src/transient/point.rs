//! The measures at one time, gathered step by step.

use super::poisson::Poisson;
use crate::stored::Sums;
use crate::{Error, Moments, Result};

/// The measures at one time.
#[derive(Clone, Debug)]
pub struct TimePoint {
    time: f64,
    measures: Vec<(String, TransientMoments)>,
    error_bound: f64,
    steps: u64,
}

/// A reward at some time, and up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TransientMoments {
    /// The expected value at that time.
    pub mean: f64,
    /// The variance at that time.
    pub variance: f64,
    /// The integral of the mean from time 0.
    pub accumulated: f64,
}

impl TimePoint {
    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The name and the values of each of the net's [reported measures](crate::petri::Net::reported_measures).
    pub fn measures(&self) -> impl Iterator<Item = (&str, TransientMoments)> {
        self.measures.iter().map(|(name, moments)| (name.as_str(), *moments))
    }

    /// The values of the measure with this name.
    pub fn measure(&self, name: &str) -> Result<TransientMoments> {
        self.measures()
            .find(|&(known, _)| known == name)
            .map(|(_, moments)| moments)
            .ok_or_else(|| Error::no_measure(name))
    }

    /// A bound on the probability that is misplaced. A mean is off by at most this times the range of its reward, and
    /// an accumulated reward by that times the time. Where an iterated steady state stood in for the later steps, its
    /// estimated error is part of this, which is then an estimate too.
    pub fn error_bound(&self) -> f64 {
        self.error_bound
    }

    /// The steps of the uniformised chain that it took.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

/// A time point that is still being summed.
pub(super) struct Gathering {
    time: f64,
    /// The rate of the uniformised chain.
    rate: f64,
    omitted: f64,
    /// Worked out only once the steps come near, since on a long horizon they may never.
    poisson: Option<Poisson>,
    pub sums: Sums,
}

impl Gathering {
    pub fn new(time: f64, rate: f64, omitted: f64, measures: usize) -> Self {
        let measures = vec![[0.0; 3]; measures];
        let sums = Sums { weight: 0.0, elapsed: 0.0, steps: 0, error_bound: omitted, is_done: false, measures };
        Self { time, rate, omitted, poisson: None, sums }
    }

    /// The probability that exactly `step` steps have been made by this time, and that of more.
    pub fn chances(&mut self, step: u64) -> (f64, f64) {
        let mean = self.rate * self.time;
        if (step as f64) < Poisson::earliest(mean) || mean.is_infinite() {
            return (0.0, 1.0);
        }
        // On a short horizon the accumulated rewards rest on the small terms.
        self.poisson.get_or_insert_with(|| Poisson::new(mean, self.omitted * mean.min(1.0))).at(step)
    }

    /// Takes in the moments after `step` steps. Variances count only where that step has a chance.
    pub fn add(&mut self, step: u64, moments: &[Moments]) {
        let (weight, later) = self.chances(step);
        self.mix(weight, later / self.rate, moments);
        (self.sums.steps, self.sums.is_done) = (step, later == 0.0);
    }

    /// Lets the steady state stand for all later steps, none of which is further from it than `distance`. Returns
    /// the probability that it takes.
    pub fn settle(&mut self, steady: &[Moments], distance: f64) -> f64 {
        let rest = self.chances(self.sums.steps).1;
        self.mix(rest, (self.time - self.sums.elapsed).max(0.0), steady);
        self.sums.error_bound += distance;
        self.sums.is_done = true;
        rest
    }

    /// Ends early, with the latest moments for all later steps, if those are too unlikely to move any figure by more
    /// than `tolerance` of itself. `ranges` holds the largest less the smallest value of each reward.
    pub fn cut_short(&mut self, moments: &[Moments], ranges: &[f64], tolerance: f64) {
        let later = self.chances(self.sums.steps).1;
        let is_safe = |(&[mean, variance, accumulated], range): (&[f64; 3], &f64)| {
            let shift = later * range;
            shift <= tolerance * mean.abs()
                && 2.0 * shift * range <= tolerance * variance
                && shift * self.time <= tolerance * accumulated.abs()
        };
        if later <= tolerance && self.sums.measures.iter().zip(ranges).all(is_safe) {
            self.settle(moments, later);
        }
    }

    /// A mixture's variance, updated about its running mean so that nothing cancels (West, 1979).
    fn mix(&mut self, weight: f64, duration: f64, moments: &[Moments]) {
        let (before, after) = (self.sums.weight, self.sums.weight + weight);
        self.sums.weight = after;
        self.sums.elapsed += duration;
        for ([mean, variance, accumulated], next) in self.sums.measures.iter_mut().zip(moments) {
            *accumulated += duration * next.mean;
            if weight > 0.0 {
                let (old, new, distance) = (before / after, weight / after, next.mean - *mean);
                *variance = old * *variance + new * next.variance + old * new * distance * distance;
                *mean = if new > 0.5 { next.mean - old * distance } else { *mean + new * distance };
            }
        }
    }

    pub fn finish(self, names: &[String]) -> TimePoint {
        let Sums { measures, error_bound, steps, .. } = self.sums;
        let measures =
            measures.into_iter().map(|[mean, variance, accumulated]| TransientMoments { mean, variance, accumulated });
        TimePoint { time: self.time, measures: names.iter().cloned().zip(measures).collect(), error_bound, steps }
    }
}
