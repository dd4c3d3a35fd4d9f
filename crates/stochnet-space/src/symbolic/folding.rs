//! Elimination during generation (Miner, section 5.1): N' = N_TT + N_TV · N_VV* · N_VT, by iterative squaring.
//!
//! The formula is applied to each timed event by itself, with only the immediate transitions that the event can set
//! off. The others are disabled in the tangible marking where it starts, and stay so. That keeps each event local,
//! where the formula over the whole net would make it span every level.

use rustc_hash::FxHashMap;

use super::events::Events;
use crate::Result;
use crate::dd::{Relation, Shift};
use crate::petri::structure::Structure;
use crate::petri::{Encoding, TransitionId};

/// Cascades of up to 2^9 immediate firings are followed.
const MOST_SQUARINGS: usize = 8;

/// The immediate transitions that some timed ones can set off.
struct Cascade {
    tangible: Relation,
    /// No firing or one, then up to two, up to four, and so on as far as was needed.
    powers: Vec<Relation>,
}

/// By timed transition, the steps from one tangible marking to the next. `None` if some cascade has no end in sight,
/// or takes more than `most_edges`. `bounds` are the most tokens that each place can hold, where that is known.
pub(super) fn tangible_steps(
    encoding: &Encoding,
    events: &Events,
    bounds: &[Option<u32>],
    most_edges: usize,
) -> Result<Option<Vec<Relation>>> {
    let structure = Structure::new(encoding.net());
    let mut cascades = FxHashMap::<Vec<TransitionId>, Cascade>::default();
    let mut steps = Vec::new();
    for timed in events.timed() {
        let immediates = structure.may_set_off(timed);
        if !cascades.contains_key(&immediates) {
            cascades.insert(immediates.clone(), Cascade::new(encoding, events, bounds, &immediates)?);
        }
        match cascades.get_mut(&immediates).map(|cascade| cascade.after(events.firing(timed), most_edges)) {
            Some(Ok(Some(step))) => steps.push(step),
            Some(Err(error)) => return Err(error),
            _ => return Ok(None),
        }
    }
    Ok(Some(steps))
}

impl Cascade {
    fn new(encoding: &Encoding, events: &Events, bounds: &[Option<u32>], immediates: &[TransitionId]) -> Result<Self> {
        let forest = encoding.forest();
        let mut firings = vec![forest.shift(&[])?];
        for (&id, firing) in immediates.iter().zip(events.among(immediates)?) {
            let mut limits = Vec::new();
            for (place, bound) in
                encoding.net()[id].places().into_iter().filter_map(|place| Some((place, bounds[place.index()]?)))
            {
                limits.push(Shift::new(encoding.variable(place)?).when(..=bound));
            }
            let possible = forest.shift(&limits)?;
            firings.push(possible.then(&firing)?.then(&possible)?);
        }
        Ok(Self { tangible: events.unclaimed(immediates.iter().copied())?, powers: vec![forest.union_of(firings)?] })
    }

    /// From a tangible start the cascades are short, so the squaring stops as soon as this event's are complete.
    fn after(&mut self, firing: &Relation, most_edges: usize) -> Result<Option<Relation>> {
        let mut reached = self.tangible.then(firing)?;
        for squarings in 0..=MOST_SQUARINGS {
            let further = reached.then(&self.powers[0])?;
            if further == reached {
                return Ok(Some(reached.then(&self.tangible)?));
            }
            if squarings == self.powers.len() {
                let last = &self.powers[squarings - 1];
                if last.edge_count()? > most_edges || further.edge_count()? > 10 * most_edges {
                    break;
                }
                self.powers.push(last.then(last)?);
            }
            reached = further.then(&self.powers[squarings])?;
        }
        Ok(None)
    }
}
