//! The reachability graph, vanishing markings included.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::table::Table;
use super::vanishing::{self, Outcome, Outcomes};
use super::{chain, queries};
use crate::dd::{BigUint, Progress};
use crate::petri::structure::{Bag, Structure};
use crate::petri::{Marking, Net, TransitionId};
use crate::space::Markings;
use crate::watchdog::Watchdog;
use crate::{Bytes, Chain, Details, DiagramSizes, Elimination, Error, Generator, Result, Target, Trace};

const MARKINGS_PER_REPORT: u32 = 1 << 10;
const MOST_MARKINGS: u32 = u32::MAX / 2;

#[derive(Clone, Copy)]
pub(super) struct Firing {
    /// The number of the bag of transitions that fires.
    bag: u32,
    pub to: u32,
    /// The rate, or a weight among the marking's firings.
    pub intensity: f64,
}

pub(crate) struct Graph {
    pub(super) net: Net,
    /// The initial marking is number 0.
    pub(super) markings: Table,
    firings: Vec<Firing>,
    /// First each transition alone, and then the combinations that have fired.
    bags: Vec<Bag<TransitionId>>,
    /// Where each marking's firings start, and where the last one's end.
    starts: Vec<usize>,
    /// The numbers of the tangible markings, ascending. A position in here is a state of the chain.
    pub(super) tangible: Vec<u32>,
    pub(super) outcomes: Outcomes,
    budget: Bytes,
    options: Generator,
}

/// Gives the transitions that may fire in a marking, with their rates or weights.
type Enabled<'a> = &'a dyn Fn(&Marking) -> Result<Vec<(TransitionId, f64)>>;

impl Graph {
    pub fn explore(net: &Net, options: &Generator) -> Result<Self> {
        Self::search(net, options, &[net.initial_marking()], &|marking| Ok(net.enabled(marking)?))
    }

    /// The graph of some immediate transitions alone, fired singly from distinct markings that get the first numbers.
    pub fn of_cascades(net: &Net, options: &Generator, starts: &[Marking], enabled: Enabled<'_>) -> Result<Self> {
        Self::search(net, &options.clone().elimination(Elimination::After).token_limit(u32::MAX), starts, enabled)
    }

    /// What follows the arrival in a marking.
    pub fn outcomes(&self, marking: u32) -> impl Iterator<Item = (Outcome, f64)> {
        self.outcomes.of(marking)
    }

    pub fn marking(&self, number: u32) -> Marking {
        self.markings.get(number)
    }

    fn search(net: &Net, options: &Generator, starts: &[Marking], enabled: Enabled<'_>) -> Result<Self> {
        let mut graph = Self {
            net: net.clone(),
            markings: Table::default(),
            firings: Vec::new(),
            bags: net.transitions().iter().map(|t| Bag::from_iter([(t.id(), 1)])).collect(),
            starts: vec![0],
            tangible: Vec::new(),
            outcomes: Outcomes::default(),
            budget: options.budget(),
            options: options.clone(),
        };
        let mut watchdog = Watchdog::new(net, options, &net.bounds(&net.invariants()));
        starts.iter().for_each(|start| _ = graph.markings.insert(start));
        let structure = (options.elimination != Elimination::After).then(|| Structure::new(net));
        let mut numbers: FxHashMap<_, _> = graph.bags.iter().cloned().zip(0..).collect();
        let mut number = 0;
        while number < graph.markings.len() {
            let marking = graph.markings.get(number);
            let enabled = enabled(&marking)?;
            net.places().iter().for_each(|place| watchdog.saw(place.id(), marking[place.id()]));
            watchdog.worked((net.transitions().len() + (1 + enabled.len()) * (20 + marking.len())) as u64)?;
            match structure.as_ref().filter(|_| enabled.first().is_some_and(|&(id, _)| net[id].is_immediate())) {
                Some(structure) => {
                    for (combination, intensity) in structure.combinations(&marking)? {
                        let to = graph.markings.insert(&structure.fire(&combination, &marking)?);
                        let bag = *numbers.entry(combination).or_insert_with_key(|combination| {
                            graph.bags.push(combination.clone());
                            graph.bags.len() as u32 - 1
                        });
                        graph.firings.push(Firing { bag, to, intensity });
                    }
                }
                None => {
                    for (transition, intensity) in enabled {
                        let to = graph.markings.insert(&net.fire(transition, &marking)?);
                        graph.firings.push(Firing { bag: transition.index() as u32, to, intensity });
                    }
                }
            }
            graph.starts.push(graph.firings.len());
            if !graph.is_vanishing(number) {
                graph.tangible.push(number);
            }
            if graph.markings.len() > MOST_MARKINGS {
                return Err(Error::TooManyStates { limit: MOST_MARKINGS.into() });
            }
            graph.report("generating the markings", number, 0).map_err(|error| {
                error.while_doing(|| format!("generating the markings, after {number} of them{}", watchdog.remark()))
            })?;
            number += 1;
        }
        graph.outcomes = vanishing::eliminate(&graph)?;
        Ok(graph)
    }

    pub(super) fn firings(&self, marking: u32) -> &[Firing] {
        &self.firings[self.starts[marking as usize]..self.starts[marking as usize + 1]]
    }

    pub(super) fn fired(&self, firing: &Firing) -> &Bag<TransitionId> {
        &self.bags[firing.bag as usize]
    }

    fn has_skipped_markings(&self) -> bool {
        self.bags.len() > self.net.transitions().len()
    }

    pub(super) fn is_vanishing(&self, marking: u32) -> bool {
        self.firings(marking)
            .first()
            .is_some_and(|firing| self.fired(firing).elements().any(|id| self.net[id].is_immediate()))
    }

    pub(super) fn memory(&self) -> usize {
        let lists = size_of_val(&self.firings[..]) + size_of_val(&self.starts[..]) + size_of_val(&self.tangible[..]);
        self.markings.memory() + lists + self.outcomes.memory()
    }

    /// Now and then, checks that `extra` bytes fit beside the graph, and tells the observer.
    pub(super) fn report(&self, stage: &'static str, markings: u32, extra: usize) -> Result<()> {
        match &self.options.observer {
            _ if !markings.is_multiple_of(MARKINGS_PER_REPORT) => Ok(()),
            _ if self.memory() + extra > self.budget.for_tables() => {
                Err(Error::OutOfMemory { budget: self.budget, doing: stage.into() })
            }
            Some(observer) if observer.observe(&Progress::new(stage, markings.into(), "markings")).is_break() => {
                Err(Error::Cancelled)
            }
            _ => Ok(()),
        }
    }
}

impl Markings for Graph {
    fn tangible_count(&self) -> BigUint {
        self.tangible.len().into()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        (!self.has_skipped_markings()).then(|| (self.markings.len() as usize - self.tangible.len()).into())
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        Ok(Box::new(self.tangible.iter().map(|&number| self.markings.get(number))))
    }

    fn chain(self: Arc<Self>) -> Result<Chain> {
        chain::build(self)
    }

    fn details(&self) -> Result<Details> {
        Ok(queries::details(self))
    }

    fn trace(&self, target: &Target) -> Result<Option<Trace>> {
        if self.options.elimination == Elimination::After {
            return Ok(queries::trace(self, target));
        }
        Self::explore(&self.net, &self.options.clone().elimination(Elimination::After))?.trace(target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        Ok(None)
    }
}
