//! Sums what flows into a segment on disk from all the others.
//!
//! The states that its far terms read are fetched in *pieces*, in the order of the file, each while
//! the terms of the piece before are added. So the reads are few and long, whatever the blocks.
//!
//! Invariant: a block's terms are added in the order of their sources, so no sum depends on the
//! pieces or on the threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::blocks::{BlockForm, Segment};
use crate::error::Result;
use crate::kernel;
use crate::vector::{Stream, Stretch};

/// Two pieces take a byte for each state of a segment.
const PIECES_PER_SEGMENT: usize = 16;
/// Longer reads than these 4 MiB make no device faster, and leave the processor's cache.
const LONGEST_PIECE: usize = 1 << 19;

struct FarTerm {
    /// Its position among all terms.
    term: usize,
    block: u32,
    /// Whether it is the first that is added to its block.
    is_first: bool,
}

/// Some terms, and the states that they read.
struct Piece<'a> {
    states: Range<usize>,
    terms: &'a mut [FarTerm],
}

/// Where the far terms of a segment find their values.
pub(super) struct FarSources<'a> {
    pub matrix: &'a BlockForm,
    pub file: &'a Stream<'a>,
    /// The values that are newer than the file's.
    pub unwritten: &'a Stretch,
}

impl FarSources<'_> {
    /// Writes the far inflow of each state of a segment. Blocks that have no far terms are left as
    /// they are.
    pub fn gather(
        &self,
        segment: &Segment,
        [arrived, arriving]: &mut [Stretch; 2],
        inflow: &mut [f64],
    ) -> Result<()> {
        let longest = (inflow.len() / PIECES_PER_SEGMENT).min(LONGEST_PIECE);
        arrived.reserve(longest);
        arriving.reserve(longest);
        let mut terms = far_terms(self.matrix, segment);
        let mut due: Option<Piece<'_>> = None;
        let pieces = self.pieces(&mut terms, longest).into_iter().map(Some);
        for next in pieces.chain([None]) {
            let fetch = || match &next {
                Some(piece) => self.fetch(piece.states.clone(), arriving),
                None => Ok(()),
            };
            let add = || {
                if let Some(piece) = due {
                    self.add(piece, arrived, segment.states.start, inflow);
                }
            };
            let (fetched, ()) = rayon::join(fetch, add);
            fetched?;
            std::mem::swap(arrived, arriving);
            due = next;
        }
        Ok(())
    }

    /// Cuts terms that are in the order of their sources into pieces. None is longer than `longest`
    /// states or than one term.
    fn pieces<'a>(&self, mut terms: &'a mut [FarTerm], longest: usize) -> Vec<Piece<'a>> {
        let sources = |far: &FarTerm| self.matrix.sources(&self.matrix.terms[far.term]);
        let mut pieces = Vec::new();
        while let Some(mut states) = terms.first().map(sources) {
            let is_unwritten = self.is_unwritten(&states);
            let mut count = 1;
            for next in terms[1..].iter().map(sources) {
                let is_close = next.start <= states.end + self.file.gap();
                let fits = next.end <= states.end.max(states.start + longest);
                let is_alike = self.is_unwritten(&next) == is_unwritten;
                if !(is_close && fits && is_alike) {
                    break;
                }
                states.end = states.end.max(next.end);
                count += 1;
            }
            let (own, rest) = terms.split_at_mut(count);
            pieces.push(Piece { states, terms: own });
            terms = rest;
        }
        pieces
    }

    fn is_unwritten(&self, states: &Range<usize>) -> bool {
        let unwritten = self.unwritten.states();
        unwritten.start <= states.start && states.end <= unwritten.end
    }

    /// Reads some states, unless they are all in memory.
    fn fetch(&self, states: Range<usize>, values: &mut Stretch) -> Result<()> {
        if !self.is_unwritten(&states) {
            self.file.par_read(states, values)?;
            values.overlay(self.unwritten);
        }
        Ok(())
    }

    /// Adds the terms of a piece to the inflows of the states from `first` on.
    fn add(&self, piece: Piece<'_>, fetched: &Stretch, mut first: usize, mut inflow: &mut [f64]) {
        let matrix = self.matrix;
        let values = if self.is_unwritten(&piece.states) {
            self.unwritten
        } else {
            fetched
        };
        // Each block is a task, with its own part of the inflows.
        piece.terms.sort_by_key(|far| far.block);
        let mut tasks = Vec::new();
        for terms in piece.terms.chunk_by(|a, b| a.block == b.block) {
            let block = &matrix.blocks[terms[0].block as usize];
            let (own, rest) = inflow[block.start - first..].split_at_mut(block.len);
            tasks.push((terms, own));
            (first, inflow) = (block.states().end, rest);
        }
        tasks.into_par_iter().for_each(|(terms, inflow)| {
            for far in terms {
                let term = &matrix.terms[far.term];
                let sources = &values[term.source - values.states().start..];
                let sources = &sources[..matrix.sources(term).len()];
                kernel::add_term(matrix, term, sources, inflow, far.is_first);
            }
        });
    }
}

/// The far terms of a segment, in the order of their sources.
fn far_terms(matrix: &BlockForm, segment: &Segment) -> Vec<FarTerm> {
    let rank = |term: usize| (matrix.terms[term].source, term);
    let mut terms = Vec::new();
    for block in matrix.blocks_of(segment.states.clone()) {
        let own = matrix.blocks[block].far_terms();
        let first = own.clone().min_by_key(|&term| rank(term));
        terms.extend(own.map(|term| FarTerm {
            term,
            block: block as u32,
            is_first: Some(term) == first,
        }));
    }
    terms.par_sort_unstable_by_key(|far| rank(far.term));
    terms
}
