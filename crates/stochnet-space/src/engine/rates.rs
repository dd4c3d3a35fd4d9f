//! The rate matrix of a chain.

use std::sync::Arc;

use crate::dd::{Index, OffsetMatrix};
use crate::sparse::SparseMatrix;

/// The rates between different states, all positive. Row `i` holds the rates out of state `i`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Rates {
    /// As shared tiles, from a symbolic engine, with the numbering that they follow.
    Diagram(Arc<OffsetMatrix>, Arc<Index>),
    /// Entry by entry.
    Sparse(Arc<SparseMatrix>),
}

impl Rates {
    /// The number of entries.
    pub fn entries(&self) -> u128 {
        match self {
            Self::Diagram(matrix, _) => matrix.entries(),
            Self::Sparse(matrix) => matrix.entries() as u128,
        }
    }

    /// Calls `visit(from, to, rate)` once for each entry, in no particular order.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64, f64)) {
        match self {
            Self::Diagram(matrix, _) => {
                let Some(root) = matrix.root() else { return };
                matrix.for_each_run(root, |from, to, length, rate| {
                    for offset in 0..length {
                        visit(from + offset, to + offset, rate);
                    }
                });
            }
            Self::Sparse(matrix) => {
                for (from, to, rate) in matrix.iter() {
                    visit(from.into(), to.into(), rate);
                }
            }
        }
    }

    /// The rates of a chain of so many states, entry by entry.
    pub fn listed(&self, states: u32) -> Arc<SparseMatrix> {
        match self {
            Self::Sparse(matrix) if matrix.size() == states => matrix.clone(),
            _ => Arc::new(SparseMatrix::from_entries(states, |add| {
                self.for_each(|from, to, rate| {
                    if from.max(to) < states.into() {
                        add(from as u32, to as u32, rate);
                    }
                });
            })),
        }
    }

    /// The bytes that the rates take.
    pub fn memory(&self) -> usize {
        match self {
            Self::Diagram(matrix, _) => matrix.memory(),
            Self::Sparse(matrix) => matrix.memory(),
        }
    }
}
