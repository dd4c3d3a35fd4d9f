//! Divides the blocks among ranks, and a rank's share into *segments*: consecutive blocks that are swept together.
//!
//! A segment is what Kwiatkowska, Mehmood, Norman and Parker call a block of the vector. Its near terms read states
//! that are in memory while it is swept, and its far terms must fetch theirs.

use std::ops::Range;

use super::{BlockMatrix, Panel, Shape, Term, flow, schedule};
use crate::Direction;
use crate::space::SparseMatrix;

/// The states that a thread gathers inflows for at a time.
const STRIP: usize = 1 << 15;

pub(crate) struct Segment {
    pub states: Range<usize>,
    /// Its blocks, in stretches for one thread.
    pub strips: Vec<Range<usize>>,
    pub panels: Vec<Panel>,
    /// The panels for an update that reads only old values. They are fuller, and in the order of the states.
    pub unordered: Vec<Panel>,
}

/// What is in memory while a segment is swept.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Segment,
    /// All the states of this rank.
    Share,
}

impl BlockMatrix {
    /// Some blocks in so many stretches of about equal work. Some may be empty.
    pub(crate) fn split_by_work(&self, blocks: Range<usize>, parts: usize) -> Vec<Range<usize>> {
        let leaves = self.leaves.iter();
        let leaves: Vec<usize> = leaves
            .map(|leaf| 4 * leaf.entries.len() + leaf.runs.iter().map(|run| run.1 as usize).sum::<usize>())
            .collect();
        let of_term = |term: &Term| match term.shape {
            Shape::Run(len) => len as usize,
            Shape::Leaf(leaf) => leaves[leaf as usize],
        };
        let mut total = 0;
        let middles = self.blocks[blocks.clone()].iter().map(|block| {
            let inside = 8 * block.len + self.diagonals[block.diagonal].rates.entries();
            let work = (inside + self.terms[block.terms.clone()].iter().map(of_term).sum::<usize>()) as u128;
            total += work;
            total - work.div_ceil(2)
        });
        let middles: Vec<u128> = middles.collect();
        let start = |part| blocks.start + middles.partition_point(|&middle| middle * (parts as u128) < total * part);
        (0..parts as u128).map(|part| start(part)..start(part + 1)).collect()
    }

    /// Some blocks in stretches of at most `most` states, or of one block.
    pub(crate) fn split_by_size(&self, blocks: Range<usize>, most: usize) -> Vec<Range<usize>> {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for block in blocks {
            match stretches.last_mut() {
                Some(last) if self.states_of(last.start..block + 1).len() <= most => last.end += 1,
                _ => stretches.push(block..block + 1),
            }
        }
        stretches
    }

    /// Makes some adjoining stretches of blocks the segments that are swept.
    pub(crate) fn divide(&mut self, mut stretches: Vec<Range<usize>>, reach: Reach, direction: Direction) {
        stretches.retain(|blocks| !blocks.is_empty());
        let share = stretches.first().map_or(0, |first| first.start)..stretches.last().map_or(0, |last| last.end);
        let total = |leaf| {
            let mut total = 0.0;
            self.for_each_in(Shape::Leaf(leaf), |_, _, rate| total += rate);
            total
        };
        let totals: Vec<f64> = (0..self.leaves.len() as u32).map(total).collect();
        for position in flow::order(&self.flows_between(&stretches, &totals), direction) {
            let blocks = stretches[position as usize].clone();
            let near = self.states_of(if reach == Reach::Share { share.clone() } else { blocks.clone() });
            blocks.clone().for_each(|block| self.put_far_terms_last(block, &near));
            let each: Vec<_> = blocks.clone().map(|block| block..block + 1).collect();
            let panels = schedule::panels(self, blocks.start, &self.flows_between(&each, &totals), direction);
            let no_flows = SparseMatrix::from_entries(blocks.len() as u32, |_| ());
            let unordered = schedule::panels(self, blocks.start, &no_flows, Direction::Forward);
            let (states, strips) = (self.states_of(blocks.clone()), self.split_by_size(blocks, STRIP));
            self.segments.push(Segment { states, strips, panels, unordered });
        }
    }

    fn put_far_terms_last(&mut self, block: usize, near: &Range<usize>) {
        let terms = self.blocks[block].terms.clone();
        let is_near = |term: &Term| near.contains(&term.source) && self.sources(term).end <= near.end;
        if !self.terms[terms.clone()].iter().all(is_near) {
            let (near, far): (Vec<Term>, Vec<Term>) = self.terms[terms.clone()].iter().partition(|term| is_near(term));
            self.blocks[block].far = far.len();
            self.terms[terms].copy_from_slice(&[near, far].concat());
        }
    }

    /// The rate from each of some adjoining stretches of blocks to each other, were all its states equally likely.
    /// `totals` holds the sum of each leaf.
    fn flows_between(&self, stretches: &[Range<usize>], totals: &[f64]) -> SparseMatrix {
        let states: Vec<Range<usize>> = stretches.iter().map(|blocks| self.states_of(blocks.clone())).collect();
        let mut column = Vec::new();
        SparseMatrix::from_entries(stretches.len() as u32, |add| {
            for (target, blocks) in stretches.iter().enumerate().filter(|_| stretches.len() > 1) {
                for term in self.blocks[blocks.clone()].iter().flat_map(|block| &self.terms[block.terms.clone()]) {
                    let read = self.sources(term);
                    let first = states.partition_point(|states| states.end <= read.start);
                    let count = states[first..].iter().take_while(|states| states.start < read.end).count();
                    let total = match term.shape {
                        Shape::Run(len) => len.into(),
                        Shape::Leaf(leaf) => totals[leaf as usize],
                    };
                    let sources = (first..first + count).filter(|&source| source != target);
                    column.extend(
                        sources.map(|source| (source, term.scale * total / (count * states[source].len()) as f64)),
                    );
                }
                column.sort_by_key(|&(source, _)| source);
                for same in column.chunk_by(|a, b| a.0 == b.0) {
                    add(same[0].0 as u32, target as u32, same.iter().map(|&(_, rate)| rate).sum());
                }
                column.clear();
            }
        })
    }
}
