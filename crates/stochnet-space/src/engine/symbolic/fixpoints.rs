//! The two fixed points of CTL, each by a race of two methods.
//!
//! Which method is quicker depends on the net and on the sets, and by far.
//! So they take turns, with allowances of work that double. Work is counted and not timed, and
//! every method gives the same set.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::classes::Graph;
use super::cycles;
use crate::dd::{Forest, Relation, Saturation, Set};
use crate::error::Result;

/// The work of a first turn, which takes about a hundredth of a second.
const FIRST_ALLOWANCE: u64 = 1 << 18;

/// The method that lost the last long race gets this much less.
const HANDICAP: u64 = 4;

/// A round of chaining may take this many times what is left of its turn.
const GRACE: u64 = 8;

/// A forest's count of work at which a method is to give up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Deadline(u64);

impl Deadline {
    pub const NEVER: Self = Self(u64::MAX);

    pub fn after(work: u64, forest: &Forest) -> Result<Self> {
        Ok(Self(forest.work()?.saturating_add(work)))
    }

    fn work_left(self, forest: &Forest) -> Result<u64> {
        Ok(self.0.saturating_sub(forest.work()?))
    }
}

/// Goes on with a computation, and gives `None` if the deadline comes first.
type Method<'a> = &'a mut dyn FnMut(Deadline) -> Result<Option<Set>>;

#[derive(Default)]
struct Race {
    /// Whether each method lost the last race that took more than one turn.
    has_lost: [AtomicBool; 2],
}

impl Race {
    fn run(
        &self,
        forest: &Forest,
        end: Deadline,
        mut methods: [Method<'_>; 2],
    ) -> Result<Option<Set>> {
        let mut allowance = FIRST_ALLOWANCE;
        while end.work_left(forest)? > 0 {
            for (method, go_on) in methods.iter_mut().enumerate() {
                let has_lost = self.has_lost[method].load(Ordering::Relaxed);
                let work = if has_lost {
                    allowance / HANDICAP
                } else {
                    allowance
                };
                let turn = Deadline::after(work, forest)?.min(end);
                let Some(set) = go_on(turn)? else {
                    continue;
                };
                if allowance > FIRST_ALLOWANCE {
                    self.has_lost[method].store(false, Ordering::Relaxed);
                    self.has_lost[1 - method].store(true, Ordering::Relaxed);
                }
                return Ok(Some(set));
            }
            allowance = allowance.saturating_mul(2);
        }
        Ok(None)
    }
}

/// Applies a step to a set until it stays the same. What is done by the deadline is kept in `set`.
fn iterate(
    set: &mut Set,
    deadline: Deadline,
    mut step: impl FnMut(&Set) -> Result<Option<Set>>,
) -> Result<Option<Set>> {
    while deadline.work_left(set.forest())? > 0 {
        match step(set)? {
            Some(next) if next != *set => *set = next,
            last => return Ok(last),
        }
    }
    Ok(None)
}

fn saturate(
    start: &Set,
    within: &Set,
    events: &[Relation],
    deadline: Deadline,
) -> Result<Option<Set>> {
    let allowance = deadline.work_left(start.forest())?;
    let mut is_late = false;
    let saturation = Saturation::new(events).within(within).watch(|growth| {
        is_late = growth.work() > allowance;
        if is_late {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    match saturation.run(start) {
        Err(_) if is_late => Ok(None),
        reached => Ok(Some(reached?)),
    }
}

/// Ends a search once it has found these states.
pub(super) fn all_of(wanted: &Set) -> impl Fn(&Set) -> Result<bool> {
    |found| Ok(wanted.is_subset(found)?)
}

#[derive(Default)]
pub(super) struct Fixpoints {
    least: Race,
    greatest: Race,
}

impl Fixpoints {
    /// What some events reach from `start` without leaving `within`, by constrained saturation
    /// (Zhao and Ciardo, ATVA 2009) or by chaining. The search may end once what it has
    /// `is_enough`.
    pub fn closure(
        &self,
        start: &Set,
        within: &Set,
        events: &[Relation],
        is_enough: impl Fn(&Set) -> Result<bool>,
        end: Deadline,
    ) -> Result<Option<Set>> {
        let mut reached = start.clone();
        let chain = |set: &Set, deadline: Deadline| {
            if is_enough(set)? {
                return Ok(Some(set.clone()));
            }
            // A round that is cut short leaves a ragged set, which is no good to go on from.
            let grace =
                GRACE.saturating_mul(deadline.work_left(set.forest())?.max(FIRST_ALLOWANCE));
            let cutoff = Deadline::after(grace, set.forest())?.min(end);
            let next = set.chained_within(events, within, cutoff.0)?;
            Ok((cutoff.work_left(set.forest())? > 0).then_some(next))
        };
        self.least.run(
            start.forest(),
            end,
            [
                &mut |deadline| saturate(start, within, events, deadline),
                &mut |deadline| iterate(&mut reached, deadline, |set| chain(set, deadline)),
            ],
        )
    }

    /// The states that have a path inside `within` which is endless, or ends in one of `ends`. The
    /// set is right only among those that are `wanted`.
    ///
    /// The plain method drops the states that have no step left, and takes a round for each step of
    /// the longest way out. The other finds the cycles first, and then what leads to them.
    pub fn staying(
        &self,
        graph: &Graph,
        within: &Set,
        ends: &Set,
        wanted: &Set,
        end: Deadline,
    ) -> Result<Option<Set>> {
        let ends = within.intersection(ends)?;
        let (mut kept, mut around) = (within.clone(), within.clone());
        let trim = |set: &Set| {
            if set.intersection(wanted)?.is_empty() {
                return Ok(Some(set.clone()));
            }
            Ok(Some(
                set.successors_within(&graph.backward, set)?.union(&ends)?,
            ))
        };
        let mut from_cycles = |deadline| {
            let narrow = |set: &Set| self.nearer_to_cycles(graph, set, deadline);
            match iterate(&mut around, deadline, narrow)? {
                Some(endless) => self.closure(
                    &endless.union(&ends)?,
                    within,
                    &graph.backward,
                    all_of(wanted),
                    deadline,
                ),
                None => Ok(None),
            }
        };
        self.greatest.run(
            within.forest(),
            end,
            [
                &mut |deadline| iterate(&mut kept, deadline, trim),
                &mut from_cycles,
            ],
        )
    }

    /// A subset with all the cycles of a set. If it is the whole set, each state leads to a cycle.
    ///
    /// Every cycle has an event of the cut, so only the states that can come to one of those are
    /// kept, as in the fair-cycle algorithm of Emerson and Lei (LICS 1986).
    fn nearer_to_cycles(
        &self,
        graph: &Graph,
        set: &Set,
        deadline: Deadline,
    ) -> Result<Option<Set>> {
        let [leaving, entering] =
            [&graph.forward, &graph.backward].map(|events| set.count_enabled(events));
        let (leaving, entering) = (leaving?, entering?);
        let may_fire =
            |&(event, _): &(usize, _)| leaving[event].bits() > 0 && entering[event].bits() > 0;
        let cyclic = cycles::among(graph.forward.iter().enumerate().filter(may_fire))?;
        let backward = |events: &[usize]| {
            Vec::from_iter(events.iter().map(|&event| graph.backward[event].clone()))
        };
        let sources = set.successors_within(&backward(&cyclic.cut), set)?;
        self.closure(
            &sources,
            set,
            &backward(&cyclic.events),
            all_of(set),
            deadline,
        )
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::dd::Shift;

    /// Moves a token, perhaps from or to nowhere, while a variable is at most some value.
    fn event(forest: &Forest, [from, to, tested, most]: [usize; 4]) -> Relation {
        let shifts = [
            Shift::new(from).when(1..).by(-1),
            Shift::new(to).when(..3).by(1),
            Shift::new(tested).when(..=most as u32),
        ];
        let mut event = forest.shift(&[]).unwrap();
        for (shift, variable) in shifts.into_iter().zip([from, to, tested]) {
            if variable < forest.variables() {
                event = event.then(&forest.shift(&[shift]).unwrap()).unwrap();
            }
        }
        event
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 500,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// A small graph never gets as far as the second method of a race.
        #[test]
        fn the_cycles_lead_to_the_same_set_as_trimming(
            events in prop::collection::vec([0..5usize, 0..5usize, 0..8usize, 0..3usize], 1..9),
            holes in prop::collection::vec([0..4u32, 0..4u32, 0..4u32, 0..4u32], 0..60),
        ) {
            let forest = Forest::new(4);
            let events = Vec::from_iter(events.into_iter().map(|parts| event(&forest, parts)));
            let graph = Graph::new(events)?;
            let mut within = forest.state(&[3, 1, 2, 0])?.saturate(&graph.forward)?;
            for hole in holes {
                within = within.difference(&forest.state(&hole)?)?;
            }

            let trim = |set: &Set| Ok(Some(set.successors(&graph.backward)?.intersection(set)?));
            let expected = iterate(&mut within.clone(), Deadline::NEVER, trim)?.unwrap();
            let fixpoints = Fixpoints::default();
            let narrow = |set: &Set| fixpoints.nearer_to_cycles(&graph, set, Deadline::NEVER);
            let endless = iterate(&mut within.clone(), Deadline::NEVER, narrow)?.unwrap();
            prop_assert_eq!(graph.leading_to(&endless, &within)?, expected);
        }
    }
}
