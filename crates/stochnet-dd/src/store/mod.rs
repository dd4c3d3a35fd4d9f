//! The node arena and its unique table, shared by every kind of diagram.
//!
//! Invariant: no two live nodes have the same kind, level and cells, so equal diagrams have equal
//! ids. Ids never move; cells move only when garbage is collected.

mod node;
mod cache;
mod access;
mod collect;

use std::sync::{Arc, Weak};

use hashbrown::HashTable;

pub(crate) use cache::{Key, Op};
pub(crate) use node::{Band, Cell, Kind, Level, NodeId, ONE, ZERO, join};

use crate::error::{Error, Result};
use crate::observer::{Observer, Progress};
use cache::Cache;
use node::Header;

/// Cache misses between two reports to the observer.
const STEPS_PER_REPORT: u64 = 1 << 14;
/// A slot of the unique table takes five bytes, but is counted nearer the size that it has while
/// the table doubles.
const BYTES_PER_SLOT: usize = 9;
/// Dead nodes are worth keeping while memory is plentiful, because the cache can bring them back to
/// life.
const FIRST_COLLECTION: usize = 256 << 20;
/// The stack that one recursive call may use before it checks again.
const RED_ZONE: usize = 128 << 10;
/// A generous bound on the stack that an operation uses for each level.
const STACK_PER_LEVEL: usize = 4 << 10;
/// A deeper recursion goes on in further segments.
const LARGEST_STACK_SEGMENT: usize = 1 << 30;

pub(crate) struct Store {
    headers: Vec<Header>,
    cells: Vec<Cell>,
    free: Vec<NodeId>,
    unique: HashTable<NodeId>,
    cache: Cache,
    /// The nodes that users' handles keep alive.
    roots: Vec<Weak<NodeId>>,
    next_collection: usize,
    /// The edges of the set nodes under construction, innermost last. The collector keeps their
    /// children.
    pub pending: Vec<Cell>,
    pub levels: Level,
    pub budget: usize,
    pub observer: Option<Arc<dyn Observer>>,
    steps: u64,
    /// The edges that set operations have gone through, and the firings tried.
    pub work: u64,
    pub peak_bytes: usize,
    pub peak_nodes: usize,
}

impl Store {
    pub fn new(levels: Level) -> Self {
        Self {
            headers: vec![
                Header::new(Kind::Terminal, 0, 0, 1, 0),
                Header::new(Kind::Terminal, 0, 1, 1, 0),
            ],
            cells: vec![node::terminal_cell(0.0), node::terminal_cell(1.0)],
            free: Vec::new(),
            unique: HashTable::new(),
            cache: Cache::new(),
            roots: Vec::new(),
            next_collection: FIRST_COLLECTION,
            pending: Vec::new(),
            levels,
            budget: usize::MAX,
            observer: None,
            steps: 0,
            work: 0,
            peak_bytes: 0,
            peak_nodes: 0,
        }
    }

    #[inline]
    pub fn level(&self, node: NodeId) -> Level {
        self.headers[node as usize].level()
    }

    #[inline]
    pub fn cells(&self, node: NodeId) -> &[Cell] {
        &self.cells[self.span(node)]
    }

    /// Where a node's cells lie, for a loop that makes nodes as it reads. Valid until the next
    /// collection.
    #[inline]
    pub fn span(&self, node: NodeId) -> std::ops::Range<usize> {
        self.headers[node as usize].span()
    }

    #[inline]
    pub fn cell(&self, position: usize) -> Cell {
        self.cells[position]
    }

    pub fn node_count(&self) -> usize {
        self.headers.len() - self.free.len()
    }

    /// The bytes of the nodes, dead ones included, and of their unique table.
    fn node_bytes(&self) -> usize {
        self.node_count() * size_of::<Header>()
            + self.cells.len() * size_of::<Cell>()
            + self.unique.capacity() * BYTES_PER_SLOT
    }

    /// The bytes of the gaps that collected nodes leave. New nodes fill them, so they do not count
    /// against the budget.
    pub fn vacant_bytes(&self) -> usize {
        self.free.len() * (size_of::<Header>() + size_of::<NodeId>())
    }

    pub fn bytes(&self) -> usize {
        self.node_bytes() + self.cache.bytes()
    }

    /// Adds an edge to the set node under construction, unless its child is empty.
    #[inline]
    pub fn push_edge(&mut self, value: u32, child: NodeId) {
        if child != ZERO {
            self.pending.push([value, child]);
        }
    }

    /// Makes a set node from the edges in `pending[base..]`, which ascend by value, and pops them.
    pub fn finish_set(&mut self, level: Level, base: usize) -> Result<NodeId> {
        let mut pending = std::mem::take(&mut self.pending);
        let node = if pending.len() == base {
            Ok(ZERO)
        } else {
            self.intern(Kind::Set, level, &pending[base..])
        };
        pending.truncate(base);
        self.pending = pending;
        node
    }

    /// The node with these cells: the one in the unique table, or else a new one.
    pub fn intern(&mut self, kind: Kind, level: Level, cells: &[Cell]) -> Result<NodeId> {
        let hash = node::hash(kind, level, cells);
        let mut header = Header::new(kind, level, 0, cells.len() as u32, hash);
        let found = self.unique.find(header.table_hash(), |&node| {
            let other = &self.headers[node as usize];
            other.resembles(&header) && self.cells[other.span()] == *cells
        });
        if let Some(&node) = found {
            return Ok(node);
        }

        let bytes = self.bytes() + size_of_val(cells);
        if bytes > self.budget {
            return Err(Error::OutOfMemory {
                budget: self.budget,
            });
        }
        if self.cells.len() + cells.len() >= u32::MAX as usize {
            return Err(Error::OutOfNodes);
        }
        self.peak_bytes = self.peak_bytes.max(bytes);
        self.peak_nodes = self.peak_nodes.max(self.node_count() + 1);
        header.move_to(self.cells.len());
        self.cells.extend_from_slice(cells);
        let node = match self.free.pop() {
            Some(node) => {
                self.headers[node as usize] = header;
                node
            }
            None => {
                self.headers.push(header);
                (self.headers.len() - 1) as NodeId
            }
        };
        self.unique
            .insert_unique(header.table_hash(), node, |&node| {
                self.headers[node as usize].table_hash()
            });
        Ok(node)
    }

    /// The middle of every operation: consult the cache, or else compute and remember.
    #[inline]
    pub fn cached(
        &mut self,
        key: Key,
        compute: impl FnOnce(&mut Self) -> Result<NodeId>,
    ) -> Result<NodeId> {
        if let Some(node) = self.cache.get(key) {
            return Ok(node);
        }
        self.step()?;
        let node = with_stack(self.levels, || compute(self))?;
        self.cache.insert(key, node);
        Ok(node)
    }

    /// Counts one step of work, and now and then reports to the observer.
    #[inline]
    pub fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_REPORT) {
            self.report()
        } else {
            Ok(())
        }
    }

    /// A cache tag that no other operation has, for one that depends on more than its operands.
    pub fn fresh_op(&mut self) -> Op {
        self.fresh_ops(1)
    }

    /// The first of several such tags.
    pub fn fresh_ops(&mut self, count: u32) -> Op {
        self.cache.fresh_ops(count)
    }

    #[cold]
    pub fn report(&mut self) -> Result<()> {
        // The cache may grow into what the nodes leave, up to a quarter of the budget.
        let room = self
            .budget
            .saturating_sub(self.node_bytes())
            .min(self.budget / 4);
        self.cache.adapt(room, self.node_bytes());
        let progress = Progress::new("building diagrams", self.node_count() as u64, "nodes");
        match &self.observer {
            Some(observer) if observer.observe(&progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

/// Runs one step of a recursion over `levels` levels, on a fresh stack segment if this one is
/// nearly spent.
#[inline]
pub(crate) fn with_stack<T>(levels: Level, step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RED_ZONE, segment(levels), step)
}

/// Runs a whole recursion on one segment, so that it never goes back and forth across the end of
/// one.
pub(crate) fn with_whole_stack<T>(levels: Level, recursion: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(segment(levels) - 4 * RED_ZONE, segment(levels), recursion)
}

fn segment(levels: Level) -> usize {
    (levels as usize)
        .saturating_mul(STACK_PER_LEVEL)
        .min(LARGEST_STACK_SEGMENT)
        + 8 * RED_ZONE
}
