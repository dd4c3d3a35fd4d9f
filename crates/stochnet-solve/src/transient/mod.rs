//! Transient analysis by uniformisation (Jensen, 1953).
//!
//! The chain is watched at the ticks of a Poisson clock that is faster than every state. The distribution at a time is
//! then a mixture of those after each number of ticks, so one pass over the ticks serves all time points.

mod point;
mod poisson;

use std::sync::Arc;

use rayon::prelude::*;

use crate::blocks::Layout;
use crate::dd::{Observer, OffsetVector, Progress};
use crate::distribution::Report;
use crate::kernel::{self, Sweeper, Update};
use crate::settings::Settings;
use crate::space::{Bytes, Chain};
use crate::steady::{self, Goal};
use crate::{BlockMatrix, Distribution, Error, ErrorKind, Method, Moments, Result, SteadyState};
use point::Gathering;
pub use point::{TimePoint, TransientMoments};

/// The Poisson terms that are left out weigh this share of the precision, so small means keep their digits too.
const OMITTED: f64 = 1e-9;
/// The steady state is solved for after this many steps, if as many again are still to come.
const LONG: u64 = 2000;
const STEPS_PER_COMPARISON: u64 = 64;

/// Computes measures at given times, and accumulated up to them. No option needs setting.
///
/// ```
/// use stochnet_solve::{Transient, petri::Net, space::Chain};
///
/// let net: Net = "place up = 1; timed fail: up -> rate 0.5; measure works = #up;".parse()?;
/// let points = Transient::new().solve(&Chain::generate(&net)?, &[1.0, 2.0])?;
/// assert!((points[1].measure("works")?.mean - (-1.0f64).exp()).abs() < 1e-12);
/// # Ok::<(), stochnet_solve::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Transient {
    settings: Settings,
}

impl Transient {
    /// A solver that chooses everything itself.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the relative error aimed at in each measure, from 1e-13 to 0.1. The default is 1e-6. What is guaranteed is
    /// the absolute [`TimePoint::error_bound`], so a mean below 1e-9 of its reward's range has fewer digits.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { settings: Settings { precision, ..self.settings } }
    }

    /// Sets the number of threads, which does not change the result. The default is one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { settings: Settings { threads: Some(threads), ..self.settings } }
    }

    /// Sets the memory budget, which includes the chain. The default is [`Bytes::available`].
    #[must_use]
    pub fn memory(self, budget: Bytes) -> Self {
        Self { settings: Settings { memory: Some(budget), ..self.settings } }
    }

    /// Reports progress to `observer`, which may cancel.
    #[must_use]
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { settings: Settings { observer: Some(observer), ..self.settings } }
    }

    /// The measures at each of the times, in the order given.
    pub fn solve(&self, chain: &Chain, times: &[f64]) -> Result<Vec<TimePoint>> {
        Ok(self.settings.run(|| self.pass(chain, times, false))?.0)
    }

    /// The whole distribution at one time.
    pub fn distribution(&self, chain: &Chain, time: f64) -> Result<Distribution> {
        let (points, probabilities) = self.settings.run(|| self.pass(chain, &[time], true))?;
        let measures = points[0]
            .measures()
            .map(|(name, at)| (name.into(), Moments { mean: at.mean, variance: at.variance }))
            .collect();
        let report = Report {
            method: Method::Power,
            iterations: points[0].steps(),
            residual: 0.0,
            error: points[0].error_bound(),
        };
        Ok(Distribution { chain: chain.clone(), probabilities, measures, report })
    }

    /// The time points and, if `mixing`, the distribution at the only one.
    fn pass(&self, chain: &Chain, times: &[f64], mixing: bool) -> Result<(Vec<TimePoint>, Vec<f64>)> {
        if let Some(time) = times.iter().find(|time| !(time.is_finite() && **time >= 0.0)) {
            return Err(Error::Usage(format!("a time must be finite and not negative, not {time}")));
        }
        let what = || format!("the transient analysis of {} states", chain.state_count());
        let budget =
            self.settings.budget().holding(what, chain.state_count().saturating_mul(16 + 8 * u64::from(mixing)))?;
        let (names, rewards): (Vec<_>, Vec<_>) = chain.measures()?.into_iter().unzip();
        let budget =
            budget.holding(what, (chain.memory()? + rewards.iter().map(OffsetVector::memory).sum::<usize>()) as u64)?;
        let matrix = BlockMatrix::lower(chain.rates(), Layout::default(), budget.room())?;
        let rate = matrix.uniform_rate();

        let mut points: Vec<_> =
            times.iter().map(|&time| Gathering::new(time, rate, self.settings.precision * OMITTED, &names)).collect();
        let horizon = rate * times.iter().copied().fold(0.0, f64::max);
        let (mut x, mut sweeper) = (steady::listed(chain.initial()), Sweeper::new(&matrix));
        let mut mixture = kernel::zeros(if mixing { x.len() } else { 0 });
        let mut steady = None;
        for step in 0.. {
            let chance = points
                .iter_mut()
                .filter(|point| !point.is_done)
                .fold(0.0, |chance, point| point.chances(step).0.max(chance));
            let moments = rewards
                .iter()
                .map(|reward| if chance > 0.0 { Moments::of(reward, &x) } else { Moments::mean_of(reward, &x) });
            let moments: Vec<Moments> = moments.collect();
            points.iter_mut().filter(|point| !point.is_done).for_each(|point| point.add(step, &moments));
            add_scaled(&mut mixture, chance, &x);

            if step == LONG && horizon > 2.0 * LONG as f64 {
                steady = self.steady_state(chain, Bytes(budget.room() as u64))?;
            }
            if let Some(steady) = steady.as_ref().filter(|_| step.is_multiple_of(STEPS_PER_COMPARISON))
                && let Some(distance) = self.distance_if_settled(&x, steady, &rewards)
            {
                let moments: Vec<Moments> = steady.measures().map(|(_, moments)| moments).collect();
                for point in points.iter_mut().filter(|point| !point.is_done) {
                    add_scaled(&mut mixture, point.settle(&moments, distance), &steady.probabilities);
                }
            }
            if points.iter().all(|point| point.is_done) {
                break;
            }
            sweeper.sweep(&mut x, Update::Uniformised { rate });
            self.settings.report(Progress::new("uniformising", step, "steps").with_fraction(step as f64 / horizon))?;
        }
        Ok((points.into_iter().map(Gathering::finish).collect(), mixture))
    }

    /// The steady state, unless it is too hard or too large. Then the steps simply go on.
    fn steady_state(&self, chain: &Chain, room: Bytes) -> Result<Option<Distribution>> {
        let settings = Settings {
            precision: (self.settings.precision / 1000.0).max(1e-12),
            memory: Some(room),
            ..self.settings.clone()
        };
        match SteadyState::with(settings).solve(chain) {
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            result => Ok(result.ok()),
        }
    }

    /// Small steps prove nothing, since a slow mode makes them too. But a step never increases the distance from the
    /// steady state, so once that is small it stays so.
    fn distance_if_settled(&self, x: &[f64], steady: &Distribution, rewards: &[OffsetVector]) -> Option<f64> {
        let distance = kernel::distance(x, &steady.probabilities) + 2.0 * steady.error_estimate();
        let precision = self.settings.precision;
        // Where the steady state has no probability, as after absorption, a mean of 0 has no digits to get right.
        let sizeable: Vec<_> = rewards
            .iter()
            .zip(steady.measures())
            .filter(|(_, (_, m))| m.variance > 0.0)
            .map(|(reward, _)| reward.clone())
            .collect();
        let is_absorbing = sizeable.len() < rewards.len()
            && x.iter()
                .zip(&steady.probabilities)
                .any(|(&now, &last)| last == 0.0 && now > precision * OMITTED / x.len() as f64);
        (distance <= precision / 20.0
            && !is_absorbing
            && Goal::Measures(&sizeable).change(x, &steady.probabilities).bound <= precision / 4.0)
            .then_some(distance)
    }
}

fn add_scaled(sum: &mut [f64], weight: f64, x: &[f64]) {
    if weight > 0.0 {
        sum.par_iter_mut().zip(x).with_min_len(kernel::CHUNK).for_each(|(sum, value)| *sum += weight * value);
    }
}
