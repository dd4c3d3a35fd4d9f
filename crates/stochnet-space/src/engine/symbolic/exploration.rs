//! One run of reachability, under one variable order.
//!
//! Saturation runs again whenever it reaches markings in which the encoding does not yet know an
//! event.

use std::ops::ControlFlow;

use super::events::Events;
use super::folding;
use crate::dd::{Relation, Saturation, Set};
use crate::error::Result;
use crate::options::Elimination;
use crate::petri::Marking;
use crate::system::{Encoding, EventSystem, Levels, Watchdog};

/// The largest relation, in edges, that is squared when the user asks for folding, and when the
/// library chooses it.
const MOST_EDGES: usize = 1000;
const MOST_EDGES_UNASKED: usize = 300;
/// With counts and multiplicities below this, no cascade that was folded can overflow a place.
const HARMLESS_TOKENS: u32 = 1 << 16;

pub(super) struct Exploration {
    pub encoding: Box<dyn Encoding>,
    pub events: Events,
    pub start: Set,
    pub tangible: Set,
    /// With the vanishing markings, if they were generated.
    pub all: Option<Set>,
    /// The steps between tangible markings, if the vanishing ones were folded away.
    pub folded: Option<Vec<Relation>>,
    /// By level, the most tokens seen.
    pub most_tokens: Vec<u32>,
}

/// How far an exploration has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Standing {
    /// The logarithm of the markings found.
    pub magnitude: f64,
    pub looks_unbounded: bool,
}

/// Runs saturations under the eyes of a watchdog and a listener.
pub(super) struct Explorer<'a> {
    pub system: &'a dyn EventSystem,
    pub watchdog: Watchdog<'a>,
    pub listener: &'a dyn Fn(Standing),
}

impl Explorer<'_> {
    pub fn run(
        &mut self,
        mut encoding: Box<dyn Encoding>,
        start: &Marking,
        elimination: Elimination,
    ) -> Result<Exploration> {
        let outline = self.system.outline();
        let levels = encoding.levels().clone();
        let start = levels.forest.state(&levels.path(start))?;
        let most_edges = if elimination == Elimination::During {
            MOST_EDGES
        } else {
            MOST_EDGES_UNASKED
        };
        let mut may_fold = elimination != Elimination::After
            && outline.has_immediates()
            && outline.accepts_any_state;
        let mut tangible = levels.forest.empty_set()?;
        loop {
            let events = Events::new(outline, &mut *encoding)?;
            let folded = if may_fold {
                folding::tangible_steps(self.system, &levels, &events, most_edges)?
            } else {
                None
            };
            may_fold = folded.is_some();
            let immediates = events.firings(events.immediates());
            let claims = events.claims(events.immediates());

            // Reach all that the events allow so far, going on from the round before.
            let mut all = None;
            if let Some(steps) = &folded {
                let first = self.saturate(&levels, Saturation::new(&immediates), &start)?;
                let first = first.dead_ends(&claims)?;
                tangible =
                    self.saturate(&levels, Saturation::new(steps), &tangible.union(&first)?)?;
            } else {
                let reached =
                    self.saturate_by_priority(&levels, &events, &tangible.union(&start)?)?;
                tangible = if claims.is_empty() {
                    reached.clone()
                } else {
                    reached.dead_ends(&claims)?
                };
                all = Some(reached);
            }
            let mut domains = all.as_ref().unwrap_or(&tangible).domains()?;
            if folded.is_some() && may_hide_a_fault(&events, &domains) {
                let entered = entered(&events, &start, &tangible)?;
                let reached = self.saturate(&levels, Saturation::new(&immediates), &entered)?;
                domains = reached.domains()?;
                all = Some(reached);
            }

            // That is everything, unless the encoding has something to learn from it.
            let most_tokens = Vec::from_iter(
                domains
                    .iter()
                    .map(|domain| domain.last().copied().unwrap_or(0)),
            );
            for (&variable, &tokens) in levels.order.iter().zip(&most_tokens) {
                self.watchdog.saw(variable, tokens);
            }
            let reached = all.as_ref().unwrap_or(&tangible);
            if !encoding.widen(self.system, &mut self.watchdog, reached, &domains)? {
                return Ok(Exploration {
                    encoding,
                    events,
                    start,
                    tangible,
                    all,
                    folded,
                    most_tokens,
                });
            }
        }
    }

    /// Saturates under all events, each where no higher priority has a claim.
    fn saturate_by_priority(
        &mut self,
        levels: &Levels,
        events: &Events,
        start: &Set,
    ) -> Result<Set> {
        let declared = &events.outline.events;
        let bare =
            Vec::from_iter((0..declared.len()).map(|event| events.bare(event).firing.clone()));
        let priorities = Vec::from_iter(declared.iter().map(|event| event.priority));
        let highest_claim = events.highest_claim()?;
        let mut saturation = Saturation::new(&bare);
        if events.outline.has_immediates() {
            saturation = saturation.prioritised(&priorities, &highest_claim);
        }
        self.saturate(levels, saturation, start)
    }

    fn saturate(
        &mut self,
        levels: &Levels,
        saturation: Saturation<'_>,
        start: &Set,
    ) -> Result<Set> {
        let mut verdict = Ok(());
        let mut reported = 0;
        let saturation = saturation.watch(|growth| {
            let (level, tokens) = growth.largest();
            self.watchdog.saw(levels.order[level], tokens);
            let looks_unbounded = self.watchdog.is_suspicious();
            (self.listener)(Standing {
                magnitude: growth.magnitude(),
                looks_unbounded,
            });
            verdict = self.watchdog.worked(growth.work() - reported);
            reported = growth.work();
            if verdict.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        let reached = saturation.run(start);
        // The watchdog's reason says more than the cancellation that it causes.
        verdict?;
        Ok(reached?)
    }
}

impl Exploration {
    pub fn levels(&self) -> &Levels {
        self.encoding.levels()
    }

    /// The reachable markings, vanishing ones included.
    pub fn all(&self) -> Result<Set> {
        if let Some(all) = &self.all {
            return Ok(all.clone());
        }
        let immediates = self.events.firings(self.events.immediates());
        Ok(entered(&self.events, &self.start, &self.tangible)?.saturate(&immediates)?)
    }

    /// An encoding that tabulates expressions over exactly the token counts of all the markings.
    pub fn settled(&self, all: &Set) -> Result<Box<dyn Encoding>> {
        self.encoding.settled(all.domains()?)
    }
}

/// The tangible markings, and those in which a cascade of immediate firings can begin.
fn entered(events: &Events, start: &Set, tangible: &Set) -> Result<Set> {
    Ok(tangible
        .successors(&events.firings(events.timed()))?
        .union(tangible)?
        .union(start)?)
}

/// A folded event says nothing of a cascade that gets stuck, on a bad value, an overflow or in a
/// trap.
fn may_hide_a_fault(events: &Events, domains: &[Vec<u32>]) -> bool {
    let outline = &events.outline;
    (0..outline.events.len()).any(|event| !events.bare(event).is_plain)
        || outline.immediates_may_cycle()
        || outline.scale > HARMLESS_TOKENS.into()
        || domains
            .iter()
            .any(|domain| domain.last() > Some(&HARMLESS_TOKENS))
}
