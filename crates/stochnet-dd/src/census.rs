//! Questions about a set under many events at once. Each event is looked at only on the levels that it touches, so
//! ten thousand local events cost little more than one pass over the diagram.

use num_bigint::BigUint;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use crate::snapshot::Snapshot;
use crate::store::{NodeId, ONE, Op, Store, ZERO, with_stack};
use crate::{Relation, Result, Set, saturation};

impl Set {
    /// For each event, the number of states in the set that have a successor under it.
    pub fn count_enabled(&self, events: &[Relation]) -> Result<Vec<BigUint>> {
        let conditions = events.iter().map(Relation::rows).collect::<Result<Vec<_>>>()?;
        let roots = conditions.iter().map(|rows| self.forest().own(&rows.0)).collect::<Result<Vec<_>>>()?;
        let snapshot = self.snapshot()?;
        let (prefixes, suffixes) = (snapshot.prefix_counts(), snapshot.suffix_counts());
        self.forest().enter(|store| {
            let count = |&condition: &NodeId| {
                let mut counter =
                    Counter { store, snapshot: &snapshot, suffixes: &suffixes, known: FxHashMap::default() };
                let variable = (counter.store.levels - counter.store.level(condition)) as usize;
                let mut total = BigUint::zero();
                for (node, prefixes) in (0..).zip(&prefixes[variable]) {
                    counter.store.step()?;
                    let mut suffixes = BigUint::zero();
                    counter.add(variable, node, condition, &mut suffixes);
                    total += suffixes * prefixes;
                }
                Ok(total)
            };
            roots.iter().map(count).collect()
        })?
    }

    /// The states of the set that have no successor under any of the events.
    pub fn dead_ends(&self, events: &[Relation]) -> Result<Self> {
        let conditions = events.iter().map(Relation::empty_rows).collect::<Result<Vec<_>>>()?;
        self.level_by_level(&conditions, |store, _, below, conditions| {
            conditions.iter().try_fold(below, |set, &condition| saturation::image(store, set, condition))
        })
    }

    /// The states that any of the events leads to from the set in one step. Unlike [`image`](Self::image), this
    /// needs no union of the events, which can be far larger than they are.
    pub fn successors(&self, events: &[Relation]) -> Result<Self> {
        self.level_by_level(events, |store, set, below, events| {
            events.iter().try_fold(if set == ONE { ZERO } else { below }, |sum, &event| {
                let image = saturation::image(store, set, event)?;
                store.union(sum, image)
            })
        })
    }

    fn level_by_level(&self, events: &[Relation], rule: Rule) -> Result<Self> {
        let events = events.iter().map(|event| self.forest().own(&event.0)).collect::<Result<Vec<_>>>()?;
        let rebuild = |store: &mut Store, set| {
            let mut by_level = vec![Vec::new(); store.levels as usize + 1];
            events.iter().for_each(|&event| by_level[store.level(event) as usize].push(event));
            let op = store.fresh_op();
            rebuild(store, op, &by_level, rule, set)
        };
        self.0.unary(rebuild).map(Self)
    }

    /// The largest sum of the values of one state.
    pub fn largest_sum(&self) -> Result<Option<u64>> {
        let sums = self.snapshot()?.layers.iter().rev().fold(vec![0u64], |below, layer| {
            let through = |edge: usize| u64::from(layer.values[edge]) + below[layer.children[edge] as usize];
            layer.nodes().filter_map(|edges| edges.map(through).max()).collect()
        });
        Ok(sums.first().copied().filter(|_| !self.is_empty()))
    }
}

/// Gives the result for a node from the node itself, the node with its children replaced by their results, and the
/// events whose top is at its level.
type Rule = fn(&mut Store, NodeId, NodeId, &[NodeId]) -> Result<NodeId>;

fn rebuild(store: &mut Store, op: Op, by_level: &[Vec<NodeId>], rule: Rule, set: NodeId) -> Result<NodeId> {
    if set == ZERO || set == ONE {
        return rule(store, set, set, &by_level[0]);
    }
    store.cached(op.of(set), |store| {
        let base = store.pending.len();
        for position in store.span(set) {
            let [value, child] = store.cell(position);
            match rebuild(store, op, by_level, rule, child)? {
                ZERO => {}
                child => store.pending.push([value, child]),
            }
        }
        let level = store.level(set);
        let below = store.finish_set(level, base)?;
        rule(store, set, below, &by_level[level as usize])
    })
}

struct Counter<'a> {
    store: &'a mut Store,
    snapshot: &'a Snapshot,
    suffixes: &'a [Vec<BigUint>],
    known: FxHashMap<(usize, u32, NodeId), BigUint>,
}

impl Counter<'_> {
    /// Adds to `sum` the number of states under a node that meet a condition.
    fn add(&mut self, variable: usize, node: u32, condition: NodeId, sum: &mut BigUint) {
        match condition {
            ZERO => {}
            ONE => *sum += &self.suffixes[variable][node as usize],
            _ => {
                if let Some(count) = self.known.get(&(variable, node, condition)) {
                    return *sum += count;
                }
                let (layer, level) = (&self.snapshot.layers[variable], self.store.levels - variable as u32);
                let mut count = BigUint::zero();
                for edge in layer.edges(node) {
                    for (_, below) in self.store.columns(condition, level, layer.values[edge]) {
                        with_stack(level, || self.add(variable + 1, layer.children[edge], below, &mut count));
                    }
                }
                *sum += &count;
                self.known.insert((variable, node, condition), count);
            }
        }
    }
}
