//! The pass over the ticks.

use super::point::{Gathering, TimePoint};
use crate::blocks::Layout;
use crate::dd::{OffsetVector, Piece, Progress};
use crate::goal::{Gauge, Goal};
use crate::kernel::Update;
use crate::moments::Survey;
use crate::placement::{Needs, Placement};
use crate::run::{Measures, Role, Run};
use crate::space::Chain;
use crate::stored::Contents;
use crate::sweeper::Sweeper;
use crate::vector::Vector;
use crate::{ErrorKind, Moments, Plan, Result, steady};

/// The Poisson terms that are left out weigh this share of the precision, so small means keep their digits too.
const OMITTED: f64 = 1e-9;
/// The steady state is solved for after this many steps, if as many again are still to come.
const LONG: u64 = 2000;
/// From this many states on, a step costs enough that none is made for digits which nobody asked for.
const LARGE: usize = 1 << 18;
const STEPS_PER_COMPARISON: u64 = 64;

pub(super) struct Outcome {
    pub points: Vec<TimePoint>,
    /// The distribution at the only time, if that was asked for, and else the one after the last step.
    pub vector: Vector,
    pub plan: Plan,
}

pub(super) struct Pass<'a> {
    run: Run<'a>,
    placement: &'a Placement,
    rewards: &'a [OffsetVector],
    rate: f64,
    /// The steps that `x` has taken. The points and the mixture hold all earlier ones.
    step: u64,
    x: Vector,
    mixture: Option<Vector>,
    points: Vec<Gathering>,
}

struct Steady<'a> {
    x: Vector,
    error: f64,
    moments: Vec<Moments>,
    gauge: Gauge<'a>,
}

impl<'a> Pass<'a> {
    pub fn over(
        run: Run<'_>,
        chain: &Chain,
        (names, rewards): &Measures,
        times: &[f64],
        mixing: bool,
    ) -> Result<Outcome> {
        let saved = 1 + u64::from(mixing);
        let needs = Needs { states: chain.state_count(), bytes_per_state: 8 + 8 * saved, is_in_place: false, saved };
        let (placement, run) = Placement::new(run, chain.rates(), Layout::default(), needs)?;
        let plan = if placement.home.folder.is_some() { Plan::OnDisk } else { Plan::Lean };
        placement.announce(&run, plan, true)?;
        let mut pass = Pass::new(run, &placement, chain, rewards, times, mixing)?;
        pass.finish(chain, pass.rate * times.iter().copied().fold(0.0, f64::max))?;
        let points = pass.points.into_iter().map(|point| point.finish(names)).collect();
        Ok(Outcome { points, vector: pass.mixture.unwrap_or(pass.x), plan })
    }

    fn new(
        run: Run<'a>,
        placement: &'a Placement,
        chain: &Chain,
        rewards: &'a [OffsetVector],
        times: &[f64],
        mixing: bool,
    ) -> Result<Self> {
        let (home, omitted) = (&placement.home, run.settings.precision * OMITTED);
        let points = |rate| times.iter().map(move |&time| Gathering::new(time, rate, omitted, rewards.len()));
        let Some((scratch, checkpoint)) = run.scratch.and_then(|scratch| Some((scratch, scratch.take_resumed()?)))
        else {
            let (rate, x) = (placement.matrix.uniform_rate(), home.listed(chain.initial())?);
            let mixture = mixing.then(|| home.zeros()).transpose()?;
            return Ok(Self { run, placement, rewards, rate, step: 0, x, mixture, points: points(rate).collect() });
        };
        let Contents::Transient { rate, step, points: ref sums } = checkpoint.header.contents else {
            return Err(scratch.unusable());
        };
        if sums.len() != times.len() || sums.iter().any(|sums| sums.measures.len() != rewards.len()) {
            return Err(scratch.unusable());
        }
        let x = checkpoint.vector(0, Some(home))?;
        let mixture = mixing.then(|| checkpoint.vector(1, Some(home))).transpose()?;
        let mut points: Vec<Gathering> = points(rate).collect();
        points.iter_mut().zip(sums).for_each(|(point, sums)| point.sums = sums.clone());
        run.note(&format!("resuming after {step} steps"));
        Ok(Self { run, placement, rewards, rate, step, x, mixture, points })
    }

    fn open_points(&mut self) -> impl Iterator<Item = &mut Gathering> {
        self.points.iter_mut().filter(|point| !point.sums.is_done)
    }

    /// Makes the remaining steps, about `horizon` in all.
    fn finish(&mut self, chain: &Chain, horizon: f64) -> Result<()> {
        let mut sweeper = Sweeper::new(self.placement);
        let (mut steady, mut is_long) = (None, horizon > 2.0 * LONG as f64);
        let mut moments = Vec::new();
        let may_cut = self.mixture.is_none() && self.placement.matrix.states() >= LARGE;
        let (ranges, tolerance) =
            (may_cut.then(|| Vec::from_iter(self.rewards.iter().map(range))), self.run.settings.precision / 4.0);
        loop {
            let step = self.step;
            if step >= LONG && std::mem::take(&mut is_long) {
                sweeper.make_room();
                steady = self.steady_state(chain)?;
            }
            let chance = self.open_points().fold(0.0, |chance, point| point.chances(step).0.max(chance));
            moments = match chance {
                0.0 => Survey::means(self.rewards, &self.x)?.moments,
                _ if moments.is_empty() => Survey::of(self.rewards, &self.x)?.moments,
                _ => Moments::near(&moments, self.rewards, &self.x)?,
            };
            self.open_points().for_each(|point| point.add(step, &moments));
            if let Some(ranges) = &ranges {
                self.open_points().for_each(|point| point.cut_short(&moments, ranges, tolerance));
            }
            self.mixture
                .iter_mut()
                .filter(|_| chance > 0.0)
                .try_for_each(|mixture| mixture.add_scaled(chance, &self.x))?;

            if let Some(steady) = steady.as_ref().filter(|_| step.is_multiple_of(STEPS_PER_COMPARISON))
                && let Some(distance) = self.distance_if_settled(steady)?
            {
                let rest = self.open_points().map(|point| point.settle(&steady.moments, distance)).sum();
                self.mixture.iter_mut().try_for_each(|mixture| mixture.add_scaled(rest, &steady.x))?;
            }
            if self.open_points().next().is_none() {
                return Ok(());
            }
            sweeper.sweep(&mut self.x, Update::Uniformised { rate: self.rate }, None)?;
            self.step += 1;
            let progress = Progress::new("uniformising", self.step, "steps").with_fraction(step as f64 / horizon);
            self.pause(self.run.report(progress))?;
        }
    }

    fn pause(&self, reported: Result<()>) -> Result<()> {
        let points = || self.points.iter().map(|point| point.sums.clone()).collect();
        let contents = || Contents::Transient { rate: self.rate, step: self.step, points: points() };
        self.run.pause(reported, contents, &Vec::from_iter([&self.x].into_iter().chain(&self.mixture)))
    }

    /// The steady state, unless it is too hard or too large. Then the steps simply go on.
    fn steady_state(&self, chain: &Chain) -> Result<Option<Steady<'a>>> {
        let precision = (self.run.settings.precision / 1000.0).max(1e-12);
        let solved =
            steady::solve_placed((self.run.serving(Role::Nested), self.placement), chain, self.rewards, precision);
        match self.run.team.conclude(solved) {
            Err(error) if error.kind() == ErrorKind::Cancelled => self.pause(Err(error)).map(|()| None),
            Err(_) => Ok(None),
            Ok((x, report)) => {
                let gauge = Goal::Measures(self.rewards).at(&x)?.without_constants();
                Ok(Some(Steady { moments: gauge.moments().to_vec(), x, error: report.error, gauge }))
            }
        }
    }

    /// Small steps prove nothing, since a slow mode makes them too. But a step never increases the distance from the
    /// steady state, so once that is small it stays so.
    fn distance_if_settled(&self, steady: &Steady<'_>) -> Result<Option<f64>> {
        let precision = self.run.settings.precision;
        let change = steady.gauge.change_between(&self.x, &steady.x)?;
        let distance = change.distance + 2.0 * steady.error;
        if distance > precision / 20.0 || change.bound() > precision / 4.0 {
            return Ok(None);
        }
        // Where the steady state has no probability, as after absorption, a mean of 0 has no digits to get right.
        let stray = self.x.sum(1, |states, now, stray| {
            let last = steady.x.get(states)?;
            stray[0] = now.iter().zip(&*last).filter(|&(_, &last)| last == 0.0).map(|(now, _)| now).sum();
            Ok(())
        })?;
        let is_absorbing = stray[0] > precision * OMITTED && steady.moments.iter().any(|m| m.variance == 0.0);
        Ok((!is_absorbing).then_some(distance))
    }
}

/// The largest value of a reward less the smallest.
fn range(reward: &OffsetVector) -> f64 {
    let widen = |(low, high): (f64, f64), &value: &f64| (low.min(value), high.max(value));
    let (low, high) = reward.pieces(0..reward.len()).fold((f64::MAX, f64::MIN), |bounds, (_, piece)| match piece {
        Piece::Constant(value) => widen(bounds, &value),
        Piece::Values(values) => values.iter().fold(bounds, widen),
    });
    high - low
}
