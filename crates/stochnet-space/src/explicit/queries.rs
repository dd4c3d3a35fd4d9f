//! Details and traces, read off the reachability graph.

use super::Graph;
use crate::petri::Transition;
use crate::{Details, Target, Trace};

pub(super) fn details(graph: &Graph) -> Details {
    let mut bounds = vec![(u32::MAX, 0); graph.net.places().len()];
    let mut max_tokens_per_marking = 0;
    for marking in graph.tangible.iter().map(|&number| graph.markings.get(number)) {
        bounds
            .iter_mut()
            .zip(marking.iter())
            .for_each(|(bound, &tokens)| *bound = (tokens.min(bound.0), tokens.max(bound.1)));
        max_tokens_per_marking = max_tokens_per_marking.max(marking.iter().copied().map(u64::from).sum());
    }
    let mut fires = vec![false; graph.net.transitions().len()];
    (0..graph.markings.len())
        .flat_map(|number| graph.firings(number))
        .flat_map(|firing| graph.fired(firing).elements())
        .for_each(|id| fires[id.index()] = true);
    let enabled = || graph.tangible.iter().map(|&number| graph.firings(number).len());
    Details {
        deadlocks: enabled().filter(|&count| count == 0).count().into(),
        firings: enabled().sum::<usize>().into(),
        bounds,
        max_tokens_per_marking,
        never_fire: graph.net.transitions().iter().map(Transition::id).filter(|id| !fires[id.index()]).collect(),
    }
}

/// Markings are numbered breadth first, so the first that qualifies is a nearest one.
pub(super) fn trace(graph: &Graph, target: &Target) -> Option<Trace> {
    let end = (0..graph.markings.len()).find(|&number| match target {
        Target::Deadlock => graph.firings(number).is_empty(),
        Target::Condition(condition) => condition.evaluate(&graph.markings.get(number), |_| f64::NAN).abs() > 0.0,
    })?;
    let mut parents = vec![None; graph.markings.len() as usize];
    for from in 0..end {
        graph.firings(from).iter().for_each(|firing| _ = parents[firing.to as usize].get_or_insert((from, firing)));
    }
    parents[0] = None;
    let steps = std::iter::successors(parents[end as usize], |&(from, _)| parents[from as usize]);
    let mut transitions: Vec<_> = steps.flat_map(|(_, firing)| graph.fired(firing).elements()).collect();
    transitions.reverse();
    Some(Trace { transitions, marking: graph.markings.get(end) })
}
