//! Brings terms together with the values that they read.

use std::ops::Range;

use rayon::prelude::*;

use super::ranks::Arrivals;
use crate::blocks::{Block, Diagonal, Entry, Leaf, Segment, Shape, Term};
use crate::placement::Placement;
use crate::vector::{Extent, Values, Vector, View};
use crate::{BlockMatrix, Result, kernel};

/// From disk, a gap of this many states is cheaper to read than to skip, and a read stays within the cache up to this.
const GAP: usize = 512;
const LONGEST_READ: usize = 1 << 14;

/// Where the values of any state that a segment reads are to be had.
#[derive(Clone, Copy)]
pub(super) enum Sources<'a> {
    /// The values from a state on, and those that have come from other ranks.
    Memory((usize, &'a [f64]), Arrivals<'a>),
    /// A file, and the values from a state on that are newer than the file's.
    Disk(&'a Extent, (usize, &'a [f64])),
}

fn within<'a>((start, values): (usize, &'a [f64]), states: &Range<usize>) -> Option<&'a [f64]> {
    values.get(states.start.checked_sub(start)?..)?.get(..states.len())
}

impl<'a> Sources<'a> {
    fn get(self, states: Range<usize>) -> Result<View<'a>> {
        let (file, (start, newer)) = match self {
            Self::Memory(own, arrivals) => {
                return Ok(View::Left(within(own, &states).unwrap_or_else(|| arrivals.get(states))));
            }
            Self::Disk(file, newer) => (file, newer),
        };
        if let Some(values) = within((start, newer), &states) {
            return Ok(View::Left(values));
        }
        let mut values = file.get(states.clone())?;
        let both = states.start.max(start)..states.end.min(start + newer.len());
        if let Some(newer) = within((start, newer), &both).filter(|newer| !newer.is_empty()) {
            values[both.start - states.start..][..newer.len()].copy_from_slice(newer);
        }
        Ok(View::Right(values))
    }

    /// Calls `visit` with the block's position for the terms that `pick` gives of each block, in the order of their sources.
    fn for_each_term(
        self,
        matrix: &BlockMatrix,
        blocks: &[Block],
        pick: fn(&Block) -> Range<usize>,
        mut visit: impl FnMut(usize, &Term, &[f64]),
    ) -> Result<()> {
        let terms = (0..blocks.len())
            .flat_map(|block| matrix.terms[pick(&blocks[block])].iter().map(move |term| (block, term)));
        let mut terms: Vec<_> = terms.collect();
        terms.sort_by_key(|(_, term)| term.source);
        let mut rest = &terms[..];
        while let Some(&(_, first)) = rest.first() {
            let (mut read, mut count) = (matrix.sources(first), 1);
            for next in rest[1..].iter().map(|(_, term)| matrix.sources(term)) {
                let is_close = next.start <= read.end + GAP && next.end <= read.end.max(read.start + LONGEST_READ);
                if !(is_close && matches!(self, Self::Disk(..))) {
                    break;
                }
                (read.end, count) = (read.end.max(next.end), count + 1);
            }
            let values = self.get(read.clone())?;
            for &(block, term) in rest.split_off(..count).unwrap_or_default() {
                visit(block, term, &values[term.source - read.start..][..matrix.sources(term).len()]);
            }
        }
        Ok(())
    }

    /// Sums what the far terms bring to each state of a segment on disk. Blocks that have none are left as they are.
    pub fn gather_far(self, matrix: &BlockMatrix, segment: &Segment, mut inflow: &mut [f64]) -> Result<()> {
        let strips = segment.strips.iter().filter_map(|strip| {
            Some((&matrix.blocks[strip.clone()], inflow.split_off_mut(..matrix.states_of(strip.clone()).len())?))
        });
        strips.collect::<Vec<_>>().into_par_iter().try_for_each(|(blocks, inflow)| {
            let mut is_untouched = vec![true; blocks.len()];
            self.for_each_term(matrix, blocks, Block::far_terms, |position, term, sources| {
                let inflow = &mut inflow[blocks[position].start - blocks[0].start..][..blocks[position].len];
                kernel::add_term(matrix, term, sources, inflow, std::mem::take(&mut is_untouched[position]));
            })
        })
    }
}

/// The states that the far terms of a segment read, ascending and disjoint.
pub(super) fn far_states(matrix: &BlockMatrix, segment: &Segment) -> Vec<Range<usize>> {
    let blocks = segment.strips.iter().flat_map(|strip| &matrix.blocks[strip.clone()]);
    let terms = blocks.flat_map(|block| &matrix.terms[block.far_terms()]);
    let mut ranges: Vec<Range<usize>> = terms.map(|term| matrix.sources(term)).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
    ranges
}

/// Some consecutive blocks, and all that flows into them under a vector.
pub(crate) struct Strip<'a> {
    matrix: &'a BlockMatrix,
    blocks: &'a [Block],
    pub states: Range<usize>,
    sources: Sources<'a>,
}

/// Some entries into a strip, with the values of their sources.
pub(crate) enum Inflow<'a> {
    /// Each of the states from `source` on leads at this rate to one of those from `target` on, all in one block.
    Run { source: usize, target: usize, rate: f64, values: &'a [f64] },
    /// Entries into one block that count their sources from `source` and their targets from `target`.
    Entries { source: usize, target: usize, scale: f64, entries: &'a [Entry], values: &'a [f64] },
    /// The rates inside the block that starts at `first`.
    Inside { first: usize, rates: &'a Diagonal, values: &'a [f64] },
}

impl Strip<'_> {
    pub fn for_each_inflow(&self, visit: &mut dyn FnMut(Inflow<'_>)) -> Result<()> {
        let matrix = self.matrix;
        self.sources.for_each_term(
            matrix,
            self.blocks,
            |block| block.terms.clone(),
            |block, term, values| {
                let (source, target, scale) =
                    (term.source, self.blocks[block].start + term.target as usize, term.scale);
                let Shape::Leaf(leaf) = term.shape else {
                    return visit(Inflow::Run { source, target, rate: scale, values });
                };
                let Leaf { runs, entries, .. } = &matrix.leaves[leaf as usize];
                for &(first, len) in runs {
                    let (skipped, rate) = (first.source as usize, scale * first.rate);
                    let values = &values[skipped..][..len as usize];
                    visit(Inflow::Run {
                        source: source + skipped,
                        target: target + first.target as usize,
                        rate,
                        values,
                    });
                }
                visit(Inflow::Entries { source, target, scale, entries, values });
            },
        )?;
        for block in self.blocks {
            let (rates, values) = (&matrix.diagonals[block.diagonal], &self.sources.get(block.states())?);
            visit(Inflow::Inside { first: block.start, rates, values });
        }
        Ok(())
    }
}

impl Placement {
    /// Calls `visit` for each strip of this rank, in parallel, and `merge` on the results in a fixed order.
    pub fn for_each_strip<T: Send>(
        &self,
        x: &Vector,
        visit: impl Fn(&Strip<'_>) -> Result<T> + Sync,
        mut merge: impl FnMut(T),
    ) -> Result<()> {
        let matrix = &self.matrix;
        let mut on_segment = |segment: &Segment, sources: Sources<'_>| {
            for strips in segment.strips.chunks(64) {
                let results = strips.par_iter().map(|strip| {
                    let (blocks, states) = (&matrix.blocks[strip.clone()], matrix.states_of(strip.clone()));
                    visit(&Strip { matrix, blocks, states, sources })
                });
                results.collect::<Result<Vec<T>>>()?.into_iter().for_each(&mut merge);
            }
            Ok(())
        };
        match &x.values {
            Values::Disk(file) => {
                matrix.segments.iter().try_for_each(|segment| on_segment(segment, Sources::Disk(file, (0, &[]))))
            }
            Values::Memory(values) => {
                let mut values = &values[..];
                self.routes.walk(self, &mut values, &mut Default::default(), |segment, values, arrivals| {
                    on_segment(segment, Sources::Memory((self.home.states.start, values), arrivals))
                })
            }
        }
    }
}
