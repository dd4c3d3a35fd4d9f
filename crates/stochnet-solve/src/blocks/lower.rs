//! Cuts an engine's matrix into blocks, terms and diagonals.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Block, BlockMatrix, Diagonal, Entry, Layout, Leaf, Shape, Term, flow, scale_key};
use crate::dd::{Index, OffsetMatrix, Part, TileId};
use crate::space::{Bytes, SparseMatrix};
use crate::{Direction, Error, Result};

/// Shorter runs are cheaper entry by entry.
const SHORTEST_RUN: u32 = crate::kernel::LANES as u32;
/// A leaf reads from at most this many states, unless its block is as large.
const WIDEST_LEAF: u64 = 1 << 15;

/// The block sizes to try. Larger blocks mean longer runs and fewer terms, but lanes stay empty unless many blocks
/// share each diagonal.
const BLOCK_SIZES: [u64; 4] = [4096, 2048, 1024, 512];
const BLOCKS_PER_DIAGONAL: usize = 200;

fn empty() -> BlockMatrix {
    let (blocks, terms, leaves, diagonals, profiles, panels) = Default::default();
    BlockMatrix { blocks, terms, leaves, diagonals, profiles, panels }
}

/// An explicit matrix is a single block, swept row by row like any compressed sparse matrix.
pub(super) fn sparse(rates: &Arc<SparseMatrix>, direction: Direction) -> BlockMatrix {
    let block = Block { start: 0, len: rates.size() as usize, terms: 0..0, diagonal: 0, profile: 0, exit: 0.0 };
    // States that are numbered breadth first already follow the flow.
    let order = flow::order(rates, if direction == Direction::Auto { Direction::Forward } else { direction });
    let diagonal = Diagonal { rates: rates.clone(), order: order.into() };
    BlockMatrix { blocks: vec![block], diagonals: vec![diagonal], ..empty() }
}

/// A part of the matrix that lies in one block's columns: a tile or, if `run` is given, that much of a run.
#[derive(Clone, Copy)]
struct Piece {
    part: Part,
    run: Option<u64>,
}

pub(super) fn tiles(tiles: &OffsetMatrix, index: &Index, layout: Layout, budget: usize) -> Result<BlockMatrix> {
    // The terms of a large chain must stay few, whatever it does to the lanes.
    let power = |share: f64| ((index.len() as f64).powf(share).round() as u64).clamp(1, 1 << 30);
    let sizes = BLOCK_SIZES
        .map(|size| layout.block_level.map_or(size.max(index.len().isqrt() / 4), |level| power(1.0 - level)));
    let widest = layout.sparse_level.map(power);
    let mut cut = Cut::new(tiles, &index.blocks(sizes[0]), widest);
    for pair in sizes.windows(2) {
        if cut.blocks.len() < BLOCKS_PER_DIAGONAL * cut.diagonals.len() && pair[1] < pair[0] {
            cut = Cut::new(tiles, &index.blocks(pair[1]), widest);
        }
    }
    match cut.memory(tiles) {
        needed if needed <= budget as u64 => Ok(cut.expand(tiles, layout.direction)),
        needed => {
            Err(Error::OutOfMemory { what: "the matrix".into(), needed: Bytes(needed), budget: Bytes(budget as u64) })
        }
    }
}

impl Piece {
    fn new(tiles: &OffsetMatrix, part: Part) -> Self {
        Self { part, run: tiles.tile(part.tile).run() }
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

/// The blocks and terms for one block size. The leaves and diagonals are known, but not yet written out.
#[derive(Default)]
struct Cut {
    blocks: Vec<Block>,
    terms: Vec<Term>,
    leaves: Vec<Part>,
    /// The first block that has each, and its pieces.
    diagonals: Vec<(usize, Vec<Piece>)>,
    leaf_numbers: FxHashMap<TileId, u32>,
    diagonal_numbers: FxHashMap<DiagonalKey, usize>,
}

impl Cut {
    fn new(tiles: &OffsetMatrix, ends: &[u64], widest: Option<u64>) -> Self {
        let mut cut = Self::default();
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
            cut.add_block(start, end, inside, &outside);
            start = end;
        }
        cut
    }

    fn add_block(&mut self, start: u64, end: u64, inside: Vec<Piece>, outside: &[Piece]) {
        let first = self.terms.len();
        for &Piece { part, run } in outside {
            let shape = run.map_or_else(|| Shape::Leaf(self.leaf(part)), |len| Shape::Run(len as u32));
            self.terms.push(Term {
                source: part.row as usize,
                scale: part.scale,
                target: (part.column - start) as u32,
                shape,
            });
        }
        // The runs over the whole block come first, so that the kernel can add several in one pass.
        let whole = Shape::Run((end - start) as u32);
        self.terms[first..].sort_by_key(|term| (term.shape != whole, term.source, term.target));

        let describe = |&Piece { part, run }: &Piece| {
            (part.row - start, part.column - start, run.is_none().then_some(part.tile), run, scale_key(part.scale))
        };
        let mut key: Vec<_> = inside.iter().map(describe).collect();
        key.sort_unstable();
        let diagonal = *self.diagonal_numbers.entry((end - start, key)).or_insert_with(|| {
            self.diagonals.push((self.blocks.len(), inside));
            self.diagonals.len() - 1
        });
        let (start, len, terms) = (start as usize, (end - start) as usize, first..self.terms.len());
        self.blocks.push(Block { start, len, terms, diagonal, profile: 0, exit: 0.0 });
    }

    fn leaf(&mut self, mut part: Part) -> u32 {
        *self.leaf_numbers.entry(part.tile).or_insert_with(|| {
            (part.row, part.column, part.scale) = (0, 0, 1.0);
            self.leaves.push(part);
            self.leaves.len() as u32 - 1
        })
    }

    /// At most what the leaves and diagonals take when written out.
    fn memory(&self, tiles: &OffsetMatrix) -> u64 {
        let entries = |piece: &Piece| piece.run.unwrap_or(tiles.tile(piece.part.tile).entries() as u64);
        let inside: u64 = self.diagonals.iter().flat_map(|(_, pieces)| pieces).map(entries).sum();
        let outside: u64 = self.leaves.iter().map(|&part| entries(&Piece::new(tiles, part))).sum();
        size_of::<Entry>() as u64 * (inside + outside) + size_of_val(&self.terms[..]) as u64
    }

    fn expand(mut self, tiles: &OffsetMatrix, direction: Direction) -> BlockMatrix {
        let leaves = self.leaves.par_iter().map(|&part| leaf(tiles, part)).collect();
        let diagonals = self
            .diagonals
            .par_iter()
            .map(|(block, pieces)| diagonal(tiles, &self.blocks[*block], pieces, direction))
            .collect();
        self.terms.shrink_to_fit();
        BlockMatrix { blocks: self.blocks, terms: self.terms, leaves, diagonals, ..empty() }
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
    Diagonal { order: flow::spread(&rates, &flow::order(&rates, direction)).into(), rates: Arc::new(rates) }
}
