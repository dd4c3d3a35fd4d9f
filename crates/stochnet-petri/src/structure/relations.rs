//! How immediate transitions relate to each other (sections 2.3 and 2.4).

use std::collections::{BTreeMap, BTreeSet};

use super::{Bag, Region, UNLIMITED};
use crate::expr::Interval;
use crate::{Arc, Net, PlaceId, Transition, TransitionId};

/// The relations between a net's immediate transitions.
///
/// The paper's nets have fixed multiplicities and no guards. A transition that has others counts as being in conflict
/// with, and caused by, every one that changes a place which it reads. As with `net[id]`, ids must be the net's own.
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

/// What the algorithms need to know of a transition.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// The arcs of fixed multiplicity. An inhibitor of multiplicity 0 is not among them.
    pub inputs: Bag<PlaceId>,
    pub inhibitors: Bag<PlaceId>,
    pub effect: Vec<(PlaceId, Option<i64>)>,
    /// The places in which more tokens, and those in which fewer, might give it concession.
    sensitivity: [Vec<PlaceId>; 2],
    /// The places that its expressions read.
    pub consults: Vec<PlaceId>,
    /// Whether its fixed arcs alone decide when it has concession and what it does.
    pub is_plain: bool,
}

impl Shape {
    fn new(transition: &Transition) -> Self {
        let fixed = |arcs: &[Arc]| {
            arcs.iter().filter_map(|arc| Some((arc.place, arc.fixed_multiplicity()?))).collect::<Bag<_>>()
        };
        let (inputs, inhibitors) = (fixed(&transition.inputs), fixed(&transition.inhibitors));
        let intensity = transition.intensity.range(|place| Interval::tokens(inputs.count(place), u32::MAX));
        let is_plain = transition.arcs().all(|arc| arc.fixed_multiplicity().is_some())
            && inhibitors.elements().count() == transition.inhibitors.len()
            && transition.guard.is_none()
            && intensity.is_some_and(|range| range.low > 0.0);
        let consults = transition.expressions().flat_map(|expr| expr.places()).collect();
        Self {
            inputs,
            inhibitors,
            effect: transition.effect(),
            sensitivity: transition.sensitivity(),
            consults,
            is_plain,
        }
    }

    /// The ranges in which the fixed arcs allow `times` enablings: the extended functions of section 4.2.1.
    pub fn needs(&self, times: u32) -> impl Iterator<Item = (PlaceId, (i64, i64))> {
        let inputs = self
            .inputs
            .iter()
            .map(move |(place, k)| (place, (i64::from(k).saturating_mul(times.into()).min(UNLIMITED), UNLIMITED)));
        inputs.chain(self.inhibitors.iter().map(|(place, k)| (place, (0, i64::from(k) - 1))))
    }

    pub fn region(&self, times: u32) -> Option<Region> {
        Region::default().narrowed(self.needs(times))
    }

    /// Whether a firing might add to the place, and whether it might take from it.
    pub fn moves(&self, place: PlaceId) -> [bool; 2] {
        let change =
            self.effect.binary_search_by_key(&place, |&(place, _)| place).map_or(Some(0), |at| self.effect[at].1);
        [change.is_none_or(|change| change > 0), change.is_none_or(|change| change < 0)]
    }
}

/// Classes of immediate transitions.
#[derive(Clone, Debug)]
struct Partition {
    classes: Vec<Vec<TransitionId>>,
    /// By transition.
    numbers: Vec<usize>,
}

impl Partition {
    /// The finest one in which each of `groups` lies within a class.
    fn new(net: &Net, groups: impl Iterator<Item = Vec<TransitionId>>) -> Self {
        let mut parents: Vec<usize> = (0..net.transitions().len()).collect();
        let root = |parents: &mut [usize], mut at: usize| {
            while parents[at] != at {
                parents[at] = parents[parents[at]];
                at = parents[at];
            }
            at
        };
        for group in groups {
            for pair in group.windows(2) {
                let (a, b) = (root(&mut parents, pair[0].index()), root(&mut parents, pair[1].index()));
                parents[a.max(b)] = a.min(b);
            }
        }
        let (mut classes, mut numbers) = (Vec::<Vec<_>>::new(), vec![usize::MAX; parents.len()]);
        for id in net.transitions().iter().filter(|t| t.is_immediate()).map(Transition::id) {
            let first = root(&mut parents, id.index());
            if first == id.index() {
                numbers[first] = classes.len();
                classes.push(Vec::new());
            }
            numbers[id.index()] = numbers[first];
            classes[numbers[first]].push(id);
        }
        Self { classes, numbers }
    }
}

/// The order of the immediate transitions by structural enabling cover, with no edge that others imply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EnablingGraph {
    /// Each node is the transitions that cover each other.
    pub nodes: Vec<Vec<TransitionId>>,
    /// From a node to one that it covers, by their positions.
    pub edges: Vec<(usize, usize)>,
}

impl Structure {
    /// Analyses a net, in time about linear in its arcs.
    pub fn new(net: &Net) -> Self {
        let shapes: Vec<Shape> = net.transitions().iter().map(Shape::new).collect();
        let mut readers = vec![Vec::new(); net.places().len()];
        let mut writers = readers.clone();
        for (transition, shape) in net.transitions().iter().zip(&shapes).filter(|(t, _)| t.is_immediate()) {
            BTreeSet::from_iter(shape.sensitivity.concat())
                .into_iter()
                .for_each(|p| readers[p.index()].push(transition.id));
            shape.effect.iter().for_each(|(place, _)| writers[place.index()].push(transition.id));
        }
        let places =
            || net.places().iter().map(|place| (place.id, &readers[place.id.index()], &writers[place.id.index()]));
        // Those that need tokens in a place, with those that take them; those that need room, with those that fill it.
        let rivals = places().flat_map(|(place, readers, writers)| {
            [0, 1].map(|way| {
                let mut group: Vec<_> =
                    readers.iter().copied().filter(|id| shapes[id.index()].sensitivity[way].contains(&place)).collect();
                let spoilers =
                    writers.iter().filter(|id| !group.is_empty() && shapes[id.index()].moves(place)[1 - way]);
                let spoilers: Vec<_> = spoilers.copied().collect();
                if spoilers.is_empty() && way == 1 {
                    group.clear()
                } else {
                    group.extend(spoilers)
                }
                group
            })
        });
        let conflict_sets = Partition::new(net, rivals);
        let touching = places().filter(|(_, readers, writers)| !readers.is_empty() && !writers.is_empty());
        let touching = touching.map(|(_, readers, writers)| [&readers[..], writers].concat());
        let subnets = Partition::new(net, touching.chain(conflict_sets.classes.iter().cloned()));
        Self { net: net.clone(), shapes, readers, conflict_sets, subnets }
    }

    pub(crate) fn shape(&self, transition: TransitionId) -> &Shape {
        &self.shapes[transition.index()]
    }

    /// Structural enabling cover (equation 1): whether `covered` has concession wherever `cover` has.
    pub fn covers(&self, cover: TransitionId, covered: TransitionId) -> bool {
        let (a, b) = (self.shape(cover), self.shape(covered));
        let is_stricter = |(place, limit)| (1..=limit).contains(&a.inhibitors.count(place));
        cover == covered || b.is_plain && b.inputs.is_subbag(&a.inputs) && b.inhibitors.iter().all(is_stricter)
    }

    /// The enabling graph, within each extended conflict set.
    pub fn enabling_graph(&self) -> EnablingGraph {
        let mut graph = EnablingGraph { nodes: Vec::new(), edges: Vec::new() };
        for set in self.conflict_sets() {
            let mut classes = BTreeMap::<TransitionId, Vec<_>>::new();
            for &id in set {
                let first = set.iter().copied().find(|&other| self.covers(id, other) && self.covers(other, id));
                classes.entry(first.unwrap_or(id)).or_default().push(id);
            }
            let nodes = graph.nodes.len()..graph.nodes.len() + classes.len();
            graph.nodes.extend(classes.into_values());
            let above = |a: usize, b: usize| a != b && self.covers(graph.nodes[a][0], graph.nodes[b][0]);
            let pairs = nodes.clone().flat_map(|a| nodes.clone().map(move |b| (a, b)));
            graph.edges.extend(
                pairs.filter(|&(a, b)| above(a, b) && !nodes.clone().any(|via| above(a, via) && above(via, b))),
            );
        }
        graph
    }

    /// The extended conflict sets. Immediate transitions are in one if they share an input place, or if one can
    /// disable the other.
    pub fn conflict_sets(&self) -> &[Vec<TransitionId>] {
        &self.conflict_sets.classes
    }

    /// The immediate subnets: conflict sets are in one if one changes a place that the other reads. What happens in
    /// one subnet has no effect on another, whatever the priorities.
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
        let affected = shape.effect.iter().flat_map(|&(place, _)| {
            let ways = shape.moves(place);
            let is_sensitive = move |id: &TransitionId| {
                (0..2).any(|way| ways[way] && self.shape(*id).sensitivity[way].contains(&place))
            };
            self.readers[place.index()].iter().copied().filter(is_sensitive)
        });
        BTreeSet::from_iter(affected).into_iter().collect()
    }

    /// The immediate transitions that a firing might set off, directly or through others, ascending.
    pub fn may_set_off(&self, transition: TransitionId) -> Vec<TransitionId> {
        let (mut found, mut stack) = (BTreeSet::new(), vec![transition]);
        while let Some(cause) = stack.pop() {
            stack.extend(self.may_enable(cause).into_iter().filter(|&next| found.insert(next)));
        }
        found.into_iter().collect()
    }

    /// Structural confusion: whether, in some marking, the outcome may depend on the order in which different conflict
    /// sets among some immediate transitions fire.
    pub fn is_confused(&self, transitions: &[TransitionId]) -> bool {
        self.is_confused_among(&transitions.iter().copied().filter(|&id| self.net[id].is_immediate()).collect())
    }

    /// Order is irrelevant if each conflict set makes its choices in the same way whenever its turn comes. That is so
    /// if its members are always enabled together, or if nothing outside it can enable one of them.
    pub(super) fn is_confused_among(&self, active: &BTreeSet<TransitionId>) -> bool {
        let mut is_free_choice = BTreeMap::<usize, (TransitionId, bool)>::new();
        for &id in active {
            if !self.shape(id).is_plain || !self.shape(id).consults.is_empty() {
                return true;
            }
            let (first, is_free) = is_free_choice.entry(self.conflict_set_of(id)).or_insert((id, true));
            *is_free &= self.covers(*first, id) && self.covers(id, *first);
        }
        active.iter().any(|&cause| {
            let sets =
                self.may_enable(cause).into_iter().filter(|id| active.contains(id)).map(|id| self.conflict_set_of(id));
            sets.filter(|&set| set != self.conflict_set_of(cause)).any(|set| !is_free_choice[&set].1)
        })
    }
}
