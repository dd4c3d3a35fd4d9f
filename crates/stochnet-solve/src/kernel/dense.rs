//! Dense matrices, row after row in a slice.

use std::array::from_fn;

use rayon::prelude::*;

use super::lanes::{keep_turns_apart, vectorised};
use crate::blocks::LANES;

/// The rows and columns of the sums that are kept in registers.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 2 * LANES;
/// The rows that one thread takes at a time.
const ROWS_PER_TASK: usize = 8 * TILE_ROWS;
/// Below this many multiplications, threads cost more than they save.
const SMALLEST_SHARED: usize = 1 << 20;

/// The right-hand factor of a product, laid out so that the kernel streams through it.
pub(crate) struct Product {
    /// Strip after strip of columns, and in each row after row.
    strips: Vec<[f64; TILE_COLUMNS]>,
    depth: usize,
    width: usize,
}

impl Product {
    /// The factor with these rows, which are equally long.
    pub fn with<'a>(rows: impl ExactSizeIterator<Item = &'a [f64]>, width: usize) -> Self {
        let depth = rows.len();
        let mut strips = vec![[0.0; TILE_COLUMNS]; depth * width.div_ceil(TILE_COLUMNS)];
        for (row, values) in rows.enumerate() {
            for (strip, values) in values.chunks(TILE_COLUMNS).enumerate() {
                strips[strip * depth + row][..values.len()].copy_from_slice(values);
            }
        }
        Self {
            strips,
            depth,
            width,
        }
    }

    /// Each of `rows`, which are `stride` long, holds a row of the left-hand factor from the column
    /// `left` on. Adds `scale` times its product with this factor to the same row, from the column
    /// `target` on.
    pub fn add_to(&self, rows: &mut [f64], stride: usize, left: usize, target: usize, scale: f64) {
        let task = |rows: &mut [f64]| add_product(self, rows, stride, left, target, scale);
        if rows.len() / stride * self.depth * self.width < SMALLEST_SHARED {
            task(rows);
        } else {
            rows.par_chunks_mut(ROWS_PER_TASK * stride).for_each(task);
        }
    }
}

vectorised!(
    fn add_product(
        right: &Product,
        rows: &mut [f64],
        stride: usize,
        left: usize,
        target: usize,
        scale: f64,
    ) {
        let mut factors = vec![[0.0; TILE_ROWS]; right.depth];
        for rows in rows.chunks_mut(TILE_ROWS * stride) {
            for (row, values) in rows.chunks(stride).enumerate() {
                for (factors, &value) in factors.iter_mut().zip(&values[left..]) {
                    factors[row] = value;
                }
            }
            for (number, strip) in right.strips.chunks(right.depth.max(1)).enumerate() {
                let sums = tile(&factors, strip);
                let first = number * TILE_COLUMNS;
                let columns = TILE_COLUMNS.min(right.width - first);
                for (values, sums) in rows.chunks_mut(stride).zip(&sums) {
                    let values = &mut values[target + first..][..columns];
                    match values.first_chunk_mut::<TILE_COLUMNS>() {
                        Some(values) => {
                            *values = from_fn(|column| values[column] + scale * sums[column])
                        }
                        None => {
                            for (value, sum) in values.iter_mut().zip(sums) {
                                *value += scale * sum;
                            }
                        }
                    }
                }
            }
        }
    }
);

#[inline(always)]
fn tile(
    left: &[[f64; TILE_ROWS]],
    right: &[[f64; TILE_COLUMNS]],
) -> [[f64; TILE_COLUMNS]; TILE_ROWS] {
    let mut sums = [[0.0; TILE_COLUMNS]; TILE_ROWS];
    for (left, right) in left.iter().zip(right) {
        keep_turns_apart();
        for row in 0..TILE_ROWS {
            for column in 0..TILE_COLUMNS {
                sums[row][column] += left[row] * right[column];
            }
        }
    }
    sums
}

vectorised!(
    /// Adds `factor` times `values` times `scale` to `sums`, multiplying in that order.
    pub(crate) fn add_multiple(sums: &mut [f64], factor: f64, values: &[f64], scale: f64) {
        for (sum, value) in sums.iter_mut().zip(values) {
            *sum += factor * value * scale;
        }
    }
);
