//! The generator as a linear operator: x·Q, Q·x and sweeps with a right-hand side, on all states or
//! some.
//!
//! Invariant: nothing above this module sees whether the vectors are in memory, on disk or on
//! several ranks.

mod scale;
mod system;
mod sources;
mod far_inflows;
mod disk;
mod ranks;
mod placement;
mod sweeper;
mod inflows;
#[cfg(test)]
mod tests;

pub(crate) use inflows::Inflow;
pub(crate) use placement::{Needs, Operator, OwnData, check_size, may_use_disk};
pub(crate) use scale::ScaledRates;
pub(crate) use sweeper::Sweeper;
pub(crate) use system::{Source, System};
