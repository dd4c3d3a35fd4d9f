//! The exit rates: a constant for each block, plus a profile that blocks with the same ways out share.

use rustc_hash::FxHashMap;

use super::{BlockMatrix, Shape, scale_key};

/// A term as its source block sees it: the shape, where its sources start in the block, and the scale.
type WayOut = (Shape, isize, f64);

pub(super) fn fill(matrix: &mut BlockMatrix) {
    let mut ways_out: Vec<Vec<WayOut>> = vec![Vec::new(); matrix.blocks.len()];
    for term in &matrix.terms {
        let sources = matrix.sources(term);
        for index in matrix.blocks_of(sources.clone()) {
            let block = &mut matrix.blocks[index];
            if matches!(term.shape, Shape::Run(_)) && sources.start <= block.start && block.states().end <= sources.end
            {
                block.exit += term.scale;
            } else {
                ways_out[index].push((term.shape, term.source as isize - block.start as isize, term.scale));
            }
        }
    }
    let mut known = FxHashMap::default();
    for (index, ways_out) in ways_out.into_iter().enumerate() {
        let diagonal = matrix.blocks[index].diagonal;
        let key: Vec<_> = ways_out.iter().map(|&(shape, start, scale)| (shape, start, scale_key(scale))).collect();
        matrix.blocks[index].profile = *known.entry((diagonal, key)).or_insert_with(|| {
            matrix.profiles.push(profile(matrix, diagonal, &ways_out));
            matrix.profiles.len() - 1
        });
    }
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
