//! The reachability graph, vanishing markings included.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::table::Table;
use crate::dd::Progress;
use crate::error::{Error, Result};
use crate::memory::Bytes;
use crate::options::Generator;
use crate::petri::Marking;
use crate::petri::structure::Bag;
use crate::system::{EventSystem, Fired, Firing, Outline, Watchdog};

const MARKINGS_PER_REPORT: u32 = 1 << 10;
/// One marking's successors must still find numbers after the last check.
const MOST_MARKINGS: u32 = u32::MAX / 2;
/// The watchdog's steps for looking a marking up, beside one for each of its variables.
const WORK_PER_LOOKUP: usize = 20;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The number of the bag of events that fires.
    bag: u32,
    pub to: u32,
    /// The rate, or a weight among the marking's edges.
    pub intensity: f64,
}

pub(crate) struct Graph {
    pub(super) outline: Arc<Outline>,
    /// Numbered breadth first.
    pub(super) markings: Table,
    edges: Vec<Edge>,
    /// First each event alone, and then the combinations that have fired.
    bags: Vec<Bag<usize>>,
    /// Where each marking's edges start, and where the last one's end.
    starts: Vec<usize>,
    /// The numbers of the tangible markings, ascending. A position in here is a state of the chain.
    pub(super) tangible: Vec<u32>,
    budget: Bytes,
    pub(super) options: Generator,
}

impl Graph {
    /// All that `firings` lead to from some distinct markings, which get the first numbers.
    pub fn search(
        system: &dyn EventSystem,
        options: &Generator,
        roots: &[Marking],
        firings: &dyn Fn(&Marking) -> Result<Vec<Firing>>,
    ) -> Result<Self> {
        let events = system.outline().events.len();
        let mut graph = Self {
            outline: system.outline().clone(),
            markings: Table::default(),
            edges: Vec::new(),
            bags: (0..events)
                .map(|event| Bag::from_iter([(event, 1)]))
                .collect(),
            starts: vec![0],
            tangible: Vec::new(),
            budget: options.budget(),
            options: options.clone(),
        };
        for root in roots {
            graph.markings.insert(root);
        }
        let mut bag_numbers: FxHashMap<_, _> = graph.bags.iter().cloned().zip(0..).collect();
        let mut watchdog = Watchdog::new(system, options);
        // The table is also the queue: the markings from `number` on have yet to be expanded.
        let mut number = 0;
        while number < graph.markings.len() {
            let marking = graph.marking(number);
            let firings = firings(&marking)?;
            for (variable, &value) in marking.iter().enumerate() {
                watchdog.saw(variable, value);
            }
            watchdog.worked(
                (events + (1 + firings.len()) * (WORK_PER_LOOKUP + marking.len())) as u64,
            )?;

            graph.add_edges(firings, &mut bag_numbers);
            if !graph.is_vanishing(number) {
                graph.tangible.push(number);
            }
            if graph.markings.len() > MOST_MARKINGS {
                return Err(Error::TooManyStates {
                    limit: MOST_MARKINGS.into(),
                });
            }
            let doing = || {
                format!(
                    "generating the markings, after {number} of them{}",
                    watchdog.remark()
                )
            };
            graph
                .report("generating the markings", number, 0)
                .map_err(|error| error.while_doing(doing))?;
            number += 1;
        }
        Ok(graph)
    }

    /// Gives the next marking its edges.
    fn add_edges(&mut self, firings: Vec<Firing>, bag_numbers: &mut FxHashMap<Bag<usize>, u32>) {
        for Firing {
            fired,
            to,
            intensity,
        } in firings
        {
            let bag = match fired {
                Fired::One(event) => event as u32,
                Fired::Together(bag) => *bag_numbers.entry(bag).or_insert_with_key(|bag| {
                    self.bags.push(bag.clone());
                    self.bags.len() as u32 - 1
                }),
            };
            self.edges.push(Edge {
                bag,
                to: self.markings.insert(&to),
                intensity,
            });
        }
        self.starts.push(self.edges.len());
    }

    pub fn marking(&self, number: u32) -> Marking {
        self.markings.get(number)
    }

    pub(super) fn edges(&self, marking: u32) -> &[Edge] {
        &self.edges[self.starts[marking as usize]..self.starts[marking as usize + 1]]
    }

    pub(super) fn fired(&self, edge: &Edge) -> &Bag<usize> {
        &self.bags[edge.bag as usize]
    }

    /// Whether events have fired together, and so stepped over vanishing markings.
    pub(super) fn has_skipped_markings(&self) -> bool {
        self.bags.len() > self.outline.events.len()
    }

    pub(super) fn is_vanishing(&self, marking: u32) -> bool {
        let Some(edge) = self.edges(marking).first() else {
            return false;
        };
        self.fired(edge)
            .elements()
            .any(|event| self.outline.events[event].is_immediate())
    }

    pub(super) fn memory(&self) -> usize {
        self.markings.memory()
            + size_of_val(&self.edges[..])
            + size_of_val(&self.starts[..])
            + size_of_val(&self.tangible[..])
    }

    /// Now and then, checks that `extra` bytes fit beside the graph, and tells the observer.
    pub(super) fn report(&self, stage: &'static str, markings: u32, extra: usize) -> Result<()> {
        if !markings.is_multiple_of(MARKINGS_PER_REPORT) {
            return Ok(());
        }
        if self.memory() + extra > self.budget.for_tables() {
            return Err(Error::OutOfMemory {
                budget: self.budget,
                doing: stage.into(),
            });
        }
        self.options
            .report(Progress::new(stage, markings.into(), "markings"))
    }
}
