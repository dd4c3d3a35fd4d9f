//! An event system on multi-valued diagrams, as saturation needs it.
//!
//! An encoding may know its events only in some states. Elsewhere an event does not fire and holds
//! back those of lower priority, until the encoding is widened.

use std::collections::BTreeMap;

use super::EventSystem;
use super::watchdog::Watchdog;
use crate::dd::{Forest, Function, Matrix, Relation, Set, Shift};
use crate::error::Result;
use crate::petri::{Expr, Marking};

pub(crate) trait Encoding: Send + Sync {
    fn levels(&self) -> &Levels;

    /// Each event as far as it is known, regardless of priorities.
    fn events(&mut self) -> Result<Vec<EventDiagrams>>;

    /// Learns about the states that have been `reached`, whose values by level are `domains`.
    /// Returns whether the events have to be made again.
    fn widen(
        &mut self,
        system: &dyn EventSystem,
        watchdog: &mut Watchdog<'_>,
        reached: &Set,
        domains: &[Vec<u32>],
    ) -> Result<bool>;

    /// A copy whose functions are right for exactly these values by level. It is not widened any
    /// more.
    fn settled(&self, domains: Vec<Vec<u32>>) -> Result<Box<dyn Encoding>>;

    /// Some of the firings of an event, each with its rate or weight.
    fn intensities(&self, event: usize, firings: &Relation) -> Result<Matrix>;

    /// An expression as a function that is right in some states, or else in all. `rates` are by
    /// event.
    fn function(
        &self,
        expr: &Expr,
        states: Option<&Set>,
        rates: &BTreeMap<usize, Function>,
    ) -> Result<Function>;
}

#[derive(Clone)]
pub(crate) struct EventDiagrams {
    /// Leads from each state in which the event is enabled to its successors.
    pub firing: Relation,
    /// The states in which no event of lower priority may fire: those in which this one is enabled,
    /// has a bad value, or is not yet known.
    pub claim: Relation,
    /// Whether it is sure to fire wherever it has a claim.
    pub is_plain: bool,
}

/// Which of a system's variables is at each level of a forest, counted from the top.
#[derive(Clone)]
pub(crate) struct Levels {
    pub forest: Forest,
    /// By level, the variable.
    pub order: Vec<usize>,
    /// By variable, the level.
    levels: Vec<usize>,
}

impl Levels {
    pub fn new(forest: Forest, order: &[usize]) -> Self {
        let mut levels = vec![0; order.len()];
        for (level, &variable) in order.iter().enumerate() {
            levels[variable] = level;
        }
        Self {
            forest,
            order: order.to_vec(),
            levels,
        }
    }

    pub fn of(&self, variable: usize) -> usize {
        self.levels[variable]
    }

    /// The path through a diagram that stands for a state.
    pub fn path(&self, state: &[u32]) -> Vec<u32> {
        self.order.iter().map(|&variable| state[variable]).collect()
    }

    /// The state that a path stands for.
    pub fn state(&self, path: &[u32]) -> Marking {
        Vec::from_iter(self.levels.iter().map(|&level| path[level])).into()
    }

    /// The states with every variable but some set to 0.
    pub fn project(&self, states: &Set, variables: &[usize]) -> Result<Set> {
        Ok(states.project(&Vec::from_iter(
            variables.iter().map(|&variable| self.of(variable)),
        ))?)
    }

    /// The distinct local markings of some variables in a set of states.
    pub fn locals(&self, states: &Set, variables: &[usize]) -> Result<Vec<Vec<u32>>> {
        let local = |path: Vec<u32>| {
            variables
                .iter()
                .map(|&variable| path[self.of(variable)])
                .collect()
        };
        Ok(self
            .project(states, variables)?
            .states()?
            .map(local)
            .collect())
    }

    /// The jump of some variables from one local marking to another.
    pub fn jump(&self, variables: &[usize], from: &[u32], to: &[u32]) -> Vec<Shift> {
        let mut shifts = Vec::with_capacity(variables.len());
        for ((&variable, &from), &to) in variables.iter().zip(from).zip(to) {
            shifts.push(Shift::new(self.of(variable)).when(from..=from).to(to));
        }
        shifts
    }
}

/// The matrix that has these values for these [jumps](Levels::jump).
pub(crate) fn sum_of_jumps(forest: &Forest, jumps: &[(Vec<Shift>, f64)]) -> Result<Matrix> {
    let mut entries = Vec::with_capacity(jumps.len());
    for (shifts, value) in jumps {
        entries.push(forest.shift(shifts)?.to_matrix().map(|_| *value)?);
    }
    Ok(forest.sum_of(entries)?)
}
