//! Details and traces, on diagrams.

use super::Reachable;
use super::exploration::Exploration;
use crate::dd::Set;
use crate::petri::TransitionId;
use crate::{Details, Result, Target, Trace};

pub(super) fn details(found: &Exploration) -> Result<Details> {
    let Exploration { encoding, events, tangible, .. } = found;
    let timed = events.firings(events.timed());
    let counts = tangible.count_enabled(&timed)?;
    let firings = counts.iter().sum();
    let mut counts: Vec<_> = events.timed().zip(counts).collect();
    if events.immediates().next().is_some() {
        counts.extend(events.immediates().zip(found.all()?.count_enabled(&events.firings(events.immediates()))?));
    }
    let mut never_fire: Vec<TransitionId> =
        counts.into_iter().filter(|(_, count)| count.bits() == 0).map(|(id, _)| id).collect();
    never_fire.sort_unstable();

    let mut bounds = vec![(0, 0); encoding.order().len()];
    for (place, domain) in encoding.order().iter().zip(tangible.domains()?) {
        bounds[place.index()] = domain.first().copied().zip(domain.last().copied()).unwrap_or_default();
    }
    let (deadlocks, max_tokens_per_marking) =
        (tangible.dead_ends(&timed)?.count()?, tangible.largest_sum()?.unwrap_or(0));
    Ok(Details { deadlocks, firings, bounds, max_tokens_per_marking, never_fire })
}

/// Searches breadth first, and then walks back through the layers.
pub(super) fn trace(space: &Reachable, target: &Target) -> Result<Option<Trace>> {
    let Exploration { encoding, events, start, tangible, .. } = &space.found;
    let (net, forest) = (encoding.net(), encoding.forest());
    let goal = match target {
        Target::Deadlock => tangible.dead_ends(&events.firings(events.timed()))?,
        Target::Condition(condition) => {
            let (all, encoding) = space.complete()?;
            let condition = encoding.function(condition, |_| Ok(forest.constant(f64::NAN)?))?;
            all.image(&condition.select(|value| value.abs() > 0.0)?)?
        }
    };
    if goal.is_empty() {
        return Ok(None);
    }
    let steps = events.exact()?;
    let (mut layers, mut frontier, mut seen): (Vec<Set>, _, _) = (Vec::new(), start.clone(), start.clone());
    let mut here = loop {
        match frontier.intersection(&goal)?.first()? {
            Some(state) => break state,
            None => layers.push(frontier.clone()),
        }
        frontier = frontier.successors(&steps)?.difference(&seen)?;
        seen = seen.union(&frontier)?;
    };

    let (marking, back) =
        (encoding.marking(&here)?, steps.iter().map(|step| Ok(step.transpose()?)).collect::<Result<Vec<_>>>()?);
    let mut transitions = Vec::new();
    for layer in layers.iter().rev() {
        let Some(before) = forest.state(&here)?.successors(&back)?.intersection(layer)?.first()? else { break };
        let (from, to) = (encoding.marking(&before)?, encoding.marking(&here)?);
        let mut enabled = net.enabled(&from)?.into_iter().map(|(id, _)| id);
        transitions.extend(enabled.find(|&id| net.fire(id, &from).is_ok_and(|next| next == to)));
        here = before;
    }
    transitions.reverse();
    Ok(Some(Trace { transitions, marking }))
}
