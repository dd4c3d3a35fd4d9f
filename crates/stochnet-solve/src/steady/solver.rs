//! Chooses between the direct and the iterative method for one recurrent class.

use std::sync::Arc;

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::direct::Elimination;
use super::iterate::{Iteration, Outcome};
use super::method::Choices;
use super::stopping::Goal;
use crate::dd::{OffsetVector, Piece, Progress};
use crate::distribution::Report;
use crate::kernel::{self, LANES};
use crate::settings::{Budget, FINEST_PRECISION, Settings};
use crate::space::{Rates, SparseMatrix};
use crate::{Error, Method, Result, Stopping};

/// Up to this many states, or with up to three entries a state, the direct method is looked at first.
const SMALL: usize = 2000;
/// The direct method is taken at once if it needs no more operations than this, or than a hundred sweeps.
const CHEAP: f64 = 1e8;
/// The sweeps after which the direct method is looked at anyway.
const SLOW: u64 = 1500;
/// The most entries for which the direct method is ever looked at, and the most operations spent on it.
const LARGEST_DIRECT: u128 = 50_000_000;
const LAST_RESORT: f64 = 3e11;

#[derive(Clone, Copy)]
pub(super) struct Solver<'a> {
    pub choices: Choices,
    pub precision: f64,
    budget: Budget,
    settings: &'a Settings,
}

impl<'a> Solver<'a> {
    pub fn new(choices: Choices, settings: &'a Settings) -> Self {
        Self { choices, precision: settings.precision, budget: settings.budget(), settings }
    }

    /// The solver that is left when `bytes` more are in use.
    pub fn holding(&self, what: impl FnOnce() -> String, bytes: u64) -> Result<Self> {
        Ok(Self { budget: self.budget.holding(what, bytes)?, ..*self })
    }

    pub fn room(&self) -> usize {
        self.budget.room()
    }

    /// A solver for a part of the problem, whose error will be one of several.
    pub fn finer(&self, factor: f64) -> Self {
        Self { precision: (self.precision / factor).max(FINEST_PRECISION), ..*self }
    }

    /// The solver that makes its own choices.
    pub fn automatic(&self) -> Self {
        Self { choices: Choices::default(), ..*self }
    }

    pub fn report(&self, progress: Progress) -> Result<()> {
        self.settings.report(progress)
    }

    /// Every probability of an irreducible explicit chain to the precision, up to a common factor.
    pub fn irreducible(&self, rates: SparseMatrix) -> Result<(Vec<f64>, Report)> {
        let solver = self.holding(|| "a part of the chain".into(), rates.memory() as u64)?;
        let start = vec![1.0; rates.size() as usize];
        solver.recurrent(&Rates::Sparse(Arc::new(rates)), start, Goal::EveryState)
    }

    /// The stationary vector, up to a factor, of the closed class of the states in which `start` is positive.
    pub fn recurrent(&self, rates: &Rates, start: Vec<f64>, goal: Goal<'_>) -> Result<(Vec<f64>, Report)> {
        let states = positive(&start).count();
        let entries = rates.entries();
        if states == 1 {
            return Ok((start, Report::EXACT));
        }
        if self.choices.method == Method::Direct {
            return Class::new(self, rates, positive(&start))?.solve(self, start);
        }
        let may_switch = self.choices.method == Method::Auto && entries <= LARGEST_DIRECT;
        let looks_cheap = may_switch && (states <= SMALL || entries <= 3 * start.len() as u128);
        let mut direct = if looks_cheap { Class::new(self, rates, positive(&start)).ok() } else { None };
        let affordable = |class: &mut Class, work: f64| {
            class.plan.operations() <= work && class.plan.memory() <= self.room() as u64 / 2
        };
        if let Some(class) = direct.take_if(|class| affordable(class, CHEAP.max(100.0 * entries as f64))) {
            return class.solve(self, start);
        }

        // Like a skier who rents until the rent would have bought the skis, iterate until elimination would have been
        // as cheap.
        let members: BitVec = if may_switch { start.iter().map(|&value| value > 0.0).collect() } else { BitVec::new() };
        let mut iteration = Iteration::new(self, rates, start, goal)?;
        if self.choices.stopping == Stopping::RelativeChange {
            return iteration.run_to_small_change().map(|report| (iteration.into_vector(), report));
        }
        let mut sweeps = SLOW;
        loop {
            let (work, failure) = match iteration.run(sweeps)? {
                Outcome::Converged(report) => return Ok((iteration.into_vector(), report)),
                Outcome::Paused => (sweeps as f64 * entries as f64, None),
                Outcome::Stuck(error) => (LAST_RESORT, Some(error)),
            };
            if may_switch && direct.is_none() {
                direct = Class::new(self, rates, members.iter_ones()).ok();
            }
            if let Some(class) = direct.take_if(|class| affordable(class, work)) {
                let iterations = iteration.sweeps();
                let (x, report) = class.solve(self, iteration.into_vector())?;
                return Ok((x, Report { iterations, ..report }));
            }
            failure.map_or(Ok(()), Err)?;
            sweeps *= 2;
        }
    }
}

fn positive(x: &[f64]) -> impl Iterator<Item = usize> {
    (0..x.len()).filter(|&state| x[state] > 0.0)
}

/// A closed class as an explicit matrix, ready for the direct method.
struct Class {
    states: Vec<usize>,
    plan: Elimination,
}

impl Class {
    fn new(solver: &Solver<'_>, rates: &Rates, states: impl Iterator<Item = usize>) -> Result<Self> {
        solver.holding(|| "the direct method".into(), u64::try_from(100 * rates.entries()).unwrap_or(u64::MAX))?;
        let states: Vec<usize> = states.collect();
        Ok(Self { plan: Elimination::plan(explicit(rates, &states)?), states })
    }

    fn solve(self, solver: &Solver<'_>, mut x: Vec<f64>) -> Result<(Vec<f64>, Report)> {
        let (values, residual) = self.plan.solve(solver)?;
        self.states.into_iter().zip(values).for_each(|(state, value)| x[state] = value);
        Ok((x, Report { residual, ..Report::EXACT }))
    }
}

/// The rates among some states, which ascend, numbered by their positions.
pub(super) fn explicit(rates: &Rates, states: &[usize]) -> Result<SparseMatrix> {
    let size = u32::try_from(states.len() + 1).map_err(|_| Error::TooLargeToList)? - 1;
    let mut numbers = vec![u32::MAX; states.last().map_or(0, |last| last + 1)];
    (0..).zip(states).for_each(|(number, &state)| numbers[state] = number);
    let number = |state: u64| numbers.get(state as usize).copied().unwrap_or(u32::MAX);
    Ok(SparseMatrix::from_entries(size, |add| rates.for_each(|from, to, rate| add(number(from), number(to), rate))))
}

pub(crate) fn listed(vector: &OffsetVector) -> Vec<f64> {
    let mut values = kernel::zeros(vector.len() as usize);
    values.par_chunks_mut(kernel::CHUNK).enumerate().for_each(|(chunk, values)| {
        let start = (chunk * kernel::CHUNK) as u64;
        for (states, piece) in vector.pieces(start..start + values.len() as u64) {
            let values = &mut values[(states.start - start) as usize..(states.end - start) as usize];
            match piece {
                Piece::Constant(value) => values.fill(value),
                Piece::Values(list) => values.copy_from_slice(list),
            }
        }
    });
    values
}

pub(super) fn total(x: &[f64]) -> f64 {
    let [total] = kernel::sum_chunks(x.len(), |chunk| {
        let mut sums = [[0.0; LANES]];
        kernel::accumulate(&mut sums, [&x[chunk]], |values| values);
        [sums[0].iter().sum()]
    });
    total
}

pub(super) fn normalise(x: &mut [f64]) -> Result<()> {
    let total = total(x);
    if !total.is_normal() {
        return Err(Error::OutOfRange);
    }
    x.par_chunks_mut(kernel::CHUNK).for_each(|chunk| chunk.iter_mut().for_each(|value| *value /= total));
    Ok(())
}
