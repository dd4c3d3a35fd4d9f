//! The matrix-diagram engine. It follows Miner, "Efficient state space generation of GSPNs using decision diagrams"
//! (DSN 2002), and never lists a marking.

mod chain;
mod classes;
mod events;
mod reachable;
mod vanishing;

pub(crate) use reachable::Reachable;
