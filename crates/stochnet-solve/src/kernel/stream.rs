//! Sums over long vectors, in an order that is fixed so that the result is too.

use std::array::from_fn;
use std::ops::Range;

use rayon::prelude::*;

use super::LANES;

/// The states that one thread takes at a time.
pub(crate) const CHUNK: usize = 1 << 14;

/// Sums `partial` over the chunks of `0..len`, in parallel.
pub(crate) fn sum_chunks<const N: usize>(len: usize, partial: impl Fn(Range<usize>) -> [f64; N] + Sync) -> [f64; N] {
    add_up((0..len.div_ceil(CHUNK)).into_par_iter().map(|chunk| partial(chunk * CHUNK..len.min((chunk + 1) * CHUNK))))
}

/// The 1-norm of the difference of two vectors.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let [distance] = sum_chunks(a.len(), |chunk| {
        let mut sums = [[0.0; LANES]];
        accumulate(&mut sums, [&a[chunk.clone()], &b[chunk]], |[a, b]| [(a - b).abs()]);
        [sums[0].iter().sum()]
    });
    distance
}

pub(crate) fn add_up<const N: usize>(partials: impl IndexedParallelIterator<Item = [f64; N]>) -> [f64; N] {
    partials.collect::<Vec<_>>().into_iter().fold([0.0; N], |sums, partial| from_fn(|k| sums[k] + partial[k]))
}

vectorised! {
    /// Adds `term` of each position of some equally long slices to `sums`, lane by lane.
    pub(crate) fn accumulate<const N: usize, const M: usize, F: Fn([f64; M]) -> [f64; N]>(
        sums: &mut [[f64; LANES]; N],
        slices: [&[f64]; M],
        term: F,
    ) {
        let mut local = *sums;
        let slices = slices.map(<[f64]>::as_chunks::<LANES>);
        for position in 0..slices[0].0.len() {
            let values: [[f64; LANES]; M] = from_fn(|slice| slices[slice].0[position]);
            for lane in 0..LANES {
                let terms = term(from_fn(|slice| values[slice][lane]));
                (0..N).for_each(|k| local[k][lane] += terms[k]);
            }
        }
        *sums = local;
        for lane in 0..slices[0].1.len() {
            let terms = term(from_fn(|slice| slices[slice].1[lane]));
            (0..N).for_each(|k| sums[k][lane] += terms[k]);
        }
    }
}
