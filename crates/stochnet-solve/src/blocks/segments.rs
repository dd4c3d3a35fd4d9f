//! Divides the blocks among ranks, and those of one rank into *segments*, which are swept one after
//! another.
//!
//! A segment's near terms read states that are in memory while it is swept, and its far terms must
//! fetch theirs. On disk, a segment is what Kwiatkowska, Mehmood, Norman and Parker call a block of
//! the vector.

use std::ops::Range;

use super::flow::{self, Direction};
use super::matrix::{BlockForm, Shape, Term};
use super::panels::panels_in_order;
use super::schedule::{Panel, Schedule, Segment};
use crate::error::Result;
use crate::space::SparseMatrix;

/// The work for a single entry of a leaf, and for the update of a state, beside 1 for an entry of a
/// run.
const WORK_PER_SINGLE_ENTRY: usize = 4;
const WORK_PER_STATE: usize = 8;

impl BlockForm {
    /// The blocks in so many stretches of about equal work. Some may be empty.
    pub(crate) fn split_by_work(&self, parts: usize) -> Vec<Range<usize>> {
        let mut of_leaves = Vec::with_capacity(self.leaves.len());
        for leaf in &self.leaves {
            let in_runs: usize = leaf.runs.iter().map(|&(_, len)| len as usize).sum();
            of_leaves.push(WORK_PER_SINGLE_ENTRY * leaf.entries.len() + in_runs);
        }
        let of_term = |term: &Term| match term.shape {
            Shape::Run(len) => len as usize,
            Shape::Leaf(leaf) => of_leaves[leaf as usize],
        };
        // A block goes to the part in which the middle of its work lies.
        let mut total = 0;
        let mut middles = Vec::with_capacity(self.blocks.len());
        for block in &self.blocks {
            let inside =
                WORK_PER_STATE * block.len + self.diagonals[block.diagonal].rates.entries();
            let from_outside: usize = self.terms[block.terms.clone()].iter().map(of_term).sum();
            let work = (inside + from_outside) as u128;
            middles.push(total + work / 2);
            total += work;
        }
        let start =
            |part| middles.partition_point(|&middle| middle * (parts as u128) < total * part);
        (0..parts as u128)
            .map(|part| start(part)..start(part + 1))
            .collect()
    }

    /// Some ascending blocks in stretches of neighbours, each of at most `most` states or of one
    /// block.
    fn split_by_size(&self, blocks: impl Iterator<Item = usize>, most: usize) -> Vec<Range<usize>> {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for block in blocks {
            match stretches.last_mut() {
                Some(last)
                    if last.end == block && self.states_of(last.start..block + 1).len() <= most =>
                {
                    last.end += 1
                }
                _ => stretches.push(block..block + 1),
            }
        }
        stretches
    }

    /// For a vector of which one segment at a time is in memory. Each has at most `most` states, or
    /// one block.
    pub(crate) fn sweep_in_segments(
        mut self,
        most: usize,
        direction: Direction,
    ) -> Result<Schedule> {
        let stretches = self.split_by_size(0..self.blocks.len(), most);
        let totals = self.leaf_totals();
        let mut segments = Vec::new();
        for position in flow::order(&self.flows_between(&stretches, &totals), direction) {
            let blocks = stretches[position as usize].clone();
            let panels = self.panels_of(blocks.clone(), &totals, direction);
            segments.push(self.segment(self.states_of(blocks), panels));
        }
        Schedule::new(self, segments)
    }

    /// For a share of the vector that is all in memory. Its sweep is cut into so many segments, in
    /// an order that is the same however many they are.
    pub(crate) fn sweep_share(
        mut self,
        blocks: Range<usize>,
        count: usize,
        direction: Direction,
    ) -> Result<Schedule> {
        let panels = self.panels_of(blocks.clone(), &self.leaf_totals(), direction);
        let states = self.states_of(blocks);
        // A panel goes to the segment in which its last state falls.
        let mut swept = 0;
        let mut segment_of = Vec::with_capacity(panels.len());
        for panel in &panels {
            swept += panel
                .blocks()
                .iter()
                .map(|&block| self.blocks[block as usize].len)
                .sum::<usize>();
            segment_of.push((swept as u128 - 1) * count as u128 / states.len() as u128);
        }
        let mut segments = Vec::new();
        let mut before = 0;
        for same in segment_of.chunk_by(PartialEq::eq) {
            let own = panels[before..][..same.len()].iter();
            let own = own
                .map(|panel| panel.without_first(before as u32))
                .collect();
            segments.push(self.segment(states.clone(), own));
            before += same.len();
        }
        Schedule::new(self, segments)
    }

    /// The schedule of some blocks that are in memory together.
    fn panels_of(
        &mut self,
        blocks: Range<usize>,
        totals: &[f64],
        direction: Direction,
    ) -> Vec<Panel> {
        let near = self.states_of(blocks.clone());
        for block in blocks.clone() {
            self.put_far_terms_last(block, &near);
        }
        let graph = self.flows_between(
            &Vec::from_iter(blocks.clone().map(|block| block..block + 1)),
            totals,
        );
        panels_in_order(
            self,
            &Vec::from_iter(blocks.map(|block| block as u32)),
            &graph,
            direction,
        )
    }

    fn segment(&self, states: Range<usize>, panels: Vec<Panel>) -> Segment {
        let mut blocks: Vec<u32> = panels.iter().flat_map(Panel::blocks).copied().collect();
        blocks.sort_unstable();
        let no_flows = SparseMatrix::from_entries(blocks.len() as u32, |_| ());
        let unordered = panels_in_order(self, &blocks, &no_flows, Direction::Forward);
        let strips = self.split_by_size(blocks.into_iter().map(|block| block as usize), usize::MAX);
        Segment {
            states,
            strips,
            panels,
            unordered,
        }
    }

    /// The rate from each of some consecutive blocks to each other, were all its states equally
    /// likely.
    pub(crate) fn flows_between_blocks(&self, blocks: Range<usize>) -> SparseMatrix {
        self.flows_between(
            &Vec::from_iter(blocks.map(|block| block..block + 1)),
            &self.leaf_totals(),
        )
    }

    fn leaf_totals(&self) -> Vec<f64> {
        let total = |leaf| {
            let mut total = 0.0;
            self.for_each_in(Shape::Leaf(leaf), |_, _, rate| total += rate);
            total
        };
        (0..self.leaves.len() as u32).map(total).collect()
    }

    fn put_far_terms_last(&mut self, block: usize, near: &Range<usize>) {
        let terms = self.blocks[block].terms.clone();
        let is_near =
            |term: &Term| near.contains(&term.source) && self.sources(term).end <= near.end;
        if !self.terms[terms.clone()].iter().all(is_near) {
            let (near, far): (Vec<Term>, Vec<Term>) = self.terms[terms.clone()]
                .iter()
                .partition(|term| is_near(term));
            self.blocks[block].far = far.len();
            self.terms[terms].copy_from_slice(&[near, far].concat());
        }
    }

    /// The rate from each of some adjoining stretches of blocks to each other, were all its states
    /// equally likely. `totals` holds the sum of each leaf.
    fn flows_between(&self, stretches: &[Range<usize>], totals: &[f64]) -> SparseMatrix {
        let states: Vec<Range<usize>> = stretches
            .iter()
            .map(|blocks| self.states_of(blocks.clone()))
            .collect();
        let mut column = Vec::new();
        SparseMatrix::from_entries(stretches.len() as u32, |add| {
            if stretches.len() < 2 {
                return;
            }
            for (target, blocks) in stretches.iter().enumerate() {
                for term in self.blocks[blocks.clone()]
                    .iter()
                    .flat_map(|block| &self.terms[block.terms.clone()])
                {
                    // The rates of a term are shared evenly among the stretches that it reads.
                    let read = self.sources(term);
                    let first = states.partition_point(|states| states.end <= read.start);
                    let count = states[first..]
                        .iter()
                        .take_while(|states| states.start < read.end)
                        .count();
                    let total = match term.shape {
                        Shape::Run(len) => len.into(),
                        Shape::Leaf(leaf) => totals[leaf as usize],
                    };
                    let sources = (first..first + count).filter(|&source| source != target);
                    column.extend(sources.map(|source| {
                        (
                            source,
                            term.scale * total / (count * states[source].len()) as f64,
                        )
                    }));
                }
                column.sort_by_key(|&(source, _)| source);
                for same in column.chunk_by(|(a, _), (b, _)| a == b) {
                    let (source, _) = same[0];
                    add(
                        source as u32,
                        target as u32,
                        same.iter().map(|&(_, rate)| rate).sum(),
                    );
                }
                column.clear();
            }
        })
    }
}
