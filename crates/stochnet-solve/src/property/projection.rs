//! A long horizon on a large chain that hardly leaves the neighbourhood of its start: the finite
//! state projection of Munsky and Khammash (2006).
//!
//! The chain is stopped at the rim of a ball round the start. What has reached the rim by some time
//! could have earned anything, so its probability times the range of the reward bounds the error.

use super::numerics::{Numerics, Point, Sharing, Stopping};
use crate::analysis::{self, Estimate, Reading, TimePoint};
use crate::dd::{Function, Set};
use crate::error::{ErrorKind, Result};
use crate::method::bounds;
use crate::operator::ScaledRates;
use crate::space::Subchain;

/// With fewer states or fewer steps, the whole chain is solved in seconds.
const FEWEST_STATES: u64 = 100_000;
const FEWEST_STEPS: f64 = 1000.0;
/// Each ball has one part in so many of the states. If all fail, they have cost a sixth more.
const PARTS: [u64; 4] = [512, 128, 32, 8];
/// A ball grows by one firing at a time, on diagrams.
const LARGEST_RADIUS: usize = 200;

/// What is asked of a chain at some times.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub stopping: &'a Stopping,
    pub reward: &'a Function,
    pub times: &'a [f64],
    pub reading: Reading,
}

impl Question<'_> {
    /// `doubt` is how far the reward may be off at any one time.
    pub fn point(&self, found: &TimePoint, precision: f64, doubt: f64) -> Point {
        let error = found.error_bound() + f64::EPSILON * (found.steps() as f64).sqrt();
        let (mean, accumulated) = found
            .measures()
            .next()
            .map_or((f64::NAN, f64::NAN), |(_, own)| (own.mean, own.accumulated));
        let estimate = |value, doubt| {
            Estimate::within(value, error)
                + Estimate {
                    value: 0.0,
                    error: doubt,
                }
        };
        Point {
            chain: self.stopping.clone(),
            reward: self.reward.clone(),
            time: found.time(),
            precision,
            at: estimate(mean, doubt),
            up_to: estimate(
                accumulated,
                if doubt == 0.0 {
                    0.0
                } else {
                    doubt * found.time()
                },
            ),
        }
    }
}

impl Numerics {
    /// `None` unless a ball gives every time the precision. `whole` is the chain of the question.
    pub fn projected(
        &mut self,
        question: Question<'_>,
        whole: &Subchain,
    ) -> Result<Option<Vec<Point>>> {
        let Stopping {
            moving,
            start,
            has_all,
        } = question.stopping;
        let states = whole.chain.state_count();
        if *has_all || states < FEWEST_STATES {
            return Ok(None);
        }
        let rates = ScaledRates::new(whole.chain.rates())?;
        if question
            .times
            .iter()
            .all(|time| rates.largest * rates.unit * time < FEWEST_STEPS)
        {
            return Ok(None);
        }
        let (low, high) = bounds(&whole.index.vector(question.reward)?);
        let mut ball = moving.image(&start.support()?)?;
        let mut radius = 0;
        for parts in PARTS {
            let earlier = radius;
            while ball.count()? < (states / parts).into() {
                if radius == LARGEST_RADIUS {
                    return Ok(None);
                }
                ball = self.graph.with_successors(&ball)?.intersection(moving)?;
                radius += 1;
            }
            if radius == earlier || ball.count()? > (2 * states / parts).into() {
                continue;
            }
            match self.within_ball(question, &ball, high - low) {
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::NoConvergence => break,
                found => return found,
            }
        }
        Ok(None)
    }

    fn within_ball(
        &mut self,
        question: Question<'_>,
        ball: &Set,
        range: f64,
    ) -> Result<Option<Vec<Point>>> {
        let Stopping { moving, start, .. } = question.stopping;
        let chain = self.graph.stopped_part(ball, start)?;
        let rim = self.graph.indicator(&moving.difference(ball)?)?;
        let rewards = [
            chain.index.vector(question.reward)?,
            chain.index.vector(&rim)?,
        ];
        let outcome = self.solve(&chain, None, &rewards, Sharing::Ranks, |task| {
            analysis::forward(task, question.times, false)
        })?;
        let mut points = Vec::new();
        for found in &outcome.points {
            let at_rim = found.measures().last().map_or(1.0, |(_, rim)| rim.mean);
            let point = question.point(found, self.precision(), 2.0 * at_rim * range);
            if point.read(question.reading).relative_error() > self.precision() {
                return Ok(None);
            }
            points.push(point);
        }
        Ok(Some(points))
    }
}
