//! The three mutually recursive procedures of saturation. In the paper's words, `saturate` and
//! `close` make up Saturate, and `fire` is RecFire.
//!
//! Invariant: the edges of every unfinished node are in the store's pending stack, and every
//! operand hangs from one of them or from a handle. So garbage can be collected between firings,
//! and cells are read afresh after each.

use super::agenda::Agenda;
use super::growth::{Reporter, Watcher};
use super::merging::RankedEvent;
use crate::error::Result;
use crate::store::{Level, NodeId, ONE, Op, Store, ZERO};

/// The constraint that allows every state. At level 0 it is also the only other constraint than the
/// empty one.
pub(super) const ANYWHERE: NodeId = ONE;

struct Event {
    node: NodeId,
    rank: u32,
    /// The lowest value of its top variable that it accepts.
    first_row: u32,
    /// The highest.
    last_row: u32,
    /// Whether it mostly raises its top variable.
    ascending: bool,
    /// The time on the agenda up to which it has seen all changes.
    seen: usize,
}

impl Event {
    fn new(store: &Store, RankedEvent { node, rank }: RankedEvent) -> Self {
        let bands = store.bands(node, store.level(node));
        let first_row = bands
            .iter()
            .map(|band| band.first)
            .min()
            .unwrap_or(u32::MAX);
        let last_row = bands.iter().map(|band| band.last).max().unwrap_or(0);
        let direction: i64 = bands.iter().map(|band| band.shift().signum()).sum();
        Self {
            node,
            rank,
            first_row,
            last_row,
            ascending: direction >= 0,
            seen: 0,
        }
    }
}

/// The events whose top is at one level, and what is left for them to do.
#[derive(Default)]
struct LevelEvents {
    events: Vec<Event>,
    agenda: Agenda,
}

pub(super) struct Firing<'a, 'w> {
    /// Empty for a plain image.
    by_level: Vec<LevelEvents>,
    op: Op,
    /// Under priorities, a cache tag for each rank. The constraint is then no set, but a function
    /// that gives one more than the lowest rank that may fire.
    filters: Option<Op>,
    reporter: Reporter<'a, 'w>,
}

impl<'a, 'w> Firing<'a, 'w> {
    pub fn once() -> Self {
        Self {
            by_level: Vec::new(),
            op: Op::IMAGE,
            filters: None,
            reporter: Reporter::new(None, 0),
        }
    }

    pub fn saturating(
        store: &mut Store,
        events: &[RankedEvent],
        filters: Option<Op>,
        watcher: Option<&'a mut Watcher<'w>>,
    ) -> Self {
        let mut by_level = Vec::from_iter((0..=store.levels).map(|_| LevelEvents::default()));
        for &event in events {
            // An event at level 0 is the identity or empty, and adds nothing.
            let level = store.level(event.node);
            if level > 0 {
                by_level[level as usize]
                    .events
                    .push(Event::new(store, event));
            }
        }
        Self {
            by_level,
            op: store.fresh_op(),
            filters,
            reporter: Reporter::new(watcher, store.work),
        }
    }

    /// Saturates the part of `set` that lies `within` a constraint.
    pub fn saturate(&mut self, store: &mut Store, set: NodeId, within: NodeId) -> Result<NodeId> {
        if set == ZERO || within == ZERO {
            return Ok(ZERO);
        }
        // What fills its constraint cannot grow.
        if set == ONE || set == within {
            return Ok(set);
        }
        store.cached(self.op.of_three(set, ONE, within), |store| {
            // Saturate the children first, and then the node itself.
            let level = store.level(set);
            let base = store.pending.len();
            for position in 0..store.span(set).len() {
                let [value, child] = store.cells(set)[position];
                let child = self.saturate(store, child, self.below(store, level, within, value))?;
                store.push_edge(value, child);
            }
            self.close(store, level, base, within)
        })
    }

    /// The saturated image of a saturated set.
    #[inline]
    pub fn fire(
        &mut self,
        store: &mut Store,
        set: NodeId,
        event: NodeId,
        within: NodeId,
    ) -> Result<NodeId> {
        match (set, event, within) {
            (ZERO, ..) | (_, ZERO, _) | (.., ZERO) => Ok(ZERO),
            (_, ONE, ANYWHERE) if self.filters.is_none() => Ok(set),
            (_, ONE, _) if self.by_level.is_empty() => store.intersection(set, within),
            // The set was saturated under another constraint.
            (_, ONE, _) => self.saturate(store, set, within),
            _ => store.cached(self.op.of_three(set, event, within), |store| {
                self.fire_anew(store, set, event, within)
            }),
        }
    }

    fn fire_anew(
        &mut self,
        store: &mut Store,
        set: NodeId,
        event: NodeId,
        within: NodeId,
    ) -> Result<NodeId> {
        let level = store.level(set);
        let skipped = store.level(event) < level;
        let base = store.pending.len();
        let edges = store.span(set).len();
        store.work += edges as u64;
        for position in 0..edges {
            let [value, child] = store.cells(set)[position];
            // An event that skips this level leaves its value as it is.
            if skipped {
                self.fire_edge(store, value, child, event, within)?;
                continue;
            }
            for band in store.row(event, value) {
                let band = store.band(event, band);
                self.reporter
                    .note_change(store, level, value, band.column(value));
                self.fire_edge(store, band.column(value), child, band.child, within)?;
            }
        }
        merge_pending(store, base)?;
        self.close(store, level, base, within)
    }

    #[inline]
    fn fire_edge(
        &mut self,
        store: &mut Store,
        to: u32,
        set: NodeId,
        event: NodeId,
        within: NodeId,
    ) -> Result<()> {
        let within = self.below(store, store.level(set) + 1, within, to);
        let child = self.fire(store, set, event, within)?;
        store.push_edge(to, child);
        Ok(())
    }

    /// Fires the events of `level` on the node in `pending[base..]` until it stops growing, and
    /// finishes it.
    fn close(
        &mut self,
        store: &mut Store,
        level: Level,
        base: usize,
        within: NodeId,
    ) -> Result<NodeId> {
        let Some(here) = self
            .by_level
            .get_mut(level as usize)
            .filter(|here| !here.events.is_empty())
        else {
            return store.finish_set(level, base);
        };
        // The recursion only goes down, so nothing else needs these events meanwhile.
        let LevelEvents {
            mut events,
            mut agenda,
        } = std::mem::take(here);

        // At first, every edge is new to every event.
        for &[value, _] in &store.pending[base..] {
            let position = agenda.position(value);
            agenda.log_change(position);
        }
        for event in &mut events {
            event.seen = 0;
        }

        // The events take turns. The first has waited longest, so once it has seen all, all have.
        while events[0].seen < agenda.now() {
            agenda.forget(events[0].seen);
            // A look at an event costs about a quarter of a firing.
            store.work += events.len() as u64 / 4;
            for event in &mut events {
                let rows = event.first_row..=event.last_row;
                agenda.begin_turn(event.seen, event.ascending, |value| rows.contains(&value));
                while let Some(source) = agenda.pop() {
                    self.fire_in_place(store, &mut agenda, base, source, event, within)?;
                }
                event.seen = agenda.now();
            }
        }

        agenda.reset();
        self.by_level[level as usize] = LevelEvents { events, agenda };
        store.pending[base..].sort_unstable_by_key(|&[value, _]| value);
        store.finish_set(level, base)
    }

    /// Fires an event from one edge of the node in `pending[base..]`, and adds the result to that
    /// node.
    #[inline]
    fn fire_in_place(
        &mut self,
        store: &mut Store,
        agenda: &mut Agenda,
        base: usize,
        source: usize,
        &Event {
            node: event, rank, ..
        }: &Event,
        within: NodeId,
    ) -> Result<()> {
        let value = store.pending[base + source][0];
        for band in store.row(event, value) {
            // Between two firings, everything in flight hangs from a pending edge.
            store.collect_if_due();
            store.work += 1;
            self.reporter.report_if_due(store)?;

            let band = store.band(event, band);
            let level = store.level(event);
            let to = band.column(value);
            let room = self.below(store, level, within, to);
            if self.filters.is_none()
                && agenda
                    .find(to)
                    .is_some_and(|target| store.pending[base + target][1] == room)
            {
                continue;
            }
            let mut from = store.pending[base + source][1];
            if let Some(filters) = self.filters {
                let lowest_rank = self.below(store, level, within, value);
                from = allowed(store, filters.nth(rank), rank, from, lowest_rank)?;
            }
            // A filtered source hangs from no edge, so it gets one while garbage may be collected.
            store.pending.push([value, from]);
            let fired = self.fire(store, from, band.child, room)?;
            store.pending.pop();
            if fired == ZERO {
                continue;
            }

            // Unite the result with the edge that it leads to. If that grows, it is a source again.
            let target = agenda.position(to);
            if base + target == store.pending.len() {
                store.pending.push([to, ZERO]);
                self.reporter.note_change(store, level, value, to);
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
}

/// What is left of a function under one value at `level`.
fn value_below(store: &Store, level: Level, function: NodeId, value: u32) -> NodeId {
    store
        .columns(function, level, value)
        .first()
        .map_or(ZERO, |&(_, child)| child)
}

/// The states of a set in which an event of some rank may fire.
fn allowed(store: &mut Store, op: Op, rank: u32, set: NodeId, lowest: NodeId) -> Result<NodeId> {
    if store.level(lowest) == 0 {
        return Ok(if store.value(lowest) <= f64::from(rank) + 1.0 {
            set
        } else {
            ZERO
        });
    }
    store.cached(op.of_two(set, lowest), |store| {
        let base = store.pending.len();
        let level = store.level(set);
        for position in store.span(set) {
            let [value, child] = store.cell(position);
            let child = allowed(
                store,
                op,
                rank,
                child,
                value_below(store, level, lowest, value),
            )?;
            store.push_edge(value, child);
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
