//! The operation cache: direct-mapped, so that it is bounded and a newer result simply replaces an
//! older one.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

use super::node::{NodeId, ZERO, join};

/// Tells one operation's cache entries from another's.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Op(u32);

impl Op {
    const VACANT: Self = Self(0);
    pub const UNION: Self = Self(1);
    pub const INTERSECTION: Self = Self(2);
    pub const DIFFERENCE: Self = Self(3);
    pub const IMAGE: Self = Self(4);
    pub const DIAGONAL: Self = Self(5);
    pub const TRANSPOSE: Self = Self(6);
    pub const OFF_DIAGONAL: Self = Self(7);
    pub const SUM: Self = Self(8);
    pub const OR: Self = Self(9);
    pub const TIMES: Self = Self(10);
    pub const AND_NOT: Self = Self(11);
    pub const REAL_PRODUCT: Self = Self(12);
    pub const BOOLEAN_PRODUCT: Self = Self(13);
    pub const ROW_SUMS: Self = Self(14);
    pub const ROWS: Self = Self(15);
    pub const SUPPORT: Self = Self(16);
    pub const EMPTY_ROWS: Self = Self(17);
    /// The tags from here on are handed out by `Store::fresh_op`.
    const FIRST_FRESH: u32 = 64;

    /// One of the tags that were reserved together with this one.
    #[inline]
    pub fn nth(self, position: u32) -> Self {
        Self(self.0 + position)
    }

    #[inline]
    pub fn of(self, a: NodeId) -> Key {
        self.of_three(a, ZERO, ZERO)
    }

    #[inline]
    pub fn of_two(self, a: NodeId, b: NodeId) -> Key {
        self.of_three(a, b, ZERO)
    }

    /// The key of an operation whose operands commute.
    #[inline]
    pub fn of_pair(self, a: NodeId, b: NodeId) -> Key {
        self.of_two(a.min(b), a.max(b))
    }

    #[inline]
    pub fn of_three(self, a: NodeId, b: NodeId, c: NodeId) -> Key {
        Key {
            op: self,
            operands: [a, b, c],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Key {
    op: Op,
    operands: [NodeId; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    key: Key,
    result: NodeId,
}

const VACANT: Entry = Entry {
    key: Key {
        op: Op::VACANT,
        operands: [ZERO; 3],
    },
    result: ZERO,
};
/// The entries of a new cache.
const SMALLEST: usize = 1 << 10;
/// A cache of this many bytes is allowed however few the nodes are.
const ALWAYS_ALLOWED: usize = 96 << 20;

const HUGE_PAGE: usize = 2 << 20;

/// Vacant at first. A large table goes on huge pages, since on small ones each lookup would miss
/// the address cache too.
enum Table {
    Heap(Vec<Entry>),
    Mapped(MmapMut),
}

impl Table {
    fn new(len: usize) -> Self {
        let bytes = len * size_of::<Entry>();
        if bytes >= HUGE_PAGE
            && let Ok(map) = MmapMut::map_anon(bytes)
        {
            #[cfg(target_os = "linux")]
            drop(map.advise(memmap2::Advice::HugePage));
            return Self::Mapped(map);
        }
        Self::Heap(vec![VACANT; len])
    }
}

impl Deref for Table {
    type Target = [Entry];

    #[inline]
    fn deref(&self) -> &[Entry] {
        match self {
            Self::Heap(entries) => entries,
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }
}

impl DerefMut for Table {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Entry] {
        match self {
            Self::Heap(entries) => entries,
            Self::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}

pub(super) struct Cache {
    /// A power of two of them.
    entries: Table,
    /// Insertions since the cache last grew.
    inserted: usize,
    next_op: u32,
}

impl Cache {
    pub fn new() -> Self {
        Self {
            entries: Table::new(SMALLEST),
            inserted: 0,
            next_op: Op::FIRST_FRESH,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// Each half of the key is multiplied by a large odd number. A product mixes upwards only, so
    /// the slot is taken from the upper half of the last.
    #[inline]
    fn slot(
        &self,
        Key {
            op,
            operands: [a, b, c],
        }: Key,
    ) -> usize {
        let first = join([b, a]).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let second = join([op.0, c]).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
        let mixed = (first ^ (first >> 32))
            .wrapping_add(second)
            .wrapping_mul(0xf135_7aea_2e62_a9c5);
        let mask = self.entries.len() - 1;
        (mixed >> 32) as usize & mask
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<NodeId> {
        let entry = &self.entries[self.slot(key)];
        (entry.key == key).then_some(entry.result)
    }

    #[inline]
    pub fn insert(&mut self, key: Key, result: NodeId) {
        let slot = self.slot(key);
        self.entries[slot] = Entry { key, result };
        self.inserted += 1;
    }

    pub fn fresh_ops(&mut self, count: u32) -> Op {
        // When the tags run out, they start again in an empty cache.
        if self.next_op.checked_add(count).is_none() {
            *self = Self::new();
        }
        self.next_op += count;
        Op(self.next_op - count)
    }

    /// Grows a cache that is being overwritten, up to `room` bytes and in proportion to the nodes.
    pub fn adapt(&mut self, room: usize, node_bytes: usize) {
        let limit = room.min(ALWAYS_ALLOWED.max(node_bytes.saturating_mul(4)));
        let old = self.entries.len();
        let mut new = old;
        // The old table lives until it is copied, so there must be room for both.
        while self.inserted > new && 3 * new * size_of::<Entry>() <= limit {
            new *= 2;
        }
        if new > old {
            self.inserted = 0;
            let entries = std::mem::replace(&mut self.entries, Table::new(new));
            for &entry in entries.iter().filter(|entry| entry.key.op != Op::VACANT) {
                let slot = self.slot(entry.key);
                self.entries[slot] = entry;
            }
        }
    }

    /// Forgets every entry that names a node which is not `alive`.
    pub fn retain(&mut self, alive: impl Fn(NodeId) -> bool) {
        for entry in self.entries.iter_mut() {
            if !(alive(entry.result) && entry.key.operands.iter().all(|&node| alive(node))) {
                *entry = VACANT;
            }
        }
    }

    /// Gives the cache's memory back.
    pub fn release(&mut self) {
        *self = Self {
            next_op: self.next_op,
            ..Self::new()
        };
    }
}
