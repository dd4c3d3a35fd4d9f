//! The long-run distribution.

mod classes;
mod checkpoints;
mod absorption;
mod limit;
mod solver;

pub(super) use limit::limit;
pub use solver::SteadyState;
