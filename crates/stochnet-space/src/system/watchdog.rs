//! Stops the generation of a net that is unbounded.
//!
//! Boundedness is undecidable for nets with inhibitors or priorities. So a small, fixed share of
//! the work goes into looking for a proof of unboundedness, and a net that yields none is given up
//! only after it has long looked hopeless. Work is counted in steps of a few nanoseconds, not by
//! the clock, so the outcome is the same on every machine.

use super::EventSystem;
use crate::error::{Error, Result};
use crate::options::Generator;

/// A variable is suspect when it holds this many times the largest number in the system.
const SUSPECT_FACTOR: f64 = 16.0;
const SUSPECT_AT_LEAST: f64 = 256.0;
/// The work for which a suspect variable may go on growing.
const PATIENCE: u64 = 100_000_000;
/// The first search for a proof comes after this much work, and each next one when the work has
/// grown by this factor.
const FIRST_SEARCH: u64 = 1 << 14;
const SEARCH_SPACING: u64 = 4;

pub(crate) struct Watchdog<'a> {
    system: &'a dyn EventSystem,
    limit: Option<u32>,
    suspect: f64,
    work: u64,
    next_search: u64,
    largest: Option<Sighting>,
    suspicion: Option<Suspicion>,
}

#[derive(Clone, Copy)]
struct Sighting {
    variable: usize,
    value: u32,
}

/// The work and the largest value when patience began to run.
#[derive(Clone, Copy)]
struct Suspicion {
    work: u64,
    value: u32,
}

impl<'a> Watchdog<'a> {
    pub fn new(system: &'a dyn EventSystem, options: &Generator) -> Self {
        let outline = system.outline();
        let is_bounded = outline
            .variables
            .iter()
            .all(|variable| variable.bound.is_some());
        Self {
            system,
            limit: options.token_limit,
            suspect: SUSPECT_AT_LEAST.max(SUSPECT_FACTOR * outline.scale),
            work: 0,
            next_search: if is_bounded { u64::MAX } else { FIRST_SEARCH },
            largest: None,
            suspicion: None,
        }
    }

    pub fn saw(&mut self, variable: usize, value: u32) {
        if self.largest.is_none_or(|largest| value > largest.value) {
            self.largest = Some(Sighting { variable, value });
        }
    }

    /// Counts some work, and fails if the system is unbounded or seems so.
    pub fn worked(&mut self, work: u64) -> Result<()> {
        self.work += work;
        let hopeless = self.largest.filter(|&largest| self.is_hopeless(largest));
        // A proof makes the better message, so it gets a last chance.
        if self.work >= self.next_search || hopeless.is_some() {
            self.next_search = SEARCH_SPACING * self.work;
            self.search()?;
        }
        match hopeless {
            Some(Sighting { variable, value }) => Err(Error::TokenLimit {
                place: self.name(variable),
                tokens: value,
            }),
            None => Ok(()),
        }
    }

    /// Whether a variable has grown far beyond every number in the system.
    pub fn is_suspicious(&self) -> bool {
        self.suspicion.is_some()
    }

    /// Words for the largest variable, to follow a report of how far generation came.
    pub fn remark(&self) -> String {
        let Some(Sighting { variable, value }) = self.largest else {
            return String::new();
        };
        if value <= self.system.outline().variables[variable].initial.max(1) {
            return String::new();
        }
        format!("; `{}` had reached {value} tokens", self.name(variable))
    }

    fn name(&self, variable: usize) -> String {
        self.system.outline().variables[variable].name.clone()
    }

    fn is_hopeless(&mut self, Sighting { variable, value }: Sighting) -> bool {
        if let Some(limit) = self.limit {
            return value > limit;
        }
        if self.system.outline().variables[variable].bound.is_some() {
            return false;
        }
        if let Some(suspicion) = self.suspicion {
            if self.work - suspicion.work < PATIENCE {
                return false;
            }
            if value > suspicion.value {
                return true;
            }
        }
        // A variable that has stopped growing gets its patience anew.
        let is_suspect = f64::from(value) > self.suspect;
        self.suspicion = is_suspect.then_some(Suspicion {
            work: self.work,
            value,
        });
        false
    }

    fn search(&self) -> Result<()> {
        let outline = self.system.outline();
        // Several times what a firing costs, which keeps the search to a small share of the work.
        let work_per_firing = 100 + 20 * outline.events.len() + 2 * outline.variables.len();
        let Some(pump) = self.system.find_pump(self.work / work_per_firing as u64) else {
            return Ok(());
        };
        let places = pump
            .variables
            .into_iter()
            .map(|variable| self.name(variable))
            .collect();
        Err(Error::Unbounded {
            places,
            transitions: outline.names(pump.events),
        })
    }
}
