//! The block form: the one layout of a rate matrix that every engine is lowered to and every solver works on.
//!
//! The states are cut into blocks. What flows into a block from others is a list of *terms*, each "source offset,
//! scale, leaf". What flows inside it is its *diagonal*, and what flows out is a constant plus a *profile*. Leaves,
//! diagonals and profiles are shared between blocks, so the whole is far smaller than one vector.
//!
//! Invariant: no term reads from its own block, and the exit rates are the row sums of exactly the entries stored,
//! or their column sums if the matrix is transposed.

mod exits;
mod flow;
mod lower;
mod matrix;
mod schedule;
mod segments;
mod sifting;

pub use flow::Direction;
pub(crate) use lower::Layout;
#[cfg(test)]
pub(crate) use lower::Orientation;
pub use matrix::BlockMatrix;
pub(crate) use matrix::{Block, Diagonal, LANES, Panel, Segment, Shape, Term};
