//! The least time by which a path formula has a probability.
//!
//! The time is bracketed, and the bracket is then narrowed. A pass costs hardly more for many times
//! than for one, so each looks at an even grid, and at times that close in on a secant's guess.

use super::numerics::Numerics;
use super::quantity::{Course, Quantity, Until};
use super::start::Start;
use crate::analysis::Estimate;
use crate::error::{Error, Result};

/// While it is open above, a bracket grows by this factor in each pass.
const GROWTH: f64 = 4.0;
const GRID: i32 = 12;
/// Each of the times near the guess is this much nearer than the one before.
const CLOSING: f64 = 8.0;
/// Enough to go through the whole range of `f64`.
const MOST_PASSES: usize = 1200;

/// A time, and by how much the probability then exceeds the one that is wanted.
#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    excess: Estimate,
}

impl Numerics {
    pub fn quantile(&mut self, until: Until, wanted: f64, start: &Start) -> Result<Estimate> {
        if !(0.0..=1.0).contains(&wanted) {
            return Err(Error::Usage(format!(
                "a quantile needs a probability, not {wanted}"
            )));
        }
        // Near 1, only the complement has digits.
        let until = Until {
            is_negated: wanted > 0.5,
            ..until
        };
        let excess = |probability: Estimate| match until.is_negated {
            true => Estimate::exact(1.0 - wanted) - probability,
            false => probability - Estimate::exact(wanted),
        };
        let graph = self.graph.clone();
        let at_first = excess(self.mean(&Quantity::until(&graph, &until, 0.0, 0.0)?, start)?);
        if at_first.value >= -at_first.error {
            return Ok(Estimate::ZERO);
        }
        // The limit is approached and never reached.
        let at_last =
            excess(self.mean(&Quantity::until(&graph, &until, 0.0, f64::INFINITY)?, start)?);
        if at_last.value <= at_last.error {
            let error = if at_last.value < -at_last.error {
                0.0
            } else {
                at_last.error
            };
            return Ok(Estimate {
                value: f64::INFINITY,
                error,
            });
        }

        // The sets and the reward are the same for every time.
        let bounded = Quantity::until(&graph, &until, 0.0, 1.0)?;
        let certain = start.probability(&graph, &bounded.one)?;
        let (
            Course::Timed {
                reward, reading, ..
            },
            Some((share, start)),
        ) = (&bounded.course, self.given(start, &bounded.open)?)
        else {
            return Err(Error::OutOfRange);
        };
        let factor = share * Estimate::within(1.0, start.error());
        let exits = start.mean(
            &graph,
            &graph.flow(&start.support, &graph.indicator(graph.markings())?)?,
        )?;
        let precision = self.precision();
        let first = Sample {
            time: 0.0,
            excess: at_first,
        };
        search(first, exits.value.recip(), precision, |times| {
            let values = self.timed(&bounded.open, &start, reward, times, *reading)?;
            Ok(values
                .into_iter()
                .map(|value| excess(certain + factor * value))
                .collect())
        })
    }
}

/// The time at which an increasing function, which is negative at `low`, comes to 0.
fn search(
    mut low: Sample,
    first_guess: f64,
    precision: f64,
    mut excess: impl FnMut(&[f64]) -> Result<Vec<Estimate>>,
) -> Result<Estimate> {
    let mut high: Option<Sample> = None;
    let mut reach = first_guess;
    for _ in 0..MOST_PASSES {
        let times = match high {
            Some(high) => times_between(low, high),
            None if reach.is_finite() => even_grid(low.time, reach).chain([reach]).collect(),
            None => break,
        };
        let width_before = high.map_or(f64::INFINITY, |high| high.time - low.time);
        // A sample that is too close to call moves neither end.
        for (&time, excess) in times.iter().zip(excess(&times)?) {
            if excess.value < -excess.error && time > low.time {
                low = Sample { time, excess };
            } else if excess.value > excess.error && high.is_none_or(|high| time < high.time) {
                high = Some(Sample { time, excess });
            }
        }
        reach *= GROWTH;
        if let Some(high) = high {
            let width = high.time - low.time;
            if width <= precision * low.time || width > width_before / 2.0 {
                let value = secant(low, high);
                return Ok(Estimate {
                    value,
                    error: (high.time - value).max(value - low.time),
                });
            }
        }
    }
    Err(Error::OutOfRange)
}

fn secant(low: Sample, high: Sample) -> f64 {
    let share = low.excess.value / (low.excess.value - high.excess.value);
    low.time + share * (high.time - low.time)
}

fn even_grid(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (1..GRID).map(move |point| from + (to - from) * f64::from(point) / f64::from(GRID))
}

fn times_between(low: Sample, high: Sample) -> Vec<f64> {
    let guess = secant(low, high);
    let mut times = Vec::from_iter(even_grid(low.time, high.time));
    for power in 1..=GRID {
        let share = CLOSING.powi(-power);
        times.extend([low.time, high.time].map(|end| guess + share * (end - guess)));
    }
    times
}
