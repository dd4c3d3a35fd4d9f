//! The parts of the block form.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::space::SparseMatrix;

/// The blocks that are swept at once, and the partial sums that a reduction keeps.
pub(crate) const LANES: usize = 8;
/// Larger blocks are swept alone, since eight of them would not stay in any cache.
pub(super) const LARGEST_IN_LANES: usize = 1 << 14;

/// A chain's rate matrix, laid out for fast sweeps.
#[derive(Default)]
pub struct BlockMatrix {
    pub(crate) blocks: Vec<Block>,
    pub(crate) terms: Vec<Term>,
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) diagonals: Vec<Diagonal>,
    pub(crate) profiles: Vec<Box<[f64]>>,
    /// Whether sources and targets have changed places, so that a sweep multiplies a column vector.
    pub(crate) is_transposed: bool,
    /// This rank's blocks, in the order of a sweep.
    pub(crate) segments: Vec<Segment>,
}

pub(crate) struct Segment {
    /// The states that are in memory with it. On disk they are its own.
    pub states: Range<usize>,
    /// Its blocks, in stretches for one thread.
    pub strips: Vec<Range<usize>>,
    pub panels: Vec<Panel>,
    /// The panels for an update that reads only old values. They are fuller, and in the order of the states.
    pub unordered: Vec<Panel>,
}

/// Blocks that have the same diagonal and no entry between them.
pub(crate) struct Panel {
    pub(super) blocks: [u32; LANES],
    pub(super) lanes: u32,
    /// This many of the first panels must be finished before this one starts.
    pub after: u32,
}

impl Panel {
    /// The same panel in a list that lacks so many of the first.
    pub fn without_first(&self, panels: u32) -> Self {
        Self { after: self.after.saturating_sub(panels), ..*self }
    }

    pub fn blocks(&self) -> &[u32] {
        &self.blocks[..self.lanes as usize]
    }
}

pub(crate) struct Block {
    pub start: usize,
    pub len: usize,
    pub terms: Range<usize>,
    /// So many of the last terms are *far*: they read states that are not in memory with the block.
    pub far: usize,
    pub diagonal: usize,
    pub profile: usize,
    /// The part of the exit rate that all the block's states have.
    pub exit: f64,
}

impl Block {
    pub fn near_terms(&self) -> Range<usize> {
        self.terms.start..self.terms.end - self.far
    }

    pub fn far_terms(&self) -> Range<usize> {
        self.terms.end - self.far..self.terms.end
    }

    pub fn states(&self) -> Range<usize> {
        self.start..self.start + self.len
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Term {
    /// The state at which the shape's sources start.
    pub source: usize,
    pub scale: f64,
    /// Where in the block the shape's targets start.
    pub target: u32,
    pub shape: Shape,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    /// An identity matrix of this size: an event that touches only the levels above the block.
    Run(u32),
    Leaf(u32),
}

/// A small matrix, as its long runs and its remaining entries.
#[derive(Default)]
pub(crate) struct Leaf {
    pub sources: usize,
    pub runs: Vec<(Entry, u32)>,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub source: u32,
    pub target: u32,
    pub rate: f64,
}

pub(crate) struct Diagonal {
    pub(super) rates: Arc<SparseMatrix>,
    /// The order in which the block's states are updated.
    pub(super) order: Box<[u32]>,
    /// Whether the columns are stored in that order, so that a sweep streams through them.
    pub(super) is_in_order: bool,
}

impl BlockMatrix {
    /// The bytes that the matrix takes, exit rates and schedule included.
    pub fn memory(&self) -> usize {
        let leaves = self.leaves.iter().map(Leaf::memory);
        let diagonals = self.diagonals.iter().map(Diagonal::memory);
        let profiles = self.profiles.iter().map(|profile| size_of_val(&profile[..]));
        let panels =
            self.segments.iter().map(|segment| size_of::<Panel>() * (segment.panels.len() + segment.unordered.len()));
        let lists = size_of_val(&self.blocks[..]) + size_of_val(&self.terms[..]);
        lists + leaves.chain(diagonals).chain(profiles).chain(panels).sum::<usize>()
    }

    pub(crate) fn longest_block(&self) -> usize {
        self.blocks.iter().map(|block| block.len).max().unwrap_or(0)
    }

    /// The bytes that a thread needs for the widest panel.
    pub(crate) fn panel_memory(&self) -> usize {
        let bytes = |len| if len > LARGEST_IN_LANES { 16 * len } else { 40 * LANES * len };
        self.blocks.iter().map(|block| bytes(block.len)).max().unwrap_or(0)
    }

    /// The states of some consecutive blocks.
    pub(crate) fn states_of(&self, blocks: Range<usize>) -> Range<usize> {
        let start = |block| self.blocks.get(block).map_or(self.states(), |block: &Block| block.start);
        start(blocks.start)..start(blocks.end)
    }

    /// A rate for uniformisation. It is a little above every exit rate, which makes the uniformised chain aperiodic.
    pub(crate) fn uniform_rate(&self) -> f64 {
        let largest: Vec<f64> =
            self.profiles.iter().map(|profile| profile.iter().copied().fold(0.0, f64::max)).collect();
        let fastest = self.blocks.iter().map(|block| block.exit + largest[block.profile]).fold(0.0, f64::max);
        if fastest > 0.0 { 1.02 * fastest } else { 1.0 }
    }

    /// The exit rate of each state of a block.
    pub(crate) fn exits(&self, block: &Block) -> impl Iterator<Item = f64> {
        self.profiles[block.profile].iter().map(|own| own + block.exit)
    }

    pub(crate) fn states(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.states().end)
    }

    /// The states that a term reads from.
    pub(crate) fn sources(&self, term: &Term) -> Range<usize> {
        term.source
            ..term.source
                + match term.shape {
                    Shape::Run(len) => len as usize,
                    Shape::Leaf(leaf) => self.leaves[leaf as usize].sources,
                }
    }

    /// The blocks that hold any of some states.
    pub(crate) fn blocks_of(&self, states: Range<usize>) -> Range<usize> {
        let first = self.blocks.partition_point(|block| block.states().end <= states.start);
        first..first + self.blocks[first..].iter().take_while(|block| block.start < states.end).count()
    }

    /// Calls `visit(source, target, rate)` for each entry of a shape.
    #[inline]
    pub(crate) fn for_each_in(&self, shape: Shape, mut visit: impl FnMut(usize, usize, f64)) {
        match shape {
            Shape::Run(len) => (0..len as usize).for_each(|k| visit(k, k, 1.0)),
            Shape::Leaf(leaf) => {
                let Leaf { runs, entries, .. } = &self.leaves[leaf as usize];
                for &(Entry { source, target, rate }, len) in runs {
                    (0..len).for_each(|k| visit((source + k) as usize, (target + k) as usize, rate));
                }
                entries.iter().for_each(|entry| visit(entry.source as usize, entry.target as usize, entry.rate));
            }
        }
    }
}

impl Leaf {
    fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.runs[..]) + size_of_val(&self.entries[..])
    }
}

impl Diagonal {
    pub fn len(&self) -> usize {
        self.rates.size() as usize
    }

    /// Each state in the order of updates, with the sources and rates that lead to it. The sources are below `len`.
    #[inline(always)]
    pub fn columns(&self) -> impl Iterator<Item = (usize, &[u32], &[f64])> {
        self.order.iter().enumerate().map(|(position, &state)| {
            let (sources, rates) = self.rates.column(if self.is_in_order { position as u32 } else { state });
            (state as usize, sources, rates)
        })
    }

    fn memory(&self) -> usize {
        self.rates.memory() + size_of_val(&self.order[..])
    }
}

/// A scale without its last bits, in which products that are equal on paper differ.
pub(super) fn scale_key(scale: f64) -> u64 {
    if scale.is_normal() { (scale.to_bits() + 16) & !31 } else { scale.to_bits() }
}

impl fmt::Debug for BlockMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlockMatrix")
            .field("blocks", &self.blocks.len())
            .field("bytes", &self.memory())
            .finish_non_exhaustive()
    }
}
