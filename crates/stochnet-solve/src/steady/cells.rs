//! What basins are made of.
//!
//! Single states give the sharpest basins, at 12 bytes each. Where there is no room for that, or the vector is not all
//! in one memory, the chain is looked at from two sides instead: by the variables above the blocks, and by those inside.

use std::ops::Range;

use crate::BlockMatrix;

/// A partition of the states.
pub(super) enum Cells {
    States,
    Blocks,
    /// The states that have the same position in blocks with the same diagonal. Holds each diagonal's first cell.
    Positions(Vec<usize>),
}

impl Cells {
    pub fn coarse(matrix: &BlockMatrix) -> Vec<Self> {
        let sizes = matrix.diagonals.iter().map(|diagonal| diagonal.len());
        vec![
            Self::Blocks,
            Self::Positions(sizes.scan(0, |next, size| Some(std::mem::replace(next, *next + size))).collect()),
        ]
    }

    pub fn count(&self, matrix: &BlockMatrix) -> usize {
        match self {
            Self::States => matrix.states(),
            Self::Blocks => matrix.blocks.len(),
            Self::Positions(_) => matrix.diagonals.iter().map(|diagonal| diagonal.len()).sum(),
        }
    }

    pub fn finder<'a>(&'a self, matrix: &'a BlockMatrix) -> Finder<'a> {
        let states = if matches!(self, Self::States) { 0..usize::MAX } else { 0..0 };
        Finder { cells: self, matrix, states, first: 0, stride: usize::from(!matches!(self, Self::Blocks)) }
    }
}

/// Finds the cells of states, and is quick while they stay in one block.
pub(super) struct Finder<'a> {
    cells: &'a Cells,
    matrix: &'a BlockMatrix,
    states: Range<usize>,
    first: usize,
    /// 1 if neighbouring states of a block are in neighbouring cells, and 0 if they are in the same.
    pub stride: usize,
}

impl Finder<'_> {
    #[inline(always)]
    pub fn cell(&mut self, state: usize) -> usize {
        if !self.states.contains(&state) {
            self.move_to(state);
        }
        self.first + (state - self.states.start) * self.stride
    }

    /// The cell of a state, and how many of the `len` states from it on have cells that go up by the stride.
    #[inline(always)]
    pub fn stretch(&mut self, state: usize, len: usize) -> (usize, usize) {
        (self.cell(state), len.min(self.states.end - state))
    }

    #[cold]
    fn move_to(&mut self, state: usize) {
        let number = self.matrix.blocks_of(state..state + 1).start;
        let block = &self.matrix.blocks[number];
        self.states = block.states();
        self.first = if let Cells::Positions(firsts) = self.cells { firsts[block.diagonal] } else { number };
    }
}
