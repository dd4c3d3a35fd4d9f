//! The long-run distribution.

mod aggregate;
mod anderson;
mod classes;
mod direct;
mod iterate;
mod method;
mod solver;
mod stopping;
mod wide;

use std::sync::Arc;

use crate::dd::Observer;
use crate::settings::Settings;
use crate::space::{Bytes, Chain};
use crate::{Distribution, Error, Moments, Result};
use method::Choices;
pub use method::{Direction, Method, Stopping};
use solver::Solver;
pub(crate) use solver::listed;
pub(crate) use stopping::Goal;

/// Solves chains for their long-run distribution. No option needs setting.
///
/// For a reducible chain, that is the distribution which it approaches from its initial one.
#[derive(Clone, Debug, Default)]
pub struct SteadyState {
    choices: Choices,
    settings: Settings,
}

impl SteadyState {
    /// A solver that chooses everything itself.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn with(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Sets the method.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { choices: Choices { method, ..self.choices }, ..self }
    }

    /// Sets the order in which a sweep updates the states.
    #[must_use]
    pub fn direction(mut self, direction: Direction) -> Self {
        self.choices.layout.direction = direction;
        self
    }

    /// Sets the share of a state number's bits that selects its block, from 0 to 1. A higher level gives smaller
    /// blocks, and brings pseudo Gauss-Seidel closer to Gauss-Seidel. The default suits the chain.
    #[must_use]
    pub fn block_level(mut self, share: f64) -> Self {
        self.choices.layout.block_level = Some(share);
        self
    }

    /// Sets the share of a state number's bits that a leaf, an explicit piece of the matrix between two blocks, may
    /// span, from 0 to 1. By default a leaf spans a whole block.
    #[must_use]
    pub fn sparse_level(mut self, share: f64) -> Self {
        self.choices.layout.sparse_level = Some(share);
        self
    }

    /// Sets the relaxation of JOR or SOR, between 0 and 2. The default is 0.9.
    #[must_use]
    pub fn relaxation(self, factor: f64) -> Self {
        Self { choices: Choices { relaxation: Some(factor), ..self.choices }, ..self }
    }

    /// Sets when an iteration ends.
    #[must_use]
    pub fn stopping(self, stopping: Stopping) -> Self {
        Self { choices: Choices { stopping, ..self.choices }, ..self }
    }

    /// Sets the relative error aimed at in each measure, from 1e-13 to 0.1. The default is 1e-6.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { settings: Settings { precision, ..self.settings }, ..self }
    }

    /// Sets the number of threads, which does not change the result. The default is one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { settings: Settings { threads: Some(threads), ..self.settings }, ..self }
    }

    /// Sets the memory budget, which includes the chain. The default is [`Bytes::available`].
    #[must_use]
    pub fn memory(self, budget: Bytes) -> Self {
        Self { settings: Settings { memory: Some(budget), ..self.settings }, ..self }
    }

    /// Reports progress to `observer`, which may cancel.
    #[must_use]
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { settings: Settings { observer: Some(observer), ..self.settings }, ..self }
    }

    /// The long-run distribution of a chain, with the moments of its measures.
    pub fn solve(&self, chain: &Chain) -> Result<Distribution> {
        self.choices.check().map_err(Error::Usage)?;
        self.settings.run(|| self.solve_in_pool(chain))
    }

    fn solve_in_pool(&self, chain: &Chain) -> Result<Distribution> {
        let solver = Solver::new(self.choices, &self.settings);
        // Before anything is laid out by state.
        solver.holding(
            || format!("solving {} states", chain.state_count()),
            iterate::least_memory(chain.state_count()),
        )?;
        let (names, rewards): (Vec<_>, Vec<_>) = chain.measures()?.into_iter().unzip();
        let class = chain.sole_recurrent_class()?;
        let held = chain.memory()? + rewards.iter().map(|reward| reward.memory()).sum::<usize>();
        let solver = solver.holding(|| "the chain".into(), held as u64)?;

        // A chain of bare rates has no measures of its own that could say which states matter.
        let goal = if chain.net().transitions().is_empty() { Goal::EveryState } else { Goal::Measures(&rewards) };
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
