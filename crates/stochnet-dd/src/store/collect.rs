//! Mark-and-sweep garbage collection.
//!
//! The roots are the users' handles and the pending edges. The collector runs between operations,
//! and inside saturation at points where everything in flight hangs from a pending edge.

use std::sync::Arc;

use bitvec::prelude::*;

use super::{FIRST_COLLECTION, NodeId, ONE, Store, ZERO};

impl Store {
    /// Keeps `node` alive until the last clone of the result is dropped.
    pub fn root(&mut self, node: NodeId) -> Arc<NodeId> {
        // Dropped handles are weeded out only when the list is full, which costs a constant for
        // each.
        if self.roots.len() == self.roots.capacity() {
            self.roots.retain(|root| root.strong_count() > 0);
            self.roots.reserve(self.roots.len());
        }
        let root = Arc::new(node);
        self.roots.push(Arc::downgrade(&root));
        root
    }

    /// The nodes that can be reached from `roots`.
    pub fn mark(&self, roots: impl Iterator<Item = NodeId>) -> BitVec {
        let mut marked = bitvec![0; self.headers.len()];
        let mut stack = Vec::new();
        for root in roots {
            stack.push(root);
            while let Some(node) = stack.pop() {
                if !marked.replace(node as usize, true) {
                    stack.extend(self.children(node).filter(|&child| !marked[child as usize]));
                }
            }
        }
        marked
    }

    #[inline]
    pub fn collect_if_due(&mut self) {
        if self.node_bytes() > self.next_collection {
            self.collect();
        }
    }

    pub fn set_budget(&mut self, budget: usize) {
        self.budget = budget;
        self.next_collection = self.next_collection.min(budget / 2);
    }

    #[cold]
    pub fn collect(&mut self) {
        // Mark what is alive, and forget the cached results that name anything else.
        let handles = self
            .roots
            .iter()
            .filter_map(|root| root.upgrade())
            .map(|root| *root);
        let pending = self.pending.iter().map(|edge| edge[1]);
        let marked = self.mark([ZERO, ONE].into_iter().chain(handles).chain(pending));
        self.cache.retain(|node| marked[node as usize]);

        // Free the dead ids, and rebuild the unique table. The two terminals are never in it.
        let mut alive: Vec<NodeId> = marked.iter_ones().map(|node| node as NodeId).collect();
        self.headers
            .truncate(alive.last().map_or(0, |&last| last as usize + 1));
        self.free.clear();
        self.free.extend(
            marked[..self.headers.len()]
                .iter_zeros()
                .rev()
                .map(|node| node as NodeId),
        );
        self.unique.clear();
        self.unique.shrink_to(2 * alive.len(), |_| 0);
        for &node in &alive[2..] {
            let hash = |&node: &NodeId| self.headers[node as usize].table_hash();
            self.unique.insert_unique(hash(&node), node, hash);
        }

        // Slide the live cells down over the gaps.
        alive.sort_by_key(|&node| self.span(node).start);
        let mut end = 0;
        for node in alive {
            let span = self.span(node);
            self.headers[node as usize].move_to(end);
            self.cells.copy_within(span.clone(), end);
            end += span.len();
        }
        self.cells.truncate(end);

        self.schedule_collection();
    }

    /// The next collection is due when the nodes have doubled, or have taken three quarters of what
    /// is left of the budget.
    fn schedule_collection(&mut self) {
        let live = self.node_bytes();
        let room = self.budget.saturating_sub(self.bytes());
        self.next_collection = if live > self.budget / 2 {
            // Collections would crowd out the work, so the budget is left to run out.
            usize::MAX
        } else {
            (2 * live).max(FIRST_COLLECTION).min(live + room / 4 * 3)
        };
    }

    /// Collects, and hands all spare memory back to the system.
    pub fn shrink(&mut self) {
        self.cache.release();
        self.collect();
        self.headers.shrink_to_fit();
        self.cells.shrink_to_fit();
        self.free.shrink_to_fit();
    }
}
