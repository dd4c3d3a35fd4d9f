//! Elimination during generation (Miner, section 5.1): N' = N_TT + N_TV · N_VV* · N_VT, by
//! iterative squaring.
//!
//! The formula is applied to each timed event by itself, with only the immediate transitions that
//! the event can set off. The others are disabled in the tangible marking where it starts, and stay
//! so. That keeps each event local, where the formula over the whole net would make it span every
//! level.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::events::Events;
use crate::dd::{Relation, Shift};
use crate::error::Result;
use crate::system::{EventSystem, Levels};

/// Cascades of up to 2^9 immediate firings are followed.
const MOST_SQUARINGS: usize = 8;

/// What is reached is only ever multiplied, and never squared, so it may be this many times larger
/// than a power.
const SLACK: usize = 10;

/// The immediate transitions that some timed ones can set off.
struct Cascade {
    tangible: Relation,
    /// No firing or one, then up to two, up to four, and so on as far as was needed.
    powers: Vec<Relation>,
}

/// By timed event, the steps from one tangible marking to the next. `None` if some cascade has no
/// end in sight, or takes more than `most_edges`.
pub(super) fn tangible_steps(
    system: &dyn EventSystem,
    levels: &Levels,
    events: &Events,
    most_edges: usize,
) -> Result<Option<Vec<Relation>>> {
    // Timed events that set off the same immediate ones share their powers.
    let mut cascades = FxHashMap::<Vec<usize>, Cascade>::default();
    let mut steps = Vec::new();
    for timed in events.timed() {
        let Some(immediates) = system.may_set_off(timed) else {
            return Ok(None);
        };
        let cascade = match cascades.entry(immediates) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let cascade = Cascade::new(levels, events, new.key())?;
                new.insert(cascade)
            }
        };
        let Some(step) = cascade.after(events.firing(timed), most_edges)? else {
            return Ok(None);
        };
        steps.push(step);
    }
    Ok(Some(steps))
}

impl Cascade {
    fn new(levels: &Levels, events: &Events, immediates: &[usize]) -> Result<Self> {
        let forest = &levels.forest;
        let mut firings = vec![forest.shift(&[])?];
        for (&event, firing) in immediates.iter().zip(events.among(immediates)?) {
            // The bounds end cascades that the arcs alone would let run for ever.
            let mut limits = Vec::new();
            for &variable in &events.outline.events[event].variables {
                if let Some(bound) = events.outline.variables[variable].bound {
                    limits.push(Shift::new(levels.of(variable)).when(..=bound));
                }
            }
            let possible = forest.shift(&limits)?;
            firings.push(possible.then(&firing)?.then(&possible)?);
        }
        Ok(Self {
            tangible: events.unclaimed(immediates.iter().copied())?,
            powers: vec![forest.union_of(firings)?],
        })
    }

    /// From a tangible start the cascades are short, so the squaring stops as soon as this event's
    /// are complete.
    fn after(&mut self, firing: &Relation, most_edges: usize) -> Result<Option<Relation>> {
        let mut reached = self.tangible.then(firing)?;
        for squarings in 0..=MOST_SQUARINGS {
            let further = reached.then(&self.powers[0])?;
            if further == reached {
                return Ok(Some(reached.then(&self.tangible)?));
            }
            if squarings == self.powers.len() {
                let last = &self.powers[squarings - 1];
                if last.edge_count()? > most_edges || further.edge_count()? > SLACK * most_edges {
                    break;
                }
                self.powers.push(last.then(last)?);
            }
            reached = further.then(&self.powers[squarings])?;
        }
        Ok(None)
    }
}
