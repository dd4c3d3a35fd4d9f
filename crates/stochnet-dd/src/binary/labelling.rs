//! Offset labelling of binary diagrams (Parker, 2002; Lampka and Siegle, section 4.3).
//!
//! A variable that an MTBDD skips is put back, since its true branch carries an offset. One that a
//! ZDD skips has no such branch and leaves nothing in the labelled matrix. A node that is reached
//! with different offsets, an *offset clash*, becomes a tile for each.

use bitvec::prelude::*;
use num_bigint::BigUint;
use smallvec::SmallVec;

use super::{Binary, Terminal};
use crate::error::{Error, Result};
use crate::offset::{Index, OffsetMatrix, OffsetVector, Walk};
use crate::snapshot::Snapshot;
use crate::store::{Level, NodeId, Store, ZERO};

impl<const Z: bool> Binary<bool, Z> {
    /// Numbers the assignments to `variables`, which ascend, that are in the set. A state of the
    /// index has a value of 0 or 1 for each of them. Every other variable is taken to be false.
    pub fn index(&self, variables: &[usize]) -> Result<Index> {
        Index::new(self.forest(), self.snapshot(variables)?)
    }

    /// The number of assignments to `variables`, which ascend, that are in the set.
    pub fn count(&self, variables: &[usize]) -> Result<BigUint> {
        Ok(self.snapshot(variables)?.count())
    }

    fn snapshot(&self, variables: &[usize]) -> Result<Snapshot> {
        let walk = BinaryWalk::new(self, variables.iter().map(|&variable| (variable, None)))?;
        self.forest().enter(|store| {
            let root = walk.settle(store, 0, self.handle.node());
            Snapshot::of(variables.len(), root, |variable, node| {
                let mut edges = SmallVec::<[_; 2]>::new();
                for bit in [0, 1] {
                    for (value, child) in walk.columns(store, variable, node, bit) {
                        edges.push([value, child]);
                    }
                }
                edges
            })
        })
    }
}

impl<const Z: bool> Binary<f64, Z> {
    /// The matrix over the states of `index` whose rows and columns are the first and the second
    /// variables of `pairs`. They must ascend, one pair for each variable of the index.
    pub fn offset_matrix(&self, index: &Index, pairs: &[(usize, usize)]) -> Result<OffsetMatrix> {
        index.check_width(pairs.len())?;
        let walk = BinaryWalk::new(self, pairs.iter().map(|&(row, column)| (row, Some(column))))?;
        self.forest().enter(|store| {
            OffsetMatrix::new(
                store,
                index,
                &walk,
                walk.settle(store, 0, self.handle.node()),
            )
        })?
    }

    /// The values over the states of `index`, for which `variables` stand. They must ascend.
    pub fn offset_vector(&self, index: &Index, variables: &[usize]) -> Result<OffsetVector> {
        index.check_width(variables.len())?;
        let walk = BinaryWalk::new(self, variables.iter().map(|&variable| (variable, None)))?;
        self.forest().enter(|store| {
            OffsetVector::new(
                store,
                index,
                &walk,
                walk.settle(store, 0, self.handle.node()),
            )
        })
    }
}

struct BinaryWalk<'a> {
    own: &'a BitSlice,
    /// For each variable of the index, the level of its row bit and, in a matrix, that of its
    /// column bit.
    levels: Vec<(Level, Option<Level>)>,
    /// From this variable of the index on, a terminal stands for a constant.
    constant_from: usize,
}

impl<'a> BinaryWalk<'a> {
    fn new<T: Terminal, const Z: bool>(
        diagram: &'a Binary<T, Z>,
        bits: impl Iterator<Item = (usize, Option<usize>)>,
    ) -> Result<Self> {
        let forest = diagram.forest();
        let mut levels = Vec::new();
        for (row, column) in bits {
            let row = forest.level_of(row)?;
            let column = column.map(|column| forest.level_of(column)).transpose()?;
            levels.push((row, column));
        }
        let interleaved = levels
            .iter()
            .flat_map(|&(row, column)| [Some(row), column])
            .flatten();
        if !interleaved.is_sorted_by(|a, b| a > b) {
            return Err(Error::OrderChanged);
        }
        // Skipping a column bit or a zero-suppressed bit says something about the value.
        let matters =
            |&(row, column): &(Level, Option<Level>)| column.is_some() || diagram.own[row as usize];
        let constant_from = levels.iter().rposition(matters).map_or(0, |last| last + 1);
        Ok(Self {
            own: &diagram.own,
            levels,
            constant_from,
        })
    }

    /// The node as it is where `variable` of the index comes next.
    fn settle(&self, store: &Store, variable: usize, node: NodeId) -> NodeId {
        store.all_false_above(node, self.levels.get(variable).map_or(0, |&(row, _)| row))
    }
}

impl Walk for BinaryWalk<'_> {
    fn columns(
        &self,
        store: &Store,
        variable: usize,
        node: NodeId,
        row: u32,
    ) -> SmallVec<[(u32, NodeId); 4]> {
        let (row_level, column_level) = self.levels[variable];
        let node = store.cofactors(node, row_level, self.own)[row.min(1) as usize];
        let children: SmallVec<[_; 2]> = match column_level {
            Some(level) => (0..)
                .zip(store.cofactors(store.all_false_above(node, level), level, self.own))
                .collect(),
            None => smallvec::smallvec![(row, node)],
        };
        children
            .into_iter()
            .map(|(column, child)| (column, self.settle(store, variable + 1, child)))
            .filter(|&(_, child)| child != ZERO)
            .collect()
    }

    fn uniform(&self, store: &Store, variable: usize, node: NodeId) -> Option<f64> {
        let is_constant = store.level(node) == 0 && variable >= self.constant_from;
        (node == ZERO || is_constant).then(|| f64::decode(store.code(node)))
    }
}
