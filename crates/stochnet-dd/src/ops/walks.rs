//! Walks over a diagram that make no nodes.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::store::{NodeId, Store, with_stack};

impl Store {
    pub fn edge_count(&self, root: NodeId) -> usize {
        self.descendants(root)
            .map(|node| self.children(node).count())
            .sum()
    }

    /// The natural logarithm of the number of states in a set.
    pub fn magnitude(&self, set: NodeId, known: &mut FxHashMap<NodeId, f64>) -> f64 {
        if self.level(set) == 0 {
            return 0.0;
        }
        if let Some(&magnitude) = known.get(&set) {
            return magnitude;
        }
        // ln(e^a + e^b), without overflow.
        let sum = |a: f64, b: f64| a.max(b) + (-(a - b).abs()).exp().ln_1p();
        let below = self
            .children(set)
            .map(|child| with_stack(self.levels, || self.magnitude(child, known)));
        let magnitude = below.reduce(sum).unwrap_or(0.0);
        known.insert(set, magnitude);
        magnitude
    }

    /// A node and all those beneath it, once each, at a cost that does not depend on the rest of
    /// the forest.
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
