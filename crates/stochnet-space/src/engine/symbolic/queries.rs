//! Surveys and shortest paths, on diagrams.

use std::collections::BTreeMap;

use super::exploration::Exploration;
use super::reachable::Reachable;
use crate::dd::Set;
use crate::engine::{Path, Survey, Target};
use crate::error::Result;
use crate::system::{Encoding, EventSystem, Fired, Levels};

pub(super) fn survey(found: &Exploration) -> Result<Survey> {
    let Exploration {
        events, tangible, ..
    } = found;
    let timed = events.firings(events.timed());
    // By event, the markings in which it is enabled.
    let mut enabled_in = BTreeMap::from_iter(events.timed().zip(tangible.count_enabled(&timed)?));
    let firings = enabled_in.values().sum();
    if events.outline.has_immediates() {
        let counts = found
            .all()?
            .count_enabled(&events.firings(events.immediates()))?;
        enabled_in.extend(events.immediates().zip(counts));
    }
    enabled_in.retain(|_, count| count.bits() == 0);

    let order = &found.levels().order;
    let mut bounds = vec![(0, 0); order.len()];
    for (&variable, domain) in order.iter().zip(tangible.domains()?) {
        if let (Some(&least), Some(&greatest)) = (domain.first(), domain.last()) {
            bounds[variable] = (least, greatest);
        }
    }
    Ok(Survey {
        deadlocks: tangible.dead_ends(&timed)?.count()?,
        firings,
        bounds,
        largest_sum: tangible.largest_sum()?.unwrap_or(0),
        never_fire: enabled_in.into_keys().collect(),
    })
}

pub(super) fn markings_of(found: &Exploration, target: &Target) -> Result<Set> {
    match target {
        Target::Deadlock => Ok(found
            .tangible
            .dead_ends(&found.events.firings(found.events.timed()))?),
        Target::Condition(condition) => {
            let all = found.all()?;
            let condition = found
                .settled(&all)?
                .function(condition, None, &BTreeMap::new())?;
            Ok(all.image(&condition.select(|value| value.abs() > 0.0)?)?)
        }
    }
}

impl Reachable {
    pub fn levels(&self) -> &Levels {
        self.found.levels()
    }

    pub fn tangible_set(&self) -> &Set {
        &self.found.tangible
    }

    /// The tangible markings in which time can begin.
    pub fn initial_set(&self) -> Result<Set> {
        let Exploration {
            events,
            start,
            tangible,
            ..
        } = &self.found;
        let passed = start.saturate(&events.firings(events.immediates()))?;
        Ok(passed.intersection(tangible)?)
    }

    pub fn deadlocks(&self) -> Result<Set> {
        markings_of(&self.found, &Target::Deadlock)
    }

    /// An encoding for expressions that use no rates.
    pub fn tangible_encoding(&self) -> Result<Box<dyn Encoding>> {
        self.found.settled(&self.found.tangible)
    }

    /// A shortest path from the initial state into a set of reachable markings.
    pub fn path_into(&self, system: &dyn EventSystem, goal: &Set) -> Result<Option<Path>> {
        shortest_path(system, &self.found, goal)
    }
}

fn shortest_path(
    system: &dyn EventSystem,
    found: &Exploration,
    goal: &Set,
) -> Result<Option<Path>> {
    if goal.is_empty() {
        return Ok(None);
    }

    // Search breadth first until a layer meets the goal.
    let steps = found.events.exact()?;
    let mut layers: Vec<Set> = Vec::new();
    let mut frontier = found.start.clone();
    let mut seen = found.start.clone();
    let mut here = loop {
        if let Some(path) = frontier.intersection(goal)?.first()? {
            break path;
        }
        layers.push(frontier.clone());
        frontier = frontier.successors(&steps)?.difference(&seen)?;
        seen = seen.union(&frontier)?;
    };

    // Walk back through the layers, and ask the system which event made each step.
    let levels = found.levels();
    let end = levels.state(&here);
    let back = steps
        .iter()
        .map(|step| Ok(step.transpose()?))
        .collect::<Result<Vec<_>>>()?;
    let mut events = Vec::new();
    for layer in layers.iter().rev() {
        let predecessors = levels.forest.state(&here)?.successors(&back)?;
        let Some(before) = predecessors.intersection(layer)?.first()? else {
            break;
        };
        let to = levels.state(&here);
        let firings = system.firings(&levels.state(&before))?;
        if let Some(firing) = firings.iter().find(|firing| firing.to == to)
            && let Fired::One(event) = firing.fired
        {
            events.push(event);
        }
        here = before;
    }
    events.reverse();
    Ok(Some(Path { events, end }))
}
