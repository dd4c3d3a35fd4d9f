//! The explicit half of activity-local generation (Lampka and Siegle, figure 2A): what each event
//! does in each local marking met so far.
//!
//! Invariant: an event is asked only about a local marking of a reachable state in which nothing
//! outranks it, and only once. So whatever error it reports is a real one.

use std::collections::BTreeMap;

use super::watchdog::Watchdog;
use super::{EventSystem, Successors};
use crate::dd::Progress;
use crate::error::{Error, Result};
use crate::memory::Bytes;
use crate::options::Generator;

/// What one local marking costs, in the watchdog's steps and in bytes.
const WORK_PER_ROW: u64 = 400;
const BYTES_PER_ROW: u64 = 500;
const ROWS_PER_REPORT: u64 = 1 << 10;

/// One event's successors, by local marking.
pub(crate) type Table = BTreeMap<Vec<u32>, Successors>;

pub(crate) struct Tables {
    options: Generator,
    budget: Bytes,
    rows: u64,
    pub by_event: Vec<Table>,
    /// By variable, the largest value in any table.
    pub most: Vec<u32>,
}

impl Tables {
    pub fn new(system: &dyn EventSystem, options: &Generator) -> Self {
        let outline = system.outline();
        Self {
            options: options.clone(),
            budget: options.budget(),
            rows: 0,
            by_event: vec![Table::new(); outline.events.len()],
            most: outline.initial_state().to_vec(),
        }
    }

    /// Follows whole states for as long as they show some event a local marking that it has not
    /// seen.
    pub fn explore(
        &mut self,
        system: &dyn EventSystem,
        watchdog: &mut Watchdog<'_>,
        mut states: Vec<Vec<u32>>,
    ) -> Result<()> {
        let outline = system.outline();
        while let Some(state) = states.pop() {
            for rank in &outline.ranks {
                let mut is_enabled = false;
                for &event in rank {
                    let declared = &outline.events[event];
                    let local = declared.local(&state);
                    let is_new = self.enter(system, watchdog, event, &local)?;
                    let successors = &self.by_event[event][&local];
                    is_enabled |= !successors.is_empty();
                    if is_new {
                        states.extend(
                            successors
                                .iter()
                                .map(|(next, _)| declared.updated(&state, next)),
                        );
                    }
                }
                if is_enabled {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Enters a local marking in an event's table. Returns whether it was new.
    pub fn enter(
        &mut self,
        system: &dyn EventSystem,
        watchdog: &mut Watchdog<'_>,
        event: usize,
        local: &[u32],
    ) -> Result<bool> {
        if self.by_event[event].contains_key(local) {
            return Ok(false);
        }
        let successors = system.local_successors(event, local)?;
        for (next, _) in &successors {
            for (&variable, &value) in system.outline().events[event].variables.iter().zip(next) {
                self.most[variable] = self.most[variable].max(value);
                watchdog.saw(variable, value);
            }
        }
        self.by_event[event].insert(local.to_vec(), successors);

        self.rows += 1;
        watchdog.worked(WORK_PER_ROW)?;
        if self.rows * BYTES_PER_ROW > self.budget.0 {
            let doing = format!(
                "generating the markings, after {} local ones{}",
                self.rows,
                watchdog.remark()
            );
            return Err(Error::OutOfMemory {
                budget: self.budget,
                doing,
            });
        }
        if self.rows.is_multiple_of(ROWS_PER_REPORT) {
            self.options.report(Progress::new(
                "exploring the activities",
                self.rows,
                "local markings",
            ))?;
        }
        Ok(true)
    }
}
