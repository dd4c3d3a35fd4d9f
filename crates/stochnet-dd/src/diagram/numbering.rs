//! Matrices and functions, laid out by the numbers of a set's states.

use super::{Function, Matrix};
use crate::error::Result;
use crate::offset::{BandWalk, Index, OffsetMatrix, OffsetVector};

impl Index {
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
