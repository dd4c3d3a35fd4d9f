//! Cuts an engine's matrix into blocks, terms and diagonals.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::exits;
use super::flow::{self, Direction};
use super::matrix::{Block, BlockMatrix, Diagonal, Entry, LANES, Leaf, Shape, Term, scale_key};
use crate::dd::{Index, OffsetMatrix, Part, TileId};
use crate::error::{Error, Result};
use crate::space::{Bytes, Chain, Rates, SparseMatrix};

/// Shorter runs are cheaper entry by entry.
const SHORTEST_RUN: u32 = LANES as u32;
/// A leaf reads from at most this many states, unless its block is as large.
const WIDEST_LEAF: u64 = 1 << 15;

/// The block sizes to try. Larger blocks mean longer runs and fewer terms, but lanes stay empty unless many blocks
/// of a segment share each diagonal. A panel of the largest about fills a second-level cache.
const BLOCK_SIZES: [u64; 5] = [5120, 4096, 2048, 1024, 512];
const BLOCKS_PER_DIAGONAL: u64 = 200;

/// The sizes to try where memory is short, the likeliest first.
const FRUGAL_SIZES: [u64; 8] = [1 << 12, 1 << 13, 1 << 14, 1 << 11, 1 << 10, 1 << 9, 1 << 15, 1 << 16];
/// What a block takes while the matrix is cut.
const BYTES_PER_BLOCK: u64 = size_of::<Block>() as u64 + 48;

/// On which side of the generator the vectors stand.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Orientation {
    /// x·Q, for distributions.
    #[default]
    Rows,
    /// Q·x, for values that depend on the state in which the chain starts.
    Columns,
}

/// What may be chosen about the block form.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub direction: Direction,
    /// Of n states, a block has about n^(1 − this).
    pub block_level: Option<f64>,
    /// Of n states, a leaf reads at most n^this.
    pub sparse_level: Option<f64>,
    pub orientation: Orientation,
}

impl BlockMatrix {
    /// Lays out the rates of a chain.
    pub fn new(chain: &Chain) -> Result<Self> {
        let mut matrix = Self::lower(chain.rates(), Layout::default(), u64::MAX, 1)?;
        matrix.sweep_share(0..matrix.blocks.len(), 1, Direction::Auto);
        Ok(matrix)
    }

    /// The matrix, in at most `room` bytes. It suits about so many segments, but is not yet divided.
    pub(crate) fn lower(rates: &Rates, layout: Layout, room: u64, segments: u64) -> Result<Self> {
        match (rates, layout.orientation) {
            (Rates::Diagram(matrix, index), Orientation::Rows) => tiles(matrix, index, layout, room, segments),
            (Rates::Diagram(matrix, index), Orientation::Columns) => {
                tiles(&matrix.transpose(), index, layout, room, segments)
            }
            (Rates::Sparse(rates), Orientation::Rows) => Ok(sparse(rates, layout)),
            (Rates::Sparse(rates), Orientation::Columns) => Ok(sparse(&Arc::new(rates.transpose()), layout)),
            _ => Err(Error::Usage("this solver does not know the chain's form of rates".into())),
        }
    }

    fn empty(layout: Layout) -> Self {
        Self { is_transposed: layout.orientation == Orientation::Columns, ..Self::default() }
    }
}

/// An explicit matrix is a single block, swept row by row like any compressed sparse matrix.
fn sparse(rates: &Arc<SparseMatrix>, layout: Layout) -> BlockMatrix {
    let block = Block { start: 0, len: rates.size() as usize, terms: 0..0, far: 0, diagonal: 0, profile: 0, exit: 0.0 };
    // States that are numbered breadth first already follow the flow.
    let direction = match (layout.direction, layout.orientation) {
        (Direction::Auto, Orientation::Rows) => Direction::Forward,
        (Direction::Auto, Orientation::Columns) => Direction::Backward,
        (chosen, _) => chosen,
    };
    let order = flow::order(rates, direction);
    let diagonal = Diagonal { rates: rates.clone(), order: order.into(), is_in_order: false };
    let mut matrix = BlockMatrix { blocks: vec![block], diagonals: vec![diagonal], ..BlockMatrix::empty(layout) };
    exits::fill(&mut matrix, &[0]);
    matrix
}

/// A part of the matrix that lies in one block's columns: a tile or, if `run` is given, that much of a run.
#[derive(Clone, Copy)]
struct Piece {
    part: Part,
    run: Option<u64>,
}

/// The matrix in at most `room` bytes, for sweeping in about so many segments.
fn tiles(tiles: &OffsetMatrix, index: &Index, layout: Layout, room: u64, segments: u64) -> Result<BlockMatrix> {
    let power = |share: f64| ((index.len() as f64).powf(share).round() as u64).clamp(1, 1 << 30);
    let chosen = layout.block_level.map(|level| power(1.0 - level));
    let cut = |size: u64, limit: u64| {
        Cut::new(tiles, index, layout, chosen.unwrap_or(size), layout.sparse_level.map(power), limit)
    };

    // The terms of a large chain must stay few, whatever it does to the lanes.
    let mut sizes = BLOCK_SIZES.map(|size| chosen.unwrap_or(size.max(index.len().isqrt() / 4))).to_vec();
    sizes.dedup();
    let mut best = None;
    for cut in sizes.into_iter().map_while(|size| cut(size, room / 2).ok()) {
        let cut = best.insert(cut);
        if cut.matrix.blocks.len() as u64 >= BLOCKS_PER_DIAGONAL * segments.min(8) * cut.diagonals.len() as u64 {
            break;
        }
    }
    let smallest = || {
        let (mut size, mut least) = (FRUGAL_SIZES[0], u64::MAX);
        for other in FRUGAL_SIZES {
            let bytes = cut(other, least.min(room)).map_or(u64::MAX, |cut| cut.bytes);
            (least, size) = (least, size).min((bytes, other));
            crate::resources::release();
        }
        cut(size, room)
    };
    match best.map_or_else(smallest, Ok) {
        Ok(cut) => Ok(cut.expand(tiles, layout.direction)),
        Err(needed) => {
            Err(Error::OutOfMemory { what: "the matrix".into(), needed: Bytes(needed), budget: Bytes(room) })
        }
    }
}

impl Piece {
    fn new(tiles: &OffsetMatrix, part: Part) -> Self {
        Self { part, run: tiles.tile(part.tile).run() }
    }

    fn entries(self, tiles: &OffsetMatrix) -> u64 {
        self.run.unwrap_or(tiles.tile(self.part.tile).entries() as u64)
    }

    /// Calls `visit(row, column, length, rate)` for each run, counting rows and columns from `origin`.
    fn for_each_run(self, tiles: &OffsetMatrix, origin: u64, mut visit: impl FnMut(u32, u32, u32, f64)) {
        let mut visit = |row: u64, column: u64, len: u64, rate| {
            visit((row - origin) as u32, (column - origin) as u32, len as u32, rate)
        };
        match self.run {
            Some(len) => visit(self.part.row, self.part.column, len, self.part.scale),
            None => tiles.for_each_run(self.part, visit),
        }
    }
}

/// A block's length, and the row, column, tile, run length and scale of each piece inside it.
type DiagonalKey = (u64, Vec<(u64, u64, Option<TileId>, Option<u64>, u64)>);

/// The blocks and terms for one block size. The leaves, diagonals and profiles are known, but not yet written out.
#[derive(Default)]
struct Cut {
    matrix: BlockMatrix,
    /// At most what the matrix will take.
    bytes: u64,
    /// The first block that has each profile.
    profiles: Vec<usize>,
    leaves: Vec<Part>,
    /// The first block that has each, and its pieces.
    diagonals: Vec<(usize, Vec<Piece>)>,
    leaf_numbers: FxHashMap<TileId, u32>,
    diagonal_numbers: FxHashMap<DiagonalKey, usize>,
}

impl Cut {
    /// Gives up, with the bytes so far, as soon as they pass `limit`.
    fn new(
        tiles: &OffsetMatrix,
        index: &Index,
        layout: Layout,
        size: u64,
        widest: Option<u64>,
        limit: u64,
    ) -> std::result::Result<Self, u64> {
        let within = |bytes| if bytes <= limit { Ok(bytes) } else { Err(bytes) };
        within((index.len() / size).saturating_mul(BYTES_PER_BLOCK))?;
        let ends = index.blocks(size);
        let bytes = within(ends.len() as u64 * BYTES_PER_BLOCK)?;
        let mut cut = Self { matrix: BlockMatrix::empty(layout), bytes, ..Self::default() };
        // Each piece waits at the first block that it reaches into.
        let mut waiting = vec![Vec::new(); ends.len()];
        let wait = |waiting: &mut [Vec<Piece>], piece: Piece| {
            waiting[ends.partition_point(|&end| end <= piece.part.column)].push(piece)
        };
        tiles.root().into_iter().for_each(|root| wait(&mut waiting, Piece::new(tiles, root)));
        let mut start = 0;
        for (block, &end) in ends.iter().enumerate() {
            let (mut inside, mut outside) = (Vec::new(), Vec::new());
            while let Some(piece @ Piece { part, run }) = waiting[block].pop() {
                let tile = tiles.tile(part.tile);
                let (rows, columns) = run.map_or((tile.rows(), tile.columns()), |len| (len, len));
                let fits = part.column + columns <= end;
                if fits && part.row >= start && part.row + rows <= end {
                    inside.push(piece);
                } else if fits
                    && (part.row >= end || part.row + rows <= start)
                    && (run.is_some() || rows <= widest.unwrap_or(WIDEST_LEAF.max(end - start)))
                {
                    outside.push(piece);
                } else if let Some(len) = run {
                    // Split the run where its columns leave the block, or its rows enter or leave it.
                    let edges = [end - part.column, start.saturating_sub(part.row), end.saturating_sub(part.row)];
                    let head = edges.into_iter().filter(|&head| head > 0).fold(len, u64::min);
                    let mut rest = part;
                    (rest.row, rest.column) = (part.row + head, part.column + head);
                    waiting[block].push(Piece { part, run: Some(head) });
                    wait(&mut waiting, Piece { part: rest, run: Some(len - head) });
                } else {
                    tile.parts().iter().for_each(|inner| wait(&mut waiting, Piece::new(tiles, part.place(inner))));
                }
            }
            waiting[block] = Vec::new();
            cut.add_block(tiles, start, end, inside, &outside);
            within(cut.bytes)?;
            start = end;
        }
        cut.profiles = exits::classify(&mut cut.matrix);
        cut.bytes += cut.profiles.iter().map(|&block| 8 * cut.matrix.blocks[block].len as u64).sum::<u64>();
        within(cut.bytes).map(|_| cut)
    }

    fn add_block(&mut self, tiles: &OffsetMatrix, start: u64, end: u64, inside: Vec<Piece>, outside: &[Piece]) {
        let first = self.matrix.terms.len();
        self.bytes += (outside.len() * size_of::<Term>()) as u64;
        for &Piece { part, run } in outside {
            let shape = run.map_or_else(|| Shape::Leaf(self.leaf(tiles, part)), |len| Shape::Run(len as u32));
            self.matrix.terms.push(Term {
                source: part.row as usize,
                scale: part.scale,
                target: (part.column - start) as u32,
                shape,
            });
        }
        // The runs over the whole block come first, so that the kernel can add several in one pass.
        let whole = Shape::Run((end - start) as u32);
        self.matrix.terms[first..].sort_by_key(|term| (term.shape != whole, term.source, term.target));

        let describe = |&Piece { part, run }: &Piece| {
            (part.row - start, part.column - start, run.is_none().then_some(part.tile), run, scale_key(part.scale))
        };
        let mut key: Vec<_> = inside.iter().map(describe).collect();
        key.sort_unstable();
        let diagonal = *self.diagonal_numbers.entry((end - start, key)).or_insert_with(|| {
            let entries: u64 = inside.iter().map(|piece| piece.entries(tiles)).sum();
            self.bytes += 12 * (entries + end - start);
            self.diagonals.push((self.matrix.blocks.len(), inside));
            self.diagonals.len() - 1
        });
        let (start, len, terms) = (start as usize, (end - start) as usize, first..self.matrix.terms.len());
        self.matrix.blocks.push(Block { start, len, terms, far: 0, diagonal, profile: 0, exit: 0.0 });
    }

    fn leaf(&mut self, tiles: &OffsetMatrix, mut part: Part) -> u32 {
        *self.leaf_numbers.entry(part.tile).or_insert_with(|| {
            (part.row, part.column, part.scale) = (0, 0, 1.0);
            Piece::new(tiles, part).for_each_run(tiles, 0, |_, _, len, _| {
                self.bytes += size_of::<Entry>() as u64 * u64::from(if len < SHORTEST_RUN { len } else { 2 });
            });
            self.matrix.leaves.push(Leaf { sources: tiles.tile(part.tile).rows() as usize, ..Leaf::default() });
            self.leaves.push(part);
            self.leaves.len() as u32 - 1
        })
    }

    fn expand(self, tiles: &OffsetMatrix, direction: Direction) -> BlockMatrix {
        let mut matrix = self.matrix;
        matrix.terms.shrink_to_fit();
        matrix.leaves = self.leaves.par_iter().map(|&part| leaf(tiles, part)).collect();
        let diagonals = self.diagonals.into_par_iter();
        matrix.diagonals =
            diagonals.map(|(block, pieces)| diagonal(tiles, &matrix.blocks[block], &pieces, direction)).collect();
        exits::fill(&mut matrix, &self.profiles);
        matrix
    }
}

fn leaf(tiles: &OffsetMatrix, part: Part) -> Leaf {
    let mut leaf = Leaf { sources: tiles.tile(part.tile).rows() as usize, ..Leaf::default() };
    Piece::new(tiles, part).for_each_run(tiles, 0, |source, target, len, rate| {
        let entry = |k| Entry { source: source + k, target: target + k, rate };
        if len < SHORTEST_RUN { leaf.entries.extend((0..len).map(entry)) } else { leaf.runs.push((entry(0), len)) }
    });
    leaf.entries.shrink_to_fit();
    leaf
}

fn diagonal(tiles: &OffsetMatrix, block: &Block, pieces: &[Piece], direction: Direction) -> Diagonal {
    let mut runs = Vec::new();
    for piece in pieces {
        piece.for_each_run(tiles, block.start as u64, |row, column, len, rate| runs.push((row, column, len, rate)));
    }
    let rates = SparseMatrix::from_entries(block.len as u32, |add| {
        runs.iter().for_each(|&(row, column, len, rate)| (0..len).for_each(|k| add(row + k, column + k, rate)));
    });
    let order = flow::spread(&rates, &flow::order(&rates, direction));
    let in_order = SparseMatrix::from_entries(rates.size(), |add| {
        for (position, (sources, rates)) in (0..).zip(order.iter().map(|&state| rates.column(state))) {
            sources.iter().zip(rates).for_each(|(&source, &rate)| add(source, position, rate));
        }
    });
    Diagonal { rates: Arc::new(in_order), order: order.into(), is_in_order: true }
}
