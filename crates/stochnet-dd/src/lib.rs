//! Decision diagrams over variables that range over `u32`, with saturation.
//!
//! A [`Forest`] owns the nodes of all its diagrams. A *state* gives each of its variables a value,
//! and variable 0 is at the top of every diagram. No bounds are declared: a domain is whatever
//! values turn up.
//!
//! | Diagram | Holds |
//! | --- | --- |
//! | [`Set`] | A finite set of states, as a multi-valued decision diagram |
//! | [`Relation`] | A Boolean matrix over states |
//! | [`Matrix`] | A real matrix over states |
//! | [`Function`] | A real number for each state |
//! | [`Mtbdd`], [`Zdd`] | A number of any type for each assignment to Boolean variables |
//!
//! An [`Index`] numbers the states of a set, and lays matrices and functions out by those numbers.
//! Every diagram can be saved with `to_bytes`, and drawn with `to_dot`.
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

// The modules, from the bottom up. Each uses only those before it.
mod error; // What can go wrong.
mod observer; // Progress and cancellation.
mod store; // The nodes, their unique table, the operation cache and the collector.
mod ops; // The recursive operations on nodes.
mod saturation; // Images and saturation, on nodes.
mod forest; // The lock around a store, and the handles that keep its nodes alive.
mod snapshot; // A copy of a set that can be read without its forest.
mod offset; // Offset labelling: state numbers, and matrices and vectors over them.
mod saved; // Diagrams as bytes.
mod dot; // Diagrams as pictures.
mod diagram; // The multi-valued diagrams: sets, relations, matrices and functions.
mod binary; // The binary diagrams: MTBDDs and ZDDs.

pub use binary::{Binary, Mtbdd, Terminal, Zdd};
pub use diagram::{Function, Matrix, Relation, Saturation, Set, Shift};
pub use dot::DotText;
pub use error::{Error, Result};
pub use forest::Forest;
pub use num_bigint::BigUint;
pub use observer::{Observer, Progress};
pub use offset::{Index, OffsetMatrix, OffsetVector, Part, Piece, Tile, TileId};
pub use saturation::Growth;
pub use snapshot::States;
