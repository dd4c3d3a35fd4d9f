//! One run of reachability, under one variable order.
//!
//! Saturation runs again whenever the markings outgrow a domain over which an event was tabulated.

use std::ops::ControlFlow;

use super::events::Events;
use super::{classes, folding};
use crate::dd::{Relation, Saturation, Set};
use crate::petri::{Encoding, Marking};
use crate::watchdog::Watchdog;
use crate::{Elimination, Result};

/// What it costs, in the watchdog's steps, to tabulate one token count.
const WORK_PER_VALUE: u64 = 100;
/// The largest relation, in edges, that is squared when the user asks for folding, and when the library chooses it.
const MOST_EDGES: usize = 1000;
const MOST_EDGES_UNASKED: usize = 300;
/// With counts and multiplicities below this, no cascade that was folded can overflow a place.
const HARMLESS_TOKENS: u32 = 1 << 16;

pub(super) struct Exploration {
    pub encoding: Encoding,
    pub events: Events,
    pub start: Set,
    pub tangible: Set,
    /// With the vanishing markings, if they were generated.
    pub all: Option<Set>,
    /// The steps between tangible markings, if the vanishing ones were folded away.
    pub folded: Option<Vec<Relation>>,
    /// By variable, the most tokens seen.
    pub most_tokens: Vec<u32>,
}

impl Exploration {
    /// `bounds` are the most tokens that each place can hold, where that is known. `found` hears the
    /// logarithm of the number of markings found so far, and whether the net looks unbounded.
    pub fn run(
        mut encoding: Encoding,
        start: &Marking,
        elimination: Elimination,
        bounds: &[Option<u32>],
        watchdog: &mut Watchdog,
        found: &dyn Fn(f64, bool),
    ) -> Result<Self> {
        let net = encoding.net().clone();
        let start = encoding.forest().state(&encoding.state(start)?)?;
        let most_edges = if elimination == Elimination::During { MOST_EDGES } else { MOST_EDGES_UNASKED };
        let mut folding = elimination != Elimination::After && net.transitions().iter().any(|t| t.is_immediate());
        let mut tangible = encoding.forest().empty_set()?;
        loop {
            let events = Events::new(&encoding)?;
            let mut saturate =
                |events: Saturation<'_>, start: &Set| saturate(&encoding, events, start, watchdog, found);
            let folded = if folding { folding::tangible_steps(&encoding, &events, bounds, most_edges)? } else { None };
            folding = folded.is_some();
            let (immediates, claims) = (events.firings(events.immediates()), events.claims(events.immediates()));
            let mut all = None;
            if let Some(steps) = &folded {
                let first = saturate(Saturation::new(&immediates), &start)?.dead_ends(&claims)?;
                tangible = saturate(Saturation::new(steps), &tangible.union(&first)?)?;
            } else {
                let (bare, priorities): (Vec<_>, Vec<_>) =
                    net.transitions().iter().map(|t| (events.bare(t.id()).firing().clone(), t.priority())).unzip();
                let (saturation, claimed) = (Saturation::new(&bare), events.highest_claim()?);
                let saturation =
                    if claims.is_empty() { saturation } else { saturation.prioritised(&priorities, &claimed) };
                let reached = all.insert(saturate(saturation, &tangible.union(&start)?)?);
                tangible = if claims.is_empty() { reached.clone() } else { reached.dead_ends(&claims)? };
            }
            let mut domains = all.as_ref().unwrap_or(&tangible).domains()?;
            if folding && may_hide_a_fault(&encoding, &events, &domains) {
                domains = all
                    .insert(saturate(Saturation::new(&immediates), &entered(&events, &start, &tangible)?)?)
                    .domains()?;
            }
            let most_tokens: Vec<u32> = domains.iter().map(|domain| domain.last().copied().unwrap_or(0)).collect();
            encoding.order().iter().zip(&most_tokens).for_each(|(&place, &tokens)| watchdog.saw(place, tokens));
            let widened = widen(&mut encoding, &events, &domains)?;
            watchdog.worked(WORK_PER_VALUE * widened as u64)?;
            if widened == 0 {
                return Ok(Self { encoding, events, start, tangible, all, folded, most_tokens });
            }
        }
    }

    /// The reachable markings, vanishing ones included.
    pub fn all(&self) -> Result<Set> {
        let immediates = self.events.firings(self.events.immediates());
        self.all
            .clone()
            .map_or_else(|| Ok(entered(&self.events, &self.start, &self.tangible)?.saturate(&immediates)?), Ok)
    }
}

/// The tangible markings, and those in which a cascade of immediate firings can begin.
fn entered(events: &Events, start: &Set, tangible: &Set) -> Result<Set> {
    Ok(tangible.successors(&events.firings(events.timed()))?.union(tangible)?.union(start)?)
}

/// A folded event says nothing of a cascade that gets stuck, on a bad value, an overflow or in a trap.
fn may_hide_a_fault(encoding: &Encoding, events: &Events, domains: &[Vec<u32>]) -> bool {
    let net = encoding.net();
    net.transitions().iter().any(|t| !events.bare(t.id()).is_plain())
        || classes::immediates_may_cycle(net)
        || net.token_scale() > HARMLESS_TOKENS.into()
        || domains.iter().any(|domain| domain.last() > Some(&HARMLESS_TOKENS))
}

fn saturate(
    encoding: &Encoding,
    saturation: Saturation<'_>,
    start: &Set,
    watchdog: &mut Watchdog,
    found: &dyn Fn(f64, bool),
) -> Result<Set> {
    let (mut verdict, mut reported) = (Ok(()), 0);
    let saturation = saturation.watch(|growth| {
        let (variable, tokens) = growth.largest();
        watchdog.saw(encoding.order()[variable], tokens);
        found(growth.magnitude(), watchdog.is_suspicious());
        verdict = watchdog.worked(growth.work() - std::mem::replace(&mut reported, growth.work()));
        if verdict.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let reached = saturation.run(start);
    verdict?;
    Ok(reached?)
}

/// Widens the domains that the events have outgrown, and returns how many values those now hold.
fn widen(encoding: &mut Encoding, events: &Events, reached: &[Vec<u32>]) -> Result<usize> {
    let mut widened = 0;
    for place in events.reads() {
        let (known, seen) = (encoding.domain(place)?, &reached[encoding.variable(place)?]);
        let new: Vec<u32> = seen.iter().copied().filter(|tokens| known.binary_search(tokens).is_err()).collect();
        let (Some(&lowest), Some(&highest)) = (new.first(), new.last()) else { continue };
        // Guess that the count goes on in the same steps, for as long again, so that few rounds are needed.
        let step = seen.windows(2).map(|pair| pair[1] - pair[0]).fold(0, num_integer::gcd).max(1);
        let ahead =
            |k: u32| k.checked_mul(step).map_or([None; 2], |far| [lowest.checked_sub(far), highest.checked_add(far)]);
        let guesses = (1..=seen.len().max(16) as u32).flat_map(ahead).flatten();
        let domain: Vec<u32> = known.into_iter().chain(new).chain(guesses).collect();
        widened += domain.len();
        encoding.set_domain(place, domain)?;
    }
    Ok(widened)
}
