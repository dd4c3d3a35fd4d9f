//! The recursions on binary nodes. Each runs down from a *ceiling*, since skipped levels above a node may matter.

use bitvec::prelude::*;

use crate::Result;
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

impl Store {
    /// A node's children for false and true at a level that is its own or that it skips.
    #[inline]
    pub(super) fn cofactors(&self, node: NodeId, level: Level, own: &BitSlice) -> [NodeId; 2] {
        if self.level(node) == level {
            self.cells(node)[0]
        } else {
            [node, if own[level as usize] { ZERO } else { node }]
        }
    }

    #[inline]
    pub(crate) fn binary_node(&mut self, level: Level, [low, high]: [NodeId; 2], own: &BitSlice) -> Result<NodeId> {
        if high == if own[level as usize] { ZERO } else { low } {
            Ok(low)
        } else {
            self.intern(Kind::Binary, level, &[[low, high]])
        }
    }
}

/// For each level, the highest at or below it that `is_stop`, or 0.
fn stops(levels: Level, is_stop: impl Fn(usize) -> bool) -> Vec<Level> {
    let latest = |stop: &mut Level, level: Level| {
        *stop = if is_stop(level as usize) { level } else { *stop };
        Some(*stop)
    };
    (0..=levels).scan(0, latest).collect()
}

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
    pub fn new(store: &mut Store, law: Law, own: [&'a BitVec; 3], function: &'a dyn Fn(u64, u64) -> u64) -> Self {
        let keeps_zero = law != Law::None || function(0, 0) == 0;
        let is_stop = |level: usize| match (own[0][level], own[1][level]) {
            (false, false) => false,
            (true, true) => !keeps_zero,
            (left, _) => !(law == Law::Product || left && law == Law::Difference),
        };
        let (stops, ops) = (stops(store.levels, is_stop), store.fresh_ops(store.levels + 1));
        Self { law, own, is_alike: [own[0] == own[2], own[1] == own[2]], function, keeps_zero, stops, ops }
    }

    pub fn run(&self, store: &mut Store, ceiling: Level, a: NodeId, b: NodeId) -> Result<NodeId> {
        match (self.law, a, b) {
            (_, ZERO, ZERO) if self.keeps_zero => return Ok(ZERO),
            (Law::Product | Law::Difference, ZERO, _) | (Law::Product, _, ZERO) => return Ok(ZERO),
            (Law::Sum | Law::Difference, _, ZERO) if self.is_alike[0] => return Ok(a),
            (Law::Sum, ZERO, _) if self.is_alike[1] => return Ok(b),
            _ => {}
        }
        let level = store.level(a).max(store.level(b)).max(self.stops[ceiling as usize]);
        if level == 0 {
            return store.coded((self.function)(store.code(a), store.code(b)));
        }
        store.cached(self.ops.nth(level).of_two(a, b), |store| {
            let (a, b) = (store.cofactors(a, level, self.own[0]), store.cofactors(b, level, self.own[1]));
            let children = [self.run(store, level - 1, a[0], b[0])?, self.run(store, level - 1, a[1], b[1])?];
            store.binary_node(level, children, self.own[2])
        })
    }
}

pub(super) struct Abstraction<'a> {
    apply: Apply<'a>,
    own: &'a BitVec,
    gone: &'a BitVec,
    stops: Vec<Level>,
    ops: Op,
}

impl<'a> Abstraction<'a> {
    pub fn new(store: &mut Store, apply: Apply<'a>, own: &'a BitVec, gone: &'a BitVec) -> Self {
        // Summing over a variable that has to be false changes nothing.
        let is_stop = |level: usize| {
            if own[level] { gone[level] && apply.law != Law::Sum || !apply.keeps_zero } else { gone[level] }
        };
        Self { stops: stops(store.levels, is_stop), ops: store.fresh_ops(store.levels + 1), apply, own, gone }
    }

    pub fn run(&self, store: &mut Store, ceiling: Level, node: NodeId) -> Result<NodeId> {
        let level = store.level(node).max(self.stops[ceiling as usize]);
        if level == 0 || node == ZERO && self.apply.keeps_zero {
            return Ok(node);
        }
        store.cached(self.ops.nth(level).of(node), |store| {
            let [low, high] = store.cofactors(node, level, self.own);
            let [low, high] = [self.run(store, level - 1, low)?, self.run(store, level - 1, high)?];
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
        let children = [rename(store, op, levels, low)?, rename(store, op, levels, high)?];
        store.intern(Kind::Binary, levels[store.level(node) as usize], &[children])
    })
}
