//! The explicit half of activity-local generation: what each activity does in each local marking met so far.
//!
//! Invariant: an activity is asked only about a local marking of a reachable state in which nothing outranks it, and
//! only once. So whatever error it reports is a real one.

use std::collections::BTreeMap;

use crate::dd::Progress;
use crate::model::{Activity, Model};
use crate::petri::Net;
use crate::watchdog::Watchdog;
use crate::{Bytes, Error, Generator, Result};

/// What one local marking costs, in the watchdog's steps and in bytes.
const WORK_PER_ROW: u64 = 400;
const BYTES_PER_ROW: u64 = 500;
const ROWS_PER_REPORT: u64 = 1 << 10;

/// By local marking, the distinct successors with their positive rates or weights.
pub(super) type Table = BTreeMap<Vec<u32>, Vec<(Vec<u32>, f64)>>;

pub(super) struct Tabulator<'a> {
    model: &'a dyn Model,
    net: &'a Net,
    options: &'a Generator,
    budget: Bytes,
    watchdog: Watchdog,
    rows: u64,
    pub activities: Vec<Activity>,
    /// The activities of each priority, from the highest down. The last is the timed ones, even if there are none.
    pub ranks: Vec<Vec<usize>>,
    pub tables: Vec<Table>,
    /// By variable, the largest value in any table.
    pub most: Vec<u32>,
}

impl<'a> Tabulator<'a> {
    pub fn new(model: &'a dyn Model, net: &'a Net, options: &'a Generator, watchdog: Watchdog) -> Self {
        let activities = model.activities();
        let mut ranks = BTreeMap::from([(0, Vec::new())]);
        activities
            .iter()
            .enumerate()
            .for_each(|(number, activity)| ranks.entry(activity.priority).or_default().push(number));
        let (ranks, tables, most) =
            (ranks.into_values().rev().collect(), vec![Table::new(); activities.len()], net.initial_marking().to_vec());
        Self { model, net, options, budget: options.budget(), watchdog, rows: 0, activities, ranks, tables, most }
    }

    /// Follows whole states for as long as they show some activity a local marking that it has not seen.
    pub fn explore(&mut self, mut states: Vec<Vec<u32>>) -> Result<()> {
        let ranks = self.ranks.clone();
        while let Some(state) = states.pop() {
            for rank in &ranks {
                let mut is_enabled = false;
                for &activity in rank {
                    let local: Vec<u32> =
                        self.activities[activity].variables.iter().map(|&variable| state[variable]).collect();
                    let is_new = self.ask(activity, &local)?;
                    is_enabled |= !self.tables[activity][&local].is_empty();
                    for (next, _) in self.tables[activity][&local].iter().filter(|_| is_new) {
                        let mut successor = state.clone();
                        self.activities[activity]
                            .variables
                            .iter()
                            .zip(next)
                            .for_each(|(&variable, &value)| successor[variable] = value);
                        states.push(successor);
                    }
                }
                if is_enabled {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Enters a local marking in an activity's table. Returns whether it was new.
    pub fn ask(&mut self, activity: usize, local: &[u32]) -> Result<bool> {
        if self.tables[activity].contains_key(local) {
            return Ok(false);
        }
        let Activity { name, variables, .. } = &self.activities[activity];
        let mut successors = BTreeMap::new();
        for (next, intensity) in self.model.successors(activity, local)? {
            if next.len() != local.len() || !(intensity >= 0.0 && intensity.is_finite()) {
                let message = format!(
                    "`{name}` leads from {local:?} to {next:?} at {intensity}; it needs a value for each of its variables, and a finite rate that is not negative"
                );
                return Err(Error::Invalid(message));
            }
            if intensity > 0.0 {
                for (&variable, &value) in variables.iter().zip(&next) {
                    self.most[variable] = self.most[variable].max(value);
                    self.watchdog.saw(self.net.places()[variable].id(), value);
                }
                *successors.entry(next).or_default() += intensity;
            }
        }
        self.tables[activity].insert(local.to_vec(), successors.into_iter().collect());
        self.account().map(|()| true)
    }

    fn account(&mut self) -> Result<()> {
        self.rows += 1;
        self.watchdog.worked(WORK_PER_ROW)?;
        if self.rows * BYTES_PER_ROW > self.budget.0 {
            let doing = format!("generating the markings, after {} local ones{}", self.rows, self.watchdog.remark());
            return Err(Error::OutOfMemory { budget: self.budget, doing });
        }
        let progress = Progress::new("exploring the activities", self.rows, "local markings");
        match self.options.observer.as_ref().filter(|_| self.rows.is_multiple_of(ROWS_PER_REPORT)) {
            Some(observer) if observer.observe(&progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}
