//! The exit rates: a constant for each block, plus a profile that blocks with the same ways out share.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::{Block, BlockMatrix, Shape, Term, scale_key};

/// A term as its source block sees it: the shape, where its sources start in the block, and the scale.
type WayOut = (Shape, isize, f64);

/// `None` if all the block's states take the term alike.
fn way_out(term: &Term, sources: &Range<usize>, block: &Block) -> Option<WayOut> {
    let covers = sources.start <= block.start && block.states().end <= sources.end;
    let is_uniform = covers && matches!(term.shape, Shape::Run(_));
    (!is_uniform).then_some((term.shape, term.source as isize - block.start as isize, term.scale))
}

/// Gives each block its constant and the number of its profile, and returns the first block that has each profile.
/// The leaves and diagonals need not be written out yet.
///
/// Lists of all ways out would be as large as the terms, so blocks are compared by a 128-bit hash of theirs.
pub(super) fn classify(matrix: &mut BlockMatrix) -> Vec<usize> {
    let mut hashes = vec![0u128; matrix.blocks.len()];
    for term in &matrix.terms {
        let sources = matrix.sources(term);
        for index in matrix.blocks_of(sources.clone()) {
            let Some((shape, start, scale)) = way_out(term, &sources, &matrix.blocks[index]) else {
                matrix.blocks[index].exit += term.scale;
                continue;
            };
            let shape = match shape {
                Shape::Run(len) => u64::from(len),
                Shape::Leaf(leaf) => !u64::from(leaf),
            };
            let hash = xxh3_128(bytemuck::bytes_of(&[shape, start as u64, scale_key(scale)]));
            hashes[index] = hashes[index].wrapping_add(hash);
        }
    }
    let (mut known, mut firsts) = (FxHashMap::default(), Vec::new());
    for (index, (block, hash)) in matrix.blocks.iter_mut().zip(hashes).enumerate() {
        block.profile = *known.entry((block.diagonal, hash)).or_insert_with(|| {
            firsts.push(index);
            firsts.len() - 1
        });
    }
    firsts
}

/// Writes out the profiles of the blocks that [`classify`] returned.
pub(super) fn fill(matrix: &mut BlockMatrix, firsts: &[usize]) {
    let mut ways_out = vec![Vec::new(); firsts.len()];
    for term in &matrix.terms {
        let sources = matrix.sources(term);
        for index in matrix.blocks_of(sources.clone()).filter(|&index| firsts[matrix.blocks[index].profile] == index) {
            let block = &matrix.blocks[index];
            ways_out[block.profile].extend(way_out(term, &sources, block));
        }
    }
    let profiles = firsts.par_iter().zip(ways_out);
    matrix.profiles = profiles.map(|(&first, ways)| profile(matrix, matrix.blocks[first].diagonal, &ways)).collect();
}

fn profile(matrix: &BlockMatrix, diagonal: usize, ways_out: &[WayOut]) -> Box<[f64]> {
    let inside = &matrix.diagonals[diagonal].rates;
    let mut exits = vec![0.0; inside.size() as usize];
    inside.iter().for_each(|(source, _, rate)| exits[source as usize] += rate);
    for &(shape, start, scale) in ways_out {
        matrix.for_each_in(shape, |source, _, rate| {
            if let Some(exit) = source.checked_add_signed(start).and_then(|state| exits.get_mut(state)) {
                *exit += scale * rate;
            }
        });
    }
    exits.into()
}
