//! How immediate transitions relate to each other (sections 2.3 and 2.4).

use std::collections::{BTreeMap, BTreeSet};

use super::partition::Partition;
use super::shape::Shape;
use crate::id::{PlaceId, TransitionId};
use crate::net::Net;

/// The relations between a net's immediate transitions.
///
/// The paper's nets have fixed multiplicities and no guards. A transition that has others counts as
/// being in conflict with, and caused by, every one that changes a place which it reads. As with
/// `net[id]`, ids must be the net's own.
#[derive(Clone, Debug)]
pub struct Structure {
    pub(crate) net: Net,
    /// By transition.
    pub(crate) shapes: Vec<Shape>,
    /// By place, the immediate transitions that read it.
    pub(crate) readers: Vec<Vec<TransitionId>>,
    conflict_sets: Partition,
    subnets: Partition,
}

impl Structure {
    /// Analyses a net, in time about linear in its arcs.
    pub fn new(net: &Net) -> Self {
        let shapes: Vec<Shape> = net.transitions().iter().map(Shape::new).collect();
        // By place, the immediate transitions that read it and those that change it.
        let mut readers = vec![Vec::new(); net.places().len()];
        let mut writers = readers.clone();
        for (transition, shape) in net.transitions().iter().zip(&shapes) {
            if !transition.is_immediate() {
                continue;
            }
            for place in
                BTreeSet::from_iter(shape.helped_by_more.iter().chain(&shape.helped_by_fewer))
            {
                readers[place.index()].push(transition.id);
            }
            for (place, _) in &shape.effect {
                writers[place.index()].push(transition.id);
            }
        }

        let mut rivals = Vec::new();
        let mut touching = Vec::new();
        for ((place, readers), writers) in net.places().iter().zip(&readers).zip(&writers) {
            rivals.extend(rivals_for(place.id, readers, writers, &shapes));
            if !readers.is_empty() && !writers.is_empty() {
                touching.push([&readers[..], writers].concat());
            }
        }
        let conflict_sets = Partition::new(net, &rivals);
        touching.extend(conflict_sets.classes.iter().cloned());
        let subnets = Partition::new(net, &touching);
        Self {
            net: net.clone(),
            shapes,
            readers,
            conflict_sets,
            subnets,
        }
    }

    pub(crate) fn shape(&self, transition: TransitionId) -> &Shape {
        &self.shapes[transition.index()]
    }

    /// Structural enabling cover (equation 1): whether `covered` has concession wherever `cover`
    /// has.
    pub fn covers(&self, cover: TransitionId, covered: TransitionId) -> bool {
        let (a, b) = (self.shape(cover), self.shape(covered));
        let is_stricter = |(place, limit)| (1..=limit).contains(&a.inhibitors.count(place));
        cover == covered
            || (b.is_plain && b.inputs.is_subbag(&a.inputs) && b.inhibitors.iter().all(is_stricter))
    }

    /// The extended conflict sets. Immediate transitions are in one if they share an input place,
    /// or if one can disable the other.
    pub fn conflict_sets(&self) -> &[Vec<TransitionId>] {
        &self.conflict_sets.classes
    }

    /// The immediate subnets: conflict sets are in one if one changes a place that the other reads.
    /// What happens in one subnet has no effect on another, whatever the priorities.
    pub fn subnets(&self) -> &[Vec<TransitionId>] {
        &self.subnets.classes
    }

    pub(crate) fn conflict_set_of(&self, immediate: TransitionId) -> usize {
        self.conflict_sets.numbers[immediate.index()]
    }

    pub(crate) fn subnet_of(&self, immediate: TransitionId) -> usize {
        self.subnets.numbers[immediate.index()]
    }

    /// Causal connection: the immediate transitions that a firing might give concession, ascending.
    pub fn may_enable(&self, transition: TransitionId) -> Vec<TransitionId> {
        let shape = self.shape(transition);
        let mut affected = BTreeSet::new();
        for &(place, _) in &shape.effect {
            let moves = shape.moves(place);
            for &id in &self.readers[place.index()] {
                let reader = self.shape(id);
                if (moves.adds && reader.helped_by_more.contains(&place))
                    || (moves.takes && reader.helped_by_fewer.contains(&place))
                {
                    affected.insert(id);
                }
            }
        }
        affected.into_iter().collect()
    }

    /// The immediate transitions that a firing might set off, directly or through others,
    /// ascending.
    pub fn may_set_off(&self, transition: TransitionId) -> Vec<TransitionId> {
        let mut found = BTreeSet::new();
        let mut stack = vec![transition];
        while let Some(cause) = stack.pop() {
            stack.extend(
                self.may_enable(cause)
                    .into_iter()
                    .filter(|&next| found.insert(next)),
            );
        }
        found.into_iter().collect()
    }

    /// Structural confusion: whether, in some marking, the outcome may depend on the order in which
    /// different conflict sets among some immediate transitions fire.
    pub fn is_confused(&self, transitions: &[TransitionId]) -> bool {
        self.is_confused_among(
            &transitions
                .iter()
                .copied()
                .filter(|&id| self.net[id].is_immediate())
                .collect(),
        )
    }

    /// Order is irrelevant if each conflict set makes its choices in the same way whenever its turn
    /// comes. That is so if its members are always enabled together, or if nothing outside it can
    /// enable one of them.
    pub(super) fn is_confused_among(&self, active: &BTreeSet<TransitionId>) -> bool {
        let mut first_members = BTreeMap::new();
        // The conflict sets whose active members are not always enabled together.
        let mut unequal = BTreeSet::new();
        for &id in active {
            if !self.shape(id).is_plain || !self.shape(id).consults.is_empty() {
                return true;
            }
            let set = self.conflict_set_of(id);
            let first = *first_members.entry(set).or_insert(id);
            if !(self.covers(first, id) && self.covers(id, first)) {
                unequal.insert(set);
            }
        }
        for &cause in active {
            for id in self.may_enable(cause) {
                let set = self.conflict_set_of(id);
                if active.contains(&id)
                    && set != self.conflict_set_of(cause)
                    && unequal.contains(&set)
                {
                    return true;
                }
            }
        }
        false
    }
}

/// The groups of transitions that one place puts into conflict.
fn rivals_for(
    place: PlaceId,
    readers: &[TransitionId],
    writers: &[TransitionId],
    shapes: &[Shape],
) -> Vec<Vec<TransitionId>> {
    let select = |ids: &[TransitionId], test: &dyn Fn(&Shape) -> bool| {
        Vec::from_iter(ids.iter().copied().filter(|id| test(&shapes[id.index()])))
    };
    let mut groups = Vec::new();
    // Those that need tokens are rivals of each other, and of those that take some.
    let need_tokens = select(readers, &|shape| shape.helped_by_more.contains(&place));
    if !need_tokens.is_empty() {
        groups.push(
            [
                need_tokens,
                select(writers, &|shape| shape.moves(place).takes),
            ]
            .concat(),
        );
    }
    // Those that need room are rivals only if something can fill it.
    let need_room = select(readers, &|shape| shape.helped_by_fewer.contains(&place));
    let fillers = select(writers, &|shape| shape.moves(place).adds);
    if !need_room.is_empty() && !fillers.is_empty() {
        groups.push([need_room, fillers].concat());
    }
    groups
}
