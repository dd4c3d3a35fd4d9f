//! The operations on symbolic matrices that the way through vanishing markings needs.

use crate::dd::Matrix;
use crate::error::Result;

/// Matrices over markings. A function of the marking is a diagonal matrix, and a set is one of
/// ones.
pub(crate) trait Algebra: Clone + PartialEq {
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Result<Self>;
    fn times(&self, other: &Self) -> Result<Self>;
    /// Applies `function` to the entries that are not zero.
    fn mapped(&self, function: fn(f64) -> f64) -> Result<Self>;
    fn transposed(&self) -> Result<Self>;
    fn without_diagonal(&self) -> Result<Self>;
    fn summed_rows(&self) -> Result<Self>;

    /// The sum of some matrices, added in pairs, unless there are none.
    fn sum(terms: &[Self]) -> Result<Option<Self>> {
        if terms.len() < 2 {
            return Ok(terms.first().cloned());
        }
        let (first, second) = terms.split_at(terms.len() / 2);
        match (Self::sum(first)?, Self::sum(second)?) {
            (Some(first), Some(second)) => first.plus(&second).map(Some),
            _ => Ok(None),
        }
    }

    /// The set of the rows that have an entry.
    fn occupied_rows(&self) -> Result<Self> {
        self.summed_rows()?.mapped(|_| 1.0)
    }

    /// A set without one of its subsets.
    fn minus(&self, subset: &Self) -> Result<Self> {
        self.plus(&subset.mapped(|one| -one)?)
    }
}

impl Algebra for Matrix {
    fn is_zero(&self) -> bool {
        Matrix::is_zero(self)
    }

    fn plus(&self, other: &Self) -> Result<Self> {
        Ok(self.add(other)?)
    }

    fn times(&self, other: &Self) -> Result<Self> {
        Ok(self.multiply(other)?)
    }

    fn mapped(&self, function: fn(f64) -> f64) -> Result<Self> {
        Ok(self.map(function)?)
    }

    fn transposed(&self) -> Result<Self> {
        Ok(self.transpose()?)
    }

    fn without_diagonal(&self) -> Result<Self> {
        Ok(self.off_diagonal()?)
    }

    fn summed_rows(&self) -> Result<Self> {
        Ok(self.row_sums()?.to_matrix())
    }
}
