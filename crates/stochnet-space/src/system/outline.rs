//! What is known of an event system before any event has fired.

use std::collections::{BTreeMap, BTreeSet};

use crate::petri::Marking;

pub(crate) struct Outline {
    pub variables: Vec<Variable>,
    pub events: Vec<Event>,
    /// The events of each priority, from the highest down. The last is the timed ones, even if
    /// there are none.
    pub ranks: Vec<Vec<usize>>,
    pub invariants: Vec<Invariant>,
    /// Variables that belong together. They are a hint for the order.
    pub groups: Vec<Vec<usize>>,
    /// The largest number that the system mentions. Values far beyond it suggest that it is
    /// unbounded.
    pub scale: f64,
    /// Whether events may be tried in states that cannot be reached.
    pub accepts_any_state: bool,
    /// Whether an immediate event earns a reward that depends on the state in which it fires.
    pub has_immediate_impulses: bool,
}

pub(crate) struct Variable {
    pub name: String,
    pub initial: u32,
    /// The most that it can be, if the invariants tell.
    pub bound: Option<u32>,
}

pub(crate) struct Event {
    pub name: String,
    /// 0 for a timed event.
    pub priority: u32,
    /// Those that it reads or changes, in the order of its local markings.
    pub variables: Vec<usize>,
    /// What a firing adds to each variable that it may change: `None` where that is not always the
    /// same.
    pub effect: Vec<(usize, Option<i64>)>,
}

/// A weighted sum of variables that no firing changes.
#[derive(Clone)]
pub(crate) struct Invariant {
    pub weights: Vec<(usize, u64)>,
    pub total: u128,
}

impl Invariant {
    pub fn variables(&self) -> Vec<usize> {
        self.weights.iter().map(|&(variable, _)| variable).collect()
    }
}

impl Event {
    pub fn is_immediate(&self) -> bool {
        self.priority > 0
    }

    /// The event's local marking in a state.
    pub fn local(&self, state: &[u32]) -> Vec<u32> {
        self.variables
            .iter()
            .map(|&variable| state[variable])
            .collect()
    }

    /// A state with the event's local marking replaced.
    pub fn updated(&self, state: &[u32], local: &[u32]) -> Vec<u32> {
        let mut state = state.to_vec();
        for (&variable, &value) in self.variables.iter().zip(local) {
            state[variable] = value;
        }
        state
    }
}

impl Outline {
    /// The outline of a system of which nothing more is known.
    pub fn new(variables: Vec<Variable>, events: Vec<Event>) -> Self {
        let mut outline = Self {
            scale: variables
                .iter()
                .map(|variable| f64::from(variable.initial))
                .sum(),
            variables,
            events,
            ranks: Vec::new(),
            invariants: Vec::new(),
            groups: Vec::new(),
            accepts_any_state: false,
            has_immediate_impulses: false,
        };
        outline.ranks = outline.ranked(0..outline.events.len());
        outline
    }

    /// Some events, sorted into ranks as all are in `ranks`.
    pub fn ranked(&self, events: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
        let mut by_priority = BTreeMap::from([(0, Vec::new())]);
        for event in events {
            by_priority
                .entry(self.events[event].priority)
                .or_default()
                .push(event);
        }
        by_priority.into_values().rev().collect()
    }

    pub fn immediates(&self) -> impl Iterator<Item = usize> {
        (0..self.events.len()).filter(|&event| self.events[event].is_immediate())
    }

    pub fn timed(&self) -> impl Iterator<Item = usize> {
        (0..self.events.len()).filter(|&event| !self.events[event].is_immediate())
    }

    pub fn has_immediates(&self) -> bool {
        self.ranks.len() > 1
    }

    pub fn initial_state(&self) -> Marking {
        Vec::from_iter(self.variables.iter().map(|variable| variable.initial)).into()
    }

    /// A state in words, such as `idle = 2, busy = 1`.
    pub fn describe(&self, state: &[u32]) -> String {
        let mut words = Vec::new();
        for (variable, &value) in self.variables.iter().zip(state) {
            if value > 0 {
                words.push(format!("{} = {value}", variable.name));
            }
        }
        if words.is_empty() {
            "no tokens".into()
        } else {
            words.join(", ")
        }
    }

    /// The names of some events, once each and in the system's order.
    pub fn names(&self, events: impl IntoIterator<Item = usize>) -> Vec<String> {
        let events = BTreeSet::from_iter(events);
        events
            .into_iter()
            .map(|event| self.events[event].name.clone())
            .collect()
    }

    /// False if the effects alone show that immediate firings never return to a state.
    ///
    /// An event that drains a variable which no other refills is in no cycle, and with it gone more
    /// may follow.
    pub fn immediates_may_cycle(&self) -> bool {
        let fills = |change: Option<i64>| change.is_none_or(|change| change > 0);
        // By variable: how many suspects fill it, and which drain it.
        let mut fillers = vec![0usize; self.variables.len()];
        let mut drainers = vec![Vec::new(); self.variables.len()];
        let mut suspects = BTreeSet::from_iter(self.immediates());
        for &event in &suspects {
            for &(variable, change) in &self.events[event].effect {
                if fills(change) {
                    fillers[variable] += 1;
                } else {
                    drainers[variable].push(event);
                }
            }
        }
        let mut dry = Vec::from_iter((0..fillers.len()).filter(|&variable| fillers[variable] == 0));
        while let Some(variable) = dry.pop() {
            for &event in &drainers[variable] {
                if !suspects.remove(&event) {
                    continue;
                }
                for &(filled, _) in self.events[event]
                    .effect
                    .iter()
                    .filter(|(_, change)| fills(*change))
                {
                    fillers[filled] -= 1;
                    if fillers[filled] == 0 {
                        dry.push(filled);
                    }
                }
            }
        }
        !suspects.is_empty()
    }
}
