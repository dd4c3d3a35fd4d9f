//! The analyses. Each states linear problems on the chain, has the methods solve them, and reads
//! off the measures.

mod task;
mod distribution;
mod saved;
mod steady;
mod transient;

pub use distribution::Distribution;
pub use saved::SavedDistribution;
pub use steady::SteadyState;
pub use transient::{TimePoint, Transient, TransientMoments};
