//! The long-run distribution.

mod aggregate;
mod anderson;
mod classes;
mod direct;
mod iterate;
mod solver;
mod stopping;
mod wide;

use std::fmt;
use std::sync::Arc;

use crate::dd::Observer;
use crate::space::{Bytes, Chain};
use crate::{Distribution, Error, Moments, Result};
use solver::Solver;
use stopping::Goal;

const FINEST_PRECISION: f64 = 1e-13;
const MOST_THREADS: usize = 1024;

/// A method for the steady state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The direct method where it is cheap, and otherwise Gauss-Seidel with acceleration, damping and aggregation as
    /// they turn out to be needed.
    #[default]
    Auto,
    /// Gauss-Seidel sweeps alone.
    GaussSeidel,
    /// Gaussian elimination without subtraction. Every probability is accurate, but the cost grows fast.
    Direct,
}

/// Solves chains for their long-run distribution. No option needs setting.
///
/// For a reducible chain, that is the distribution which it approaches from its initial one.
#[derive(Clone)]
pub struct SteadyState {
    method: Method,
    precision: f64,
    threads: Option<usize>,
    memory: Option<Bytes>,
    observer: Option<Arc<dyn Observer>>,
}

impl Default for SteadyState {
    fn default() -> Self {
        Self { method: Method::Auto, precision: 1e-6, threads: None, memory: None, observer: None }
    }
}

impl SteadyState {
    /// A solver that chooses everything itself.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the relative error aimed at in each measure, from 1e-13 to 0.1. The default is 1e-6.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Sets the number of threads, which does not change the result. The default is one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the memory budget, which includes the chain. The default is [`Bytes::available`].
    #[must_use]
    pub fn memory(self, budget: Bytes) -> Self {
        Self { memory: Some(budget), ..self }
    }

    /// Reports progress to `observer`, which may cancel.
    #[must_use]
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// The long-run distribution of a chain, with the moments of its measures.
    pub fn solve(&self, chain: &Chain) -> Result<Distribution> {
        if !(FINEST_PRECISION..=0.1).contains(&self.precision) {
            return Err(Error::Usage(format!(
                "the precision must be from {FINEST_PRECISION:e} to 0.1, not {:?}",
                self.precision
            )));
        }
        if let Some(threads) = self.threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
            return Err(Error::Usage(format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}")));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Error::Threads(error.to_string()))?.install(|| self.solve_in_pool(chain))
    }

    fn solve_in_pool(&self, chain: &Chain) -> Result<Distribution> {
        let budget = self.memory.unwrap_or_else(Bytes::available);
        let solver = Solver::new(self.method, self.precision, budget, self.observer.as_deref());
        // Before anything is laid out by state.
        solver.holding(
            || format!("solving {} states", chain.state_count()),
            iterate::least_memory(chain.state_count()),
        )?;
        let (names, rewards): (Vec<_>, Vec<_>) = chain.measures()?.into_iter().unzip();
        let class = chain.sole_recurrent_class()?;
        let held = chain.memory()? + rewards.iter().map(|reward| reward.memory()).sum::<usize>();
        let solver = solver.holding(|| "the chain".into(), held as u64)?;

        let goal = Goal::Measures(&rewards);
        let (mut probabilities, report) = match class {
            Some(class) => solver.recurrent(chain.rates(), solver::listed(&class), goal)?,
            None => classes::solve(&solver, chain, goal)?,
        };
        solver::normalise(&mut probabilities)?;
        let measures =
            names.into_iter().zip(rewards.iter().map(|reward| Moments::of(reward, &probabilities))).collect();
        Ok(Distribution { chain: chain.clone(), probabilities, measures, report })
    }
}

impl fmt::Debug for SteadyState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SteadyState")
            .field("method", &self.method)
            .field("precision", &self.precision)
            .finish_non_exhaustive()
    }
}
