//! A vector over state numbers, as constant stretches and shared lists of values.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Index, Walk};
use crate::error::Result;
use crate::store::{NodeId, Store, ZERO};

/// The most states in one shared list: enough for a loop over it to pay, few enough that the lists
/// stay small.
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

/// A real vector over the numbers of an [`Index`], far smaller than its length where its diagram is
/// small.
#[derive(Clone, Debug, Default)]
pub struct OffsetVector {
    /// Where each piece ends, and what it holds.
    pieces: Vec<(u64, Content)>,
    values: Vec<f64>,
}

impl OffsetVector {
    pub(crate) fn new(
        store: &Store,
        index: &Index,
        walk: &dyn Walk,
        function: NodeId,
    ) -> Result<Self> {
        let mut vector = Self::default();
        if index.is_empty() {
            return Ok(vector);
        }
        let descent = Descent { store, index, walk };
        // Where the list of each position starts among the values.
        let mut lists = FxHashMap::default();
        let mut stack = vec![Position {
            variable: 0,
            node: 0,
            function,
        }];
        while let Some(position) = stack.pop() {
            store.check_room(vector.memory())?;
            let count = descent.count(position);
            let is_last_variable = position.variable + 1 >= index.layers.len();
            if let Some(value) = descent.constant(position) {
                vector.push(count, Content::Constant(value));
            } else if count <= LIST || is_last_variable {
                let start = *lists
                    .entry(position)
                    .or_insert_with(|| descent.append(position, &mut vector.values));
                vector.push(count, Content::List(start));
            } else {
                descent.push_children(position, &mut stack);
            }
        }
        Ok(vector)
    }

    fn push(&mut self, count: u64, content: Content) {
        let end = self.len() + count;
        match self.pieces.last_mut() {
            Some((last, before @ Content::Constant(_))) if *before == content => *last = end,
            _ => self.pieces.push((end, content)),
        }
    }

    /// The vector that has one value so many times.
    pub fn constant(value: f64, len: u64) -> Self {
        Self {
            pieces: vec![(len, Content::Constant(value))],
            values: Vec::new(),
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
        self.pieces(index..index.saturating_add(1))
            .next()
            .map(|(_, piece)| match piece {
                Piece::Constant(value) => value,
                Piece::Values(values) => values[0],
            })
    }

    /// The values over a range of indices, in order, piece by piece.
    pub fn pieces(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, Piece<'_>)> {
        let first = self.pieces.partition_point(|&(end, _)| end <= range.start);
        (first..self.pieces.len()).map_while(move |number| {
            let start = if number == 0 {
                0
            } else {
                self.pieces[number - 1].0
            };
            let (end, content) = self.pieces[number];
            let overlap = start.max(range.start)..end.min(range.end);
            if overlap.is_empty() {
                return None;
            }
            let piece = match content {
                Content::Constant(value) => Piece::Constant(value),
                Content::List(at) => {
                    let within = (overlap.start - start) as usize..(overlap.end - start) as usize;
                    Piece::Values(&self.values[at..][within])
                }
            };
            Some((overlap, piece))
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

    /// Each value that occurs, at least once and in no order. There are far fewer than of
    /// [`iter`](Self::iter) where lists are shared.
    pub fn occurring(&self) -> impl Iterator<Item = f64> {
        let constants = self
            .pieces
            .iter()
            .filter_map(|&(end, content)| match content {
                Content::Constant(value) if end > 0 => Some(value),
                _ => None,
            });
        constants.chain(self.values.iter().copied())
    }

    /// The vector with `function` applied to each value.
    #[must_use]
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        let piece = |&(end, content): &(u64, Content)| match content {
            Content::Constant(value) => (end, Content::Constant(function(value))),
            list => (end, list),
        };
        let values = self.values.iter().map(|&value| function(value)).collect();
        Self {
            pieces: self.pieces.iter().map(piece).collect(),
            values,
        }
    }

    /// The bytes that the vector takes.
    pub fn memory(&self) -> usize {
        size_of_val(&self.pieces[..]) + size_of_val(&self.values[..])
    }
}

impl From<Vec<f64>> for OffsetVector {
    fn from(values: Vec<f64>) -> Self {
        Self {
            pieces: vec![(values.len() as u64, Content::List(0))],
            values,
        }
    }
}

/// A node of the index, and what is left of the function there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    variable: usize,
    node: u32,
    function: NodeId,
}

/// Follows a function down an index, in the order of the states.
struct Descent<'a> {
    store: &'a Store,
    index: &'a Index,
    walk: &'a dyn Walk,
}

impl Descent<'_> {
    fn count(&self, position: Position) -> u64 {
        self.index.counts[position.variable][position.node as usize]
    }

    fn constant(&self, position: Position) -> Option<f64> {
        self.walk
            .uniform(self.store, position.variable, position.function)
    }

    /// Pushes the positions beneath one, so that they come off in order.
    fn push_children(&self, position: Position, stack: &mut Vec<Position>) {
        let Position {
            variable,
            node,
            function,
        } = position;
        let first_read = self.walk.first_read(self.store, variable, function);
        let (variable, node) =
            self.index
                .runs
                .follow(&self.index.layers, variable, node, first_read);
        let layer = &self.index.layers[variable];
        for edge in layer.edges(node).rev() {
            let mut function = function;
            if variable >= first_read {
                let columns = self
                    .walk
                    .columns(self.store, variable, function, layer.values[edge]);
                function = columns.first().map_or(ZERO, |&(_, child)| child);
            }
            stack.push(Position {
                variable: variable + 1,
                node: layer.children[edge],
                function,
            });
        }
    }

    /// Appends the value of each state under a position, and returns where they start.
    fn append(&self, position: Position, values: &mut Vec<f64>) -> usize {
        let start = values.len();
        let mut stack = vec![position];
        while let Some(position) = stack.pop() {
            match self.constant(position) {
                Some(value) => values.resize(values.len() + self.count(position) as usize, value),
                None => self.push_children(position, &mut stack),
            }
        }
        start
    }
}
