//! The analyses. Each states linear problems on the chain, has the methods solve them, and reads
//! off the measures.

mod task;
mod estimate;
mod distribution;
mod saved;
mod steady;
mod transient;
mod passage;
mod sensitivity;

pub use distribution::Distribution;
pub(crate) use estimate::{Estimate, Solved};
pub(crate) use passage::{sojourns, totals};
pub use saved::SavedDistribution;
pub(crate) use sensitivity::{Adjoint, Gradient};
pub use steady::SteadyState;
pub(crate) use steady::{limit, stationary};
pub(crate) use task::Task;
pub(crate) use transient::{Reading, backward, forward};
pub use transient::{TimePoint, Transient, TransientMoments};
