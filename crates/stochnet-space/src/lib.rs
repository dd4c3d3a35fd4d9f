//! From a net to its continuous-time Markov chain.
//!
//! A [`StateSpace`] holds the reachable markings, and a [`Chain`] the rates between the tangible ones, with the
//! vanishing markings eliminated. A [`Generator`] makes either with options.
//!
//! ```
//! use stochnet_space::{StateSpace, petri::Net};
//!
//! let net: Net = "
//!     place idle = 2, done, good;
//!     timed     work:   idle -> done rate 1 servers inf;
//!     immediate pass:   done -> good weight 3;
//!     immediate reject: done -> idle;
//! ".parse()?;
//!
//! let space = StateSpace::generate(&net)?;
//! assert_eq!(space.tangible_count(), 3u32.into());
//! assert_eq!(space.chain()?.entries(), 2);
//! # Ok::<(), stochnet_space::Error>(())
//! ```

mod binary;
mod chain;
mod details;
mod error;
mod explicit;
mod export;
mod generator;
mod memory;
mod model;
mod order;
mod passage;
mod recurrence;
mod reduced;
mod space;
mod sparse;
mod symbolic;
mod triplets;
mod watchdog;

pub use stochnet_petri as petri;
pub use stochnet_petri::dd;

pub use chain::{Chain, Rates};
pub use details::{Details, DiagramSizes, Target, Trace};
pub use error::{Error, Result};
pub use export::Export;
pub use generator::{Elimination, Engine, Generator};
pub use memory::Bytes;
pub use model::{Activity, Model, Reward};
pub use space::StateSpace;
pub use sparse::SparseMatrix;
