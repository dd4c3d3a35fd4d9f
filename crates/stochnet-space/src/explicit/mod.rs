//! The sparse engine: a breadth-first search through the firing rule, one marking at a time.
//!
//! With `Elimination::After` it fires one transition at a time, and shares no algorithm with the symbolic engine or
//! the reduction, because it is their reference. Otherwise it fires immediate transitions concurrently where it can.

mod chain;
mod graph;
mod queries;
mod table;
mod vanishing;

pub(crate) use graph::Graph;
pub(crate) use vanishing::Outcome;
