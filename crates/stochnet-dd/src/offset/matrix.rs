//! A matrix over state numbers, as a hierarchy of shared tiles.
//!
//! Invariant: a tile is stored once however often, and at whatever scale, it occurs. It touches row
//! 0 and column 0 of its own frame, and a stretch of equal entries along a diagonal is a single
//! run.

/// Names a tile of an [`OffsetMatrix`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TileId(pub(super) u32);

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
        Self {
            row,
            column,
            scale: self.scale * inner.scale,
            tile: inner.tile,
        }
    }
}

/// A submatrix: a list of parts with no entry in common or, where it has no parts, an identity
/// matrix.
#[derive(Clone, Debug)]
pub struct Tile {
    pub(super) parts: Box<[Part]>,
    pub(super) rows: u64,
    pub(super) columns: u64,
    pub(super) entries: u128,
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
}

/// A sparse matrix over the numbers of an [`Index`](crate::Index), about as small as the diagram
/// that it came from.
///
/// It no longer needs its forest. Sharing tiles may change an entry by about 1e-14 of its size.
#[derive(Clone, Debug)]
pub struct OffsetMatrix {
    pub(super) tiles: Vec<Tile>,
    pub(super) root: Option<Part>,
}

impl OffsetMatrix {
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
        let part = |part: &Part| Part {
            row: part.column,
            column: part.row,
            ..*part
        };
        let tile = |tile: &Tile| Tile {
            parts: tile.parts.iter().map(part).collect(),
            rows: tile.columns,
            columns: tile.rows,
            entries: tile.entries,
        };
        Self {
            tiles: self.tiles.iter().map(tile).collect(),
            root: self.root.as_ref().map(part),
        }
    }

    /// The matrix times a number that is not zero.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            tiles: self.tiles.clone(),
            root: self.root.map(|root| Part {
                scale: root.scale * factor,
                ..root
            }),
        }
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
            let (mut smallest, mut largest) = if tile.run().is_some() {
                (1.0, 1.0)
            } else {
                (f64::INFINITY, 0.0)
            };
            for part in &tile.parts {
                let (low, high) = of_part(part, &ranges);
                smallest = low.min(smallest);
                largest = high.max(largest);
            }
            ranges.push((smallest, largest));
        }
        self.root.map(|root| of_part(&root, &ranges))
    }

    /// The bytes that the matrix takes.
    pub fn memory(&self) -> usize {
        self.tiles
            .iter()
            .map(|tile| size_of::<Tile>() + size_of_val(tile.parts()))
            .sum()
    }

    /// Calls `visit(row, column, length, value)` for each run of equal entries along a diagonal of
    /// `part`.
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
