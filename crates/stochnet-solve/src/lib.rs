//! From a Markov chain to numbers.
//!
//! [`SteadyState`] solves a [`Chain`](space::Chain) for its long-run [`Distribution`], which gives the [`Moments`] of
//! each measure. It picks and changes its method by itself, and returns an error rather than a number that it cannot
//! vouch for. [`Transient`] gives the measures at finite times.
//!
//! Vectors that do not fit in the memory budget go to disk, and a [`Storage`] adds checkpoints. With the feature `mpi`,
//! a `Cluster` spreads them over several machines.
//!
//! ```
//! use stochnet_solve::{SteadyState, petri::Net, space::Chain};
//!
//! let net: Net = "
//!     place up = 1, down;
//!     timed fail:   up -> down rate 1;
//!     timed repair: down -> up rate 9;
//!     measure available = #up;
//! ".parse()?;
//!
//! let steady = SteadyState::new().precision(1e-9).solve(&Chain::generate(&net)?)?;
//! assert!((steady.measure("available")?.mean - 0.9).abs() < 1e-9);
//! # Ok::<(), stochnet_solve::Error>(())
//! ```

mod blocks;
mod cluster;
mod distribution;
mod error;
mod goal;
mod kernel;
mod moments;
mod placement;
mod run;
mod settings;
mod steady;
mod storage;
mod stored;
mod sweeper;
mod transient;
mod vector;

#[cfg(feature = "mpi")]
pub use mpi;
pub use stochnet_space as space;
pub use stochnet_space::{dd, petri};

pub use blocks::BlockMatrix;
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use distribution::Distribution;
pub use error::{Error, ErrorKind, Result};
pub use moments::Moments;
pub use steady::{Direction, Method, SteadyState, Stopping};
pub use storage::{Plan, Storage};
pub use stored::SavedDistribution;
pub use transient::{TimePoint, Transient, TransientMoments};
