//! The exit rates: a constant for each block, plus a profile that blocks with the same ways out
//! share.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::matrix::{Block, BlockForm, Shape, Term, scale_key};

/// A term as a block that it leaves sees it.
#[derive(Clone, Copy)]
struct WayOut {
    shape: Shape,
    /// Where the shape's rows of the generator start in the block.
    start: isize,
    scale: f64,
}

/// Calls `visit` for each term with each block that its rates leave, and the states that they
/// leave.
fn for_each_departure(matrix: &BlockForm, mut visit: impl FnMut(usize, &Term, Range<usize>)) {
    for (own, block) in matrix.blocks.iter().enumerate() {
        for term in &matrix.terms[block.terms.clone()] {
            let sources = matrix.sources(term);
            if matrix.is_transposed {
                let first = block.start + term.target as usize;
                visit(own, term, first..first + sources.len());
            } else {
                for left in matrix.blocks_of(sources.clone()) {
                    visit(left, term, sources.clone());
                }
            }
        }
    }
}

/// `None` if all the block's states take the term alike.
fn way_out(term: &Term, left: &Range<usize>, block: &Block) -> Option<WayOut> {
    let covers = left.start <= block.start && block.states().end <= left.end;
    let is_uniform = covers && matches!(term.shape, Shape::Run(_));
    (!is_uniform).then_some(WayOut {
        shape: term.shape,
        start: left.start as isize - block.start as isize,
        scale: term.scale,
    })
}

/// Gives each block its constant and the number of its profile, and returns the first block that
/// has each profile. The leaves and diagonals need not be written out yet.
///
/// Lists of all ways out would be as large as the terms, so blocks are compared by a 128-bit hash
/// of theirs.
pub(super) fn classify(matrix: &mut BlockForm) -> Vec<usize> {
    let mut hashes = vec![0u128; matrix.blocks.len()];
    let mut constants = vec![0.0; matrix.blocks.len()];
    for_each_departure(matrix, |index, term, left| {
        let Some(WayOut {
            shape,
            start,
            scale,
        }) = way_out(term, &left, &matrix.blocks[index])
        else {
            constants[index] += term.scale;
            return;
        };
        let [kind, number] = match shape {
            Shape::Run(len) => [0, u64::from(len)],
            Shape::Leaf(leaf) => [1, u64::from(leaf)],
        };
        let hash = xxh3_128(bytemuck::bytes_of(&[
            kind,
            number,
            start as u64,
            scale_key(scale),
        ]));
        // A sum, so that the order of the terms does not matter.
        hashes[index] = hashes[index].wrapping_add(hash);
    });
    let mut known = FxHashMap::default();
    let mut firsts = Vec::new();
    for (index, (block, hash)) in matrix.blocks.iter_mut().zip(hashes).enumerate() {
        block.exit = constants[index];
        block.profile = *known.entry((block.diagonal, hash)).or_insert_with(|| {
            firsts.push(index);
            firsts.len() - 1
        });
    }
    firsts
}

/// Writes out the profiles of the blocks that [`classify`] returned.
pub(super) fn fill(matrix: &mut BlockForm, firsts: &[usize]) {
    let mut ways_out = vec![Vec::new(); firsts.len()];
    for_each_departure(matrix, |index, term, left| {
        let block = &matrix.blocks[index];
        if firsts[block.profile] == index {
            ways_out[block.profile].extend(way_out(term, &left, block));
        }
    });
    let profiles = firsts.par_iter().zip(ways_out);
    matrix.profiles = profiles
        .map(|(&first, ways)| profile(matrix, matrix.blocks[first].diagonal, &ways))
        .collect();
}

fn profile(matrix: &BlockForm, diagonal: usize, ways_out: &[WayOut]) -> Box<[f64]> {
    let inside = &matrix.diagonals[diagonal];
    let left = |source: usize, target: usize| if matrix.is_transposed { target } else { source };
    let mut exits = vec![0.0; inside.len()];
    for (target, sources, rates) in inside.columns() {
        for (&source, rate) in sources.iter().zip(rates) {
            exits[left(source as usize, target)] += rate;
        }
    }
    for &WayOut {
        shape,
        start,
        scale,
    } in ways_out
    {
        matrix.for_each_in(shape, |source, target, rate| {
            if let Some(exit) = left(source, target)
                .checked_add_signed(start)
                .and_then(|state| exits.get_mut(state))
            {
                *exit += scale * rate;
            }
        });
    }
    exits.into()
}
