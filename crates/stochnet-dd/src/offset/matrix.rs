//! A matrix over state numbers, as a hierarchy of shared tiles.
//!
//! Invariant: a tile is stored once however often, and at whatever scale, it occurs. It touches row 0 and column 0
//! of its own frame, and a stretch of equal entries along a diagonal is a single run.

use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Index, Walk};
use crate::store::{NodeId, Store, ZERO, with_stack};
use crate::{Error, Result};

/// Scales that agree but for this many last bits count as equal, since sums and products that are equal on paper
/// differ there.
const NOISE_BITS: u32 = 5;
/// What one entry of the table of visited nodes costs while the table grows.
const BYTES_PER_VISIT: usize = 150;

/// Names a tile of an [`OffsetMatrix`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId(u32);

/// A tile, moved to a row and a column and multiplied by a scale.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// The row at which the tile's row 0 lies.
    pub row: u64,
    /// The column at which the tile's column 0 lies.
    pub column: u64,
    /// The factor on the tile's entries.
    pub scale: f64,
    /// Which tile it is.
    pub tile: TileId,
}

impl Part {
    /// Where a part of this part's tile lies, in the frame that this part is in.
    #[must_use]
    pub fn place(&self, inner: &Self) -> Self {
        let (row, column) = (self.row + inner.row, self.column + inner.column);
        Self { row, column, scale: self.scale * inner.scale, tile: inner.tile }
    }

    fn key(&self) -> (u64, u64, u64, TileId) {
        (self.row, self.column, rounded(self.scale), self.tile)
    }
}

fn rounded(scale: f64) -> u64 {
    // The last bits of a subnormal number may be all that it has.
    if scale.is_subnormal() {
        return scale.to_bits();
    }
    scale.to_bits().wrapping_add(1 << (NOISE_BITS - 1)) >> NOISE_BITS << NOISE_BITS
}

/// A submatrix: a list of parts with no entry in common or, where it has no parts, an identity matrix.
#[derive(Clone, Debug)]
pub struct Tile {
    parts: Box<[Part]>,
    rows: u64,
    columns: u64,
    entries: u128,
}

impl Tile {
    /// The smaller tiles that this one consists of. None for a run.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The length of the identity matrix that this tile is, if it is one.
    pub fn run(&self) -> Option<u64> {
        self.parts.is_empty().then_some(self.rows)
    }

    /// One more than the last row that has an entry.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// One more than the last column that has an entry.
    pub fn columns(&self) -> u64 {
        self.columns
    }

    /// The number of entries.
    pub fn entries(&self) -> u128 {
        self.entries
    }

    fn is_like(&self, other: &Self) -> bool {
        self.rows == other.rows && self.parts.iter().map(Part::key).eq(other.parts.iter().map(Part::key))
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = FxBuildHasher.build_hasher();
        self.rows.hash(&mut hasher);
        self.parts.iter().for_each(|part| part.key().hash(&mut hasher));
        hasher.finish()
    }
}

/// A sparse matrix over the numbers of an [`Index`], about as small as the diagram that it came from.
///
/// It no longer needs its forest. Sharing tiles may change an entry by about 1e-14 of its size.
#[derive(Clone, Debug)]
pub struct OffsetMatrix {
    tiles: Vec<Tile>,
    root: Option<Part>,
}

impl OffsetMatrix {
    pub(crate) fn new(store: &mut Store, index: &Index, walk: &dyn Walk, matrix: NodeId) -> Result<Self> {
        let mut labeller = Labeller {
            store,
            index,
            walk,
            tiles: Vec::new(),
            smallest: Vec::new(),
            unique: HashTable::new(),
            seen: FxHashMap::default(),
            bytes: 0,
        };
        let root = if index.is_empty() { None } else { labeller.label(0, 0, 0, matrix)? };
        Ok(Self { tiles: labeller.tiles, root })
    }

    /// The part that is the whole matrix, unless the matrix is zero.
    pub fn root(&self) -> Option<Part> {
        self.root
    }

    /// A tile, by an id that this matrix gave out.
    pub fn tile(&self, tile: TileId) -> &Tile {
        &self.tiles[tile.0 as usize]
    }

    /// The number of entries that are not zero.
    pub fn entries(&self) -> u128 {
        self.root.map_or(0, |root| self.tile(root.tile).entries)
    }

    /// The matrix with rows and columns exchanged.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let part = |part: &Part| Part { row: part.column, column: part.row, ..*part };
        let tile = |tile: &Tile| Tile {
            parts: tile.parts.iter().map(part).collect(),
            rows: tile.columns,
            columns: tile.rows,
            entries: tile.entries,
        };
        Self { tiles: self.tiles.iter().map(tile).collect(), root: self.root.as_ref().map(part) }
    }

    /// The matrix times a number that is not zero.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self { tiles: self.tiles.clone(), root: self.root.map(|root| Part { scale: root.scale * factor, ..root }) }
    }

    /// The smallest and the largest absolute value of an entry, unless the matrix is zero.
    pub fn magnitudes(&self) -> Option<(f64, f64)> {
        // A tile comes after all its parts.
        let mut ranges: Vec<(f64, f64)> = Vec::with_capacity(self.tiles.len());
        let of_part = |part: &Part, ranges: &[(f64, f64)]| {
            let (smallest, largest) = ranges[part.tile.0 as usize];
            (smallest * part.scale.abs(), largest * part.scale.abs())
        };
        for tile in &self.tiles {
            let parts = tile.parts.iter().map(|part| of_part(part, &ranges));
            ranges.push(parts.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0)));
        }
        self.root.map(|root| of_part(&root, &ranges))
    }

    /// The bytes that the matrix takes.
    pub fn memory(&self) -> usize {
        self.tiles.iter().map(|tile| size_of::<Tile>() + size_of_val(tile.parts())).sum()
    }

    /// Calls `visit(row, column, length, value)` for each run of equal entries along a diagonal of `part`.
    pub fn for_each_run(&self, part: Part, mut visit: impl FnMut(u64, u64, u64, f64)) {
        let mut stack = vec![part];
        while let Some(part) = stack.pop() {
            let tile = self.tile(part.tile);
            match tile.run() {
                Some(length) => visit(part.row, part.column, length, part.scale),
                None => stack.extend(tile.parts.iter().rev().map(|inner| part.place(inner))),
            }
        }
    }
}

struct Labeller<'a> {
    store: &'a mut Store,
    index: &'a Index,
    walk: &'a dyn Walk,
    tiles: Vec<Tile>,
    /// By tile, the smallest absolute value of an entry.
    smallest: Vec<f64>,
    unique: HashTable<TileId>,
    seen: FxHashMap<(u32, u32, u32, NodeId), Option<Part>>,
    bytes: usize,
}

impl Labeller<'_> {
    /// The entries of `matrix` between the states under two nodes of `variable`.
    fn label(&mut self, variable: usize, rows: u32, columns: u32, matrix: NodeId) -> Result<Option<Part>> {
        if matrix == ZERO {
            return Ok(None);
        }
        if let Some(scale) = self.walk.uniform(self.store, variable, matrix).filter(|_| rows == columns) {
            let tile = self.run(self.index.counts[variable][rows as usize]);
            return Ok(Some(Part { row: 0, column: 0, scale, tile }));
        }
        let key = (variable as u32, rows, columns, matrix);
        if let Some(&part) = self.seen.get(&key) {
            return Ok(part);
        }
        let (layer, offsets) = (&self.index.layers[variable], &self.index.offsets[variable]);
        let level = self.store.levels - variable as u32;
        let mut parts = Vec::new();
        for from in layer.edges(rows) {
            for (value, child) in self.walk.columns(self.store, variable, matrix, layer.values[from]) {
                let Some(to) = layer.find(columns, value) else { continue };
                let (rows, columns) = (layer.children[from], layer.children[to]);
                let part = with_stack(level, || self.label(variable + 1, rows, columns, child))?;
                parts.extend(part.map(|part| Part {
                    row: part.row + offsets[from],
                    column: part.column + offsets[to],
                    ..part
                }));
            }
        }
        let part = self.combine(parts);
        self.seen.insert(key, part);
        self.bytes += BYTES_PER_VISIT;
        if self.store.bytes().saturating_add(self.bytes) > self.store.budget {
            return Err(Error::OutOfMemory { budget: self.store.budget });
        }
        self.store.step()?;
        Ok(part)
    }

    fn combine(&mut self, mut parts: Vec<Part>) -> Option<Part> {
        parts.sort_by_key(|part| (i128::from(part.column) - i128::from(part.row), part.row));
        // Each part with its length, if it is a run.
        let mut joined: Vec<(Part, Option<u64>)> = Vec::with_capacity(parts.len());
        for part in parts {
            match (joined.last_mut(), self.tiles[part.tile.0 as usize].run()) {
                (Some((last, Some(length))), Some(more))
                    if (last.row + *length, last.column + *length) == (part.row, part.column)
                        && rounded(last.scale) == rounded(part.scale) =>
                {
                    *length += more;
                }
                (_, run) => joined.push((part, run)),
            }
        }
        let finish =
            |(part, run): (Part, Option<u64>)| Part { tile: run.map_or(part.tile, |run| self.run(run)), ..part };
        let mut parts: Box<[Part]> = joined.into_iter().map(finish).collect();
        if parts.len() < 2 {
            return parts.first().copied();
        }

        let row = parts.iter().map(|part| part.row).min()?;
        let column = parts.iter().map(|part| part.column).min()?;
        let largest = parts.iter().fold(0.0, |largest, part| part.scale.abs().max(largest));
        // Entries that lie further apart than the range of a double keep their own values.
        let scalable =
            parts.iter().all(|part| (part.scale / largest * self.smallest[part.tile.0 as usize]).is_normal());
        let scale = if scalable { largest } else { 1.0 };
        let (mut rows, mut columns, mut entries) = (0, 0, 0);
        for part in &mut parts {
            *part = Part { row: part.row - row, column: part.column - column, scale: part.scale / scale, ..*part };
            let inner = &self.tiles[part.tile.0 as usize];
            rows = rows.max(part.row + inner.rows);
            columns = columns.max(part.column + inner.columns);
            entries += inner.entries;
        }
        Some(Part { row, column, scale, tile: self.intern(Tile { parts, rows, columns, entries }) })
    }

    fn run(&mut self, length: u64) -> TileId {
        self.intern(Tile { parts: Box::new([]), rows: length, columns: length, entries: length.into() })
    }

    fn intern(&mut self, tile: Tile) -> TileId {
        let hash = tile.fingerprint();
        if let Some(&id) = self.unique.find(hash, |id| self.tiles[id.0 as usize].is_like(&tile)) {
            return id;
        }
        let id = TileId(self.tiles.len() as u32);
        self.bytes += size_of::<Tile>() + size_of_val(tile.parts());
        let entries = tile.parts.iter().map(|part| part.scale.abs() * self.smallest[part.tile.0 as usize]);
        self.smallest.push(entries.reduce(f64::min).unwrap_or(1.0));
        self.tiles.push(tile);
        self.unique.insert_unique(hash, id, |id| self.tiles[id.0 as usize].fingerprint());
        id
    }
}
