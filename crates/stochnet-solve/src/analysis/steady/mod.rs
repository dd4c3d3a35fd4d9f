//! The long-run distribution.

mod absorption;
mod checkpoints;
mod classes;
mod limit;
mod solver;

pub(super) use limit::limit;
pub use solver::SteadyState;
