//! Decision diagrams over variables that range over `u32`, with saturation.
//!
//! A [`Forest`] owns the nodes of all its diagrams. A *state* gives each of its variables a value, and variable 0 is
//! at the top of every diagram. No bounds are declared: a domain is whatever values turn up.
//!
//! | Diagram | Holds |
//! | --- | --- |
//! | [`Set`] | A finite set of states, as a multi-valued decision diagram |
//! | [`Relation`] | A Boolean matrix over states |
//! | [`Matrix`] | A real matrix over states |
//! | [`Function`] | A real number for each state |
//! | [`Mtbdd`], [`Zdd`] | A number of any type for each assignment to Boolean variables |
//!
//! An [`Index`] numbers the states of a set, and lays matrices and functions out by those numbers. Every
//! diagram can be saved with `to_bytes`, and drawn with `to_dot`.
//!
//! ```
//! use stochnet_dd::{Forest, Shift};
//!
//! // Three jugs and 100 litres: pour one litre at a time into the next jug.
//! let forest = Forest::new(3);
//! let pour = |from, to| forest.shift(&[Shift::new(from).by(-1), Shift::new(to).by(1)]);
//! let reachable = forest.state(&[100, 0, 0])?.saturate(&[pour(0, 1)?, pour(1, 2)?])?;
//!
//! assert_eq!(reachable.count()?, 5151u32.into());
//! assert!(reachable.contains(&[20, 30, 50])?);
//! # Ok::<(), stochnet_dd::Error>(())
//! ```

mod binary;
mod census;
mod dot;
mod error;
mod forest;
mod function;
mod matrix;
mod observer;
mod offset;
mod ops;
mod relation;
mod saturation;
mod saved;
mod set;
mod snapshot;
mod store;

pub use binary::{Binary, Mtbdd, Terminal, Zdd};
pub use dot::DotText;
pub use error::{Error, Result};
pub use forest::Forest;
pub use function::Function;
pub use matrix::Matrix;
pub use num_bigint::BigUint;
pub use observer::{Observer, Progress};
pub use offset::{Index, OffsetMatrix, OffsetVector, Part, Piece, Tile, TileId};
pub use relation::{Relation, Shift};
pub use saturation::{Growth, Saturation};
pub use set::Set;
pub use snapshot::States;
