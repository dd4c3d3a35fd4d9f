//! The three mutually recursive steps of saturation.
//!
//! Invariant: the edges of every unfinished node are in the store's pending stack, and every operand hangs from one
//! of them or from a handle. So garbage can be collected between firings, and cells are read afresh after each.

use super::agenda::Agenda;
use super::{Growth, Watcher};
use crate::store::{Level, NodeId, ONE, Op, Store, ZERO};
use crate::{Error, Result};

/// The constraint that allows every state. At level 0 it is also the only other constraint than the empty one.
pub(super) const ANYWHERE: NodeId = ONE;
const WORK_PER_REPORT: u64 = 1 << 15;

#[derive(Default)]
struct Floor {
    events: Vec<NodeId>,
    agenda: Agenda,
}

pub(super) struct Firing<'a, 'w> {
    /// By level, the events whose top is there. Empty for a plain image.
    floors: Vec<Floor>,
    op: Op,
    watcher: Option<&'a mut Watcher<'w>>,
    growth: Growth,
}

impl<'a, 'w> Firing<'a, 'w> {
    pub fn once() -> Self {
        Self { floors: Vec::new(), op: Op::IMAGE, watcher: None, growth: Growth::default() }
    }

    pub fn saturating(store: &mut Store, events: &[NodeId], watcher: Option<&'a mut Watcher<'w>>) -> Self {
        let mut floors: Vec<Floor> = (0..=store.levels).map(|_| Floor::default()).collect();
        store.work = 0;
        for &event in events {
            floors[store.level(event) as usize].events.push(event);
        }
        Self { floors, op: store.fresh_op(), watcher, growth: Growth::default() }
    }

    /// Saturates the part of `set` that lies `within` a constraint.
    pub fn saturate(&mut self, store: &mut Store, set: NodeId, within: NodeId) -> Result<NodeId> {
        match (set, within) {
            (ZERO, _) | (_, ZERO) => Ok(ZERO),
            (ONE, _) => Ok(ONE),
            _ => store.cached(self.op.of_three(set, ONE, within), |store| {
                let base = store.pending.len();
                for position in 0..store.span(set).len() {
                    let [value, child] = store.cells(set)[position];
                    match self.saturate(store, child, below(store, within, value))? {
                        ZERO => {}
                        child => store.pending.push([value, child]),
                    }
                }
                self.close(store, store.level(set), base, within)
            }),
        }
    }

    /// The saturated image of a saturated set.
    #[inline]
    pub fn fire(&mut self, store: &mut Store, set: NodeId, event: NodeId, within: NodeId) -> Result<NodeId> {
        match (set, event, within) {
            (ZERO, ..) | (_, ZERO, _) | (.., ZERO) => Ok(ZERO),
            (_, ONE, ANYWHERE) => Ok(set),
            // The set was saturated under another constraint.
            (_, ONE, _) => self.saturate(store, set, within),
            _ => store.cached(self.op.of_three(set, event, within), |store| self.fire_anew(store, set, event, within)),
        }
    }

    fn fire_anew(&mut self, store: &mut Store, set: NodeId, event: NodeId, within: NodeId) -> Result<NodeId> {
        let level = store.level(set);
        let skipped = store.level(event) < level;
        let base = store.pending.len();
        let edges = store.span(set).len();
        store.work += edges as u64;
        for position in 0..edges {
            let [value, child] = store.cells(set)[position];
            if skipped {
                self.fire_edge(store, value, child, event, within)?;
                continue;
            }
            for band in store.row(event, value) {
                let band = store.band(event, band);
                self.note(store, level, value, band.column(value));
                self.fire_edge(store, band.column(value), child, band.child, within)?;
            }
        }
        merge_pending(store, base)?;
        self.close(store, level, base, within)
    }

    #[inline]
    fn fire_edge(&mut self, store: &mut Store, to: u32, set: NodeId, event: NodeId, within: NodeId) -> Result<()> {
        match self.fire(store, set, event, below(store, within, to))? {
            ZERO => {}
            child => store.pending.push([to, child]),
        }
        Ok(())
    }

    /// Fires the events of `level` on the node in `pending[base..]` until it stops growing, and finishes it.
    fn close(&mut self, store: &mut Store, level: Level, base: usize, within: NodeId) -> Result<NodeId> {
        let Some(floor) = self.floors.get_mut(level as usize).filter(|floor| !floor.events.is_empty()) else {
            return store.finish_set(level, base);
        };
        // The recursion only goes down, so nothing else needs this floor meanwhile.
        let Floor { events, mut agenda } = std::mem::take(floor);
        for edge in &store.pending[base..] {
            let position = agenda.position(edge[0]);
            agenda.push(position);
        }
        while let Some(source) = agenda.pop() {
            let value = store.pending[base + source][0];
            for &event in &events {
                for band in store.row(event, value) {
                    self.pause(store)?;
                    let band = store.band(event, band);
                    let (to, from) = (band.column(value), store.pending[base + source][1]);
                    let fired = self.fire(store, from, band.child, below(store, within, to))?;
                    if fired == ZERO {
                        continue;
                    }
                    let target = agenda.position(to);
                    if base + target == store.pending.len() {
                        store.pending.push([to, ZERO]);
                        self.note(store, level, value, to);
                    }
                    let before = store.pending[base + target][1];
                    let after = store.union(before, fired)?;
                    if after != before {
                        store.pending[base + target][1] = after;
                        agenda.push(target);
                    }
                }
            }
        }
        agenda.reset(store.pending[base..].iter().map(|edge| edge[0]));
        self.floors[level as usize] = Floor { events, agenda };
        store.pending[base..].sort_unstable_by_key(|edge| edge[0]);
        store.finish_set(level, base)
    }

    #[inline]
    fn note(&mut self, store: &Store, level: Level, from: u32, to: u32) {
        if to > self.growth.value && to > from {
            (self.growth.variable, self.growth.value) = ((store.levels - level) as usize, to);
        }
    }

    /// The point between two firings at which garbage is collected and the watcher is heard.
    #[inline]
    fn pause(&mut self, store: &mut Store) -> Result<()> {
        store.collect_if_due();
        store.work += 1;
        if store.work >= WORK_PER_REPORT {
            self.growth.work += std::mem::take(&mut store.work);
            store.report()?;
            if self.watcher.as_mut().is_some_and(|watcher| watcher(&self.growth).is_break()) {
                return Err(Error::Cancelled);
            }
        }
        Ok(())
    }
}

#[inline]
fn below(store: &Store, within: NodeId, value: u32) -> NodeId {
    if within == ANYWHERE { ANYWHERE } else { store.child(within, value) }
}

/// Sorts the edges in `pending[base..]`, and unites the children of those that have the same value.
fn merge_pending(store: &mut Store, base: usize) -> Result<()> {
    if store.pending[base..].is_sorted_by(|a, b| a[0] < b[0]) {
        return Ok(());
    }
    store.pending[base..].sort_unstable();
    let mut last = base;
    for position in base + 1..store.pending.len() {
        let [value, child] = store.pending[position];
        if value == store.pending[last][0] {
            store.pending[last][1] = store.union(store.pending[last][1], child)?;
        } else {
            last += 1;
            store.pending[last] = [value, child];
        }
    }
    store.pending.truncate(last + 1);
    Ok(())
}
