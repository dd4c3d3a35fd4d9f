//! A short stand-in for a vector, for watching an iteration that has no room to remember one.
//!
//! Each value of the sketch is a sum of a few neighbouring states with scattered weights. That is linear, so the sketch
//! of each mode of the error shrinks at the rate of the mode, and no regular pattern in a mode cancels.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::vector::{CHUNK, Home, Vector};

/// The most states in one sum. It divides the length of a chunk.
const FOLD: usize = 32;
/// A shorter sketch would say too little.
const SHORTEST: usize = 1 << 10;

pub(super) struct Sketch {
    fold: usize,
    weights: Vec<f64>,
    pub values: Vector,
}

impl Sketch {
    /// With the history of its steps, this takes one byte a state, or 64 KiB.
    pub const BYTES_PER_STATE: u64 = 1;

    pub fn of(x: &Vector, states: usize) -> Result<Self> {
        let fold = 1 << (states / SHORTEST).clamp(1, FOLD).ilog2();
        let home = Home { states: 0..x.home.states.len().div_ceil(fold), ..x.home.clone() };
        // The fractional parts of the squares, times an irrational number, scatter evenly.
        let weights = (0..CHUNK).map(|at| ((at * at) as f64 * std::f64::consts::SQRT_2).fract()).collect();
        let mut sketch = Self { fold, weights, values: home.zeros()? };
        sketch.update(x).map(|()| sketch)
    }

    pub fn update(&mut self, x: &Vector) -> Result<()> {
        let Self { fold, weights, values } = self;
        let fill = |sums: Range<usize>, values: &mut [f64]| {
            let firsts = (x.home.states.start + sums.start * *fold..).step_by(CHUNK);
            for (first, sums) in firsts.zip(values.chunks_mut(CHUNK / *fold)) {
                let values = x.get(first..x.home.states.end.min(first + CHUNK))?;
                for (sum, (values, weights)) in sums.iter_mut().zip(values.chunks(*fold).zip(weights.chunks(*fold))) {
                    *sum = values.iter().zip(weights).map(|(value, weight)| value * weight).sum();
                }
            }
            Ok(())
        };
        values.chunks_mut().try_for_each(|chunk| chunk.replace(fill)?)
    }
}
