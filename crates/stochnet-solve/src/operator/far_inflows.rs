//! Sums what flows into a segment on disk from all the others.
//!
//! Each thread takes some of its blocks, and fetches the states that their far terms read in
//! *pieces*, in the order of the file. So the reads are few and long, however small the blocks.
//!
//! Invariant: a block's terms are added in the order of their sources, so no sum depends on the
//! pieces or on the threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::blocks::{BlockForm, Segment};
use crate::error::Result;
use crate::kernel;
use crate::vector::{Stream, Stretch};

/// More threads than this read no faster, from a device or from the page cache.
const MOST_READERS: usize = 16;

/// How many pieces are in memory at once, and the states in each.
#[derive(Clone, Copy)]
pub(super) struct Pieces {
    pub count: usize,
    pub len: usize,
}

impl Pieces {
    /// Each thread gets a huge page, unless those would come to more than half a segment.
    pub fn new(longest_segment: usize, threads: usize) -> Self {
        let count = threads.min(MOST_READERS);
        let len = Stretch::IN_HUGE_PAGE.min(longest_segment / 2 / count);
        Self { count, len }
    }

    pub fn bytes(self) -> u64 {
        (self.count * self.len * size_of::<f64>()) as u64
    }
}

struct FarTerm {
    /// Its position among all terms.
    term: usize,
    block: u32,
    /// Whether it is the first that is added to its block.
    is_first: bool,
}

/// Where the far terms of a segment find their values.
pub(super) struct FarSources<'a> {
    pub matrix: &'a BlockForm,
    pub file: &'a Stream<'a>,
    /// The values that are newer than the file's.
    pub unwritten: &'a Stretch,
    /// Only a single term can make a piece longer.
    pub longest_piece: usize,
}

impl FarSources<'_> {
    /// Writes the far inflow of each state of a segment, with a thread for each piece. Blocks that
    /// have no far terms are left as they are.
    pub fn gather(
        &self,
        segment: &Segment,
        pieces: &mut [Stretch],
        mut inflow: &mut [f64],
    ) -> Result<()> {
        let mut tasks = Vec::new();
        for (blocks, piece) in self.shares(segment, pieces.len()).into_iter().zip(pieces) {
            let (own, rest) = inflow.split_at_mut(self.matrix.states_of(blocks.clone()).len());
            tasks.push((blocks, piece, own));
            inflow = rest;
        }
        tasks
            .into_par_iter()
            .try_for_each(|(blocks, piece, inflow)| self.gather_share(blocks, piece, inflow))
    }

    /// The blocks of a segment in so many stretches, which read about equally much.
    fn shares(&self, segment: &Segment, count: usize) -> Vec<Range<usize>> {
        let blocks = self.matrix.blocks_of(segment.states.clone());
        let mut total = 0;
        let mut read_before = Vec::with_capacity(blocks.len());
        for block in &self.matrix.blocks[blocks.clone()] {
            read_before.push(total);
            for term in &self.matrix.terms[block.far_terms()] {
                total += self.matrix.sources(term).len();
            }
        }
        let start = |share: usize| {
            blocks.start + read_before.partition_point(|&read| read * count < total * share)
        };
        Vec::from_iter((0..count).map(|share| start(share)..start(share + 1)))
    }

    fn gather_share(
        &self,
        blocks: Range<usize>,
        piece: &mut Stretch,
        inflow: &mut [f64],
    ) -> Result<()> {
        let matrix = self.matrix;
        let first_state = matrix.states_of(blocks.clone()).start;
        let terms = far_terms(matrix, blocks);
        piece.reserve(self.longest_piece)?;
        for (position, far) in terms.iter().enumerate() {
            let sources = self.sources(far);
            let values = if self.unwritten.covers(&sources) {
                self.unwritten
            } else {
                if !piece.covers(&sources) {
                    let states = self.piece_for(sources.clone(), &terms[position + 1..]);
                    self.file.read(states, piece)?;
                    piece.overlay(self.unwritten);
                }
                &*piece
            };
            let block = &matrix.blocks[far.block as usize];
            kernel::add_term(
                matrix,
                &matrix.terms[far.term],
                values.part(sources),
                &mut inflow[block.start - first_state..][..block.len],
                far.is_first,
            );
        }
        Ok(())
    }

    /// Some states, and as many of those that the `following` terms read as are worth fetching with
    /// them.
    fn piece_for(&self, mut states: Range<usize>, following: &[FarTerm]) -> Range<usize> {
        for next in following.iter().map(|far| self.sources(far)) {
            let is_close = next.start <= states.end + self.file.gap();
            let fits = next.end <= states.end.max(states.start + self.longest_piece);
            if !is_close || !fits || self.unwritten.covers(&next) {
                break;
            }
            states.end = states.end.max(next.end);
        }
        states
    }

    fn sources(&self, far: &FarTerm) -> Range<usize> {
        self.matrix.sources(&self.matrix.terms[far.term])
    }
}

/// The far terms of some blocks, in the order of their sources.
fn far_terms(matrix: &BlockForm, blocks: Range<usize>) -> Vec<FarTerm> {
    let rank = |term: usize| (matrix.terms[term].source, term);
    let mut terms = Vec::new();
    for block in blocks {
        let own = matrix.blocks[block].far_terms();
        let first = own.clone().min_by_key(|&term| rank(term));
        terms.extend(own.map(|term| FarTerm {
            term,
            block: block as u32,
            is_first: Some(term) == first,
        }));
    }
    terms.sort_unstable_by_key(|far| rank(far.term));
    terms
}
