//! The iterative method: rounds of Gauss-Seidel sweeps, accelerated, with remedies for each way in which they fail.
//!
//! A vector is accepted when two things hold. The change that one more sweep makes, times the largest gain seen from
//! step to error, is within the precision for every measure. And balancing its basins moves no measure either.

use super::aggregate::{self, Basins};
use super::anderson::{self, Anderson};
use super::cells::Cells;
use super::sketch::Sketch;
use super::solver::Solver;
use crate::dd::{OffsetVector, Progress};
use crate::distribution::Report;
use crate::goal::{Change, Goal};
use crate::kernel::{self, Update};
use crate::placement::Placement;
use crate::stored::Contents;
use crate::sweeper::Sweeper;
use crate::vector::Vector;
use crate::{Error, Method, Plan, Result};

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

pub(super) struct Iteration<'a> {
    solver: Solver<'a>,
    goal: Goal<'a>,
    placement: &'a Placement,
    x: Vector,
    /// 0 without acceleration.
    depth: usize,
    update: Update,
    /// Once slow modes have shown, every round begins by balancing these.
    basins: Vec<Basins>,
    sweeps: u64,
    /// The largest error seen for each unit of a round's step.
    gain: f64,
    /// The estimated error when it last halved, and the sweep at which it did.
    best: (f64, u64),
    /// The share of the way that seems done.
    fraction: f64,
}

/// Why a stretch of rounds ended.
enum Pause {
    Settled(Report),
    Stalled,
    Limit,
}

/// The deepest history that there is room for.
fn depth(solver: &Solver<'_>, placement: &Placement) -> Result<usize> {
    let (run, plan) = (solver.run, solver.run.settings.storage.plan);
    if solver.choices.method != Method::Auto || plan == Plan::Lean {
        return Ok(0);
    }
    let states = !run.team.least(!(placement.home.states.len() as u64))?;
    let bytes = |depth| states * (Anderson::bytes_per_state(depth) + aggregate::BYTES_KEPT - Sketch::BYTES_PER_STATE);
    let room = if placement.home.folder.is_some() { placement.free_space / 2 } else { run.room() / 16 * 15 };
    match (1..=anderson::DEEPEST).rfind(|&depth| bytes(depth) <= room) {
        None if plan == Plan::Accelerated => Err(run.shortage("the accelerated plan".into(), bytes(1) / 15 * 16)),
        depth => Ok(depth.unwrap_or(0)),
    }
}

impl<'a> Iteration<'a> {
    pub fn new(solver: &Solver<'a>, placement: &'a Placement, start: &OffsetVector, goal: Goal<'a>) -> Result<Self> {
        let (run, depth) = (solver.run, depth(solver, placement)?);
        let (x, sweeps, gain) = match run.scratch.and_then(|scratch| Some((scratch, scratch.take_resumed()?))) {
            Some((scratch, checkpoint)) => {
                let Contents::Steady { sweeps, gain } = checkpoint.header.contents else {
                    return Err(scratch.unusable());
                };
                let x = checkpoint.vector(0, Some(&placement.home))?;
                run.note(&format!("resuming after {sweeps} sweeps"));
                (x, sweeps, gain)
            }
            None => (placement.home.listed(start)?, 0, 1.0),
        };
        let (update, basins, best) = (solver.choices.update(&placement.matrix), Vec::new(), (f64::INFINITY, sweeps));
        let iteration =
            Self { solver: *solver, goal, placement, x, depth, update, basins, sweeps, gain, best, fraction: 0.0 };
        // What the last check needs must not turn out to be missing after hours.
        iteration.cells()?;
        placement.announce(&run, iteration.plan(), depth > 0 || solver.choices.method != Method::Auto)?;
        Ok(iteration)
    }

    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    pub fn into_vector(self) -> Vector {
        self.x
    }

    /// Iterates until there is an outcome, or `limit` sweeps have been made in all.
    pub fn run(&mut self, limit: u64) -> Result<Outcome> {
        let is_auto = self.solver.choices.method == Method::Auto;
        loop {
            let settled = match self.rounds(limit)? {
                Pause::Limit => return Ok(Outcome::Paused),
                Pause::Settled(report) => Some(report),
                Pause::Stalled => None,
            };
            let (basins, estimate) = match (is_auto || settled.is_some()).then(|| self.audit()) {
                Some(Err(error @ (Error::OutOfRange | Error::NoConvergence { .. }))) => {
                    return Ok(Outcome::Stuck(error));
                }
                Some(audit) => audit?,
                None => (Vec::new(), self.best.0),
            };
            if let Some(report) = settled.filter(|_| MARGIN * estimate <= self.solver.precision) {
                return Ok(Outcome::Converged(Report { error: report.error + estimate, ..report }));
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
        let mut sweeper = Sweeper::new(self.placement);
        while !self.has_given_up() {
            let change = self.sweep(&mut sweeper, Some(Goal::EveryState))?;
            if change.bound() <= self.solver.precision {
                return Ok(Report { covers_every_state: false, ..self.report(change, f64::NAN) });
            }
            if change.bound() < self.best.0 / 2.0 {
                self.best = (change.bound(), self.sweeps);
            }
            self.fraction = change.bound().ln() / self.solver.precision.ln();
        }
        Err(self.failure(self.best.0))
    }

    fn plan(&self) -> Plan {
        match self.depth {
            _ if self.placement.home.folder.is_some() => Plan::OnDisk,
            0 => Plan::Lean,
            _ => Plan::Accelerated,
        }
    }

    fn report(&self, change: Change, error: f64) -> Report {
        let chosen = self.solver.choices.method;
        Report {
            method: if chosen == Method::Auto { Method::GaussSeidel } else { chosen },
            plan: self.plan(),
            iterations: self.sweeps,
            residual: change.distance,
            error,
            covers_every_state: matches!(self.goal, Goal::EveryState),
        }
    }

    /// Whether the error has not halved for three quarters of a long run.
    fn has_given_up(&self) -> bool {
        self.sweeps > 3000 + 4 * self.best.1
    }

    fn failure(&self, estimate: f64) -> Error {
        Error::NoConvergence { iterations: self.sweeps, estimate, precision: self.solver.precision }
    }

    /// The finest cells that there is room for.
    fn cells(&self) -> Result<Vec<Cells>> {
        let Placement { matrix, home, .. } = self.placement;
        let fitting = |cells: Vec<Cells>| {
            let count: usize = cells.iter().map(|cells| cells.count(matrix)).sum();
            let bytes = if count < u32::MAX as usize { count as u64 * aggregate::BYTES_PER_CELL } else { u64::MAX };
            self.solver.holding(|| "checking the solution".into(), bytes).map(|_| cells)
        };
        let single = fitting(vec![Cells::States]).ok().filter(|_| home.team.size() == 1);
        single.map_or_else(|| fitting(Cells::coarse(matrix)), Ok)
    }

    /// Finds and balances the basins, and returns them with how far that moved the goal.
    fn audit(&mut self) -> Result<(Vec<Basins>, f64)> {
        self.basins.clear();
        kernel::release();
        let (gauge, mut basins, mut most) = (self.goal.at(&self.x)?, Vec::new(), 0.0);
        for cells in self.cells()? {
            let found = Basins::find(cells, self.placement, &self.x)?;
            most += found.balance(&self.solver, self.placement, &mut self.x)?;
            basins.push(found);
        }
        Ok((basins, gauge.actual_change(&self.x, most)?))
    }

    /// One sweep, and how far it moves `goal`.
    fn sweep(&mut self, sweeper: &mut Sweeper<'_>, goal: Option<Goal<'_>>) -> Result<Change> {
        let gauge = goal.map(|goal| goal.at(&self.x)).transpose()?;
        let change = sweeper.sweep(&mut self.x, self.update, gauge.as_ref())?;
        self.sweeps += 1;
        let (run, progress) = (self.solver.run, Progress::new("solving", self.sweeps, "sweeps"));
        let contents = || Contents::Steady { sweeps: self.sweeps, gain: self.gain.min(f64::MAX) };
        run.pause(run.report(progress.with_fraction(self.fraction)), contents, &[&self.x]).map(|()| change)
    }

    fn rounds(&mut self, limit: u64) -> Result<Pause> {
        let per_round = if self.basins.is_empty() { SWEEPS_PER_ROUND } else { 3 * SWEEPS_PER_ROUND };
        let mut sweeper = Sweeper::new(self.placement);
        self.x.normalise()?;
        // Without acceleration, the steps are measured on a sketch and never mixed.
        let mut sketch = (self.depth == 0).then(|| Sketch::of(&self.x, self.placement.matrix.states())).transpose()?;
        let mut anderson = Anderson::new(sketch.as_ref().map_or(&self.x, |sketch| &sketch.values), self.depth.max(1))?;
        let precision = self.solver.precision;
        // The latest step, and the ratio of the estimated error to it when that was last worked out.
        let (mut length, mut ratio) = (f64::INFINITY, 1.0);
        let (mut shortest, mut progress_at, mut checked_at) = (f64::INFINITY, 0, 0);
        for round in 0.. {
            for basins in &self.basins {
                sweeper.make_room();
                basins.balance(&self.solver, self.placement, &mut self.x)?;
            }

            // A single sweep is judged, since a periodic chain can look settled after a whole round.
            let stalled = round - progress_at > PATIENCE + progress_at / 2;
            let hopeful = MARGIN * ratio * self.gain * length <= precision || length <= NOISE;
            let is_judged = round > anderson::DEEPEST as u64 && (stalled || hopeful && round - checked_at > round / 32);
            let change = self.sweep(&mut sweeper, is_judged.then_some(self.goal))?;
            if is_judged {
                let error = change.bound() * self.gain * per_round as f64;
                if MARGIN * error <= precision {
                    return Ok(Pause::Settled(self.report(change, error)));
                }
                if error < self.best.0 / 2.0 {
                    (self.best, progress_at) = ((error, self.sweeps), round);
                } else if stalled {
                    return Ok(Pause::Stalled);
                }
                (ratio, checked_at) = (error / (self.gain * length.max(f64::MIN_POSITIVE)), round);
            }

            (1..per_round).try_for_each(|_| self.sweep(&mut sweeper, None).map(drop))?;
            sketch.iter_mut().try_for_each(|sketch| sketch.update(&self.x))?;
            let watched = sketch.as_mut().map_or(&mut self.x, |sketch| &mut sketch.values);
            let step = anderson.record(watched)?;
            length = step.length;
            if !length.is_finite() {
                let is_auto = self.solver.choices.method == Method::Auto;
                return Err(if is_auto { Error::OutOfRange } else { self.failure(f64::INFINITY) });
            }
            // Once the bulk has settled, mixing would only stir up the rare states that are still on their way.
            anderson.advance(watched, self.depth > 0 && length > NOISE)?;
            if length > 100.0 * NOISE {
                self.gain = self.gain.max(1.0 + step.gain);
            }
            if length < shortest / 2.0 {
                (shortest, progress_at) = (length, round);
            }
            self.fraction = (self.gain * length).min(1.0).ln() / (precision / MARGIN).ln();
            if self.sweeps >= limit {
                break;
            }
        }
        Ok(Pause::Limit)
    }
}
