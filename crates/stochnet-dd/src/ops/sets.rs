//! Union, intersection, difference and projection of sets. Two operands are at the same level, or
//! empty.

use std::cmp::Ordering;

use bitvec::slice::BitSlice;

use crate::error::Result;
use crate::store::{NodeId, Op, Store, ZERO};

impl Store {
    #[inline]
    pub fn union(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if a == ZERO {
            return Ok(b);
        }
        if b == ZERO || a == b {
            return Ok(a);
        }
        self.cached(Op::UNION.of_pair(a, b), |store| {
            store.merge::<true, true>(a, b, Self::union)
        })
    }

    #[inline]
    pub fn intersection(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if a == ZERO || b == ZERO {
            return Ok(ZERO);
        }
        if a == b {
            return Ok(a);
        }
        self.cached(Op::INTERSECTION.of_pair(a, b), |store| {
            store.merge::<false, false>(a, b, Self::intersection)
        })
    }

    #[inline]
    pub fn difference(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        if a == ZERO || a == b {
            return Ok(ZERO);
        }
        if b == ZERO {
            return Ok(a);
        }
        self.cached(Op::DIFFERENCE.of_two(a, b), |store| {
            store.merge::<true, false>(a, b, Self::difference)
        })
    }

    /// The set with 0 in place of each value at a level that is not `kept`.
    pub fn project(&mut self, op: Op, set: NodeId, kept: &BitSlice) -> Result<NodeId> {
        let level = self.level(set);
        if level == 0 {
            return Ok(set);
        }
        self.cached(op.of(set), |store| {
            let base = store.pending.len();
            let mut merged = ZERO;
            for position in store.span(set) {
                let [value, child] = store.cell(position);
                let child = store.project(op, child, kept)?;
                if kept[level as usize] {
                    store.push_edge(value, child);
                } else {
                    merged = store.union(merged, child)?;
                }
            }
            store.push_edge(0, merged);
            store.finish_set(level, base)
        })
    }

    /// Walks the edges of two nodes side by side. The constants say whose unmatched edges are kept.
    fn merge<const KEEP_A: bool, const KEEP_B: bool>(
        &mut self,
        a: NodeId,
        b: NodeId,
        both: impl Fn(&mut Self, NodeId, NodeId) -> Result<NodeId>,
    ) -> Result<NodeId> {
        let base = self.pending.len();
        let (mut left, mut right) = (self.span(a), self.span(b));
        self.work += left.len().max(right.len()) as u64;
        while !left.is_empty() && !right.is_empty() {
            let [left_value, left_child] = self.cell(left.start);
            let [right_value, right_child] = self.cell(right.start);
            match left_value.cmp(&right_value) {
                Ordering::Less => {
                    left.start += 1;
                    if KEEP_A {
                        self.pending.push([left_value, left_child]);
                    }
                }
                Ordering::Greater => {
                    right.start += 1;
                    if KEEP_B {
                        self.pending.push([right_value, right_child]);
                    }
                }
                Ordering::Equal => {
                    left.start += 1;
                    right.start += 1;
                    let child = both(self, left_child, right_child)?;
                    self.push_edge(left_value, child);
                }
            }
        }
        // One of the nodes may have edges left.
        for (rest, is_kept) in [(left, KEEP_A), (right, KEEP_B)] {
            if is_kept {
                for position in rest {
                    self.pending.push(self.cell(position));
                }
            }
        }
        // An operand often is the result, and comparing is cheaper than a trip to the unique table.
        for operand in [a, b] {
            if self.cells(operand) == &self.pending[base..] {
                self.pending.truncate(base);
                return Ok(operand);
            }
        }
        self.finish_set(self.level(a), base)
    }
}
