//! The two fixed points of CTL, each by a race of two methods.
//!
//! Which method is quicker depends on the net and on the sets, by factors of thousands either way.
//! So they take turns, with allowances of work that double. Work is counted and not timed, and every
//! method gives the same set.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::classes::Graph;
use super::cycles;
use crate::dd::{Forest, Relation, Saturation, Set};
use crate::error::Result;

/// The work of a first turn, which takes some hundredths of a second.
const FIRST_ALLOWANCE: u64 = 1 << 20;

/// The method that lost the last race gets this much less.
const HANDICAP: u64 = 8;

/// A forest's count of work at which a method is to give up.
#[derive(Clone, Copy)]
struct Deadline(u64);

impl Deadline {
    const NEVER: Self = Self(u64::MAX);

    fn work_left(self, forest: &Forest) -> Result<u64> {
        Ok(self.0.saturating_sub(forest.work()?))
    }
}

/// Goes on with a computation, and gives `None` if the deadline comes first.
type Method<'a> = &'a mut dyn FnMut(Deadline) -> Result<Option<Set>>;

#[derive(Default)]
struct Race {
    has_second_won: AtomicBool,
}

impl Race {
    fn run(&self, forest: &Forest, end: Deadline, methods: [Method<'_>; 2]) -> Result<Option<Set>> {
        let favourite = usize::from(self.has_second_won.load(Ordering::Relaxed));
        let mut allowance = FIRST_ALLOWANCE;
        while end.work_left(forest)? > 0 {
            for (method, work) in [(favourite, allowance), (1 - favourite, allowance / HANDICAP)] {
                let turn = Deadline(forest.work()?.saturating_add(work).min(end.0));
                if let Some(set) = methods[method](turn)? {
                    self.has_second_won.store(method == 1, Ordering::Relaxed);
                    return Ok(Some(set));
                }
            }
            allowance = allowance.saturating_mul(2);
        }
        Ok(None)
    }
}

/// Applies a step to a set until it stays the same. What is done by the deadline is kept in `set`.
fn iterate(set: &mut Set, deadline: Deadline, mut step: impl FnMut(&Set) -> Result<Option<Set>>) -> Result<Option<Set>> {
    while deadline.work_left(set.forest())? > 0 {
        match step(set)? {
            Some(next) if next != *set => *set = next,
            last => return Ok(last),
        }
    }
    Ok(None)
}

fn saturate(start: &Set, within: &Set, events: &[Relation], deadline: Deadline) -> Result<Option<Set>> {
    let allowance = deadline.work_left(start.forest())?;
    let mut is_late = false;
    let saturation = Saturation::new(events).within(within).watch(|growth| {
        is_late = growth.work() > allowance;
        if is_late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    match saturation.run(start) {
        Err(_) if is_late => Ok(None),
        reached => Ok(Some(reached?)),
    }
}

#[derive(Default)]
pub(super) struct Fixpoints {
    least: Race,
    greatest: Race,
}

impl Fixpoints {
    /// What some events reach from `start` without leaving `within`.
    pub fn closure(&self, start: &Set, within: &Set, events: &[Relation]) -> Result<Set> {
        let reached = self.closure_by(start, within, events, Deadline::NEVER)?;
        Ok(reached.ok_or(crate::dd::Error::Cancelled)?)
    }

    /// Constrained saturation (Zhao and Ciardo, ATVA 2009) against chaining.
    fn closure_by(&self, start: &Set, within: &Set, events: &[Relation], end: Deadline) -> Result<Option<Set>> {
        let mut reached = start.clone();
        let chain = |set: &Set| Ok(Some(set.chained_within(events, within)?));
        self.least.run(start.forest(), end, [
            &mut |deadline| saturate(start, within, events, deadline),
            &mut |deadline| iterate(&mut reached, deadline, chain),
        ])
    }

    /// The states of `within` that have a path inside it which is endless, or ends in one of `ends`.
    ///
    /// The plain method drops the states that have no step left, and takes a round for each step of
    /// the longest way out. The other finds the cycles first, and then what leads to them.
    pub fn staying(&self, graph: &Graph, within: &Set, ends: &Set) -> Result<Set> {
        let ends = within.intersection(ends)?;
        let (mut kept, mut around) = (within.clone(), within.clone());
        let trim = |set: &Set| Ok(Some(set.successors_within(&graph.backward, set)?.union(&ends)?));
        let mut from_cycles = |deadline| {
            let narrow = |set: &Set| self.nearer_to_cycles(graph, set, deadline);
            match iterate(&mut around, deadline, narrow)? {
                Some(endless) => self.closure_by(&endless.union(&ends)?, within, &graph.backward, deadline),
                None => Ok(None),
            }
        };
        let staying = self.greatest.run(within.forest(), Deadline::NEVER, [
            &mut |deadline| iterate(&mut kept, deadline, trim),
            &mut from_cycles,
        ])?;
        Ok(staying.ok_or(crate::dd::Error::Cancelled)?)
    }

    /// A subset with all the cycles of a set. If it is the whole set, each state leads to a cycle.
    ///
    /// Every cycle has an event of the cut, so only the states that can come to one of those are kept,
    /// as in the fair-cycle algorithm of Emerson and Lei (LICS 1986).
    fn nearer_to_cycles(&self, graph: &Graph, set: &Set, deadline: Deadline) -> Result<Option<Set>> {
        let [leaving, entering] = [&graph.forward, &graph.backward].map(|events| set.count_enabled(events));
        let (leaving, entering) = (leaving?, entering?);
        let may_fire = |&(event, _): &(usize, _)| leaving[event].bits() > 0 && entering[event].bits() > 0;
        let cyclic = cycles::among(graph.forward.iter().enumerate().filter(may_fire))?;
        let backward = |events: &[usize]| Vec::from_iter(events.iter().map(|&event| graph.backward[event].clone()));
        let sources = set.successors_within(&backward(&cyclic.cut), set)?;
        self.closure_by(&sources, set, &backward(&cyclic.events), deadline)
    }
}
