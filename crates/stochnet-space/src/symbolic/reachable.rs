//! The reachable markings by saturation, with the vanishing ones filtered out afterwards (Miner, section 5.2).

use std::ops::ControlFlow;
use std::sync::Arc;

use super::events::Events;
use super::{chain, classes};
use crate::dd::{BigUint, Relation, Saturation, Set};
use crate::error::transition_names;
use crate::petri::{Encoding, Marking, Net, Transition};
use crate::space::Markings;
use crate::watchdog::Watchdog;
use crate::{Chain, Error, Generator, Result, order};

/// What it costs, in the watchdog's steps, to tabulate one token count.
const WORK_PER_VALUE: u64 = 100;

pub(crate) struct Reachable {
    /// Its domains are exactly the reachable token counts.
    pub(super) encoding: Encoding,
    pub(super) events: Events,
    pub(super) start: Set,
    pub(super) all: Set,
    pub(super) tangible: Set,
    counts: [BigUint; 2],
}

impl Reachable {
    pub fn generate(net: &Net, options: &Generator) -> Result<Self> {
        let mut encoding = Encoding::new(net, &options.order.clone().unwrap_or_else(|| order::choose(net)))?;
        encoding.forest().set_memory_budget(options.budget().as_usize())?;
        encoding.forest().set_observer(options.observer.clone())?;
        let start = encoding.forest().state(&encoding.state(&net.initial_marking())?)?;

        let mut watchdog = Watchdog::new(net, options);
        let mut all = start.clone();
        let (events, domains) = loop {
            let events = Events::new(&encoding)?;
            all = saturate(&encoding, &events.firings, &all, &mut watchdog)
                .map_err(|error| error.while_doing(|| format!("generating the markings{}", watchdog.remark())))?;
            let domains = all.domains()?;
            for (&place, domain) in encoding.order().iter().zip(&domains) {
                watchdog.saw(place, domain.last().copied().unwrap_or(0));
            }
            match widen(&mut encoding, &events, &domains)? {
                0 => break (events, domains),
                values => watchdog.worked(WORK_PER_VALUE * values as u64)?,
            }
        };
        watchdog.worked(0)?;
        for (place, domain) in encoding.order().to_vec().into_iter().zip(domains) {
            encoding.set_domain(place, domain)?;
        }

        let tangible = all.image(events.tangible())?;
        let counts = [all.count()?, tangible.count()?];
        let reachable = Self { encoding, events, start, all, tangible, counts };
        reachable.check_values()?;
        reachable.check_for_traps()?;
        Ok(reachable)
    }

    pub(super) fn net(&self) -> &Net {
        self.encoding.net()
    }

    fn check_values(&self) -> Result<()> {
        for transition in self.net().transitions() {
            if self.events.bare(transition.id()).is_plain() && !self.may_overflow(transition)? {
                continue;
            }
            if let Some(state) = self.all.image(&self.events.faults(transition)?)?.first()? {
                // The firing rule words the complaint.
                let marking = self.encoding.marking(&state)?;
                self.net().enabled(&marking)?;
                self.net().fire(transition.id(), &marking)?;
            }
        }
        Ok(())
    }

    fn may_overflow(&self, transition: &Transition) -> Result<bool> {
        for (place, change) in transition.effect() {
            let most = self.encoding.domain(place)?.last().copied().unwrap_or(0);
            if change.is_none_or(|change| change > (u32::MAX - most).into()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn check_for_traps(&self) -> Result<()> {
        if !classes::immediates_may_cycle(self.net()) {
            return Ok(());
        }
        let immediates = || self.net().transitions().iter().filter(|t| t.is_immediate()).map(Transition::id);
        let graph = classes::Graph::new(immediates().map(|id| self.events.firings[id.index()].clone()).collect())?;
        let trapped = self.all.difference(&graph.leading_to(&self.tangible, &self.all)?)?;
        let Some(state) = trapped.first()? else { return Ok(()) };
        let trap = graph.bottom_class(self.all.forest().state(&state)?, None)?;
        let mut firing = Vec::new();
        for id in immediates() {
            firing.extend((!trap.image(&self.events.firings[id.index()])?.is_empty()).then_some(id));
        }
        let marking = self.net().describe(&self.encoding.marking(&trap.first()?.unwrap_or(state))?);
        Err(Error::TimelessTrap { transitions: transition_names(self.net(), firing), marking })
    }
}

fn saturate(encoding: &Encoding, events: &[Relation], start: &Set, watchdog: &mut Watchdog) -> Result<Set> {
    let (mut verdict, mut reported) = (Ok(()), 0);
    let saturation = Saturation::new(events).watch(|growth| {
        let (variable, tokens) = growth.largest();
        watchdog.saw(encoding.order()[variable], tokens);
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
        let step = seen.windows(2).map(|pair| pair[1] - pair[0]).fold(0, gcd).max(1);
        let ahead =
            |k: u32| k.checked_mul(step).map_or([None; 2], |far| [lowest.checked_sub(far), highest.checked_add(far)]);
        let guesses = (1..=seen.len().max(16) as u32).flat_map(ahead).flatten();
        let domain: Vec<u32> = known.into_iter().chain(new).chain(guesses).collect();
        widened += domain.len();
        encoding.set_domain(place, domain)?;
    }
    Ok(widened)
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Markings for Reachable {
    fn tangible_count(&self) -> BigUint {
        self.counts[1].clone()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        Some(&self.counts[0] - &self.counts[1])
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        Ok(Box::new(self.tangible.states()?.filter_map(|state| self.encoding.marking(&state).ok())))
    }

    fn chain(self: Arc<Self>) -> Result<Chain> {
        chain::build(self)
    }
}
