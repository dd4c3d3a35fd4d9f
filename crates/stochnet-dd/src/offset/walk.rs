//! What offset labelling needs of a diagram, whether that is multi-valued or binary.

use smallvec::SmallVec;

use crate::store::{NodeId, Store};

/// How a kind of diagram is followed through the variables of an index.
pub(crate) trait Walk {
    /// The columns of one row at a variable, each with what is left of the diagram. A function's
    /// column is its row.
    fn columns(
        &self,
        store: &Store,
        variable: usize,
        node: NodeId,
        row: u32,
    ) -> SmallVec<[(u32, NodeId); 4]>;

    /// The value of a function that is constant from this variable on, or of a matrix that is a
    /// scaled identity.
    fn uniform(&self, store: &Store, variable: usize, node: NodeId) -> Option<f64>;

    /// A variable, from this one on, before which a function reads none.
    fn first_read(&self, _store: &Store, variable: usize, _node: NodeId) -> usize {
        variable
    }
}

/// The walk through a matrix diagram.
pub(crate) struct BandWalk;

impl Walk for BandWalk {
    fn columns(
        &self,
        store: &Store,
        variable: usize,
        node: NodeId,
        row: u32,
    ) -> SmallVec<[(u32, NodeId); 4]> {
        store.columns(node, store.levels - variable as u32, row)
    }

    fn uniform(&self, store: &Store, _: usize, node: NodeId) -> Option<f64> {
        (store.level(node) == 0).then(|| store.value(node))
    }

    fn first_read(&self, store: &Store, _: usize, node: NodeId) -> usize {
        (store.levels - store.level(node)) as usize
    }
}
