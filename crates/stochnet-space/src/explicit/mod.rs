//! The sparse engine: a breadth-first search through the firing rule, one marking at a time.
//!
//! It is kept plain, and shares no algorithm with the symbolic engine, because it is that engine's reference.

mod chain;
mod graph;
mod queries;
mod table;
mod vanishing;

pub(crate) use graph::Graph;
