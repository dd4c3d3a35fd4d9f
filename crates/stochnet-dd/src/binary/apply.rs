//! The recursions on binary nodes. Each runs down from a *ceiling*, since skipped levels above a
//! node may matter.

use bitvec::prelude::*;

use crate::error::Result;
use crate::store::{Kind, Level, NodeId, Op, Store, ZERO};

/// What is known about an operation and zero, so that it can stop early.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Law {
    None,
    /// Zero changes nothing.
    Sum,
    /// Zero gives zero.
    Product,
    /// Zero gives zero on the left, and changes nothing on the right.
    Difference,
}

/// For each level, the highest at or below it that `is_stop`, or 0.
fn stops(levels: Level, is_stop: impl Fn(usize) -> bool) -> Vec<Level> {
    let mut stops = Vec::with_capacity(levels as usize + 1);
    let mut latest = 0;
    for level in 0..=levels {
        if is_stop(level as usize) {
            latest = level;
        }
        stops.push(latest);
    }
    stops
}

/// Lampka and Siegle's pZApply. With no variable zero-suppressed, it is Bryant's Apply.
pub(super) struct Apply<'a> {
    law: Law,
    /// The variable sets of the operands and the result.
    own: [&'a BitVec; 3],
    /// Whether each operand is over the result's variables.
    is_alike: [bool; 2],
    function: &'a dyn Fn(u64, u64) -> u64,
    keeps_zero: bool,
    /// The levels that need a look even where both operands skip them.
    stops: Vec<Level>,
    ops: Op,
}

impl<'a> Apply<'a> {
    pub fn new(
        store: &mut Store,
        law: Law,
        own: [&'a BitVec; 3],
        function: &'a dyn Fn(u64, u64) -> u64,
    ) -> Self {
        let [left, right, result] = own;
        let keeps_zero = law != Law::None || function(0, 0) == 0;
        // Where both operands skip a level, the result skips it too if its true branch is what the
        // result's own rule implies.
        let is_stop = |level: usize| match (left[level], right[level]) {
            // Both branches are the same.
            (false, false) => false,
            // The true branch is `function(0, 0)`.
            (true, true) => !keeps_zero,
            // The true branch has one operand that is zero.
            (true, false) => !matches!(law, Law::Product | Law::Difference),
            (false, true) => law != Law::Product,
        };
        Self {
            law,
            own,
            is_alike: [left == result, right == result],
            function,
            keeps_zero,
            stops: stops(store.levels, is_stop),
            ops: store.fresh_ops(store.levels + 1),
        }
    }

    pub fn run(&self, store: &mut Store, ceiling: Level, a: NodeId, b: NodeId) -> Result<NodeId> {
        // Terminal cases. An operand is the result only if it is over the same variables.
        match (self.law, a, b) {
            (_, ZERO, ZERO) if self.keeps_zero => return Ok(ZERO),
            (Law::Product | Law::Difference, ZERO, _) | (Law::Product, _, ZERO) => return Ok(ZERO),
            (Law::Sum | Law::Difference, _, ZERO) if self.is_alike[0] => return Ok(a),
            (Law::Sum, ZERO, _) if self.is_alike[1] => return Ok(b),
            _ => {}
        }
        let level = store
            .level(a)
            .max(store.level(b))
            .max(self.stops[ceiling as usize]);
        if level == 0 {
            return store.coded((self.function)(store.code(a), store.code(b)));
        }
        store.cached(self.ops.nth(level).of_two(a, b), |store| {
            // Recurse on the cofactors, and reduce.
            let [a_low, a_high] = store.cofactors(a, level, self.own[0]);
            let [b_low, b_high] = store.cofactors(b, level, self.own[1]);
            let low = self.run(store, level - 1, a_low, b_low)?;
            let high = self.run(store, level - 1, a_high, b_high)?;
            store.binary_node(level, [low, high], self.own[2])
        })
    }
}

/// Removes the variables that are `gone`, by applying an operation to their two cofactors.
pub(super) struct Abstraction<'a> {
    apply: Apply<'a>,
    own: &'a BitVec,
    gone: &'a BitVec,
    stops: Vec<Level>,
    ops: Op,
}

impl<'a> Abstraction<'a> {
    pub fn new(store: &mut Store, apply: Apply<'a>, own: &'a BitVec, gone: &'a BitVec) -> Self {
        let is_stop = |level: usize| {
            if !own[level] {
                return gone[level];
            }
            // Summing over a variable that has to be false changes nothing.
            !apply.keeps_zero || (gone[level] && apply.law != Law::Sum)
        };
        Self {
            stops: stops(store.levels, is_stop),
            ops: store.fresh_ops(store.levels + 1),
            apply,
            own,
            gone,
        }
    }

    pub fn run(&self, store: &mut Store, ceiling: Level, node: NodeId) -> Result<NodeId> {
        let level = store.level(node).max(self.stops[ceiling as usize]);
        if level == 0 || (node == ZERO && self.apply.keeps_zero) {
            return Ok(node);
        }
        store.cached(self.ops.nth(level).of(node), |store| {
            let [low, high] = store.cofactors(node, level, self.own);
            let low = self.run(store, level - 1, low)?;
            let high = self.run(store, level - 1, high)?;
            if self.gone[level as usize] {
                self.apply.run(store, level - 1, low, high)
            } else {
                store.binary_node(level, [low, high], self.own)
            }
        })
    }
}

/// Moves each node to the level that `levels` gives for its own.
pub(super) fn rename(store: &mut Store, op: Op, levels: &[Level], node: NodeId) -> Result<NodeId> {
    if store.level(node) == 0 {
        return Ok(node);
    }
    store.cached(op.of(node), |store| {
        let [low, high] = store.cells(node)[0];
        let children = [
            rename(store, op, levels, low)?,
            rename(store, op, levels, high)?,
        ];
        store.intern(
            Kind::Binary,
            levels[store.level(node) as usize],
            &[children],
        )
    })
}
