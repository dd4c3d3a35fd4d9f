//! Matrices and functions, laid out by the numbers of a set's states.

use super::{Function, Matrix, Set};
use crate::error::Result;
use crate::offset::{BandWalk, Index, OffsetMatrix, OffsetVector};

impl Index {
    /// The states whose numbers pass `test`, which is asked in ascending order, perhaps twice, and
    /// must not use the forest.
    pub fn subset(&self, mut test: impl FnMut(u64) -> bool) -> Result<Set> {
        if self.is_empty() {
            return self.forest.empty_set();
        }
        self.forest
            .make(|store| self.select(store, 0, 0, 0, &mut test))
            .map(Set)
    }

    /// The entries of `matrix` whose row and column are both in the set, by their numbers.
    pub fn matrix(&self, matrix: &Matrix) -> Result<OffsetMatrix> {
        let forest = &self.forest;
        self.check_width(forest.variables())?;
        let root = forest.own(&matrix.0)?;
        forest.enter(|store| OffsetMatrix::new(store, self, &BandWalk, root))?
    }

    /// The values of `function` in the states of the set, by their numbers.
    pub fn vector(&self, function: &Function) -> Result<OffsetVector> {
        let forest = &self.forest;
        self.check_width(forest.variables())?;
        let root = forest.own(&function.0)?;
        forest.enter(|store| OffsetVector::new(store, self, &BandWalk, root))
    }
}
