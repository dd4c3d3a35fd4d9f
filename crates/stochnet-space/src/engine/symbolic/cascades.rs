//! The way through cycles of immediate firings, by listing the vanishing markings.
//!
//! With several tokens in a cycle, squaring fills a diagram with probabilities that all differ. But
//! immediate transitions touch few places, and those with no place in common do not affect each
//! other's outcome. So each *group* of them is followed by itself, one marking of its own places at
//! a time, however many markings the other places have.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::exploration::Exploration;
use crate::dd::{Function, Matrix, Set, Shift};
use crate::engine::explicit::{Graph, Outcome, Outcomes};
use crate::error::Result;
use crate::options::Generator;
use crate::petri::Marking;
use crate::system::{EventSystem, Levels, Outline, firings_among, sum_of_jumps};

/// The most markings of one group that are listed, and the most in which its cascades may begin.
/// Each of those costs a path in a diagram for each of its outcomes.
const MOST_MARKINGS: u32 = 2_000_000;
const MOST_STARTS: u32 = 50_000;

/// Immediate events that are joined by the variables that they touch.
struct Group {
    events: Vec<usize>,
    variables: BTreeSet<usize>,
}

pub(super) struct Cascades {
    /// For each group, from a marking to those in which the group has stopped firing.
    jumps: Vec<Matrix>,
    /// By event: in each marking, how often it is expected to fire before the next tangible one.
    firings: FxHashMap<usize, Vec<(Vec<Shift>, f64)>>,
}

fn groups(outline: &Outline) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for event in outline.immediates() {
        let own = BTreeSet::from_iter(outline.events[event].variables.iter().copied());
        let mut joined = Group {
            events: vec![event],
            variables: own.clone(),
        };
        for mut group in groups.extract_if(.., |group| !group.variables.is_disjoint(&own)) {
            joined.events.append(&mut group.events);
            joined.variables.append(&mut group.variables);
        }
        groups.push(joined);
    }
    groups
}

impl Group {
    fn variables(&self) -> Vec<usize> {
        self.variables.iter().copied().collect()
    }

    /// The jump from one marking to another, on the group's variables alone.
    fn jump(&self, levels: &Levels, from: &[u32], to: &[u32]) -> Vec<Shift> {
        let local =
            |state: &[u32]| Vec::from_iter(self.variables.iter().map(|&variable| state[variable]));
        levels.jump(&self.variables(), &local(from), &local(to))
    }
}

impl Cascades {
    /// `None` if some group has too many markings. `all` holds the vanishing markings too.
    pub fn new(
        system: &dyn EventSystem,
        found: &Exploration,
        all: &Set,
        options: &Generator,
    ) -> Result<Option<Self>> {
        let Exploration {
            events,
            start,
            tangible,
            ..
        } = found;
        let levels = found.levels();

        // Count first, so that nothing is listed in vain.
        let entered = tangible
            .successors(&events.firings(events.timed()))?
            .union(start)?;
        let mut to_list = Vec::new();
        for group in groups(system.outline()) {
            let idle = events.unclaimed(group.events.iter().copied())?;
            let busy = |markings: &Set| {
                levels.project(
                    &markings.difference(&markings.image(&idle)?)?,
                    &group.variables(),
                )
            };
            let starts = busy(&entered)?;
            if starts.count()? > MOST_STARTS.into() || busy(all)?.count()? > MOST_MARKINGS.into() {
                return Ok(None);
            }
            to_list.push((group, idle, starts));
        }

        // The state space is known to be finite, so the watchdog has nothing to say.
        let options = options.clone().token_limit(u32::MAX);
        let mut cascades = Self {
            jumps: Vec::new(),
            firings: FxHashMap::default(),
        };
        for (group, idle, starts) in to_list {
            let starts: Vec<Marking> = starts.states()?.map(|path| levels.state(&path)).collect();
            let ranks = system.outline().ranked(group.events.iter().copied());
            let graph = Graph::search(system, &options, &starts, &|state| {
                firings_among(system, &ranks, state)
            })?;
            let outcomes = Outcomes::counting_firings(&graph)?;
            let mut jumps = Vec::new();
            for (number, from) in (0..).zip(&starts) {
                for (outcome, value) in outcomes.of(number) {
                    match outcome {
                        Outcome::Tangible(to) => {
                            jumps.push((group.jump(levels, from, &graph.marking(to)), value))
                        }
                        Outcome::Earned(event) => {
                            let counts = cascades.firings.entry(event).or_default();
                            counts.push((group.jump(levels, from, from), value));
                        }
                        Outcome::Vanishing(_) => {}
                    }
                }
            }
            cascades
                .jumps
                .push(sum_of_jumps(&levels.forest, &jumps)?.add(&idle.to_matrix())?);
        }
        Ok(Some(cascades))
    }

    /// Carries the columns of a matrix on to the tangible markings in which they end.
    pub fn carry(&self, matrix: &Matrix) -> Result<Matrix> {
        let mut carried = matrix.clone();
        for jumps in &self.jumps {
            carried = carried.multiply(jumps)?;
        }
        Ok(carried)
    }

    /// In each marking, the rate at which an immediate event fires after one of the `timed`
    /// firings.
    pub fn rate_of(&self, event: usize, timed: &Matrix) -> Result<Function> {
        let counts = self.firings.get(&event).map_or(&[][..], Vec::as_slice);
        Ok(timed
            .multiply(&sum_of_jumps(timed.forest(), counts)?)?
            .row_sums()?)
    }
}
