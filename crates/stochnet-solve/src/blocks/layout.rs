//! The choices about the block form.

use super::flow::Direction;
use super::matrix::BlockForm;

/// On which side of the generator the vectors stand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Orientation {
    /// x·Q, for distributions.
    #[default]
    Rows,
    /// Q·x, for values that depend on the state in which the chain starts.
    Columns,
}

/// What may be chosen about the block form.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub direction: Direction,
    /// Of n states, a block has about n^(1 − this).
    pub block_level: Option<f64>,
    /// Of n states, a leaf reads at most n^this.
    pub sparse_level: Option<f64>,
    pub orientation: Orientation,
}

impl Layout {
    pub(super) fn empty_matrix(self) -> BlockForm {
        BlockForm {
            is_transposed: self.orientation == Orientation::Columns,
            ..BlockForm::default()
        }
    }
}
