//! The multilevel iteration: corrections from the hierarchy, sweeps on the block form, and acceleration.

use rayon::prelude::*;

use super::aggregates::{Aggregates, Limits};
use super::first_level::{FirstLevel, Script};
use super::hierarchy::{Hierarchy, over_corrected, tune};
use crate::dd::Progress;
use crate::error::{Error, Result};
use crate::kernel::Update;
use crate::method::anderson::{Anderson, Metric};
use crate::method::choices::Method;
use crate::method::goal::{Change, ErrorNorm, Forecast, Goal};
use crate::method::problem::{DARK, FLOOR, Journal, Origin, Problem, Report, State, TOTAL};
use crate::method::stopping::{NOISE, StoppingRule};
use crate::operator::{Operator, ScaledRates, Sweeper};
use crate::resources::{self, Run};
use crate::vector::{Location, Vector};

/// The cycles without progress after which the method has failed.
const PATIENCE: f64 = 200.0;
/// A window of this many states is paired within the cache, and has few of them at its rim.
const STATES_PER_WINDOW: u64 = 1 << 16;
/// What pairing takes in a window.
const WINDOW_BYTES_PER_STATE: f64 = 64.0;
const WINDOW_BYTES_PER_ENTRY: f64 = 40.0;
/// An aggregate has about this many times the entries of a state.
const ENTRIES_GROW: f64 = 2.5;

pub(crate) struct Cycles<'a> {
    run: Run<'a>,
    operator: &'a Operator,
    rates: &'a ScaledRates,
    /// The entries for each state.
    degree: f64,
    limits: Limits,
    levels: Option<Levels<'a>>,
    /// About the largest logarithm of the factor by which a value has changed since the states were grouped.
    drift: f64,
}

struct Levels<'a> {
    aggregates: Aggregates,
    script: Script,
    hierarchy: Hierarchy,
    /// What is left of the memory beside them.
    run: Run<'a>,
}

impl<'a> Cycles<'a> {
    /// The bytes for each state with which the aggregates are as small as they should be.
    pub fn ample_bytes_per_state(degree: f64) -> f64 {
        4.0 + bytes_per_node(degree) / 6.0
    }

    /// Divides the memory among the labels, the windows and the hierarchy.
    pub fn new(run: Run<'a>, operator: &'a Operator, rates: &'a ScaledRates) -> Result<Self> {
        let states = operator.matrix.states();
        let degree = rates.rates.entries() as f64 / states as f64;
        let mut run = run.holding(what, operator.buffers)?;
        let mut labels = Location::whole(states);
        // Ranks hold a second copy while they exchange them.
        let label_bytes = if run.ranks.size() > 1 { 8 } else { 4 } * states as u64;
        if operator.is_on_disk() && label_bytes > run.room() / 4 {
            labels.folder = operator.location.folder.clone();
        } else {
            run = run.holding(what, label_bytes)?;
        }

        // The windows are paired while there is no hierarchy, so both may take all that is left.
        let bytes_per_state = WINDOW_BYTES_PER_STATE + WINDOW_BYTES_PER_ENTRY * degree;
        let affordable = (run.room() as f64 / bytes_per_state) as u64;
        let states_per_window = affordable.min(tune("WINDOW", STATES_PER_WINDOW as f64) as u64).max(operator.matrix.longest_block() as u64);
        run.holding(what, (states_per_window.min(states as u64) as f64 * bytes_per_state) as u64)?;
        let limits = Limits {
            labels,
            states_per_window: states_per_window as usize,
            windows_at_once: (affordable / states_per_window).clamp(1, 4 * run.most_threads().min(16) as u64) as usize,
            pairings: if (rates.rates.entries() as f64) < tune("FINE", 2e6) { 2 } else { 3 },
            states_per_node: states as f64 * bytes_per_node(degree) / (run.room() as f64).min(MOST_BYTES),
        };
        Ok(Self { run, operator, rates, degree, limits, levels: None, drift: 0.0 })
    }

    /// Iterates from `x`, which may be anything that is 0 outside the system. The aggregates serve again for another
    /// right-hand side, if there is a shift.
    pub fn solve(&mut self, problem: Problem<'_>, x: &mut Vector, journal: &dyn Journal, state: &mut State) -> Result<Report> {
        let mut sweeper = Sweeper::new(self.operator, problem.system).with_floor(FLOOR);
        let smoothing = Update::GaussSeidel { relaxation: tune("RELAX1", 0.95) };
        let mut rule = StoppingRule::new(problem.precision / 2.0);
        let mut sweep = |x: &mut Vector, norm: Option<&ErrorNorm<'_>>, rule: &StoppingRule, state: &mut State| {
            let observer = |first, old: &[f64], new: &[f64]| norm.map(|norm| norm.change(first, old, new));
            let changes = sweeper.observed_sweep(x, smoothing, norm.map(|_| &observer as _))?;
            state.sweeps += 1;
            journal.pause(Progress::new("solving", state.sweeps, "sweeps").with_fraction(rule.fraction()), state, x)?;
            Change::of_all(changes.into_iter().flatten().collect(), &x.location.ranks)
        };
        state.origin = Origin::Cycles;
        for _ in 0..2 {
            sweep(x, None, &rule, state)?;
        }

        let mut anderson: Option<Anderson> = None;
        let (mut is_hopeful, mut forecast) = (false, Forecast::new());
        // While some rare state is still far off, progress shows only in the distance.
        let mut bulk = StoppingRule::new(problem.precision);
        let (mut next_grouping, mut age, mut age_at_grouping) = (1, 0.0, 0.0);
        for cycle in 1u64.. {
            if self.levels.is_none() || cycle >= next_grouping && self.drift > tune("DRIFT", 2.0) {
                anderson = None;
                self.group(problem, x)?;
                (next_grouping, age_at_grouping) = (cycle + (tune("GROW", 2.0) * cycle as f64).min(16.0) as u64, age);
            }
            let Some(levels) = &mut self.levels else { break };
            let states_per_node = self.operator.matrix.states() / levels.aggregates.hub.max(1);
            let sweeps_per_cycle = (states_per_node as f64 * self.degree / tune("NU", 20.0)).clamp(2.0, tune("NUMAX", 48.0)) as u64;
            let depth = Anderson::affordable_depth(&levels.run, self.operator).unwrap_or(0);
            if anderson.is_none() && depth > 0 {
                anderson = Some(Anderson::new(x, depth, Metric::Relative)?);
            }

            let norm = if is_hopeful { ErrorNorm::of_goal(problem.goal, x, DARK)? } else { ErrorNorm::of_states(DARK) };
            let corrected = levels.correct(self.operator, problem, x, &norm)?;
            for _ in 1..sweeps_per_cycle {
                sweep(x, None, &rule, state)?;
            }
            let smoothed = sweep(x, Some(&norm), &rule, state)?;
            let change = corrected.then(sweeps_per_cycle as f64, smoothed);
            if change.of_worst_state().is_infinite() {
                return Err(Error::OutOfRange);
            }
            self.drift -= (1.0 - corrected.of_worst_state().min(0.999)).ln();
            age = anderson.as_ref().map_or(age + 1.0, |anderson| age_at_grouping + anderson.age() + 1.0);
            rule.observe(cycle as f64, age, change.of_worst_state());
            let error = rule.error(norm.size(change), 1.0);
            if tune("TRACE", 0.0) > 0.0 { eprintln!("c {cycle} age {age:.0} worst {:.1e} ({:.1e}) dist {:.1e} goal {:.1e} gain {:.1} seen {:.1} drift {:.1}", change.of_worst_state(), corrected.of_worst_state(), change.distance(), norm.size(change), rule.gain(1.0), rule.seen_gain(), self.drift); }

            if is_hopeful && rule.accepts(error) {
                // Aggregates that were made for another vector may reach across one of this vector's bottlenecks.
                if self.drift <= tune("DRIFT", 2.0) {
                    levels.require_one_island(problem, self.rates)?;
                    return Ok(Report {
                        method: Method::Multilevel,
                        plan: self.operator.plan(depth > 0),
                        iterations: state.sweeps,
                        residual: smoothed.distance(),
                        error,
                        covers_every_state: matches!(problem.goal, Goal::EveryState),
                    });
                }
                next_grouping = cycle;
            }
            bulk.observe(cycle as f64, age, change.distance().max(NOISE));
            if rule.has_stalled(PATIENCE) && bulk.has_stalled(PATIENCE) {
                return Err(problem.failure(state.sweeps, error.min(1.0)));
            }
            is_hopeful = rule.may_accept(forecast.next(change, is_hopeful.then(|| norm.size(change))), 1.0);
            if let Some(anderson) = &mut anderson {
                let step = anderson.record(x)?;
                // Far from the solution the cycle is not linear, and its steps do not combine.
                let is_linear = corrected.of_worst_state() < tune("LINEAR", 0.5);
                if !is_linear {
                    anderson.forget();
                }
                anderson.advance(x, is_linear)?;
                if is_linear && change.of_worst_state() > 100.0 * NOISE {
                    rule.observe_gain(1.0 + step.gain);
                }
            }
        }
        Err(problem.failure(state.sweeps, f64::INFINITY))
    }

    /// Makes the aggregates and the hierarchy that suit `x`.
    fn group(&mut self, problem: Problem<'_>, x: &mut Vector) -> Result<()> {
        self.levels = None;
        if problem.is_homogeneous() {
            x.normalise(TOTAL)?;
        }
        problem.system.edit_stretches(x, |part, values| {
            values.iter_mut().filter(|_| part.is_some()).for_each(|value| *value = value.max(FLOOR));
        })?;
        let mut last_count = usize::MAX;
        loop {
            resources::release();
            let aggregates = Aggregates::new(self.operator, problem.system, x, self.degree, &self.limits)?;
            resources::release();
            let (nodes, first_level) = (aggregates.hub + 1, FirstLevel { operator: self.operator, system: problem.system, aggregates: &aggregates, x });
            let holding = |entries: u64| match nodes as u64 * Hierarchy::BYTES_PER_NODE + entries * Hierarchy::BYTES_PER_ENTRY {
                bytes if bytes as f64 > MOST_BYTES => Err(self.run.shortage(what(), self.run.room() + 1)),
                bytes => self.run.holding(what, bytes),
            };
            // The entries are guessed at before they are listed.
            let listed = holding((nodes as f64 * self.degree) as u64).and_then(|_| first_level.pattern());
            match listed.and_then(|flows| Ok((holding(flows.sources.len() as u64)?, flows))) {
                Ok((run, mut flows)) => {
                    // A byte for each entry saves looking its flow up in every cycle.
                    let entries = self.rates.rates.entries() as u64 / self.run.ranks.size() as u64;
                    let (run, mut script) = match run.holding(what, entries) {
                        Ok(rest) if rest.room() > entries => (rest, Script::Blank),
                        _ => (run, Script::Unwanted),
                    };
                    first_level.restrict(&mut flows, &mut script)?;
                    let hierarchy = Hierarchy::new(flows, self.rates.rates.entries() as f64, run.room())?;
                    self.levels = Some(Levels { hierarchy, aggregates, script, run });
                    self.drift = 0.0;
                    return Ok(());
                }
                Err(Error::OutOfMemory { .. }) if nodes < last_count => {
                    self.limits.states_per_node = 2.0 * self.operator.matrix.states() as f64 / nodes as f64;
                    last_count = nodes;
                }
                Err(error) => return Err(error),
            }
        }
    }
}

/// The entries of a hierarchy are counted in 32 bits.
const MOST_BYTES: f64 = (Hierarchy::BYTES_PER_ENTRY << 31) as f64;

fn what() -> String {
    "multilevel aggregation".into()
}

fn bytes_per_node(degree: f64) -> f64 {
    Hierarchy::BYTES_PER_NODE as f64 + ENTRIES_GROW * degree * Hierarchy::BYTES_PER_ENTRY as f64
}

impl Levels<'_> {
    /// Scales each aggregate by the factor that the hierarchy finds for it.
    fn correct(&mut self, operator: &Operator, problem: Problem<'_>, x: &mut Vector, norm: &ErrorNorm<'_>) -> Result<Change> {
        let aggregates = &self.aggregates;
        FirstLevel { operator, system: problem.system, aggregates, x }.restrict(self.hierarchy.flows_mut(), &mut self.script)?;
        let factors = self.hierarchy.solve()?;
        // The right-hand side is as it is. In a closed system the hub has no flows, and its factor is 1.
        let of_hub = factors[aggregates.hub].max(f64::MIN_POSITIVE);
        let over = tune("OVER1", 0.55);
        factors.par_iter_mut().with_min_len(1 << 14).for_each(|factor| *factor = over_corrected(*factor / of_hub, over));

        let factors = &*factors;
        let changes = x.chunks_mut().map(|chunk| {
            let labels = aggregates.labels.get(chunk.states.clone())?;
            chunk.edit(|states, values| {
                let old = values.to_vec();
                for (value, &label) in values.iter_mut().zip(labels.iter()) {
                    let scaled = *value * factors[label as usize];
                    *value = if scaled < FLOOR && *value > 0.0 { FLOOR } else { scaled };
                }
                norm.change(states.start, &old, values)
            })
        });
        Change::of_all(changes.collect::<Result<_>>()?, &operator.location.ranks)
    }

    /// Fails if a class has parts that matter, with only dark states between them. Their weights are then the floor's
    /// doing.
    fn require_one_island(&self, problem: Problem<'_>, rates: &ScaledRates) -> Result<()> {
        /// A part matters if it lies this far above the dark, at about 1e-300 of the total.
        const BRIGHT: f64 = 1e30;
        let (flows, dark_flow) = (self.hierarchy.flows(), DARK * rates.largest);
        if flows.values.iter().all(|&flow| flow >= dark_flow) {
            return Ok(());
        }
        let islands = flows.to_matrix(dark_flow).components();
        let is_bright = |&node: &usize| flows.column(node).any(|(_, flow)| flow > BRIGHT * dark_flow);
        let mut bright = Vec::from_iter((0..flows.nodes()).filter(is_bright).map(|node| islands[node]));
        bright.sort_unstable();
        bright.dedup();
        if bright.len() > problem.system.parts() { Err(Error::OutOfRange) } else { Ok(()) }
    }
}
