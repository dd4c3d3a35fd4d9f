//! What the changes of some events tell about the cycles that they can form.
//!
//! A cycle brings every variable back. So an event that always raises one is on no cycle unless
//! another may lower it, and leaving it out may rule out others in turn.

use std::collections::BTreeMap;

use crate::dd::Relation;
use crate::error::Result;

/// A variable, and whether it goes up.
type Move = (usize, bool);

/// Events, by their positions in a list.
pub(super) struct Cyclic {
    /// Those that may be on a cycle.
    pub events: Vec<usize>,
    /// Every cycle has one of these.
    pub cut: Vec<usize>,
}

#[derive(Default)]
struct Elimination {
    /// The moves that each remaining event may make.
    remaining: BTreeMap<usize, Vec<Move>>,
    /// The number of remaining events that may make a move.
    makers: BTreeMap<Move, usize>,
    /// The events that always make the opposite move, and so depend on this one.
    dependents: BTreeMap<Move, Vec<usize>>,
}

impl Elimination {
    /// Removes some events, and all that can then be on no cycle.
    fn remove(&mut self, mut events: Vec<usize>) {
        while let Some(event) = events.pop() {
            for made in self.remaining.remove(&event).unwrap_or_default() {
                let makers = self.makers.entry(made).or_default();
                *makers -= 1;
                if *makers == 0 {
                    events.extend(self.dependents.remove(&made).unwrap_or_default());
                }
            }
        }
    }
}

pub(super) fn among<'a>(events: impl Iterator<Item = (usize, &'a Relation)>) -> Result<Cyclic> {
    let mut elimination = Elimination::default();
    for (event, relation) in events {
        let mut moves = Vec::new();
        for (variable, change) in relation.changes()? {
            let (least, greatest) = change.into_inner();
            for (is_up, may, must) in [
                (true, greatest > 0, least > 0),
                (false, least < 0, greatest < 0),
            ] {
                if may {
                    moves.push((variable, is_up));
                    *elimination.makers.entry((variable, is_up)).or_default() += 1;
                }
                if must {
                    elimination
                        .dependents
                        .entry((variable, !is_up))
                        .or_default()
                        .push(event);
                }
            }
        }
        elimination.remaining.insert(event, moves);
    }
    let Elimination {
        dependents, makers, ..
    } = &elimination;
    let stranded = dependents
        .iter()
        .filter(|(needed, _)| !makers.contains_key(needed));
    elimination.remove(stranded.flat_map(|(_, events)| events).copied().collect());
    let events = Vec::from_iter(elimination.remaining.keys().copied());

    // An event that few can stand in for takes the most others with it.
    let mut candidates = events.clone();
    candidates.sort_by_cached_key(|event| {
        let moves = elimination.remaining[event].iter();
        moves.map(|made| elimination.makers[made]).min()
    });
    let mut cut = Vec::new();
    for event in candidates {
        if elimination.remaining.contains_key(&event) {
            cut.push(event);
            elimination.remove(vec![event]);
        }
    }
    Ok(Cyclic { events, cut })
}
