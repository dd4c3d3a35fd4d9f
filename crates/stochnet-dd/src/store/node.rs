//! How each kind of node is laid out in cells.
//!
//! Levels count up from the terminals at 0. A **set** node has one `[value, child]` cell for each non-empty child,
//! ascending by value, and its children are exactly one level down. A **matrix** node is a list of [`Band`]s, and
//! may skip levels: a skipped level is the identity. A **terminal** holds the bits of a number. A **binary**
//! node is one cell, with its children for false and for true.

use smallvec::SmallVec;

use super::Store;
use crate::Result;

pub(crate) type NodeId = u32;
pub(crate) type Level = u32;
pub(crate) type Cell = [u32; 2];

/// The empty set, the zero matrix and the number 0, at any level.
pub(crate) const ZERO: NodeId = 0;
/// The end of every path in a set, the identity matrix and the number 1.
pub(crate) const ONE: NodeId = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Terminal,
    Set,
    Matrix,
    Binary,
    /// The terminal of a binary diagram.
    Code,
}

impl Kind {
    /// Among the words of a node: where the first child is, and how far it is to each next one.
    pub fn child_positions(self) -> (usize, usize) {
        match self {
            Self::Set => (1, 2),
            Self::Matrix => (3, 4),
            Self::Binary => (0, 1),
            Self::Terminal | Self::Code => (2, 1),
        }
    }
}

const KIND_BITS: u32 = 3;

#[derive(Clone, Copy)]
pub(super) struct Header {
    start: u32,
    len: u32,
    level_and_kind: u32,
    hash: u32,
}

impl Header {
    pub fn new(kind: Kind, level: Level, start: u32, len: u32, hash: u32) -> Self {
        Self { start, len, level_and_kind: level << KIND_BITS | kind as u32, hash }
    }

    #[inline]
    pub fn level(&self) -> Level {
        self.level_and_kind >> KIND_BITS
    }

    #[inline]
    pub fn span(&self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }

    pub fn move_to(&mut self, start: usize) {
        self.start = start as u32;
    }

    #[inline]
    pub fn resembles(&self, other: &Self) -> bool {
        self.hash == other.hash && self.level_and_kind == other.level_and_kind
    }

    #[inline]
    pub fn table_hash(&self) -> u64 {
        u64::from(self.hash) * 0x1_0000_0001
    }

    fn is(&self, kind: Kind) -> bool {
        self.level_and_kind & ((1 << KIND_BITS) - 1) == kind as u32
    }
}

#[inline]
pub(super) fn hash(kind: Kind, level: Level, cells: &[Cell]) -> u32 {
    const ODD: u64 = 0xf135_7aea_2e62_a9c5;
    let seed = u64::from(level << KIND_BITS | kind as u32).wrapping_mul(ODD);
    let mix = |hash: u64, cell: &Cell| (hash.rotate_left(26) ^ bits(*cell)).wrapping_mul(ODD);
    (cells.iter().fold(seed, mix) >> 32) as u32
}

#[inline]
fn bits(cell: Cell) -> u64 {
    u64::from(cell[0]) | u64::from(cell[1]) << 32
}

pub(super) fn terminal_cell(value: f64) -> Cell {
    [value.to_bits() as u32, (value.to_bits() >> 32) as u32]
}

/// A stretch of one diagonal of a matrix node: rows `first..=last` lead to columns `to..`, all through `child`.
///
/// One band says "take a token if there is one" for every token count, which is why no domain needs a bound.
/// In a node, two bands have the same rows or no row in common, they ascend by row and then by column, and
/// neighbouring row ranges that could be one are one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub first: u32,
    pub last: u32,
    pub to: u32,
    pub child: NodeId,
}

impl Band {
    pub fn identity(child: NodeId) -> Self {
        Self { first: 0, last: u32::MAX, to: 0, child }
    }

    pub fn entry(row: u32, column: u32, child: NodeId) -> Self {
        Self { first: row, last: row, to: column, child }
    }

    #[inline]
    fn from_cells([[first, last], [to, child]]: [Cell; 2]) -> Self {
        Self { first, last, to, child }
    }

    /// The column of a row that the band holds.
    #[inline]
    pub fn column(&self, row: u32) -> u32 {
        self.to + (row - self.first)
    }

    pub fn shift(&self) -> i64 {
        i64::from(self.to) - i64::from(self.first)
    }
}

impl Store {
    pub fn terminal(&mut self, value: f64) -> Result<NodeId> {
        match value {
            0.0 => Ok(ZERO),
            1.0 => Ok(ONE),
            _ => self.intern(Kind::Terminal, 0, &[terminal_cell(if value.is_nan() { f64::NAN } else { value })]),
        }
    }

    pub fn value(&self, terminal: NodeId) -> f64 {
        f64::from_bits(bits(self.cells(terminal)[0]))
    }

    /// The bands of a matrix as seen from `level`, which is its own level or a skipped one above it.
    pub fn bands(&self, matrix: NodeId, level: Level) -> SmallVec<[Band; 4]> {
        match matrix {
            ZERO => SmallVec::new(),
            _ if self.level(matrix) < level => smallvec::smallvec![Band::identity(matrix)],
            _ => self.cells(matrix).as_chunks().0.iter().map(|&cells| Band::from_cells(cells)).collect(),
        }
    }

    #[inline]
    pub fn band(&self, matrix: NodeId, position: usize) -> Band {
        Band::from_cells(self.cells(matrix).as_chunks().0[position])
    }

    /// The positions of the bands that hold `row`.
    #[inline]
    pub fn row(&self, matrix: NodeId, row: u32) -> std::ops::Range<usize> {
        let bands: &[[Cell; 2]] = self.cells(matrix).as_chunks().0;
        let start = bands.partition_point(|[[_, last], _]| *last < row);
        start..start + bands[start..].iter().take_while(|[[first, _], _]| *first <= row).count()
    }

    /// The columns of one row of a matrix as seen from `level`, each with its child.
    pub fn columns(&self, matrix: NodeId, level: Level, row: u32) -> SmallVec<[(u32, NodeId); 4]> {
        if self.level(matrix) < level {
            return smallvec::smallvec![(row, matrix)];
        }
        self.row(matrix, row).map(|at| self.band(matrix, at)).map(|band| (band.column(row), band.child)).collect()
    }

    /// The child of a set node under `value`.
    #[inline]
    pub fn child(&self, set: NodeId, value: u32) -> NodeId {
        let edges = self.cells(set);
        edges.binary_search_by_key(&value, |edge| edge[0]).map_or(ZERO, |position| edges[position][1])
    }

    pub fn kind(&self, node: NodeId) -> Kind {
        let header = &self.headers[node as usize];
        [Kind::Set, Kind::Matrix, Kind::Binary, Kind::Code]
            .into_iter()
            .find(|&kind| header.is(kind))
            .unwrap_or(Kind::Terminal)
    }

    pub fn children(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let (skip, step) = self.kind(node).child_positions();
        self.cells(node).as_flattened().iter().skip(skip).step_by(step).copied()
    }

    /// The nodes of a diagram from the lowest level up, in an order that depends on the diagram alone. Zero is among
    /// them only if it is the whole diagram.
    pub fn bottom_up(&self, root: NodeId) -> Vec<NodeId> {
        let (mut nodes, mut seen) = (vec![root], rustc_hash::FxHashSet::from_iter([ZERO]));
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            nodes.extend(self.children(node).filter(|&child| seen.insert(child)));
            next += 1;
        }
        nodes.sort_by_key(|&node| self.level(node));
        nodes
    }
}
