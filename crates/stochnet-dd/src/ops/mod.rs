//! The recursive operations on nodes. Each keeps one rhythm: terminal cases, cache, recurse, reduce.
//!
//! None of them collects garbage, so they may hold ids freely.

mod bands;
mod pointwise;
mod product;
mod sets;

pub(crate) use pointwise::Pointwise;
pub(crate) use product::Semiring;

use rustc_hash::FxHashSet;

use crate::store::{NodeId, Store};

impl Store {
    /// A node and all those beneath it, once each, at a cost that does not depend on the rest of the forest.
    pub fn descendants(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        let mut seen = FxHashSet::from_iter([root]);
        let mut stack = vec![root];
        std::iter::from_fn(move || {
            let node = stack.pop()?;
            stack.extend(self.children(node).filter(|&child| seen.insert(child)));
            Some(node)
        })
    }
}
