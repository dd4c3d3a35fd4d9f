//! The bookkeeping for the one node that is being saturated at a level: where each value's edge is, and from which
//! edges each event has yet to fire.
//!
//! An event takes its turn until it has nothing left to do, and goes through the values in the direction in which it
//! moves them. Then what it adds is carried along in the same pass, where another order would need a pass for each.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

/// Values below this are looked up in an array.
const DENSE: u32 = 1 << 12;
const ABSENT: u32 = u32::MAX;

struct Edge {
    value: u32,
    /// The time of its latest change.
    changed: usize,
    is_queued: bool,
}

#[derive(Default)]
pub(super) struct Agenda {
    dense: Vec<u32>,
    sparse: FxHashMap<u32, u32>,
    edges: Vec<Edge>,
    /// The positions of the edges that have changed, by time. The first `forgotten` have been dropped.
    log: Vec<u32>,
    forgotten: usize,
    /// The edges that the current event has yet to fire from: the value, inverted if it ascends, then the position.
    queue: BinaryHeap<u64>,
    inversion: u32,
}

impl Agenda {
    /// The position of the edge for `value`. A new value gets the next position.
    #[inline]
    pub fn position(&mut self, value: u32) -> usize {
        let position = if value < DENSE {
            if self.dense.len() <= value as usize {
                self.dense.resize(value as usize + 1, ABSENT);
            }
            &mut self.dense[value as usize]
        } else {
            self.sparse.entry(value).or_insert(ABSENT)
        };
        if *position == ABSENT {
            *position = self.edges.len() as u32;
            self.edges.push(Edge { value, changed: 0, is_queued: false });
        }
        *position as usize
    }

    /// The number of changes so far.
    #[inline]
    pub fn now(&self) -> usize {
        self.forgotten + self.log.len()
    }

    #[inline]
    pub fn log_change(&mut self, position: usize) {
        self.edges[position].changed = self.now();
        self.log.push(position as u32);
    }

    /// Drops the changes before `time`, which every event has seen.
    pub fn forget(&mut self, time: usize) {
        self.log.drain(..time - self.forgotten);
        self.forgotten = time;
    }

    /// Begins an event's turn with the edges that have changed since `time` and that it `accepts`.
    #[inline]
    pub fn begin_turn(&mut self, time: usize, ascending: bool, accepts: impl Fn(u32) -> bool) {
        self.inversion = if ascending { u32::MAX } else { 0 };
        for time in time..self.now() {
            let position = self.log[time - self.forgotten] as usize;
            if self.edges[position].changed == time && accepts(self.edges[position].value) {
                self.push(position);
            }
        }
    }

    #[inline]
    pub fn push(&mut self, position: usize) {
        let edge = &mut self.edges[position];
        if !std::mem::replace(&mut edge.is_queued, true) {
            self.queue.push(u64::from(edge.value ^ self.inversion) << 32 | position as u64);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        let position = self.queue.pop()? as u32 as usize;
        self.edges[position].is_queued = false;
        Some(position)
    }

    /// Makes ready for the next node.
    pub fn reset(&mut self) {
        self.edges
            .drain(..)
            .filter(|edge| edge.value < DENSE)
            .for_each(|edge| self.dense[edge.value as usize] = ABSENT);
        if !self.sparse.is_empty() {
            self.sparse = FxHashMap::default();
        }
        self.log.clear();
        self.forgotten = 0;
    }
}
