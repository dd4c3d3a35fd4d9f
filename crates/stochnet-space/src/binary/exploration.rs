//! Activity-local generation (figure 2A).
//!
//! A round explores explicitly for as long as it meets new local markings, composes the tables, and finds symbolically
//! all that they reach. Interleaving reaches states that were never visited. If those hold new local markings, another
//! round begins.

use std::sync::Arc;

use super::layout::{Layout, SOURCE, TARGET};
use super::tables::{Table, Tabulator};
use crate::dd::Binary;
use crate::model::{Activity, Model};
use crate::order::Orders;
use crate::petri::{Encoding, Net};
use crate::recurrence::SymbolicGraph;
use crate::watchdog::Watchdog;
use crate::{Generator, Result};

pub(super) type Set<const Z: bool> = Binary<bool, Z>;

pub(super) struct Exploration<const Z: bool> {
    pub layout: Arc<Layout>,
    pub activities: Vec<Activity>,
    /// The activities of each priority, from the highest down, and the reachable states in which none outranks them.
    /// The first of those sets is all the states, and the last the tangible ones.
    pub ranks: Vec<(Vec<usize>, Set<Z>)>,
    pub tables: Vec<Table>,
    pub start: Set<Z>,
}

/// One activity's table as diagrams.
struct Local<const Z: bool> {
    relation: Set<Z>,
    pairs: Vec<(usize, usize)>,
    /// The local markings in which it is known to be disabled.
    idle: Set<Z>,
}

impl<const Z: bool> Local<Z> {
    fn new(layout: &Layout, activity: &Activity, table: &Table, is_reversed: bool) -> Result<Self> {
        let steps = table.iter().flat_map(|(from, successors)| {
            successors.iter().map(move |(to, _)| if is_reversed { (to, from, true) } else { (from, to, true) })
        });
        Ok(Self {
            relation: layout.relation(&activity.variables, steps)?,
            pairs: layout.pairs(&activity.variables, SOURCE, TARGET),
            idle: layout.function(
                &activity.variables,
                table.iter().map(|(local, successors)| (local, successors.is_empty())),
            )?,
        })
    }

    fn image(&self, states: &Set<Z>) -> Result<Set<Z>> {
        Ok(states.image(&self.relation, &self.pairs)?)
    }
}

fn locals<const Z: bool>(
    layout: &Layout,
    activities: &[Activity],
    tables: &[Table],
    is_reversed: bool,
) -> Result<Vec<Local<Z>>> {
    activities.iter().zip(tables).map(|(activity, table)| Local::new(layout, activity, table, is_reversed)).collect()
}

/// The states in which every activity of a rank is known to be disabled.
fn past<const Z: bool>(states: &Set<Z>, rank: &[usize], locals: &[Local<Z>]) -> Result<Set<Z>> {
    Ok(rank.iter().try_fold(states.clone(), |states, &activity| states.masked(&locals[activity].idle))?)
}

impl<const Z: bool> Exploration<Z> {
    pub fn run(model: &dyn Model, net: &Net, options: &Generator) -> Result<Self> {
        let invariants = if model.net().is_some() { net.invariants() } else { Vec::new() };
        let order = options.order.clone().unwrap_or_else(|| Orders::new(net, &invariants).favourite());
        let order: Vec<usize> = Encoding::new(net, &order)?.order().iter().map(|place| place.index()).collect();
        let mut tabulator = Tabulator::new(model, net, options, Watchdog::new(net, options, &net.bounds(&invariants)));
        let (initial, everything) = (net.initial_marking().to_vec(), Vec::from_iter(0..order.len()));
        tabulator.explore(vec![initial.clone()])?;
        // The bits are laid out anew whenever a value outgrows them.
        loop {
            let layout = Arc::new(Layout::new(&order, &tabulator.most, options)?);
            let start: Set<Z> = layout.function(&everything, [(&initial, true)])?;
            let mut all = start.clone();
            while layout.holds(&tabulator.most) {
                let locals = locals(&layout, &tabulator.activities, &tabulator.tables, false)?;
                all = reach(all, &tabulator.ranks, &locals)?;
                let (mut ranks, mut states) = (Vec::new(), all.clone());
                for rank in &tabulator.ranks {
                    ranks.push((rank.clone(), states.clone()));
                    states = past(&states, rank, &locals)?;
                }
                if !initiate_new_round(&layout, &ranks, &mut tabulator)? {
                    return Ok(Self {
                        layout,
                        activities: tabulator.activities,
                        ranks,
                        tables: tabulator.tables,
                        start,
                    });
                }
            }
        }
    }

    pub fn all(&self) -> &Set<Z> {
        &self.ranks[0].1
    }

    pub fn tangible(&self) -> &Set<Z> {
        &self.ranks[self.ranks.len() - 1].1
    }

    /// The reachable states from which `targets` can be reached, by any activities or by immediate ones alone.
    pub fn leading_to(&self, targets: &Set<Z>, with_timed: bool) -> Result<Set<Z>> {
        let locals = locals(&self.layout, &self.activities, &self.tables, true)?;
        let mut found = targets.clone();
        loop {
            let before = found.clone();
            for (rank, allowed) in &self.ranks[..self.ranks.len() - usize::from(!with_timed)] {
                for &activity in rank.iter().rev() {
                    found = found.or(&locals[activity].image(&found)?.masked(allowed)?)?;
                }
            }
            if found == before {
                return Ok(found);
            }
        }
    }
}

impl<const Z: bool> SymbolicGraph for Exploration<Z> {
    type Set = Set<Z>;

    fn dead_ends(&self, markings: &Set<Z>) -> Result<Set<Z>> {
        let locals = locals(&self.layout, &self.activities, &self.tables, false)?;
        past(markings, &Vec::from_iter(0..self.activities.len()), &locals)
    }

    fn reached_from(&self, markings: &Set<Z>) -> Result<Set<Z>> {
        let ranks = Vec::from_iter(self.ranks.iter().map(|(rank, _)| rank.clone()));
        reach(markings.clone(), &ranks, &locals(&self.layout, &self.activities, &self.tables, false)?)
    }

    fn avoiding(&self, targets: &Set<Z>, within: &Set<Z>) -> Result<Set<Z>> {
        if targets.is_zero() {
            return Ok(within.clone());
        }
        Ok(within.and_not(&self.leading_to(targets, true)?)?)
    }

    fn pick(&self, markings: &Set<Z>) -> Result<Option<Set<Z>>> {
        let variables = Vec::from_iter(0..self.layout.order.len());
        self.layout.pick(markings)?.map(|state| self.layout.function(&variables, [(&state, true)])).transpose()
    }
}

/// Chaining: each activity fires from all that those before it have added.
fn reach<const Z: bool>(mut all: Set<Z>, ranks: &[Vec<usize>], locals: &[Local<Z>]) -> Result<Set<Z>> {
    loop {
        let before = all.clone();
        for (position, rank) in ranks.iter().enumerate() {
            let allowed =
                ranks[..position].iter().try_fold(all.clone(), |states, higher| past(&states, higher, locals))?;
            for &activity in rank {
                all = all.or(&locals[activity].image(if position == 0 { &all } else { &allowed })?)?;
            }
        }
        if all == before {
            return Ok(all);
        }
    }
}

/// Enters the local markings that only interleaving has reached. Returns whether there were any.
fn initiate_new_round<const Z: bool>(
    layout: &Layout,
    ranks: &[(Vec<usize>, Set<Z>)],
    tabulator: &mut Tabulator<'_>,
) -> Result<bool> {
    let (mut seeds, mut new) = (Vec::new(), Vec::new());
    for (rank, states) in ranks {
        for &activity in rank {
            let variables = &tabulator.activities[activity].variables;
            let untested = states
                .and_not(&layout.function(variables, tabulator.tables[activity].keys().map(|local| (local, true)))?)?;
            seeds.extend(layout.pick(&untested)?);
            new.extend(layout.project(&untested, variables)?.into_iter().map(|local| (activity, local)));
        }
    }
    tabulator.explore(seeds)?;
    new.iter().try_for_each(|(activity, local)| tabulator.ask(*activity, local).map(drop))?;
    Ok(!new.is_empty())
}
