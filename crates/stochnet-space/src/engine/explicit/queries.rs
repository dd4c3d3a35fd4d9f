//! Surveys and shortest paths, read off the reachability graph.

use super::graph::Graph;
use crate::engine::{Path, Survey, Target};

pub(super) fn survey(graph: &Graph) -> Survey {
    let mut bounds = vec![(u32::MAX, 0); graph.outline.variables.len()];
    let mut largest_sum = 0;
    let mut deadlocks = 0usize;
    let mut firings = 0;
    for &number in &graph.tangible {
        let marking = graph.marking(number);
        for ((least, greatest), &value) in bounds.iter_mut().zip(marking.iter()) {
            *least = value.min(*least);
            *greatest = value.max(*greatest);
        }
        largest_sum = largest_sum.max(marking.iter().copied().map(u64::from).sum());
        deadlocks += usize::from(graph.edges(number).is_empty());
        firings += graph.edges(number).len();
    }

    let mut fires = vec![false; graph.outline.events.len()];
    for edge in (0..graph.markings.len()).flat_map(|number| graph.edges(number)) {
        for event in graph.fired(edge).elements() {
            fires[event] = true;
        }
    }
    let never_fire = (0..fires.len()).filter(|&event| !fires[event]).collect();
    Survey {
        deadlocks: deadlocks.into(),
        firings: firings.into(),
        bounds,
        largest_sum,
        never_fire,
    }
}

/// Markings are numbered breadth first, so the first that qualifies is a nearest one.
pub(super) fn path(graph: &Graph, target: &Target) -> Option<Path> {
    let end = (0..graph.markings.len()).find(|&number| match target {
        Target::Deadlock => graph.edges(number).is_empty(),
        Target::Condition(condition) => {
            condition
                .evaluate(&graph.marking(number), |_| f64::NAN)
                .abs()
                > 0.0
        }
    })?;
    // The first edge into a marking is the one by which it was found.
    let mut parents = vec![None; graph.markings.len() as usize];
    for from in 0..end {
        for edge in graph.edges(from) {
            parents[edge.to as usize].get_or_insert((from, edge));
        }
    }
    let mut events = Vec::new();
    let mut here = end;
    while here != 0 {
        let (from, edge) = parents[here as usize]?;
        events.extend(graph.fired(edge).elements());
        here = from;
    }
    events.reverse();
    Some(Path {
        events,
        end: graph.marking(end),
    })
}
