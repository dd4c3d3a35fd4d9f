//! The public solver for finite times.

use std::sync::Arc;

use super::course::{self, Outcome};
use super::point::TimePoint;
use crate::analysis::distribution::Distribution;
use crate::analysis::task::Task;
use crate::error::{Error, Result};
use crate::method::{Method, Moments, Report};
use crate::resources::{Settings, shared_options};
use crate::space::Chain;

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

    /// Sets the relative error aimed at in each figure, however small it is, from 1e-13 to 0.1. The
    /// default is 1e-6.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self {
            settings: Settings {
                precision,
                ..self.settings
            },
        }
    }

    shared_options!();

    /// The measures at each of the times, in the order given.
    pub fn solve(&self, chain: &Chain, times: &[f64]) -> Result<Vec<TimePoint>> {
        Ok(self.pass(chain, times, false)?.points)
    }

    /// The whole distribution at one time.
    pub fn distribution(&self, chain: &Chain, time: f64) -> Result<Distribution> {
        Ok(self.solve_with_distribution(chain, time)?.1)
    }

    /// The measures and the whole distribution at one time, from one solution.
    pub fn solve_with_distribution(
        &self,
        chain: &Chain,
        time: f64,
    ) -> Result<(TimePoint, Distribution)> {
        let Outcome {
            mut points,
            distribution,
            plan,
        } = self.pass(chain, &[time], true)?;
        let vector = distribution.ok_or(Error::OutOfRange)?;
        let measures = points[0].measures();
        let measures = measures
            .map(|(name, at)| {
                (
                    name.into(),
                    Moments {
                        mean: at.mean,
                        variance: at.variance,
                    },
                )
            })
            .collect();
        let (iterations, error) = (points[0].steps(), points[0].error_bound());
        let report = Report {
            method: Method::Power,
            plan,
            iterations,
            error,
            ..Report::EXACT
        };
        let whole = Distribution {
            chain: chain.clone(),
            probabilities: Arc::new(vector),
            measures,
            report,
        };
        Ok((points.remove(0), whole))
    }

    fn pass(&self, chain: &Chain, times: &[f64], mixing: bool) -> Result<Outcome> {
        // A checkpoint holds this text, so it must not change.
        let description = format!(
            "the {} at the times {times:?} to a precision of {:e}, with the measures {:032x}",
            if mixing { "distribution" } else { "moments" },
            self.settings.precision,
            chain.net().measure_fingerprint()
        );
        Task::run(&self.settings, chain, &description, "", |task| match times
            .iter()
            .find(|time| !(time.is_finite() && **time >= 0.0))
        {
            Some(time) => Err(Error::Usage(format!(
                "a time must be finite and not negative, not {time}"
            ))),
            None => course::solve(task, times, mixing),
        })
    }
}
