//! Divides the blocks among ranks, and those of one rank into *segments*, which are swept one after another.
//!
//! A segment's near terms read states that are in memory while it is swept, and its far terms must fetch theirs. On
//! disk, a segment is what Kwiatkowska, Mehmood, Norman and Parker call a block of the vector.

use std::ops::Range;

use super::flow::{self, Direction};
use super::matrix::{BlockMatrix, Panel, Segment, Shape, Term};
use super::schedule;
use crate::space::SparseMatrix;

/// The states that a thread gathers inflows for at a time.
const STRIP: usize = 1 << 15;

impl BlockMatrix {
    /// The blocks in so many stretches of about equal work. Some may be empty.
    pub(crate) fn split_by_work(&self, parts: usize) -> Vec<Range<usize>> {
        let leaves = self.leaves.iter();
        let leaves: Vec<usize> = leaves
            .map(|leaf| 4 * leaf.entries.len() + leaf.runs.iter().map(|run| run.1 as usize).sum::<usize>())
            .collect();
        let of_term = |term: &Term| match term.shape {
            Shape::Run(len) => len as usize,
            Shape::Leaf(leaf) => leaves[leaf as usize],
        };
        let mut total = 0;
        let middles = self.blocks.iter().map(|block| {
            let inside = 8 * block.len + self.diagonals[block.diagonal].rates.entries();
            let work = (inside + self.terms[block.terms.clone()].iter().map(of_term).sum::<usize>()) as u128;
            total += work;
            total - work.div_ceil(2)
        });
        let middles: Vec<u128> = middles.collect();
        let start = |part| middles.partition_point(|&middle| middle * (parts as u128) < total * part);
        (0..parts as u128).map(|part| start(part)..start(part + 1)).collect()
    }

    /// Some ascending blocks in stretches of neighbours, each of at most `most` states or of one block.
    fn split_by_size(&self, blocks: impl Iterator<Item = usize>, most: usize) -> Vec<Range<usize>> {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for block in blocks {
            match stretches.last_mut() {
                Some(last) if last.end == block && self.states_of(last.start..block + 1).len() <= most => last.end += 1,
                _ => stretches.push(block..block + 1),
            }
        }
        stretches
    }

    /// For a vector of which one segment at a time is in memory. Each has at most `most` states, or one block.
    pub(crate) fn sweep_in_segments(&mut self, most: usize, direction: Direction) {
        let (stretches, totals) = (self.split_by_size(0..self.blocks.len(), most), self.leaf_totals());
        for position in flow::order(&self.flows_between(&stretches, &totals), direction) {
            let blocks = stretches[position as usize].clone();
            let panels = self.panels_of(blocks.clone(), &totals, direction);
            self.segments.push(self.segment(self.states_of(blocks), panels));
        }
    }

    /// For a share of the vector that is all in memory. Its sweep is cut into so many segments, in an order that is the
    /// same however many they are.
    pub(crate) fn sweep_share(&mut self, blocks: Range<usize>, segments: usize, direction: Direction) {
        let panels = self.panels_of(blocks.clone(), &self.leaf_totals(), direction);
        let (states, mut swept) = (self.states_of(blocks), 0);
        let step = |panel: &Panel| {
            swept += panel.blocks().iter().map(|&block| self.blocks[block as usize].len).sum::<usize>();
            (swept as u128 - 1) * segments as u128 / states.len() as u128
        };
        let mut before = 0;
        for step in Vec::from_iter(panels.iter().map(step)).chunk_by(PartialEq::eq) {
            let panels =
                panels[before..][..step.len()].iter().map(|panel| panel.without_first(before as u32)).collect();
            self.segments.push(self.segment(states.clone(), panels));
            before += step.len();
        }
    }

    /// The schedule of some blocks that are in memory together.
    fn panels_of(&mut self, blocks: Range<usize>, totals: &[f64], direction: Direction) -> Vec<Panel> {
        let near = self.states_of(blocks.clone());
        blocks.clone().for_each(|block| self.put_far_terms_last(block, &near));
        let graph = self.flows_between(&Vec::from_iter(blocks.clone().map(|block| block..block + 1)), totals);
        schedule::panels(self, &Vec::from_iter(blocks.map(|block| block as u32)), &graph, direction)
    }

    fn segment(&self, states: Range<usize>, panels: Vec<Panel>) -> Segment {
        let mut blocks: Vec<u32> = panels.iter().flat_map(Panel::blocks).copied().collect();
        blocks.sort_unstable();
        let no_flows = SparseMatrix::from_entries(blocks.len() as u32, |_| ());
        let unordered = schedule::panels(self, &blocks, &no_flows, Direction::Forward);
        let strips = self.split_by_size(blocks.into_iter().map(|block| block as usize), STRIP);
        Segment { states, strips, panels, unordered }
    }

    /// The rate from each of some consecutive blocks to each other, were all its states equally likely.
    pub(crate) fn flows_between_blocks(&self, blocks: Range<usize>) -> SparseMatrix {
        self.flows_between(&Vec::from_iter(blocks.map(|block| block..block + 1)), &self.leaf_totals())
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
