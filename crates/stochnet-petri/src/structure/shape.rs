//! A transition in the terms of the paper: its fixed arcs, and what it does to each place.

use super::{Bag, Region, TokenRange, UNLIMITED};
use crate::expr::Interval;
use crate::id::PlaceId;
use crate::net::{Arc, Transition};

/// What the algorithms need to know of a transition.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// The arcs of fixed multiplicity. An inhibitor of multiplicity 0 is not among them.
    pub inputs: Bag<PlaceId>,
    pub inhibitors: Bag<PlaceId>,
    pub effect: Vec<(PlaceId, Option<i64>)>,
    /// The places in which more tokens might give it concession, and those in which fewer might.
    pub helped_by_more: Vec<PlaceId>,
    pub helped_by_fewer: Vec<PlaceId>,
    /// The places that its expressions read.
    pub consults: Vec<PlaceId>,
    /// Whether its fixed arcs alone decide when it has concession and what it does.
    pub is_plain: bool,
}

impl Shape {
    pub fn new(transition: &Transition) -> Self {
        let fixed = |arcs: &[Arc]| {
            arcs.iter()
                .filter_map(|arc| Some((arc.place, arc.fixed_multiplicity()?)))
                .collect::<Bag<_>>()
        };
        let inputs = fixed(&transition.inputs);
        let inhibitors = fixed(&transition.inhibitors);
        let intensity = transition
            .intensity
            .range(|place| Interval::tokens(inputs.count(place), u32::MAX));
        let is_plain = transition
            .arcs()
            .all(|arc| arc.fixed_multiplicity().is_some())
            && inhibitors.elements().count() == transition.inhibitors.len()
            && transition.guard.is_none()
            && intensity.is_some_and(|range| range.low > 0.0);
        let consults = transition.consulted().collect();
        Self {
            inputs,
            inhibitors,
            effect: transition.effect(),
            helped_by_more: transition.helped_by_more(),
            helped_by_fewer: transition.helped_by_fewer(),
            consults,
            is_plain,
        }
    }

    /// The ranges in which the fixed arcs allow `times` enablings: the extended functions of
    /// section 4.2.1.
    pub fn needs(&self, times: u32) -> impl Iterator<Item = (PlaceId, TokenRange)> {
        let inputs = self.inputs.iter().map(move |(place, k)| {
            (
                place,
                (
                    i64::from(k).saturating_mul(times.into()).min(UNLIMITED),
                    UNLIMITED,
                ),
            )
        });
        inputs.chain(
            self.inhibitors
                .iter()
                .map(|(place, k)| (place, (0, i64::from(k) - 1))),
        )
    }

    pub fn region(&self, times: u32) -> Option<Region> {
        Region::default().narrowed(self.needs(times))
    }

    /// Whether a firing might add to the place, and whether it might take from it.
    pub fn moves(&self, place: PlaceId) -> Moves {
        let Ok(position) = self
            .effect
            .binary_search_by_key(&place, |&(place, _)| place)
        else {
            return Moves::default();
        };
        match self.effect[position] {
            (_, Some(change)) => Moves {
                adds: change > 0,
                takes: change < 0,
            },
            (_, None) => Moves {
                adds: true,
                takes: true,
            },
        }
    }
}

/// Which ways some firings might move the tokens of a place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moves {
    pub adds: bool,
    pub takes: bool,
}
