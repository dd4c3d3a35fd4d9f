//! A vector over state numbers, as constant stretches and shared lists of values.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Index, Walk};
use crate::store::{NodeId, Store, ZERO};

/// The most states in one shared list: enough for a loop over it to pay, few enough that the lists stay small.
const LIST: u64 = 2048;

/// The values of an [`OffsetVector`] over a range of indices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece<'a> {
    /// The same value throughout.
    Constant(f64),
    /// One value for each index.
    Values(&'a [f64]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Content {
    Constant(f64),
    /// Starts here in the shared values.
    List(usize),
}

/// A real vector over the numbers of an [`Index`], far smaller than its length where its diagram is small.
#[derive(Clone, Debug, Default)]
pub struct OffsetVector {
    /// Where each piece ends, and what it holds.
    pieces: Vec<(u64, Content)>,
    values: Vec<f64>,
}

impl OffsetVector {
    pub(crate) fn new(store: &Store, index: &Index, walk: &dyn Walk, function: NodeId) -> Self {
        let mut vector = Self::default();
        let mut lists = FxHashMap::default();
        if index.is_empty() {
            return vector;
        }
        visit(store, index, walk, (0, 0, function), |(variable, node, function), count| {
            let content = match walk.uniform(store, variable, function) {
                Some(value) => Content::Constant(value),
                _ if count > LIST && variable + 1 < index.layers.len() => return false,
                _ => Content::List(*lists.entry((variable, node, function)).or_insert_with(|| {
                    let start = vector.values.len();
                    visit(store, index, walk, (variable, node, function), |(variable, _, function), count| {
                        let constant = walk.uniform(store, variable, function);
                        vector
                            .values
                            .extend(constant.into_iter().flat_map(|value| std::iter::repeat_n(value, count as usize)));
                        constant.is_some()
                    });
                    start
                })),
            };
            vector.push(count, content);
            true
        });
        vector
    }

    fn push(&mut self, count: u64, content: Content) {
        let end = self.len() + count;
        match self.pieces.last_mut() {
            Some((last, before @ Content::Constant(_))) if *before == content => *last = end,
            _ => self.pieces.push((end, content)),
        }
    }

    /// The number of values.
    pub fn len(&self) -> u64 {
        self.pieces.last().map_or(0, |&(end, _)| end)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value at one index.
    pub fn get(&self, index: u64) -> Option<f64> {
        self.pieces(index..index.saturating_add(1)).next().map(|(_, piece)| match piece {
            Piece::Constant(value) => value,
            Piece::Values(values) => values[0],
        })
    }

    /// The values over a range of indices, in order, piece by piece.
    pub fn pieces(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, Piece<'_>)> {
        let first = self.pieces.partition_point(|&(end, _)| end <= range.start);
        let mut next = first.checked_sub(1).map_or(0, |before| self.pieces[before].0);
        self.pieces[first..].iter().map_while(move |&(end, content)| {
            let start = std::mem::replace(&mut next, end);
            let cut = start.max(range.start)..end.min(range.end);
            let piece = match content {
                _ if cut.is_empty() => return None,
                Content::Constant(value) => Piece::Constant(value),
                Content::List(at) => {
                    Piece::Values(&self.values[at..][(cut.start - start) as usize..(cut.end - start) as usize])
                }
            };
            Some((cut, piece))
        })
    }

    /// All the values in order.
    pub fn iter(&self) -> impl Iterator<Item = f64> {
        self.pieces(0..self.len()).flat_map(|(range, piece)| {
            (0..range.end - range.start).map(move |position| match piece {
                Piece::Constant(value) => value,
                Piece::Values(values) => values[position as usize],
            })
        })
    }

    /// The vector with `function` applied to each value.
    #[must_use]
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        let piece = |&(end, content): &(u64, Content)| match content {
            Content::Constant(value) => (end, Content::Constant(function(value))),
            list => (end, list),
        };
        let values = self.values.iter().map(|&value| function(value)).collect();
        Self { pieces: self.pieces.iter().map(piece).collect(), values }
    }

    /// The bytes that the vector takes.
    pub fn memory(&self) -> usize {
        size_of_val(&self.pieces[..]) + size_of_val(&self.values[..])
    }
}

impl From<Vec<f64>> for OffsetVector {
    fn from(values: Vec<f64>) -> Self {
        Self { pieces: vec![(values.len() as u64, Content::List(0))], values }
    }
}

/// A variable, one of its nodes in the index, and what is left of the function there.
type Position = (usize, u32, NodeId);

/// Visits positions in the order of their states, with their number, and goes below those for which `stop` is false.
fn visit(store: &Store, index: &Index, walk: &dyn Walk, start: Position, mut stop: impl FnMut(Position, u64) -> bool) {
    let mut stack = vec![start];
    while let Some(position @ (variable, node, function)) = stack.pop() {
        if stop(position, index.counts[variable][node as usize]) {
            continue;
        }
        let layer = &index.layers[variable];
        stack.extend(layer.edges(node).rev().map(|edge| {
            let below =
                walk.columns(store, variable, function, layer.values[edge]).first().map_or(ZERO, |&(_, child)| child);
            (variable + 1, layer.children[edge], below)
        }));
    }
}
