//! Sparse Gaussian elimination without subtraction: Grassmann, Taksar and Heyman, "Regenerative
//! analysis and steady state distributions for Markov chains" (Operations Research, 1985).
//!
//! The strongly connected components are taken in topological order, so an acyclic part costs one
//! pass. Inside a component the states are ordered by nested dissection, and eliminated in dense
//! fronts (Duff and Reid, 1983).
//!
//! Invariant: a pivot is the sum of the rates that remain, and never a difference. So every value
//! has a small relative error, however stiff the chain is.

mod number;
mod dense;
mod dissection;
mod fronts;
mod plan;
mod factors;
#[cfg(test)]
mod tests;

pub(crate) use factors::Resolvent;
pub(crate) use number::{Entry, Wide, power_of_two};
pub(crate) use plan::Elimination;
