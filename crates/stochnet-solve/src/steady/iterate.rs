//! The iterative method: rounds of Gauss-Seidel sweeps, accelerated, with remedies for each way in which they fail.
//!
//! A vector is accepted when two things hold. The change that one more sweep makes, times the largest gain seen from
//! step to error, is within the precision for every measure. And balancing its basins moves no measure either.

use super::aggregate::{self, Basins};
use super::anderson::{self, Anderson};
use super::solver::{self, Solver};
use super::stopping::Goal;
use crate::dd::Progress;
use crate::distribution::Report;
use crate::kernel::{self, Sweeper, Update};
use crate::space::Rates;
use crate::{BlockMatrix, Error, Method, Result};

/// Mixing costs about as much as a sweep, and balancing the basins several.
const SWEEPS_PER_ROUND: u64 = 4;
/// The estimate must be this much better than the precision.
const MARGIN: f64 = 2.0;
/// Steps of this relative length are rounding noise.
const NOISE: f64 = 2e-15;
/// Any relaxation below 1 makes a sweep aperiodic.
const DAMPED: Update = Update::GaussSeidel { relaxation: 0.85 };
/// The rounds without progress after which the next remedy is tried.
const PATIENCE: u64 = 40;

pub(super) enum Outcome {
    Converged(Report),
    /// The sweeps allowed are used up.
    Paused,
    Stuck(Error),
}

/// The two vectors and a history of depth 0, in whose room the basins are found too.
pub(super) fn least_memory(states: u64) -> u64 {
    states.saturating_mul(16 + aggregate::BYTES_PER_STATE)
}

pub(super) struct Iteration<'a> {
    solver: Solver<'a>,
    goal: Goal<'a>,
    matrix: BlockMatrix,
    x: Vec<f64>,
    /// `x` as it was when the round began.
    before: Vec<f64>,
    depth: usize,
    update: Update,
    /// Once slow modes have shown, every round begins by balancing these.
    basins: Option<Basins>,
    sweeps: u64,
    /// The largest error seen for each unit of a round's step.
    gain: f64,
    /// The estimated error when it last halved, and the sweep at which it did.
    best: (f64, u64),
}

/// Why a stretch of rounds ended.
enum Pause {
    Settled(Report),
    Stalled,
    Limit,
}

impl<'a> Iteration<'a> {
    pub fn new(solver: &Solver<'a>, rates: &Rates, mut x: Vec<f64>, goal: Goal<'a>) -> Result<Self> {
        let states = x.len() as u64;
        let what = || format!("solving {states} states");
        let matrix =
            BlockMatrix::lower(rates, solver.choices.layout, solver.holding(what, least_memory(states))?.room())?;
        let spare =
            if matches!(solver.choices.method, Method::Power | Method::Jacobi | Method::Jor) { 8 * states } else { 0 };
        let shared = if let Rates::Sparse(rates) = rates { rates.memory() } else { 0 };
        let solver = solver.holding(what, least_memory(states) + spare + (matrix.memory() - shared) as u64)?;
        let deepest = if solver.choices.method == Method::Auto { anderson::DEEPEST } else { 0 };
        let extra = |depth| Anderson::memory(states, depth) - Anderson::memory(states, 0);
        let depth = (0..=deepest).rfind(|&depth| extra(depth) <= solver.room() as u64 / 8 * 7).unwrap_or(0);
        let solver = solver.holding(what, extra(depth))?;
        solver::normalise(&mut x)?;
        let update = solver.choices.update(&matrix);
        let (before, best) = (kernel::zeros(x.len()), (f64::INFINITY, 0));
        Ok(Self { solver, goal, matrix, x, before, depth, update, basins: None, sweeps: 0, gain: 1.0, best })
    }

    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    pub fn into_vector(self) -> Vec<f64> {
        self.x
    }

    /// Iterates until there is an outcome, or `limit` sweeps have been made in all.
    pub fn run(&mut self, limit: u64) -> Result<Outcome> {
        let is_auto = self.solver.choices.method == Method::Auto;
        loop {
            let pause = self.rounds(limit)?;
            let mut estimate = self.best.0;
            let settled = match pause {
                Pause::Limit => return Ok(Outcome::Paused),
                Pause::Settled(report) => Some(report),
                Pause::Stalled => None,
            };
            let mut basins = None;
            if is_auto || settled.is_some() {
                self.basins = None;
                self.before.copy_from_slice(&self.x);
                match basins.insert(Basins::find(&self.matrix, &self.x)).balance(
                    &self.solver,
                    &self.matrix,
                    &mut self.x,
                ) {
                    Err(error @ (Error::OutOfRange | Error::NoConvergence { .. })) => return Ok(Outcome::Stuck(error)),
                    other => other?,
                }
                estimate = self.goal.change(&self.before, &self.x).actual;
            }
            if let Some(report) = settled.filter(|_| MARGIN * estimate <= self.solver.precision) {
                std::mem::swap(&mut self.x, &mut self.before);
                return Ok(Outcome::Converged(Report { error: report.error.max(estimate), ..report }));
            }
            if !is_auto && settled.is_some() || self.has_given_up() {
                return Ok(Outcome::Stuck(self.failure(estimate.max(self.best.0))));
            }
            if is_auto && settled.is_none() && self.update != DAMPED {
                self.update = DAMPED;
            } else if is_auto {
                // The slow modes that made for the gain are now the basins' business.
                (self.basins, self.gain) = (basins, 1.0);
            }
        }
    }

    /// Sweeps until one changes no probability by more than the precision.
    pub fn run_to_small_change(&mut self) -> Result<Report> {
        let mut sweeper = Sweeper::new(&self.matrix);
        while !self.has_given_up() {
            self.before.copy_from_slice(&self.x);
            sweeper.sweep(&mut self.x, self.update);
            self.sweeps += 1;
            let change = Goal::EveryState.change(&self.before, &self.x).bound;
            if change <= self.solver.precision {
                let residual = kernel::distance(&self.before, &self.x) / solver::total(&self.x);
                return Ok(Report { method: self.method(), iterations: self.sweeps, residual, error: f64::NAN });
            }
            if change < self.best.0 / 2.0 {
                self.best = (change, self.sweeps);
            }
            self.solver.report(
                Progress::new("solving", self.sweeps, "sweeps").with_fraction(change.ln() / self.solver.precision.ln()),
            )?;
        }
        Err(self.failure(self.best.0))
    }

    fn method(&self) -> Method {
        if self.solver.choices.method == Method::Auto { Method::GaussSeidel } else { self.solver.choices.method }
    }

    /// Whether the error has not halved for three quarters of a long run.
    fn has_given_up(&self) -> bool {
        self.sweeps > 3000 + 4 * self.best.1
    }

    fn failure(&self, estimate: f64) -> Error {
        Error::NoConvergence { iterations: self.sweeps, estimate, precision: self.solver.precision }
    }

    fn rounds(&mut self, limit: u64) -> Result<Pause> {
        let per_round = if self.basins.is_some() { 3 * SWEEPS_PER_ROUND } else { SWEEPS_PER_ROUND };
        let mut sweeper = Sweeper::new(&self.matrix);
        let mut anderson = Anderson::new(self.x.len(), self.depth);
        solver::normalise(&mut self.x)?;
        self.before.copy_from_slice(&self.x);
        let precision = self.solver.precision;
        // The latest step, and the ratio of the estimated error to it when that was last worked out.
        let (mut length, mut ratio) = (f64::INFINITY, 1.0);
        let (mut shortest, mut progress_at, mut checked_at) = (f64::INFINITY, 0, 0);
        for round in 0.. {
            if let Some(basins) = &self.basins {
                basins.balance(&self.solver, &self.matrix, &mut self.x)?;
            }
            sweeper.sweep(&mut self.x, self.update);
            self.sweeps += 1;

            // A single sweep is judged, since a periodic chain can look settled after a whole round.
            let stalled = round - progress_at > PATIENCE + progress_at / 2;
            let hopeful = MARGIN * ratio * self.gain * length <= precision || length <= NOISE;
            if round > self.depth as u64 && (stalled || hopeful && round - checked_at > round / 32) {
                let bound = self.goal.change(&self.before, &self.x).bound;
                let error = bound * self.gain * per_round as f64;
                if MARGIN * error <= precision {
                    let residual = kernel::distance(&self.before, &self.x) / solver::total(&self.x);
                    return Ok(Pause::Settled(Report {
                        method: self.method(),
                        iterations: self.sweeps,
                        residual,
                        error,
                    }));
                }
                if error < self.best.0 / 2.0 {
                    (self.best, progress_at) = ((error, self.sweeps), round);
                } else if stalled {
                    return Ok(Pause::Stalled);
                }
                (ratio, checked_at) = (error / (self.gain * length.max(f64::MIN_POSITIVE)), round);
            }

            (1..per_round).for_each(|_| sweeper.sweep(&mut self.x, self.update));
            self.sweeps += per_round - 1;
            let step = anderson.record(&self.before, &self.x);
            length = step.length;
            if !length.is_finite() {
                return Err(if self.solver.choices.method == Method::Auto {
                    Error::OutOfRange
                } else {
                    self.failure(f64::INFINITY)
                });
            }
            if length > 100.0 * NOISE {
                self.gain = self.gain.max(1.0 + step.gain);
            }
            if length < shortest / 2.0 {
                (shortest, progress_at) = (length, round);
            }
            // Once the bulk has settled, mixing would only stir up the rare states that are still on their way.
            anderson.advance(&mut self.x, &mut self.before, length > NOISE);
            let fraction = (self.gain * length).min(1.0).ln() / (precision / MARGIN).ln();
            self.solver.report(Progress::new("solving", self.sweeps, "sweeps").with_fraction(fraction))?;
            if self.sweeps >= limit {
                break;
            }
        }
        Ok(Pause::Limit)
    }
}
