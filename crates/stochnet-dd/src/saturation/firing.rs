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
const FIRST_CENSUS: u64 = 1 << 22;
const CENSUS_EDGES: usize = 4;

struct Event {
    node: NodeId,
    rank: u32,
    /// The lowest and the highest value of its top variable that it accepts.
    rows: (u32, u32),
    ascending: bool,
    /// The time on the agenda up to which it has seen all changes.
    seen: usize,
}

impl Event {
    fn new(store: &Store, node: NodeId, rank: u32) -> Self {
        let bands = store.bands(node, store.level(node));
        let rows = bands.iter().fold((u32::MAX, 0), |(first, last), band| (first.min(band.first), last.max(band.last)));
        Self { node, rank, rows, ascending: bands.iter().map(|band| band.shift().signum()).sum::<i64>() >= 0, seen: 0 }
    }
}

#[derive(Default)]
struct Floor {
    events: Vec<Event>,
    agenda: Agenda,
}

pub(super) struct Firing<'a, 'w> {
    /// By level, the events whose top is there. Empty for a plain image.
    floors: Vec<Floor>,
    op: Op,
    /// Under priorities, a cache tag for each rank. The constraint is then no set, but a function that gives one more
    /// than the lowest rank that may fire.
    filters: Option<Op>,
    watcher: Option<&'a mut Watcher<'w>>,
    growth: Growth,
    /// The store's work at the last report, and the work of this run at which the states are next counted.
    reported: u64,
    next_census: u64,
}

impl<'a, 'w> Firing<'a, 'w> {
    pub fn once() -> Self {
        Self {
            floors: Vec::new(),
            op: Op::IMAGE,
            filters: None,
            watcher: None,
            growth: Growth::default(),
            reported: 0,
            next_census: FIRST_CENSUS,
        }
    }

    pub fn saturating(
        store: &mut Store,
        events: &[(NodeId, u32)],
        filters: Option<Op>,
        watcher: Option<&'a mut Watcher<'w>>,
    ) -> Self {
        let mut floors: Vec<Floor> = (0..=store.levels).map(|_| Floor::default()).collect();
        for &(event, rank) in events.iter().filter(|&&(event, _)| store.level(event) > 0) {
            floors[store.level(event) as usize].events.push(Event::new(store, event, rank));
        }
        Self {
            floors,
            op: store.fresh_op(),
            filters,
            watcher,
            growth: Growth::default(),
            reported: store.work,
            next_census: FIRST_CENSUS,
        }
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
                    match self.saturate(store, child, self.below(store, store.level(set), within, value))? {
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
            (_, ONE, ANYWHERE) if self.filters.is_none() => Ok(set),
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
        match self.fire(store, set, event, self.below(store, store.level(set) + 1, within, to))? {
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
        let Floor { mut events, mut agenda } = std::mem::take(floor);
        for edge in &store.pending[base..] {
            let position = agenda.position(edge[0]);
            agenda.log_change(position);
        }
        events.iter_mut().for_each(|event| event.seen = 0);
        while events[0].seen < agenda.now() {
            agenda.forget(events[0].seen);
            store.work += events.len() as u64 / 4;
            for event in &mut events {
                agenda.begin_turn(event.seen, event.ascending, |value| (event.rows.0..=event.rows.1).contains(&value));
                while let Some(source) = agenda.pop() {
                    self.fire_in_place(store, &mut agenda, base, source, event, within)?;
                }
                event.seen = agenda.now();
            }
        }
        agenda.reset();
        self.floors[level as usize] = Floor { events, agenda };
        store.pending[base..].sort_unstable_by_key(|edge| edge[0]);
        store.finish_set(level, base)
    }

    /// Fires an event from one edge of the node in `pending[base..]`, and adds the result to that node.
    #[inline]
    fn fire_in_place(
        &mut self,
        store: &mut Store,
        agenda: &mut Agenda,
        base: usize,
        source: usize,
        &Event { node: event, rank, .. }: &Event,
        within: NodeId,
    ) -> Result<()> {
        let value = store.pending[base + source][0];
        for band in store.row(event, value) {
            self.pause(store)?;
            let band = store.band(event, band);
            let (to, from) = (band.column(value), store.pending[base + source][1]);
            let level = store.level(event);
            let from = self.filters.map_or(Ok(from), |filters| {
                allowed(store, filters.nth(rank), rank, from, self.below(store, level, within, value))
            })?;
            // A filtered source hangs from no edge, so it gets one while garbage may be collected.
            store.pending.push([value, from]);
            let fired = self.fire(store, from, band.child, self.below(store, level, within, to))?;
            store.pending.pop();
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
                agenda.log_change(target);
                agenda.push(target);
            }
        }
        Ok(())
    }

    /// What is left of a constraint under one value at `level`.
    #[inline]
    fn below(&self, store: &Store, level: Level, within: NodeId, value: u32) -> NodeId {
        match self.filters {
            _ if within == ANYWHERE => ANYWHERE,
            Some(_) => value_below(store, level, within, value),
            None => store.child(within, value),
        }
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
        if store.work - self.reported >= WORK_PER_REPORT {
            self.growth.work += store.work - std::mem::replace(&mut self.reported, store.work);
            store.report()?;
            if self.watcher.is_some() && self.growth.work >= self.next_census {
                self.next_census = self.growth.work / 2 * 3;
                // The outermost unfinished nodes hold the most.
                let (outermost, mut known) = (store.pending.iter().take(CENSUS_EDGES), Default::default());
                self.growth.magnitude =
                    outermost.map(|edge| store.magnitude(edge[1], &mut known)).fold(self.growth.magnitude, f64::max);
            }
            if self.watcher.as_mut().is_some_and(|watcher| watcher(&self.growth).is_break()) {
                return Err(Error::Cancelled);
            }
        }
        Ok(())
    }
}

fn value_below(store: &Store, level: Level, function: NodeId, value: u32) -> NodeId {
    store.columns(function, level, value).first().map_or(ZERO, |&(_, child)| child)
}

/// The states of a set in which an event of some rank may fire.
fn allowed(store: &mut Store, op: Op, rank: u32, set: NodeId, lowest: NodeId) -> Result<NodeId> {
    if store.level(lowest) == 0 {
        return Ok(if store.value(lowest) <= f64::from(rank) + 1.0 { set } else { ZERO });
    }
    store.cached(op.of_two(set, lowest), |store| {
        let (base, level) = (store.pending.len(), store.level(set));
        for position in store.span(set) {
            let [value, child] = store.cell(position);
            match allowed(store, op, rank, child, value_below(store, level, lowest, value))? {
                ZERO => {}
                child => store.pending.push([value, child]),
            }
        }
        store.finish_set(level, base)
    })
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
