//! The matrix-diagram engine. It follows Miner, "Efficient state space generation of GSPNs using decision diagrams"
//! (DSN 2002), and never lists a marking.

mod cascades;
mod chain;
mod checks;
mod classes;
mod events;
mod exploration;
mod folding;
mod pacer;
mod queries;
mod race;
mod reachable;

pub(crate) use classes::immediates_may_cycle;
pub(crate) use reachable::Reachable;
