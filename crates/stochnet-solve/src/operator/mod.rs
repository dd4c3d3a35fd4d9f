//! The generator as a linear operator: x·Q, Q·x and sweeps with a right-hand side, on all states or some.
//!
//! Invariant: nothing above this module sees whether the vectors are in memory, on disk or on several ranks.

mod disk;
mod inflows;
mod placement;
mod ranks;
mod scale;
mod sources;
mod sweeper;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use inflows::Inflow;
pub(crate) use placement::{Needs, Operator, OwnData, check_size};
pub(crate) use scale::ScaledRates;
pub(crate) use sweeper::Sweeper;
pub(crate) use system::{Source, System};
