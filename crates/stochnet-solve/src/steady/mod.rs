//! The long-run distribution.

mod aggregate;
mod anderson;
mod cells;
mod classes;
mod direct;
mod flows;
mod iterate;
mod method;
mod sketch;
mod solver;
mod wide;

use crate::dd::OffsetVector;
use crate::distribution::Report;
use crate::goal::Goal;
use crate::placement::Placement;
use crate::run::Run;
use crate::settings::{Settings, shared_options};
use crate::space::Chain;
use crate::vector::{Home, Vector};
use crate::{Distribution, Error, Result};
use method::Choices;
pub use method::{Direction, Method, Stopping};
use solver::Solver;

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

    shared_options!();

    /// The long-run distribution of a chain, with the moments of its measures.
    pub fn solve(&self, chain: &Chain) -> Result<Distribution> {
        self.settings.run(chain, ("the steady state", &format!("{:?}", self.choices)), |run, measures| {
            self.choices.check().map_err(Error::Usage)?;
            let solver = Solver { choices: self.choices, precision: self.settings.precision, run, placement: None };
            let (x, report) = solve(solver, chain, &measures.1)?;
            Distribution::new(chain, x, measures, report)
        })
    }
}

/// The steady state of a chain that has been laid out for something else, in the same home.
pub(crate) fn solve_placed(
    (run, placement): (Run<'_>, &Placement),
    chain: &Chain,
    rewards: &[OffsetVector],
    precision: f64,
) -> Result<(Vector, Report)> {
    solve(Solver { choices: Choices::default(), precision, run, placement: Some(placement) }, chain, rewards)
}

fn solve(solver: Solver<'_>, chain: &Chain, rewards: &[OffsetVector]) -> Result<(Vector, Report)> {
    // A chain of bare rates has no measures of its own that could say which states matter.
    let wants_all = solver.choices.stopping == Stopping::EveryState || chain.net().transitions().is_empty();
    let goal = if wants_all { Goal::EveryState } else { Goal::Measures(rewards) };
    let (x, report) = match chain.sole_recurrent_class()? {
        Some(class) => {
            // The search has filled the caches of the diagrams again.
            chain.memory()?;
            solver.holding(|| "the recurrent class".into(), class.memory() as u64)?.recurrent(
                chain.rates(),
                &class,
                goal,
            )?
        }
        None => classes::solve(&solver, chain, goal)?,
    };
    let evenly = || Home::evenly(chain.state_count() as usize, solver.run.team);
    let mut x = solver.placement.map_or_else(evenly, |placement| placement.home.clone()).adopt(x)?;
    x.normalise().map(|()| (x, report))
}
