//! The bookkeeping for the one node that is being saturated at a level: where each value's edge is, and which edges
//! have changed since the events last fired from them.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

/// Values below this are looked up in an array.
const DENSE: u32 = 1 << 12;
const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Agenda {
    dense: Vec<u32>,
    sparse: FxHashMap<u32, u32>,
    queue: VecDeque<u32>,
    queued: Vec<bool>,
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
            *position = self.queued.len() as u32;
            self.queued.push(false);
        }
        *position as usize
    }

    #[inline]
    pub fn push(&mut self, position: usize) {
        if !std::mem::replace(&mut self.queued[position], true) {
            self.queue.push_back(position as u32);
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<usize> {
        let position = self.queue.pop_front()? as usize;
        self.queued[position] = false;
        Some(position)
    }

    /// Makes ready for the next node, given the values of this one.
    pub fn reset(&mut self, values: impl Iterator<Item = u32>) {
        values.filter(|&value| value < DENSE).for_each(|value| self.dense[value as usize] = ABSENT);
        if !self.sparse.is_empty() {
            self.sparse = FxHashMap::default();
        }
        self.queued.clear();
    }
}
