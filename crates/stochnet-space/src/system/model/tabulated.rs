//! Events that are known only by asking, as diagrams: each is the sum of the rows of its table.
//!
//! This is activity-local generation with saturation as its symbolic half. The states that
//! saturation reaches show which local markings to ask about next.

use std::collections::BTreeMap;

use crate::dd::{Function, Matrix, Relation, Set};
use crate::error::Result;
use crate::options::Generator;
use crate::petri::{Expr, Net};
use crate::system::EventSystem;
use crate::system::encoding::{Encoding, EventDiagrams, Levels, sum_of_jumps};
use crate::system::net::NetEncoding;
use crate::system::tables::{Table, Tables};
use crate::system::watchdog::Watchdog;

pub(super) struct TabulatedEncoding {
    /// Tabulates expressions over the names of the variables, and owns the forest.
    expressions: NetEncoding,
    /// `None` once the encoding is settled.
    tables: Option<Tables>,
    events: Vec<KnownRows>,
}

/// The rows of one event's table that have been made into diagrams.
#[derive(Clone)]
struct KnownRows {
    count: usize,
    intensities: Matrix,
    /// Their local markings, and those among them in which the event is disabled.
    known: Relation,
    idle: Relation,
}

impl TabulatedEncoding {
    pub fn new(
        system: &dyn EventSystem,
        names: &Net,
        order: &[usize],
        options: &Generator,
    ) -> Result<Self> {
        let expressions = NetEncoding::new(names, order)?;
        let forest = &expressions.levels().forest;
        let nothing = KnownRows {
            count: 0,
            intensities: forest.zero_matrix()?,
            known: forest.empty_relation()?,
            idle: forest.empty_relation()?,
        };
        let events = vec![nothing; system.outline().events.len()];
        Ok(Self {
            expressions,
            tables: Some(Tables::new(system, options)),
            events,
        })
    }
}

impl KnownRows {
    /// Adds the rows that the table has gained.
    fn update(&mut self, levels: &Levels, variables: &[usize], table: &Table) -> Result<()> {
        if table.len() == self.count {
            return Ok(());
        }
        let forest = &levels.forest;
        let mut jumps = Vec::new();
        let mut disabled = Vec::new();
        let mut path = vec![0; levels.order.len()];
        for (local, successors) in table {
            for (&variable, &value) in variables.iter().zip(local) {
                path[levels.of(variable)] = value;
            }
            if self.known.contains(&path, &path)? {
                continue;
            }
            if successors.is_empty() {
                disabled.push(forest.shift(&levels.jump(variables, local, local))?);
            }
            for (next, intensity) in successors {
                jumps.push((levels.jump(variables, local, next), *intensity));
            }
        }
        self.count = table.len();
        self.intensities = self.intensities.add(&sum_of_jumps(forest, &jumps)?)?;
        self.idle = self.idle.union(&forest.union_of(disabled)?)?;
        self.known = self.intensities.support()?.rows()?.union(&self.idle)?;
        Ok(())
    }
}

impl Encoding for TabulatedEncoding {
    fn levels(&self) -> &Levels {
        self.expressions.levels()
    }

    fn events(&mut self) -> Result<Vec<EventDiagrams>> {
        let diagrams = |rows: &KnownRows| {
            Ok(EventDiagrams {
                firing: rows.intensities.support()?,
                claim: rows.idle.empty_rows()?,
                is_plain: true,
            })
        };
        self.events.iter().map(diagrams).collect()
    }

    fn widen(
        &mut self,
        system: &dyn EventSystem,
        watchdog: &mut Watchdog<'_>,
        reached: &Set,
        _: &[Vec<u32>],
    ) -> Result<bool> {
        let Some(tables) = &mut self.tables else {
            return Ok(false);
        };
        let outline = system.outline();
        let levels = self.expressions.levels();

        // Find the local markings that are new to an event, in the states where nothing outranks
        // it.
        let mut seeds = Vec::new();
        let mut new = Vec::new();
        let mut states = reached.clone();
        for rank in &outline.ranks {
            for &event in rank {
                let untested = states.image(&self.events[event].known.empty_rows()?)?;
                let Some(path) = untested.first()? else {
                    continue;
                };
                seeds.push(levels.state(&path).to_vec());
                new.push((
                    event,
                    levels.locals(&untested, &outline.events[event].variables)?,
                ));
            }
            for &event in rank {
                states = states.image(&self.events[event].idle)?;
            }
        }

        // Going on explicitly from some of them finds many more, and saves rounds.
        tables.explore(system, watchdog, seeds)?;
        for (event, locals) in &new {
            for local in locals {
                tables.enter(system, watchdog, *event, local)?;
            }
        }
        for (event, rows) in self.events.iter_mut().enumerate() {
            rows.update(
                levels,
                &outline.events[event].variables,
                &tables.by_event[event],
            )?;
        }
        Ok(!new.is_empty())
    }

    fn settled(&self, domains: Vec<Vec<u32>>) -> Result<Box<dyn Encoding>> {
        let expressions = self.expressions.with_domains(domains)?;
        Ok(Box::new(Self {
            expressions,
            tables: None,
            events: self.events.clone(),
        }))
    }

    fn intensities(&self, event: usize, firings: &Relation) -> Result<Matrix> {
        Ok(firings
            .rows()?
            .to_matrix()
            .multiply(&self.events[event].intensities)?)
    }

    fn function(
        &self,
        expr: &Expr,
        states: Option<&Set>,
        rates: &BTreeMap<usize, Function>,
    ) -> Result<Function> {
        self.expressions.function(expr, states, rates)
    }
}
