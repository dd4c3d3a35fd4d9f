//! Brings terms together with the values that they read.

use std::ops::Range;

use rayon::prelude::*;

use super::ranks::Arrivals;
use crate::blocks::{Block, Segment, Term};
use crate::placement::Placement;
use crate::vector::{Extent, Values, Vector};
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
    fn get<'b>(self, states: Range<usize>, buffer: &'b mut Vec<f64>) -> Result<&'b [f64]>
    where
        'a: 'b,
    {
        let (file, (start, newer)) = match self {
            Self::Memory(own, arrivals) => return Ok(within(own, &states).unwrap_or_else(|| arrivals.get(states))),
            Self::Disk(file, newer) => (file, newer),
        };
        if let Some(values) = within((start, newer), &states) {
            return Ok(values);
        }
        let values = super::sized(buffer, states.len(), LONGEST_READ);
        file.read(states.start, values)?;
        let both = states.start.max(start)..states.end.min(start + newer.len());
        if let Some(newer) = within((start, newer), &both).filter(|newer| !newer.is_empty()) {
            values[both.start - states.start..][..newer.len()].copy_from_slice(newer);
        }
        Ok(values)
    }

    /// Calls `visit` for the terms that `pick` gives of each block, in the order of their sources.
    fn for_each_term(
        self,
        matrix: &BlockMatrix,
        (blocks, pick): (&[Block], fn(&Block) -> Range<usize>),
        buffer: &mut Vec<f64>,
        mut visit: impl FnMut(&Block, &Term, &[f64]),
    ) -> Result<()> {
        let terms = blocks.iter().flat_map(|block| matrix.terms[pick(block)].iter().map(move |term| (block, term)));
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
            let values = self.get(read.clone(), buffer)?;
            for &(block, term) in rest.split_off(..count).unwrap_or_default() {
                visit(block, term, &values[term.source - read.start..][..matrix.sources(term).len()]);
            }
        }
        Ok(())
    }

    /// Sums what the far terms bring to each state of a segment. Blocks that have none are left as they are.
    pub fn gather_far(self, matrix: &BlockMatrix, segment: &Segment, mut inflow: &mut [f64]) -> Result<()> {
        let strips = segment.strips.iter().filter_map(|strip| {
            Some((&matrix.blocks[strip.clone()], inflow.split_off_mut(..matrix.states_of(strip.clone()).len())?))
        });
        strips.collect::<Vec<_>>().into_par_iter().try_for_each_init(Vec::new, |buffer, (blocks, inflow)| {
            let within = |block: &Block| block.start - blocks[0].start..block.states().end - blocks[0].start;
            blocks.iter().filter(|block| block.far > 0).for_each(|block| inflow[within(block)].fill(0.0));
            self.for_each_term(matrix, (blocks, Block::far_terms), buffer, |block, term, sources| {
                kernel::add_term(matrix, term, sources, &mut inflow[within(block)]);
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
    pub blocks: &'a [Block],
    pub states: Range<usize>,
    sources: Sources<'a>,
}

impl Strip<'_> {
    /// Calls `visit(source, target, flow)` for each entry.
    #[inline]
    pub fn for_each_flow(&self, mut visit: impl FnMut(usize, usize, f64)) -> Result<()> {
        let (matrix, buffer) = (self.matrix, &mut Vec::new());
        self.sources.for_each_term(
            matrix,
            (self.blocks, |block| block.terms.clone()),
            buffer,
            |block, term, values| {
                let first = block.start + term.target as usize;
                matrix.for_each_in(term.shape, |source, target, rate| {
                    visit(term.source + source, first + target, values[source] * term.scale * rate);
                });
            },
        )?;
        for block in self.blocks {
            let (values, inside) = (self.sources.get(block.states(), buffer)?, &matrix.diagonals[block.diagonal].rates);
            for target in 0..inside.size() {
                let (sources, rates) = inside.column(target);
                for (&source, rate) in sources.iter().zip(rates) {
                    visit(block.start + source as usize, block.start + target as usize, values[source as usize] * rate);
                }
            }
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
