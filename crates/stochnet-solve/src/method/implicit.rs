//! Implicit steps through time, for stiff chains that are too large to square.
//!
//! An implicit Euler step solves a linear system without subtraction, and may be as long as the slow modes allow.
//! Many of them, all with one matrix, are extrapolated to a step of high order. Such a step is taken back if a result of
//! lower order differs from it.
//!
//! Invariant: a step is at most a fixed factor longer than one that was accepted. So an oscillation shows in the error of
//! some step before the steps are long enough to smooth it away unseen.

use rayon::prelude::*;

use super::elimination::{Elimination, Resolvent};
use super::step_control::StepControl;
use super::goal::{Change, ErrorNorm, Goal};
use super::multilevel::{Cycles, tune};
use super::problem::{Journal, Problem, State, TOTAL};
use crate::dd::OffsetVector;
use crate::error::{Error, Result};
use crate::operator::{Source, System};
use crate::vector::{Values, Vector};

/// The share of the precision that one step may take: in the measures, and in the 1-norm. The second is finer, since an
/// oscillation shows in it with only a small share of its amplitude.
const SHARE_OF_MEASURES: f64 = 1.0 / 256.0;
const SHARE_OF_NORM: f64 = 1e-3;
/// Extrapolation magnifies rounding to about this.
const LEAST_TOLERANCE: f64 = 2e-11;
/// Probabilities below this are too close to underflow to have digits.
const NEGLIGIBLE: f64 = 1e-300;
/// So many steps in a row may be taken back.
const MOST_REJECTIONS: u32 = 12;

/// Takes a distribution to that after an exponential time with the rate `shift`: solves `y (Q − shift) + shift x = 0`.
pub(crate) trait EulerStep {
    fn step(&mut self, x: &mut Vector, shift: f64) -> Result<()>;
}

/// Implicit steps by elimination, for a vector that is whole in memory.
pub(crate) struct Factorised<'a> {
    pub plan: &'a Elimination,
    pub report: &'a (dyn Fn(f64) -> Result<()> + Sync),
    pub latest: Option<(f64, Resolvent<'a>)>,
}

impl EulerStep for Factorised<'_> {
    fn step(&mut self, x: &mut Vector, shift: f64) -> Result<()> {
        // Evenly spaced times give shifts that differ only by rounding.
        let resolvent = match self.latest.take().filter(|(known, _)| (known / shift - 1.0).abs() < 1e-13) {
            Some(latest) => latest,
            None => (shift, Resolvent::new(self.plan, shift, self.report)?),
        };
        let Values::Memory(values) = &mut x.values else { return Err(Error::TooLargeToList) };
        self.latest.insert(resolvent).1.apply(values);
        Ok(())
    }
}

/// Implicit steps by multilevel cycles, for a vector anywhere.
pub(crate) struct Iterated<'a> {
    pub cycles: Cycles<'a>,
    pub journal: &'a dyn Journal,
    pub precision: f64,
    pub state: State,
}

impl EulerStep for Iterated<'_> {
    fn step(&mut self, x: &mut Vector, shift: f64) -> Result<()> {
        let mut next = x.location.zeros()?;
        next.add_scaled(TOTAL, x)?;
        let system = System { within: None, source: Some(Source::Stored(x, shift * TOTAL)), shift };
        let problem = Problem { system, goal: Goal::EveryState, precision: self.precision };
        self.cycles.solve(problem, &mut next, self.journal, &mut self.state)?;
        next.normalise(1.0)?;
        *x = next;
        Ok(())
    }
}

/// A distribution on its way through time.
pub(crate) struct Trajectory<'a> {
    pub time: f64,
    pub x: Vector,
    /// The expected time in each state since the start of the implicit steps.
    pub sojourns: Vector,
    /// The sum of the steps' estimated relative errors in the measures.
    pub error: f64,
    /// The implicit steps made.
    pub steps: u64,
    rewards: &'a [OffsetVector],
    precision: f64,
    control: StepControl,
}

impl<'a> Trajectory<'a> {
    /// About the implicit steps in one step of high order, and the vectors that it needs.
    pub const STEPS: f64 = 64.0;
    pub const VECTORS: u64 = 7;

    /// About how many steps of high order lead from the length `first_step` to the time `end`.
    pub fn expected_steps(first_step: f64, end: f64, times: usize) -> f64 {
        (end / first_step).max(1.0).log(4.0) + times as f64 + 1.0
    }

    /// No oscillation that is alive in `x` may turn by more than 32 radians in `first_step`.
    pub fn new(x: Vector, time: f64, first_step: f64, rewards: &'a [OffsetVector], precision: f64) -> Result<Self> {
        let (sojourns, control) = (x.location.zeros()?, StepControl::new(first_step));
        Ok(Self { time, x, sojourns, error: 0.0, steps: 0, rewards, precision, control })
    }

    /// Goes on to a later time. `pause` is called after each implicit step.
    pub fn advance_to(&mut self, end: f64, euler: &mut dyn EulerStep, pause: &dyn Fn(&Self) -> Result<()>) -> Result<()> {
        let mut rejections = 0;
        while self.time < end {
            let length = self.control.length(end - self.time);
            let (x, average, errors) = self.try_step(length, euler, pause)?;
            let tolerance = |share: f64| (share * self.precision).max(LEAST_TOLERANCE);
            let excess = (errors.of_measures / tolerance(SHARE_OF_MEASURES)).max(errors.of_norm / tolerance(SHARE_OF_NORM));
            if tune("TRACE", 0.0) > 0.0 { eprintln!("t {} {:.2e} h {length:.2e} meas {:.1e} norm {:.1e}", self.control.scheme().terms.len(), self.time, errors.of_measures, errors.of_norm); }
            if excess.is_nan() || excess > 1.0 {
                rejections += 1;
                if rejections > MOST_REJECTIONS {
                    return Err(self.failure(errors.of_measures.max(errors.of_norm)));
                }
                self.control.reject(length, excess);
                continue;
            }
            rejections = 0;
            self.sojourns.add_scaled(length, &average)?;
            self.x = x;
            self.time = if length >= end - self.time { end } else { self.time + length };
            self.error += errors.of_measures;
            if self.error > self.precision {
                return Err(self.failure(self.error));
            }
            self.control.accept(length, excess);
        }
        Ok(())
    }

    fn failure(&self, estimate: f64) -> Error {
        Error::NoConvergence { iterations: self.steps, estimate, precision: self.precision }
    }

    /// The distribution after one step, its average over the step, and the estimated errors.
    fn try_step(&mut self, length: f64, euler: &mut dyn EulerStep, pause: &dyn Fn(&Self) -> Result<()>) -> Result<(Vector, Vector, Errors)> {
        let location = self.x.location.clone();
        let (mut result, mut check, mut average) = (location.zeros()?, location.zeros()?, location.zeros()?);
        let mut x = self.x.moved_to(&location)?;
        let shift = self.control.scheme().length / length;
        for term in self.control.scheme().terms.clone() {
            euler.step(&mut x, shift)?;
            for (sum, weight) in [(&mut result, term.weight), (&mut check, term.check_weight), (&mut average, term.average_weight)] {
                if weight != 0.0 {
                    Vector::add_scaled(sum, weight, &x)?;
                }
            }
            self.steps += 1;
            pause(self)?;
        }

        // A state that has emptied is left with a tiny error of either sign.
        for vector in [&mut result, &mut average] {
            vector.edit(|_, values| values.iter_mut().for_each(|value| *value = value.max(0.0)))?;
        }
        let norm = ErrorNorm::of_goal(Goal::Measures(self.rewards), &result, NEGLIGIBLE)?;
        let changes = check.chunks_mut().map(|chunk| {
            let new = result.get(chunk.states.clone())?;
            chunk.edit(|states, old| {
                old.iter_mut().zip(new.iter()).filter(|(old, new)| (**old - **new).abs() < NEGLIGIBLE).for_each(|(old, new)| *old = *new);
                norm.change(states.start, old, &new)
            })
        });
        let change = Change::of_all(changes.collect::<Result<_>>()?, &location.ranks)?;
        result.normalise(1.0)?;
        Ok((result, average, Errors { of_measures: norm.size(change), of_norm: change.distance() }))
    }
}

struct Errors {
    of_measures: f64,
    of_norm: f64,
}
