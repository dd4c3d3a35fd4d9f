//! The way through cycles of immediate firings, by listing the vanishing markings.
//!
//! With several tokens in a cycle, squaring fills a diagram with probabilities that all differ. But immediate transitions
//! touch few places, and those with no place in common do not affect each other's outcome. So each *group* of them is
//! followed by itself, one marking of its own places at a time, however many markings the other places have.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::exploration::Exploration;
use crate::dd::{Function, Matrix, Set, Shift};
use crate::explicit::{Graph, Outcome};
use crate::petri::{Encoding, Marking, Net, PlaceId, TransitionId};
use crate::{Generator, Result};

/// The most markings of one group that are listed, and the most in which its cascades may begin. Each of those costs a
/// path in a diagram for each of its outcomes.
const MOST_MARKINGS: u32 = 2_000_000;
const MOST_STARTS: u32 = 50_000;
/// A place with more tokens cannot be projected away.
const MOST_TOKENS: u32 = (1 << 16) - 1;

/// Immediate transitions that are joined by the places that they touch.
#[derive(Default)]
struct Group {
    transitions: Vec<TransitionId>,
    places: BTreeSet<PlaceId>,
}

pub(super) struct Cascades {
    /// For each group, from a marking to those in which the group has stopped firing.
    jumps: Vec<Matrix>,
    /// In each marking, how often a transition is expected to fire before the next tangible one.
    firings: FxHashMap<TransitionId, Vec<(Vec<Shift>, f64)>>,
}

fn groups(net: &Net) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for transition in net.transitions().iter().filter(|transition| transition.is_immediate()) {
        let mut joined =
            Group { transitions: vec![transition.id()], places: transition.places().into_iter().collect() };
        let own = joined.places.clone();
        for mut group in groups.extract_if(.., |group| !group.places.is_disjoint(&own)) {
            joined.transitions.append(&mut group.transitions);
            joined.places.append(&mut group.places);
        }
        groups.push(joined);
    }
    groups
}

impl Group {
    /// Some markings, with the other places emptied. `most_tokens` is by variable.
    fn project(&self, encoding: &Encoding, markings: &Set, most_tokens: &[u32]) -> Result<Set> {
        let others = encoding.order().iter().enumerate().filter(|(_, place)| !self.places.contains(place));
        let emptying =
            Vec::from_iter(others.map(|(variable, _)| Shift::new(variable).when(..=most_tokens[variable]).to(0)));
        Ok(markings.image(&encoding.forest().shift(&emptying)?)?)
    }

    /// The transitions that are enabled, were there no other groups.
    fn enabled(&self, net: &Net, marking: &Marking) -> Result<Vec<(TransitionId, f64)>> {
        let mut by_priority = self.transitions.clone();
        by_priority.sort_by_key(|&id| std::cmp::Reverse(net[id].priority()));
        let mut enabled = Vec::new();
        for rank in by_priority.chunk_by(|&a, &b| net[a].priority() == net[b].priority()) {
            for &id in rank {
                enabled.extend(net.concession(id, marking)?.map(|weight| (id, weight)));
            }
            if !enabled.is_empty() {
                break;
            }
        }
        Ok(enabled)
    }

    /// The step from one marking to another, on the group's places alone.
    fn step(&self, encoding: &Encoding, from: &Marking, to: &Marking) -> Result<Vec<Shift>> {
        let shift =
            |&place: &PlaceId| Ok(Shift::new(encoding.variable(place)?).when(from[place]..=from[place]).to(to[place]));
        self.places.iter().map(shift).collect()
    }
}

fn sum_of_steps(encoding: &Encoding, steps: &[(Vec<Shift>, f64)]) -> Result<Matrix> {
    let forest = encoding.forest();
    let entry = |(shifts, value): &(Vec<Shift>, f64)| forest.shift(shifts)?.to_matrix().map(|_| *value);
    Ok(forest.sum_of(steps.iter().map(entry).collect::<crate::dd::Result<Vec<_>>>()?)?)
}

impl Cascades {
    /// `None` if some group has too many markings. `all` holds the vanishing markings too.
    pub fn new(found: &Exploration, all: &Set, options: &Generator) -> Result<Option<Self>> {
        let Exploration { encoding, events, start, tangible, .. } = found;
        let most_tokens = Vec::from_iter(all.domains()?.iter().map(|domain| domain.last().copied().unwrap_or(0)));
        if most_tokens.iter().any(|&tokens| tokens > MOST_TOKENS) {
            return Ok(None);
        }
        let net = encoding.net();
        let entered = tangible.successors(&events.firings(events.timed()))?.union(start)?;
        let mut listed = Vec::new();
        for group in groups(net) {
            let idle = events.unclaimed(group.transitions.iter().copied())?;
            let busy =
                |markings: &Set| group.project(encoding, &markings.difference(&markings.image(&idle)?)?, &most_tokens);
            let starts = busy(&entered)?;
            if starts.count()? > MOST_STARTS.into() || busy(all)?.count()? > MOST_MARKINGS.into() {
                return Ok(None);
            }
            listed.push((group, idle, starts));
        }

        let mut cascades = Self { jumps: Vec::new(), firings: FxHashMap::default() };
        for (group, idle, starts) in listed {
            let starts =
                starts.states()?.map(|state| Ok(encoding.marking(&state)?)).collect::<Result<Vec<Marking>>>()?;
            let graph = Graph::of_cascades(net, options, &starts, &|marking| group.enabled(net, marking))?;
            let mut jumps = Vec::new();
            for (number, from) in (0..).zip(&starts) {
                for (outcome, value) in graph.outcomes(number) {
                    match outcome {
                        Outcome::Tangible(to) => jumps.push((group.step(encoding, from, &graph.marking(to))?, value)),
                        Outcome::Fired(id) => {
                            cascades.firings.entry(id).or_default().push((group.step(encoding, from, from)?, value))
                        }
                        Outcome::Vanishing(_) => {}
                    }
                }
            }
            cascades.jumps.push(sum_of_steps(encoding, &jumps)?.add(&idle.to_matrix())?);
        }
        Ok(Some(cascades))
    }

    /// Carries the columns of a matrix on to the tangible markings in which they end.
    pub fn carry(&self, matrix: &Matrix) -> Result<Matrix> {
        Ok(self.jumps.iter().try_fold(matrix.clone(), |matrix, jumps| matrix.multiply(jumps))?)
    }

    /// In each marking, the rate at which an immediate transition fires after one of the `timed` firings.
    pub fn rate_of(&self, encoding: &Encoding, transition: TransitionId, timed: &Matrix) -> Result<Function> {
        let counts = sum_of_steps(encoding, self.firings.get(&transition).map_or(&[], Vec::as_slice))?;
        Ok(timed.multiply(&counts)?.row_sums()?)
    }
}
