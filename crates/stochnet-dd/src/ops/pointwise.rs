//! Entry-by-entry operations on matrices, and so on functions, which are stored as diagonal
//! matrices.

use smallvec::SmallVec;

use crate::error::Result;
use crate::store::{Band, NodeId, ONE, Op, Store, ZERO};

#[derive(Clone, Copy)]
pub(crate) enum Pointwise<'a> {
    Sum,
    Or,
    /// Zero times anything is zero, so that a mask also removes infinities and NaNs.
    Times,
    AndNot,
    /// Applied to every entry of the diagonal, zeros included, and to the others where an operand
    /// has one.
    Custom(Op, &'a dyn Fn(f64, f64) -> f64),
}

impl Pointwise<'_> {
    /// The terminal cases.
    fn shortcut(self, a: NodeId, b: NodeId) -> Option<NodeId> {
        match (self, a, b) {
            (Self::Sum | Self::Or, ZERO, other)
            | (Self::Sum | Self::Or | Self::AndNot, other, ZERO) => Some(other),
            (Self::Times | Self::AndNot, ZERO, _) | (Self::Times, _, ZERO) => Some(ZERO),
            (Self::Or, ..) if a == b => Some(a),
            (Self::AndNot, ..) if a == b => Some(ZERO),
            _ => None,
        }
    }

    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Sum => a + b,
            Self::Or => 1.0,
            Self::Times => a * b,
            Self::AndNot => 0.0,
            Self::Custom(_, function) => function(a, b),
        }
    }
}

impl Store {
    pub fn pointwise(&mut self, op: Pointwise<'_>, a: NodeId, b: NodeId) -> Result<NodeId> {
        if let Some(result) = op.shortcut(a, b) {
            return Ok(result);
        }
        let level = self.level(a).max(self.level(b));
        if level == 0 {
            return self.terminal(op.apply(self.value(a), self.value(b)));
        }
        let key = match op {
            Pointwise::Sum => Op::SUM.of_pair(a, b),
            Pointwise::Or => Op::OR.of_pair(a, b),
            Pointwise::Times => Op::TIMES.of_pair(a, b),
            Pointwise::AndNot => Op::AND_NOT.of_two(a, b),
            Pointwise::Custom(op, _) => op.of_two(a, b),
        };
        self.cached(key, |store| {
            // Each band is tagged with its child in the place of its operand.
            let mut bands = SmallVec::<[(Band, [NodeId; 2]); 8]>::new();
            bands.extend(
                store
                    .bands(a, level)
                    .into_iter()
                    .map(|band| (band, [band.child, ZERO])),
            );
            bands.extend(
                store
                    .bands(b, level)
                    .into_iter()
                    .map(|band| (band, [ZERO, band.child])),
            );
            // A custom function may make something of two zeros, so it sees the whole diagonal.
            if matches!(op, Pointwise::Custom(..)) {
                bands.push((Band::identity(ZERO), [ZERO, ZERO]));
            }
            store.assemble(level, &mut bands, |store, group| {
                // An entry lies in at most one band of each operand, and ZERO is the least id.
                let (mut a, mut b) = (ZERO, ZERO);
                for &(_, [of_a, of_b]) in group {
                    a = a.max(of_a);
                    b = b.max(of_b);
                }
                store.pointwise(op, a, b)
            })
        })
    }

    /// Applies `function` to the non-zero entries of a matrix.
    pub fn map_entries(
        &mut self,
        op: Op,
        matrix: NodeId,
        function: &dyn Fn(f64) -> f64,
    ) -> Result<NodeId> {
        let keeping_zero = |value: f64, _| if value == 0.0 { 0.0 } else { function(value) };
        self.pointwise(Pointwise::Custom(op, &keeping_zero), matrix, ZERO)
    }

    /// The Boolean matrix of the non-zero entries.
    pub fn support(&mut self, matrix: NodeId) -> Result<NodeId> {
        self.map_entries(Op::SUPPORT, matrix, &|_| 1.0)
    }

    pub fn off_diagonal(&mut self, matrix: NodeId) -> Result<NodeId> {
        let level = self.level(matrix);
        if level == 0 {
            return Ok(ZERO);
        }
        self.cached(Op::OFF_DIAGONAL.of(matrix), |store| {
            let mut bands = store.bands(matrix, level);
            for band in bands.iter_mut().filter(|band| band.shift() == 0) {
                band.child = store.off_diagonal(band.child)?;
            }
            store.assemble_disjoint(level, bands)
        })
    }

    pub fn transpose(&mut self, matrix: NodeId) -> Result<NodeId> {
        let level = self.level(matrix);
        if level == 0 {
            return Ok(matrix);
        }
        self.cached(Op::TRANSPOSE.of(matrix), |store| {
            let mut bands = store.bands(matrix, level);
            for band in &mut bands {
                let child = store.transpose(band.child)?;
                *band = Band {
                    first: band.to,
                    last: band.column(band.last),
                    to: band.first,
                    child,
                };
            }
            store.assemble_disjoint(level, bands)
        })
    }

    /// The identity matrix on the states of a set.
    pub fn diagonal(&mut self, set: NodeId) -> Result<NodeId> {
        if set == ZERO || set == ONE {
            return Ok(set);
        }
        self.cached(Op::DIAGONAL.of(set), |store| {
            let mut bands = SmallVec::<[Band; 4]>::new();
            for position in store.span(set) {
                let [value, child] = store.cell(position);
                bands.push(Band::entry(value, value, store.diagonal(child)?));
            }
            store.assemble_disjoint(store.level(set), bands)
        })
    }

    /// The matrix with the single entry `value`.
    pub fn single_entry(&mut self, row: &[u32], column: &[u32], value: f64) -> Result<NodeId> {
        let mut node = self.terminal(value)?;
        for (level, (&row, &column)) in (1..).zip(row.iter().zip(column).rev()) {
            node = self.assemble_disjoint(level, [Band::entry(row, column, node)])?;
        }
        Ok(node)
    }

    pub fn entry(&self, matrix: NodeId, row: &[u32], column: &[u32]) -> f64 {
        let mut node = matrix;
        for (level, (&row, &column)) in (1..=self.levels).rev().zip(row.iter().zip(column)) {
            let columns = self.columns(node, level, row);
            match columns.iter().find(|&&(to, _)| to == column) {
                Some(&(_, child)) => node = child,
                None => return 0.0,
            }
        }
        self.value(node)
    }
}
