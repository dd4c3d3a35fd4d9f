//! Events with the same top level fire faster as one, since they share the way down and saturate their results
//! together. But the union of events that test many variables can be exponentially large, so it is taken pair by pair,
//! and only while it stays small.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::Result;
use crate::ops::Pointwise;
use crate::store::{NodeId, Store};

/// A union may have this many times the edges of the events in it.
const GROWTH: usize = 3;

/// Each event comes with its rank, and only equal ranks are merged.
pub(super) fn by_top_level(store: &mut Store, events: &[(NodeId, u32)]) -> Result<Vec<(NodeId, u32)>> {
    let mut levels = BTreeMap::<_, Vec<_>>::new();
    events.iter().for_each(|&(event, rank)| levels.entry((store.level(event), Reverse(rank))).or_default().push(event));
    let mut merged = Vec::new();
    for ((_, Reverse(rank)), events) in levels {
        let mut open: Vec<(NodeId, usize)> = events.into_iter().map(|event| (event, store.edge_count(event))).collect();
        while open.len() > 1 {
            for pair in std::mem::take(&mut open).chunks(2) {
                let &[(a, a_edges), (b, b_edges)] = pair else {
                    open.extend(pair);
                    continue;
                };
                let union = store.pointwise(Pointwise::Or, a, b)?;
                if store.edge_count(union) <= GROWTH * (a_edges + b_edges) {
                    open.push((union, a_edges + b_edges));
                } else {
                    merged.extend([(a, rank), (b, rank)]);
                }
            }
        }
        merged.extend(open.into_iter().map(|(event, _)| (event, rank)));
    }
    Ok(merged)
}
