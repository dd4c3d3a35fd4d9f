//! A linear system on the generator.

use std::ops::Range;

use crate::dd::{OffsetVector, Piece};
use crate::error::Result;
use crate::kernel::{self, Subset};
use crate::vector::{Location, Vector};

/// A right-hand side: a vector times a number.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Compact(&'a OffsetVector, f64),
    /// The vector has the states of the operator's location.
    Stored(&'a Vector, f64),
}

impl Source<'_> {
    pub fn times(self, more: f64) -> Self {
        match self {
            Self::Compact(vector, factor) => Self::Compact(vector, factor * more),
            Self::Stored(vector, factor) => Self::Stored(vector, factor * more),
        }
    }

    /// The values of some states.
    pub fn values(self, states: Range<usize>) -> Result<Vec<f64>> {
        let mut values = vec![0.0; states.len()];
        self.add_to(states.start, &mut values)?;
        Ok(values)
    }

    pub fn placed_in(self, location: &Location) -> Result<Vector> {
        location.vector(|states, values| {
            values.fill(0.0);
            self.add_to(states.start, values)
        })
    }

    /// Adds the values of the states from `first` on.
    pub fn add_to(self, first: usize, sums: &mut [f64]) -> Result<()> {
        let end = first + sums.len();
        match self {
            Self::Compact(vector, factor) => {
                for (states, piece) in vector.pieces(first as u64..end as u64) {
                    let sums =
                        &mut sums[states.start as usize - first..states.end as usize - first];
                    match piece {
                        Piece::Constant(0.0) => {}
                        Piece::Constant(value) => {
                            for sum in sums.iter_mut() {
                                *sum += factor * value;
                            }
                        }
                        Piece::Values(values) => kernel::add_multiple(sums, factor, values, 1.0),
                    }
                }
            }
            Self::Stored(vector, factor) => {
                kernel::add_multiple(sums, factor, &vector.get(first..end)?, 1.0)
            }
        }
        Ok(())
    }
}

/// The equations `x (Q − shift) + b = 0` of some states, or `(Q − shift) x + b = 0` for an operator
/// on columns. The values of the other states are given.
#[derive(Clone, Copy, Default)]
pub(crate) struct System<'a> {
    /// `None` for all states.
    pub within: Option<Subset<'a>>,
    /// `b`, unless it is 0.
    pub source: Option<Source<'a>>,
    pub shift: f64,
}

impl System<'_> {
    /// How many labels the states of the system have.
    pub fn parts(&self) -> usize {
        self.within.map_or(1, |subset| subset.parts())
    }

    /// How many of a chain's states are in the system.
    pub fn size(&self, states: u64) -> u64 {
        self.within
            .map_or(states, |subset| subset.count(0..states as usize) as u64)
    }

    /// Cuts some states into stretches, each with the number of its part, or `None` if it lies
    /// outside the system.
    pub fn for_each_stretch(
        &self,
        states: Range<usize>,
        mut visit: impl FnMut(Range<usize>, Option<usize>),
    ) {
        match self.within {
            Some(subset) => subset.for_each_stretch(states, visit),
            None => visit(states, Some(0)),
        }
    }

    /// Calls `edit(part, values)` on each stretch of `x`.
    pub fn edit_stretches(
        &self,
        x: &mut Vector,
        edit: impl Fn(Option<usize>, &mut [f64]) + Sync,
    ) -> Result<()> {
        x.edit(|chunk, values| {
            self.for_each_stretch(chunk.clone(), |states, part| {
                edit(
                    part,
                    &mut values[states.start - chunk.start..][..states.len()],
                );
            });
        })
    }

    /// The sum of `x` over each part.
    pub fn totals(&self, x: &Vector) -> Result<Vec<f64>> {
        x.sum(self.parts(), |chunk, values, totals| {
            self.for_each_stretch(chunk.clone(), |states, part| {
                if let Some(part) = part {
                    totals[part] += values[states.start - chunk.start..][..states.len()]
                        .iter()
                        .sum::<f64>();
                }
            });
            Ok(())
        })
    }
}
