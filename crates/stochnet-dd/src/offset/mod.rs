//! Offset labelling: from diagrams over states to vectors and matrices over the numbers of those states.
//!
//! The states under one node of a set are consecutive in lexicographic order. So a state's number is the sum of an
//! offset on each edge of its path, and whatever hangs from that node can be shared by all the prefixes above it
//! (Ciardo and Miner, "A data structure for the efficient Kronecker solution of GSPNs", PNPM 1999).

mod index;
mod matrix;
mod vector;

pub use index::Index;
pub use matrix::{OffsetMatrix, Part, Tile, TileId};
pub use vector::{OffsetVector, Piece};

use smallvec::SmallVec;

use crate::store::{NodeId, Store};

/// How a kind of diagram is followed through the variables of an index.
pub(crate) trait Walk {
    /// The columns of one row at a variable, each with what is left of the diagram. A function's column is its row.
    fn columns(&self, store: &Store, variable: usize, node: NodeId, row: u32) -> SmallVec<[(u32, NodeId); 4]>;

    /// The value of a function that is constant from this variable on, or of a matrix that is a scaled identity.
    fn uniform(&self, store: &Store, variable: usize, node: NodeId) -> Option<f64>;
}

/// The walk through a matrix diagram.
struct Bands;

impl Walk for Bands {
    fn columns(&self, store: &Store, variable: usize, node: NodeId, row: u32) -> SmallVec<[(u32, NodeId); 4]> {
        store.columns(node, store.levels - variable as u32, row)
    }

    fn uniform(&self, store: &Store, _: usize, node: NodeId) -> Option<f64> {
        (store.level(node) == 0).then(|| store.value(node))
    }
}
