//! The pass over the ticks.

use super::drift::Drift;
use super::settling::Steady;
use super::sums::{Clock, Extent, Gathering, error_bound};
use crate::analysis::task::Task;
use crate::dd::Progress;
use crate::error::Result;
use crate::kernel::Update;
use crate::method::{Moments, Survey};
use crate::operator::{Operator, Sweeper, System};
use crate::stored::{Contents, StoredFile};
use crate::vector::Vector;

/// From this many states on, a step costs enough that none is made for digits which nobody asked
/// for.
const LARGE: usize = 1 << 18;
/// The share of the precision that the Poisson tail may take on a large chain, and on a small one.
const TAIL_OF_LARGE: f64 = 0.25;
const TAIL_OF_SMALL: f64 = 1e-9;
const STEPS_PER_COMPARISON: u64 = 64;
const STEPS_PER_FORECAST: u64 = 512;
/// A forecast is tried only if it would save so many updates of a state, about a second's worth.
const LEAST_SAVING: f64 = 1e8;
/// A forecast goes step by step too. With more steps than this for each state, one that fails would
/// cost a good part of the steps since the last.
const MOST_FORECAST_PER_STATE: f64 = 16.0;

pub(super) struct Pass<'a> {
    task: Task<'a>,
    operator: &'a Operator,
    sweeper: Sweeper<'a>,
    extents: &'a [Extent],
    pub clock: Clock,
    /// The steps that `x` has taken. The points and the mixture hold all earlier ones.
    pub step: u64,
    x: Vector,
    /// The distribution at the only time, if that is wanted.
    pub mixture: Option<Vector>,
    pub points: Vec<Gathering>,
    /// The latest moments of `x`.
    moments: Vec<Moments>,
    pub steady: Option<Steady>,
    /// The fingerprint of the rewards, for checkpoints.
    rewards: Option<String>,
}

impl<'a> Pass<'a> {
    pub fn new(
        task: Task<'a>,
        operator: &'a Operator,
        extents: &'a [Extent],
        times: &[f64],
        mixing: bool,
    ) -> Result<Self> {
        let clock = Clock {
            rate: operator.matrix.uniform_rate(),
            unit: task.rates.unit,
        };
        Ok(Self {
            task,
            operator,
            sweeper: Sweeper::new(operator, System::default()),
            extents,
            clock,
            step: 0,
            x: task.start.placed_in(&operator.location)?,
            mixture: mixing.then(|| operator.location.zeros()).transpose()?,
            points: times
                .iter()
                .map(|&time| Gathering::new(time, clock, extents.len()))
                .collect(),
            moments: Vec::new(),
            steady: None,
            rewards: task
                .scratch
                .and_then(|_| task.chain.reward_fingerprint())
                .map(|hash| format!("{hash:032x}")),
        })
    }

    /// Carries on from the checkpoint of the task, if there is one that can be trusted.
    pub fn resume(&mut self) -> Result<()> {
        let Some(scratch) = self.task.scratch else {
            return Ok(());
        };
        let Some(checkpoint) = scratch.take_resumed() else {
            return Ok(());
        };
        let StoredFile { header, .. } = &checkpoint;
        let Contents::Transient {
            rate,
            step,
            points,
            unit,
            rewards,
        } = &header.contents
        else {
            return Err(scratch.unusable());
        };
        if rewards.is_some() && *rewards != self.rewards {
            return Err(scratch.refusal("belongs to a model with other rewards"));
        }
        if points.len() != self.points.len()
            || points
                .iter()
                .any(|sums| sums.measures.len() != self.extents.len())
        {
            return Err(scratch.unusable());
        }
        if *rewards != self.rewards {
            self.task
                .run
                .note("the checkpoint does not say which rewards it has summed: starting afresh");
            return Ok(());
        }
        let location = self.x.location.clone();
        // The fresh vectors make way first.
        self.x = Vec::new().into();
        self.x = checkpoint.vector(0, Some(&location))?;
        if self.mixture.take().is_some() {
            self.mixture = Some(checkpoint.vector(1, Some(&location))?);
        }
        self.clock.rate = rate * (unit.unwrap_or(1.0) / self.clock.unit);
        for (point, sums) in self.points.iter_mut().zip(points) {
            *point = Gathering::new(point.time, self.clock, self.extents.len());
            point.sums = sums.clone();
        }
        self.step = *step;
        self.task.run.note(&format!("resuming after {step} steps"));
        Ok(())
    }

    /// Whether the finished times have the precision. Those of a checkpoint that was held to an
    /// absolute bound may not.
    pub fn is_precise(&self) -> bool {
        let mut finished = self.points.iter().filter(|point| point.sums.is_done);
        finished.all(|point| {
            error_bound(&point.sums, point.time, self.extents) <= self.task.run.settings.precision
        })
    }

    /// The times that are not finished.
    pub fn open_times(&self) -> Vec<f64> {
        self.points
            .iter()
            .filter(|point| !point.sums.is_done)
            .map(|point| point.time)
            .collect()
    }

    /// About how many steps the last of those needs in all. 0 if there are none.
    pub fn horizon(&self) -> f64 {
        self.clock
            .ticks(self.open_times().into_iter().fold(0.0, f64::max))
    }

    /// Gives up the buffers of a vector on disk until the next step.
    pub fn make_room(&mut self) {
        self.sweeper.make_room();
    }

    /// Goes on until all times are finished, or `limit` steps have been made in all. Returns
    /// whether they are.
    pub fn run(&mut self, limit: u64) -> Result<bool> {
        let horizon = self.horizon();
        while self.step < limit {
            self.gather()?;
            if self.is_done() {
                return Ok(true);
            }
            let before = self
                .is_forecast_due()
                .then(|| self.x.moved_to(&self.x.location))
                .transpose()?;
            self.sweeper
                .sweep(&mut self.x, Update::uniformised(self.clock.rate))?;
            self.step += 1;
            if let Some(before) = before {
                self.forecast(&before)?;
                if self.is_done() {
                    return Ok(true);
                }
            }
            let progress = Progress::new("uniformising", self.step, "steps")
                .with_fraction(self.step as f64 / horizon);
            self.pause(self.task.run.report(progress))?;
        }
        Ok(false)
    }

    fn is_done(&self) -> bool {
        self.points.iter().all(|point| point.sums.is_done)
    }

    /// A forecast gives moments and no distribution. It needs a second vector in this process's
    /// memory, beside the steady state.
    fn is_forecast_due(&self) -> bool {
        if !(self.step + 1).is_multiple_of(STEPS_PER_FORECAST) {
            return false;
        }
        let states = self.task.chain.state_count();
        let saving = (self.horizon() - self.step as f64) * states as f64;
        saving >= LEAST_SAVING
            && self.mixture.is_none()
            && self.x.location.folder.is_none()
            && self.task.run.ranks.size() == 1
            && self.task.run.room() >= 8 * states * (1 + u64::from(self.steady.is_some()))
    }

    /// Ends the times for which the step from `before` to `x` foretells all later ones.
    fn forecast(&mut self, before: &Vector) -> Result<()> {
        let rewards = self.task.rewards;
        let drift = Drift::between(
            [before, &self.x],
            &self.operator.matrix,
            rewards,
            self.extents,
        )?;
        let now = self.step;
        let forecast = |step: u64, moments: &mut Vec<Moments>| {
            moments.clear();
            moments.extend(drift.moments_after(step - now));
        };
        let most_steps = MOST_FORECAST_PER_STATE * self.task.chain.state_count() as f64;
        let tolerance = self.task.run.settings.precision / 2.0;
        for point in self.points.iter_mut().filter(|point| !point.sums.is_done) {
            let steps = point.last_step() - now as f64;
            if steps <= most_steps {
                let stray = drift.stray_probability(steps);
                point.end_with_forecast(now, forecast, stray, self.extents, tolerance);
            }
        }
        Ok(())
    }

    /// Adds `x` to the times that are open, and ends those that can be ended.
    fn gather(&mut self) -> Result<()> {
        let step = self.step;
        let rewards = self.task.rewards;
        let precision = self.task.run.settings.precision;
        let mut open = Vec::from_iter(self.points.iter_mut().filter(|point| !point.sums.is_done));
        // Variances are needed only if some time has a chance of exactly this many steps.
        let mut chance = 0.0;
        for point in &mut open {
            let (exactly, _) = point.chances(step);
            chance = exactly.max(chance);
        }
        self.moments = match chance {
            0.0 => Survey::means(rewards, &self.x)?.moments,
            _ if self.moments.is_empty() => Survey::of(rewards, &self.x)?.moments,
            _ => Moments::near(&self.moments, rewards, &self.x)?,
        };
        for point in open.iter_mut() {
            point.add(step, &self.moments);
        }
        match &mut self.mixture {
            // A whole distribution gets the whole tail, since any of its states may be asked for.
            Some(mixture) if chance > 0.0 => mixture.add_scaled(chance, &self.x)?,
            Some(_) => {}
            None => {
                let share = if self.task.chain.state_count() >= LARGE as u64 {
                    TAIL_OF_LARGE
                } else {
                    TAIL_OF_SMALL
                };
                for point in open.iter_mut().filter(|point| !point.sums.is_done) {
                    point.end_with(&self.moments, 0.0, 1.0, self.extents, share * precision);
                }
            }
        }

        // Now and then, see whether the steady state can stand in for all later steps.
        if step.is_multiple_of(STEPS_PER_COMPARISON)
            && let Some(steady) = &self.steady
        {
            let stray = steady.stray_probability(&self.x)?;
            for point in open.iter_mut().filter(|point| !point.sums.is_done) {
                let weight = point.end_with(
                    &steady.moments,
                    steady.relative_error(),
                    stray,
                    self.extents,
                    precision / 2.0,
                );
                if weight > 0.0
                    && let Some(mixture) = &mut self.mixture
                {
                    mixture.add_scaled(weight, &steady.x)?;
                }
            }
        }
        Ok(())
    }

    /// Writes a checkpoint if one is due, or if `reported` is a cancellation.
    pub fn pause(&self, reported: Result<()>) -> Result<()> {
        let contents = || Contents::Transient {
            rate: self.clock.rate,
            step: self.step,
            points: self.points.iter().map(|point| point.sums.clone()).collect(),
            unit: Some(self.clock.unit).filter(|&unit| unit != 1.0),
            rewards: self.rewards.clone(),
        };
        self.task.pause(
            reported,
            contents,
            &Vec::from_iter([&self.x].into_iter().chain(&self.mixture)),
        )
    }
}
