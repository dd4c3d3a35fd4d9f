//! Brings terms together with the values that they read.

use std::ops::Range;

use crate::blocks::{BlockForm, Segment};
use crate::error::Result;
use crate::kernel::Fetch;
use crate::resources;
use crate::vector::{Extent, View};

/// The first `len` values of a buffer, which is made `capacity` long if it is too short.
pub(super) fn sized(buffer: &mut Vec<f64>, len: usize, capacity: usize) -> &mut [f64] {
    if buffer.len() < len {
        *buffer = Vec::new();
        *buffer = resources::zeros(capacity.max(len));
    }
    &mut buffer[..len]
}

/// The values that have come from other ranks for one segment.
#[derive(Clone, Copy)]
pub(super) struct Arrivals<'a> {
    /// Stretches of states, each with its position among the values.
    pub wanted: &'a [(Range<usize>, usize)],
    pub values: &'a [f64],
}

impl<'a> Arrivals<'a> {
    pub fn get(self, states: Range<usize>) -> &'a [f64] {
        let (stretch, position) = &self.wanted[self
            .wanted
            .partition_point(|(stretch, _)| stretch.end <= states.start)];
        &self.values[position + states.start - stretch.start..][..states.len()]
    }
}

impl Fetch for Arrivals<'_> {
    fn values(&self, states: Range<usize>) -> &[f64] {
        self.get(states)
    }
}

/// Where the values of any state that a segment reads are to be had.
#[derive(Clone, Copy)]
pub(super) enum Sources<'a> {
    /// The values from a state on, and those that have come from other ranks.
    Memory((usize, &'a [f64]), Arrivals<'a>),
    Disk(&'a Extent),
}

fn within<'a>((start, values): (usize, &'a [f64]), states: &Range<usize>) -> Option<&'a [f64]> {
    values
        .get(states.start.checked_sub(start)?..)?
        .get(..states.len())
}

impl<'a> Sources<'a> {
    pub fn get(self, states: Range<usize>) -> Result<View<'a>> {
        match self {
            Self::Memory(own, arrivals) => Ok(View::Left(
                within(own, &states).unwrap_or_else(|| arrivals.get(states)),
            )),
            Self::Disk(file) => file.get(states).map(View::Right),
        }
    }
}

/// The states that the far terms of a segment read, ascending and disjoint.
pub(super) fn far_states(matrix: &BlockForm, segment: &Segment) -> Vec<Range<usize>> {
    let blocks = segment
        .strips
        .iter()
        .flat_map(|strip| &matrix.blocks[strip.clone()]);
    let terms = blocks.flat_map(|block| &matrix.terms[block.far_terms()]);
    let mut ranges: Vec<Range<usize>> = terms.map(|term| matrix.sources(term)).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    let mut joined: Vec<Range<usize>> = Vec::new();
    for range in ranges {
        match joined.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => joined.push(range),
        }
    }
    joined
}
