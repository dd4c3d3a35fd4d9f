//! Union, intersection and difference of sets. Both operands are at the same level, or empty.

use std::cmp::Ordering;

use crate::Result;
use crate::store::{NodeId, Op, Store, ZERO};

impl Store {
    #[inline]
    pub fn union(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        match (a, b) {
            (ZERO, _) => Ok(b),
            _ if b == ZERO || a == b => Ok(a),
            _ => self.cached(Op::UNION.of_pair(a, b), |store| store.merge::<true, true>(a, b, Self::union)),
        }
    }

    #[inline]
    pub fn intersection(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        match (a, b) {
            (ZERO, _) | (_, ZERO) => Ok(ZERO),
            _ if a == b => Ok(a),
            _ => self
                .cached(Op::INTERSECTION.of_pair(a, b), |store| store.merge::<false, false>(a, b, Self::intersection)),
        }
    }

    #[inline]
    pub fn difference(&mut self, a: NodeId, b: NodeId) -> Result<NodeId> {
        match (a, b) {
            _ if a == ZERO || a == b => Ok(ZERO),
            (_, ZERO) => Ok(a),
            _ => self.cached(Op::DIFFERENCE.of_two(a, b), |store| store.merge::<true, false>(a, b, Self::difference)),
        }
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
            let (x, y) = (self.cell(left.start), self.cell(right.start));
            let order = x[0].cmp(&y[0]);
            left.start += usize::from(order.is_le());
            right.start += usize::from(order.is_ge());
            match order {
                Ordering::Less if KEEP_A => self.pending.push(x),
                Ordering::Greater if KEEP_B => self.pending.push(y),
                Ordering::Equal => match both(self, x[1], y[1])? {
                    ZERO => {}
                    child => self.pending.push([x[0], child]),
                },
                _ => {}
            }
        }
        for position in left.filter(|_| KEEP_A).chain(right.filter(|_| KEEP_B)) {
            self.pending.push(self.cell(position));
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
