//! Offset labelling: from diagrams over states to vectors and matrices over the numbers of those
//! states.
//!
//! The states under one node of a set are consecutive in lexicographic order. So a state's number
//! is the sum of an offset on each edge of its path, and whatever hangs from that node can be
//! shared by all the prefixes above it (Ciardo and Miner, "A data structure for the efficient
//! Kronecker solution of GSPNs", PNPM 1999).

mod walk;
mod runs;
mod index;
mod matrix;
mod labeller;
mod vector;

pub use index::Index;
pub use matrix::{OffsetMatrix, Part, Tile, TileId};
pub use vector::{OffsetVector, Piece};
pub(crate) use walk::{BandWalk, Walk};
